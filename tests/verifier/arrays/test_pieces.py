from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from numpy.polynomial import chebyshev

from certify.verifier.arithmetic.chebyshev import Polynomial
from certify.verifier.arrays.pieces import Passage, Piece, rounded_up, segments_of
from certify.verifier.arrays.times import TIME, unknown
from certify.verifier.arrays.values import Values
from certify.verifier.language.graph import number
from tests.verifier.arrays.drafting import coefficients, equation
from tests.verifier.arrays.in_numpy import flow, function
from tests.verifier.balls import ball_of, holds
from tests.verifier.forge import refused

WHOLE = Fraction(0), Fraction(1)


def piece(text, c, start=-1, end=1, shares=WHOLE):
    """For a vector X. By default the time is s."""
    c = np.asarray(c) * 1.0
    problem = equation(text, f"ones({c.shape[1]})" + " * 1j" * np.iscomplexobj(c))
    state, span = unknown(problem.shape, problem.is_complex), (Fraction(start), Fraction(end))
    (segment,) = segments_of(problem.field(TIME, state), state, *map(number, span))
    return Piece(Values(96), segment, *shares, Polynomial(ball_of(c), problem.shape))


def growth(p, tube, parts=1):
    return p.growth(partial(p.smooth_near, Fraction(tube), parts), None)


def integral(text, c, a, b):
    """Of the defect's norm, by the midpoint rule."""
    f, s, half = function(text), np.linspace(-1, 1, 801)[1::2], (b - a) / 2
    values, slopes = (chebyshev.chebval(s, x).T for x in (c, chebyshev.chebder(c)))
    rates = np.array([f(a + half * (1 + x), y) for x, y in zip(s, values, strict=True)])
    return 2 * np.linalg.norm(slopes - half * rates, axis=1).mean()


@pytest.mark.parametrize("terms", [2, 4, 7])
@pytest.mark.parametrize(
    ("text", "start", "a", "b"),
    [
        ("[X[1], -sin(X[0])]", [1, 0.5], 0, 0.5),
        ("X - X**3 + cos(3 * t)", [0.5, -0.25], 1, 0.75),
        ("1j * abs(X)**2 * X + t * conj(X[::-1])", [1j, 0.5], 2, 2.25),
        ("-X / norm(X) + log(t)", [3, 4], 2, 2.5),
        ("[X[1], 1 - 2 * X[0]]", [1, 0.5], 1, 0.25),
        ("1j * conj(X[::-1]) - real(X) + 2j", [1j, 0.5], 2, 2.5),
    ],
)
def test_the_defect_is_above_a_fine_quadrature_and_near_it(text, start, a, b, terms):
    c = coefficients(lambda t: flow(function(text), np.array(start), a, t), a, b, terms)
    span = b - a  # the piece is the second quarter of its segment
    p = piece(text, c, a - span, b + 2 * span, (Fraction(1, 4), Fraction(1, 2)))
    true = integral(text, c, a, b)
    assert true <= p.defect(4, int(np.log2(true)) - 6) <= 3.5 * true
    assert true <= p.defect(2, 9)


@pytest.mark.parametrize(
    ("text", "affine"),
    [
        ("[3, log(2)]", True),
        ("sum(X) / 3 - X[::-1] + 1", True),
        ("X + t", False),
        ("[t, 1]", False),
        ("X * X", False),
        ("X + 0 * log(X)", False),
        ("abs(X)", False),
    ],
)
def test_only_a_constant_plus_a_constant_linear_map_is_affine(text, affine):
    assert piece(text, [[1, 2]]).segment.is_affine == affine


@pytest.mark.parametrize(("text", "matrix"), [("[3, -1]", 0), ("[3 + X[1], -1 - 2 * X[0]]", 1)])
def test_the_defect_of_an_affine_field_is_that_of_its_exact_terms(text, matrix):
    c = np.random.default_rng(1).integers(-99, 99, (5, 2))
    # The piece runs backward, with half a length of 3 / 2.
    d = np.vstack([chebyshev.chebder(c), [0, 0]]) + 1.5 * matrix * c @ [[0, -2], [1, 0]]
    d[0] += [4.5, -1.5]
    p = piece(text, c, 4, 1)
    assert all(map(holds, p.defect_terms(), d))
    mean = np.mean(np.sum(chebyshev.chebval(np.cos(np.pi * np.arange(1, 10, 2) / 10), d) ** 2, 0))
    assert p.defect(2, -4000) == pytest.approx(2.222 * np.sqrt(mean))


@pytest.mark.parametrize(
    ("term", "message"), [("log(-1)", "may not be positive"), ("X / (pi - pi)", "may be zero")]
)
def test_an_affine_field_must_have_all_its_constants_defined(term, message):
    p = piece(f"X + {term} * 0", [[1, 2], [3, 4]])
    assert p.segment.is_affine
    with refused("rejected", message):
        p.defect(2, 0)


def test_the_worst_defect_for_the_nodes():
    # Cauchy and Schwarz are sharp for sqrt(1 - s^2), and these are its leading terms.
    text, c = "1 - 2 * (2 * t**2 - 1) / 3 + 0 * X", np.zeros((2, 1))
    true = integral(text, c, -1, 1)
    assert true <= piece(text, c).defect(1000, -20) <= 1.01 * true


def test_a_forcing_that_vanishes_at_the_nodes_is_not_missed():
    p = piece("4 * t**3 - 3 * t + 0 * X", np.zeros((3, 1)))
    assert p.plan(2, 9)[0] == 3
    assert max(d.upper() for d in p.defects(3)) < 1e-20
    assert p.defect(2, 9) >= integral("4 * t**3 - 3 * t + 0 * X", np.zeros((3, 1)), -1, 1) > 1


def test_a_pulse_between_the_nodes_is_not_missed():
    p = piece("exp(-900 * (t - 0.19)**2) + 0 * X", np.zeros((4, 1)))
    assert max(d.upper() for d in p.defects(4)) < 1e-14
    with refused("rejected", "changes too quickly"):
        p.defect(2, -10)
    assert p.defect(2, 4000) > np.sqrt(np.pi) / 30


def test_the_remainder_is_that_of_the_proof():
    # M = 3 (4 + 1/4) / 2 = 6.375, and R = 8 M / 4^N.
    p = piece("3 * t + 0 * X", [[0], [0], [0.75]])
    plans = [x for level in (9, 0, -1) for x in p.plan(4, level)]
    assert plans == pytest.approx([3, 51 / 64, 3, 51 / 64, 4, 51 / 256])
    assert p.defect(4, 0) == pytest.approx(2 * 51 / 64)
    assert p.plan(4, -82)[0] == 4 * 3 + 32
    with refused("rejected", "changes too quickly"):
        p.plan(4, -83)


@pytest.mark.parametrize(("start", "end"), [(1, 2), (2, 1)])
def test_a_pole_inside_the_ellipse_is_refused(start, end):
    p = piece("X / t", [[1]], start, end)
    assert p.defect(5, 0) > np.log(2)
    with refused("rejected", "a divisor may be zero"):
        p.defect(6, 0)


@pytest.mark.parametrize(
    ("text", "end", "exponent"),
    [
        ("3 * X", 1, 6),
        ("3 * X", -2, -3),
        ("X * t", 3, 12),
        ("X**2", 1, 2 * 2 * (2 + 1 + 0.25)),
        ("t + 0 * X", 1, 0),
        ("[t]", 1, 0),
        ("-1e9 * X", 1, -2048),
        ("1023 * X", 1, 2046),
    ],
)
def test_growth_is_the_worst_in_the_tube(text, end, exponent):
    factor = growth(piece(text, [[2], [-1]], -1, end), 1 / 4)
    logarithm = factor.numerator.bit_length() - factor.denominator.bit_length()
    rest = np.log(float(factor / Fraction(2) ** logarithm))
    assert logarithm * np.log(2) + rest == pytest.approx(exponent, abs=1e-9)


def test_growth_has_a_limit():
    with refused("rejected", "Lipschitz constant"):
        growth(piece("1025 * X", [[1]]), 1)


@pytest.mark.parametrize("text", ["log(X)", "sqrt(X)", "1 / X", "abs(X)"])
def test_the_field_must_be_smooth_in_the_whole_tube(text):
    p = piece(text, [[2], [0.5]])
    assert growth(p, 1 / 8) > 0
    with refused("rejected", "may"):
        growth(p, 3 / 2)


def test_it_must_be_smooth_even_where_its_derivative_is():
    with refused("rejected", "logarithm may not be positive"):
        growth(piece("log(X)", [[-2]]), 1 / 2)


def test_the_value_at_a_time():
    p = piece("X", [[1], [2], [4]], 9, 1, (Fraction(1, 4), Fraction(3, 4)))
    assert p.at(number(4)).norm() == pytest.approx((0, 0), abs=1e-20)
    assert p.at(number(6)).most() == pytest.approx(-2)


@pytest.mark.parametrize(("factor", "carried"), [(3, (36, 36)), (Fraction(1, 2), (12, 9.5))])
def test_gronwall(factor, carried):
    passage = Passage(Fraction(7), Fraction(factor), Fraction(1))
    assert passage.carry(Fraction(5)) == carried
    with refused("rejected", "limit of 2^4096"):
        passage.carry(Fraction(2**4096))


def test_rounding_is_upward_and_short():
    for x in (Fraction(1, 3), Fraction(10**40, 7), Fraction(1, 10**40)):
        assert x < rounded_up(x) < x * (1 + Fraction(1, 2**62))
        assert len(f"{rounded_up(x).numerator:b}".rstrip("0")) <= 66


@pytest.mark.usefixtures("loose")
def test_loose_norms_err_on_the_safe_side():
    text, c = "1 - 2 * (2 * t**2 - 1) / 3 + 0 * X", np.zeros((2, 1))
    assert piece(text, c).defect(1000, -20) >= integral(text, c, -1, 1)
    assert piece("3 * t + 0 * X", [[0], [0], [0.75]]).plan(4, 9)[1] >= 51 / 64
    assert growth(piece("[t]", [[1]]), 1) >= 1
    assert piece("[1]", [[0]]).defect(2, 0) >= 2.222


@pytest.mark.parametrize(
    ("text", "exponent"),
    [
        ("X * t", (0.5 + 1) / 2),  # what shrinks does not make up for what grows
        ("X * (t - 2)", -(2.5 + 2 + 1.5 + 1) / 2),
        ("X**2 * t", (0.25 + 0.5 + 0.5 + 0.25) / 2),
        ("X**2", 2 * (1.25 + 0.75 + 0.25) / 2),
    ],
)
def test_growth_is_summed_over_the_parts_of_a_piece(text, exponent):
    factor = growth(piece(text, [[0], [-1]]), 1 / 4, 4)
    assert np.log(float(factor)) == pytest.approx(exponent)


def test_the_field_must_be_smooth_on_every_part():
    for slope in (1, -1):
        with refused("rejected", "a divisor may be zero"):
            growth(piece("1 / X", [[1], [slope]]), 1 / 64, 8)


@pytest.mark.parametrize(
    ("text", "rate"),
    [("X * t", 5), ("X * (6 - t)", 4), ("X * (t - 2) * (5 - t)", 2.25), ("X / (t - 2)", 2 / 3)],
)
def test_the_stride_is_the_largest_of_the_ends_and_the_middle(text, rate, request):
    p, y = piece(text, [[0]], 2, 5), ball_of([2.0])
    assert p.stride(y) == pytest.approx(3 * 2 * rate)
    request.getfixturevalue("loose")
    assert p.stride(y) == pytest.approx(3 * 2 * rate * 0.75**2)
