from fractions import Fraction
from math import e

import numpy as np
import pytest

from certify.verifier.arrays import exact_steps
from certify.verifier.arrays.exact_steps import exact_keys, initial_value
from certify.verifier.refusal import Cause, Refusal
from tests.verifier.arrays.jacobians import both, case_of
from tests.verifier.arrays.tracks import (
    followed,
    in_factors,
    in_full,
    piece,
    radius_about,
    stated,
)

ZERO, ONES, UNIT = np.zeros((3, 3)), np.ones((3, 3)), np.eye(3)[:, :1]
STILL = case_of("0 * X", "zeros((3, 3))")
HALF = Fraction(1, 2)
near = pytest.approx


def radius(case, bits, *steps, true=ZERO):
    errors = followed(case, bits, *steps)
    assert errors.excess < 1
    return radius_about(errors.values[0], true)


@both
@pytest.mark.parametrize(
    ("norms", "factor"),
    [
        ("frobenius", 1),
        ("sum", 3),
        ("max", 3),
        ("max max", 3),
        ("sum frobenius sum", 9),
        ("max frobenius max", 9),
        ("max sum", 9),
        ("sum max", 9),
    ],
)
def test_each_change_of_norm_has_its_factor(norms, factor, bits):
    steps = [in_full(piece(ONES / 3, until=1), norm=x) for x in norms.split()]
    for k, step in enumerate(steps, 1):
        step["pieces"][0]["until"] = str(Fraction(k, len(steps)))
    assert radius(STILL, bits, *steps) == near(factor)


@both
def test_an_error_that_spreads_needs_the_factor_of_the_maximum_norm(bits):
    """No entry grows past the largest, but the first is copied to all the others."""
    case = case_of("40 * (ones((9, 1)) @ eye(1, 9)) @ X - 40 * X", "eye(9)[0]")
    step = in_full(piece(np.zeros(9)), norm="max")
    assert radius(case, bits, step, true=np.ones(9)) == near(3)


@both
def test_an_error_that_gathers_needs_the_factor_of_the_sum_norm(bits):
    case = case_of("40 * (eye(9, 1) @ ones((1, 9))) @ X - 40 * X", "ones(9) / 3")
    step = in_full(piece(np.zeros(9)), norm="sum")
    assert radius(case, bits, step, true=3 * np.eye(9)[0]) == near(3)


@both
@pytest.mark.parametrize(("norm", "factor"), [("frobenius", 1), ("sum", 3), ("max", 3)])
def test_jumps_and_defects_are_converted_too(norm, factor, bits):
    before, after = piece(ZERO, until=HALF), piece(ONES / 3)
    assert radius(STILL, bits, in_full(before, after, norm=norm)) == near(factor)
    assert radius(STILL, bits, in_full(before), in_full(after, norm=norm)) == near(factor)
    pushed = case_of("ones((3, 3)) / 3", "zeros((3, 3))")
    found = radius(pushed, bits, in_full(piece(ZERO), norm=norm), true=ONES / 3)
    assert found == near(1.111 * factor)


@both
def test_a_stated_start_is_no_free_jump(bits):
    computed = {"degrees": [2], "until": "1", "tube": 4}
    step = in_full(computed, start=stated(ONES.ravel()))
    assert radius(STILL, bits, step) == near(3)
    assert radius(STILL, bits, in_full(piece(ZERO, until=HALF)), step) == near(3)


@both
@pytest.mark.parametrize("forms", ["FF", "Ff", "fF", "ff"])
def test_a_jump_counts_where_the_basis_or_the_form_changes(forms, bits):
    """Both cores are 1, but on other bases. F is in factors."""
    case, steps = case_of("0 * X", "eye(3, 1) @ eye(1, 3)"), []
    for form, u, until in zip(forms, (UNIT, UNIT[::-1]), (HALF, 1), strict=True):
        whole, core = piece(u @ u.T, until=until), piece([1.0], until=until)
        steps.append(in_factors([u], (1, 1), core) if form == "F" else in_full(whole))
    assert radius(case, bits, *steps, true=UNIT @ UNIT.T) == near(2**0.5)


@both
def test_factors_follow_a_step_in_another_norm(bits):
    steps = in_full(piece(ZERO, until=HALF), norm="max"), in_factors([UNIT], (1, 1), piece([0.0]))
    case = case_of("0 * X", "eye(3, 1) @ eye(1, 3)")
    assert radius(case, bits, *steps, true=UNIT @ UNIT.T) == near(3)


@both
@pytest.mark.parametrize("t_end", [1, -1])
@pytest.mark.parametrize("form", ["full", "factors"])
def test_a_time_inside_a_piece_has_the_widest_error(form, t_end, bits):
    top = f't_eval = "{t_end} * array([0, 0.25, 0.5, 0.75])"'
    case = case_of(f"-2 * {t_end} * X", "eye(3, 1) @ eye(1, 3)", t_end, top)
    pieces = [piece(ZERO if form == "full" else [0.0], until=x) for x in (HALF, 1)]
    errors = followed(
        case, bits, in_full(*pieces) if form == "full" else in_factors([UNIT], (1, 1), *pieces)
    )
    times = (1, 0, 0.25, 0.5, 0.75)
    found = [
        radius_about(errors.values[k], UNIT @ UNIT.T / e ** (2 * t)) for k, t in enumerate(times)
    ]
    assert found == near([e**-2, 1, 1, 1 / e, 1 / e])


@both
def test_the_worst_piece_decides_the_excess_and_the_growth(bits):
    case = case_of("(t < 1) * 2 * X - (t > 1) * 3 * X", "1", 2)
    errors = followed(case, bits, in_full(piece([0.0], tube=2)), in_full(piece([0.0], tube=4)))
    assert (errors.excess, errors.growth) == near((e**2 / 4, e**2))
    assert radius_about(errors.values[0], 1 / e) == near(1 / e)
    case = case_of("(t > 1) * 2 * X - (t < 1) * 3 * X", "1", 2)
    assert followed(case, bits, *[in_full(piece([0.0]))] * 2).growth == near(e**2)


@both
def test_the_weights_of_one_step_do_not_serve_another(bits):
    case = case_of("roll(X, 1) + roll(X, -1)", "ones(34)")
    steps = [in_full(piece(np.zeros(34)), weights=stated([1.0, w] * 17)) for w in (2, 1)]
    assert [followed(case, bits, x).growth for x in steps] == near([e**4, e**2])


def factored(**changes):
    return in_factors([UNIT], (1, 1), piece([0.0])) | changes


FORGED = [
    (in_full(piece(ZERO), norm="spectral"), "norm must be one of"),
    (in_full(piece(ZERO), norm=[]), "norm must be one of"),
    (in_full(piece(ZERO), weights=stated(ONES)), "the array of weights has the shape"),
    (in_full(piece(ZERO), weights=stated(-ONES.ravel())), "a weight is not positive"),
    (in_full(piece(ZERO), weights=stated(1j * ONES.ravel())), "imag"),
    (in_full(piece(ZERO), weights=stated(ONES.ravel()), norm="max"), "only the Frobenius norm"),
    (in_full(piece(ZERO), start=stated(ONES)), "its start has the shape"),
    (in_full(), "do not end where it does"),
    (factored(pieces=[]), "do not end where it does"),
    (factored(bases=[]), "one or two bases"),
    (factored(bases=[stated(UNIT)] * 3), "bases"),
    (factored(bases=[stated(UNIT[:2])]), "do not fit X"),
    (factored(bases=[stated(UNIT), stated(UNIT.T)]), "do not fit X"),
    (factored(bases=[stated(1j * UNIT)]), "imag"),
    (factored(bases=[stated(np.zeros((3, 513)))]), "more than 512"),
    (factored(ranks=[1]), "two ranks"),
    (factored(ranks=[0, 1]), "a rank"),
    (factored(ranks=[2, 1], pieces=[piece([0.0, 0])]), "fewer columns than its rank"),
    (factored(ranks=[1, 2], pieces=[piece([0.0, 0])]), "fewer columns than its rank"),
    (factored(bases=[stated(np.eye(3))], ranks=[2, 2]), "a polynomial has the shape"),
    (factored(pieces=[{"degrees": [2], "until": "1", "tube": 0}]), "has no key"),
    (
        factored(bases=[stated(np.zeros((3, 512)))], pieces=[piece(lambda t: 0, terms=65)]),
        "passes the limit of 16777216 entries",
    ),
]


@both
@pytest.mark.parametrize(("step", "words"), FORGED, ids=[x for _, x in FORGED])
def test_a_forged_step_is_refused(step, words, bits):
    with pytest.raises(Refusal, match=words):
        followed(STILL, bits, step)


@pytest.mark.parametrize(
    ("case", "step", "words"),
    [
        (case_of("(t < 0.5) * X", "zeros((3, 3))"), in_full(piece(ZERO)), "the field switches"),
        (case_of("X", "zeros((3, 3))", initial="radius = 1"), factored(), "takes no radius"),
        (case_of("X", "[1, 1]", initial="radius = [1, -1]"), in_full(), "radius is negative"),
        (case_of("X", "zeros(3)"), factored(), "do not fit X"),
        (case_of("X", "zeros((5000, 5000))"), in_full(piece(ZERO)), "a full 5000 x 5000 array"),
        (case_of("X", "eye(3)"), factored(), "thin factors"),
    ],
)
def test_a_step_must_suit_its_problem(case, step, words):
    with pytest.raises(Refusal, match=words):
        followed(case, 53, step)


@both
def test_the_radius_of_the_initial_value_counts(bits):
    case = case_of("0 * X", "zeros((3, 3))", initial="radius = 0.5")
    assert radius(case, bits, in_full(piece(ZERO)), true=ONES / 2) == near(1.5)
    case = case_of("0 * X", "zeros((3, 3))", initial='radius = "sin(pi)"')
    assert radius(case, bits, in_full(piece(ZERO))) < 1e-12


@pytest.mark.usefixtures("loose")
def test_loose_norms_err_on_the_safe_side():
    assert initial_value(case_of("X", "0", initial="radius = 1").equation, 96).error() >= 1
    for steps in (
        [in_full(piece(ONES / 3))],
        [in_full(piece(ZERO, until=HALF)), in_full(piece(ONES / 3))],
        [in_factors([UNIT], (1, 1), piece([1.0]))],
        [in_factors([UNIT], (1, 1), piece([0.0], until=HALF), piece([1.0]))],
    ):
        assert radius(STILL, 96, *steps) >= 1.25


def test_samples_are_limited_by_what_they_hold(monkeypatch):
    monkeypatch.setattr(exact_steps, "MAX_SAMPLED", 4)
    wide = [stated(np.eye(3))]
    assert (
        radius(STILL, 53, factored(bases=wide, ranks=[2, 2], pieces=[piece(ZERO[1:, 1:])])) < 1e-9
    )
    for step in (in_full(piece(ZERO)), factored(bases=wide, ranks=[2, 3])):
        with pytest.raises(Refusal, match="too many times"):
            followed(STILL, 53, step)


def test_bases_are_limited_by_the_number_of_their_images(monkeypatch):
    monkeypatch.setattr("certify.verifier.arrays.factored.projection.MAX_IMAGES", 3)
    assert radius(STILL, 53, factored()) < 1e-9
    wider = factored(bases=[stated(UNIT), stated(ONES)])
    for case, step in ((case_of("X + t * X", "zeros((3, 3))"), factored()), (STILL, wider)):
        with pytest.raises(Refusal) as caught:
            followed(case, 53, step)
        assert caught.value.cause is Cause.TOO_LARGE


def test_each_form_has_its_own_keys():
    assert exact_keys({"version": 2, "bases": []}) == ("piece", "")
    assert exact_keys(factored()) == ("pieces bases ranks", "")
    assert exact_keys(in_full()) == ("pieces", "start norm weights")
