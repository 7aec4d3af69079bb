from fractions import Fraction
from math import e

import numpy as np
import pytest
from numpy.polynomial import chebyshev

from certify.verifier.arithmetic.chebyshev import Polynomial
from certify.verifier.arrays.factored.projection import Projection
from certify.verifier.refusal import Refusal
from tests.verifier.arrays.in_numpy import flow, function
from tests.verifier.arrays.jacobians import (
    ball,
    both,
    case_of,
    logarithmic_norms,
    segment_of,
    short,
)
from tests.verifier.arrays.tracks import (
    enclosure,
    followed,
    in_factors,
    piece,
    radius_about,
    stated,
)

E = np.eye(3)
near = pytest.approx


def crossed(field, bases, c, bits, t_end=1, tube=-60, parts=1, **names):
    """`c` has the coefficients of S, over the whole time."""
    x = np.zeros((len(bases[0]), len(bases[1])), np.asarray(c).dtype)
    segment, (terms, *ranks) = segment_of(field, x, t_end, **names), np.shape(c)
    frame = Projection(bits, segment, [ball(y, bits) for y in bases], tuple(ranks))
    witness = piece([0.0], tube=tube, parts=parts, ellipse=64, level=-10)
    witness["coefficients"] = stated(np.reshape(c, (terms, -1)))
    return frame.cross(witness, Fraction(0), Fraction(1), "until tube", {})


FIELDS = [
    "A @ X + X @ B + cos(t) * p @ q.H",
    "t * A @ X @ B - X @ G @ X",
    "(X @ q) @ (p.H @ X) - 2 * X + 1",
    "A @ X @ G @ X @ G @ X / 8",
]


@both
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("field", FIELDS)
def test_the_bounds_hold_on_any_bases_and_for_any_polynomial(field, is_complex, bits):
    rng, t_end = np.random.default_rng(len(field)), -0.5 if is_complex else 0.5
    sides = {"A": (4, 4), "B": (3, 3), "G": (3, 4), "p": (4, 1), "q": (3, 1)}
    names = {name: short(rng, shape, is_complex) / 2 for name, shape in sides.items()}
    u, v, c = (short(rng, x, is_complex) / 4 for x in ((4, 3), (3, 2), (3, 2, 1)))
    found = crossed(field, (u, v), c, bits, t_end, -4, 2, **names)

    def path(c, s):
        return u[:, :2] @ chebyshev.chebval(s, c) @ v[:, :1].conj().T

    f, defects, rates = function(field, **names), [], []
    for s in np.linspace(-0.9, 0.9, 10):
        x, t = path(c, s), t_end * (s + 1) / 2
        defects.append(np.linalg.norm(2 * path(chebyshev.chebder(c), s) - t_end * f(t, x)))
        rates.append(logarithmic_norms(field, x + 1 / 56, t, t_end, **names)["frobenius"])
    assert np.mean(defects) <= found.defect
    assert np.mean(rates) <= np.log(float(found.growth(None)))


@both
@pytest.mark.parametrize(
    ("field", "defect"),
    [
        ("3 * E[:, :1] @ E[:1]", 3 * 1.111),  # which the bases hold
        ("3 * E[:, 1:2] @ E[:1]", 3),  # which the left one misses
        ("3 * E[:, :1] @ E[1:2]", 3),
        ("3 * E[:, 2:] @ E[1:2]", 6),
        ("5 * eye(3, k=-1) @ X", 10),
        ("5 * X @ eye(3, k=1)", 10),
        ("t * 5 * X @ eye(3, k=1)", 10),
        ("-X @ X", 4 * 1.111),
    ],
)
def test_what_a_basis_misses_is_in_the_defect(field, defect, bits):
    found = crossed(field, [E[:, :1]] * 2, [[[2.0]]], bits, E=E)
    assert found.defect == near(defect, abs=0.01)


@pytest.mark.usefixtures("loose")
def test_loose_norms_err_on_the_safe_side():
    """Each upper bound in a product adds a quarter."""
    bases, s = [E[:, :1]] * 2, [[[2.0]]]
    for field, least in (("E[:, 2:] @ E[1:2]", 2 * 1.25**4), ("E[:, 2:] @ E[:1]", 1.25**5)):
        assert crossed(field, bases, s, 96, E=E).defect >= 0.999 * least
    frame = Projection(96, segment_of("X @ X @ X", E), [ball(x, 96) for x in bases], (1, 1))
    assert frame.jump(ball([[3.0]], 96), ball([[2.0]], 96)) == near(1.25**3, rel=1e-3)
    still = frame.piece(Polynomial(ball([[2.0]], 96), (1, 1)), Fraction(0), Fraction(1))
    (inner,), (outer,) = (frame.rates(still, Fraction(tube), 1) for tube in (0, 1))
    assert outer - inner >= 0.999 * 1.25 / 2 * 3 * (2 * 2 * 1.25**3 + 1)


@both
def test_the_polynomial_keeps_its_rows_and_columns(bits):
    c = np.arange(12.0).reshape(2, 2, 3)
    found = crossed("X", [E, E], c, bits)
    assert enclosure(found.first)[0] == near(c[0] - c[1])
    assert enclosure(found.last)[0] == near(c[0] + c[1])


@both
def test_further_columns_hold_the_field_but_not_the_solution(bits):
    found = crossed("5 * eye(3, k=-1) @ X", [E[:, :2], E[:, :1]], [[[2.0]]], bits, -2)
    assert found.defect == near(20 * 1.111)
    assert found.last.shape == (1, 1)


@both
def test_a_basis_that_is_not_orthonormal_hides_nothing(bits):
    """With long columns a small S is a large matrix, and so are its jumps and its defects."""
    case, bases = case_of("0 * X", "zeros((3, 3))"), [4 * E[:, :1], 2 * E[:, 1:2]]
    rising = in_factors(bases, (1, 1), piece(lambda t: t, terms=2))
    jumping = in_factors(bases, (1, 1), piece([0.0], until="1/2"), piece([1.0]))
    apart = in_factors(bases, (1, 1), piece([1.0]))
    found = [radius_about(followed(case, bits, x).values[0], 0) for x in (rising, jumping, apart)]
    assert found == near([8 * 1.111, 8, 8])


@both
@pytest.mark.parametrize(
    ("field", "tube", "exponent"),
    [
        ("-3 * X + diag([1, 0, 0]) @ X @ diag([2, 0, 0]) + 1", -60, -1),
        ("X @ X", -60, 4),
        ("X @ X", 0, 6),
        ("-X @ X @ X / 3", 0, 9),
        ("(3 * eye(3)) @ X @ diag([0, 1, 0]) @ X", -60, 0),  # the solution misses the middle factor
        ("(3 * eye(3)) @ X @ diag([0, 1, 0]) @ X", -1, 3),
        ("(t - 1) * X @ X", -60, 4),
    ],
)
def test_the_growth_holds_in_the_whole_tube(field, tube, exponent, bits):
    found = crossed(field, [2 * E[:, :1], E[:, :1] / 4], [[[4.0]]], bits, tube=tube)
    assert np.log(float(found.growth(None))) == near(exponent, abs=1e-6)


@both
def test_the_growth_follows_the_range_of_the_polynomial(bits):
    found = crossed("X @ X", [E[:, :1]] * 2, [[[0.0]], [[2.0]]], bits, tube=-60, parts=4)
    assert np.log(float(found.growth(None))) == near(3)
    assert [found.first.most(), found.last.most()] == near([-2, 2])


@both
@pytest.mark.parametrize("scalar", ["1 / (t - 0.5)", "log(t - 2)", "sqrt(-1 - t)"])
@pytest.mark.parametrize("matrix", ["X", "zeros((3, 3)) @ X"])
def test_the_field_must_be_defined_even_beside_a_zero(scalar, matrix, bits):
    with pytest.raises(Refusal, match=r"may be zero|may not be positive"):
        crossed(f"({scalar}) * ({matrix})", [E[:, :1]] * 2, [[[1.0]]], bits)


@both
def test_an_honest_witness_is_sharp_and_one_without_the_source_is_not(bits):
    field = "1j * diag([1, 2, 3]) @ X - X @ X / 4 + cos(t) * eye(3, 1) @ eye(1, 3, k=1)"
    start = np.diag([1j, 0, 0])
    case = case_of(field, "1j * eye(3, 1) @ eye(1, 3)", 0.5, 't_eval = "[0.125]"')

    def path(t):
        return flow(function(field), start, 0, t)

    def radii(rank):
        witness = piece(lambda t: path(t)[0, :rank], 0, 0.5, 8, tube=2)
        step = in_factors([E[:, :1] + 0j, E[:, :rank] + 0j], (1, rank), witness)
        errors = followed(case, bits, step)
        assert errors.excess < 1
        return [radius_about(errors.values[k], path(t)) for k, t in enumerate((0.5, 0.125))]

    assert max(radii(2)) < 1e-6
    assert min(radii(1)) > 1 / e
