"""Taylor polynomials that the verifier computes, against defects that NumPy samples."""

from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arrays import values
from certify.verifier.arrays.expansions import Expansion, has_functions
from certify.verifier.language.graph import walk
from tests.verifier.arrays.fields import FIELDS, drawn, graph
from tests.verifier.arrays.in_numpy import function
from tests.verifier.balls import MP, real
from tests.verifier.doubles import ARITHMETICS, middle, near, point
from tests.verifier.forge import refused

IN_TIME = [
    ((), "cos(3 * t) * X + t**3"),
    ((), "exp(sin(X * t)) - abs(t - 2)"),
    ((2,), "X * exp(-t) + sqrt(t)"),
    ((2,), "[t * X[1], 2] + (t + v)**2"),
    ((2,), "v + X[0] * X[1]"),
    ((2, 2), "A * t"),
]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


def expanded(text, y, start, length, degree, bits):
    """`y` is a ball or an array. Also the coefficients."""
    y = y if hasattr(y, "bits") else point(y, bits)
    field, state, _ = graph(text, y.shape, y.is_complex)
    y = y.as_complex() if state.is_complex else y
    times = (y.number(Fraction(x)) for x in (start, length))
    expansion = Expansion(values.Values(bits), field, state, *times, y)
    return expansion, [expansion.last, *(expansion.extend() for _ in range(degree))]


def sampled(text, c, start, length):
    """The integral of the defect's norm."""
    f, c, total = function(text, **graph("X", (), False)[2]), [*map(near, c)], 0
    for s, weight in zip((NODES + 1) / 2, WEIGHTS / 2, strict=True):
        y = sum(x * s**k for k, x in enumerate(c))
        slope = sum(k * x * s ** (k - 1) for k, x in enumerate(c))
        total += weight * np.linalg.norm(np.ravel(slope - length * f(start + length * s, y)))
    return total


@pytest.mark.parametrize(("shape", "text"), FIELDS + IN_TIME)
def test_the_defect_is_above_a_fine_quadrature_and_falls_with_the_degree(shape, text):
    rng = np.random.default_rng(len(text))
    cases = (DOUBLE, False, 1, 1 / 64), (DOUBLE, True, 4, -1 / 64), (96, len(text) % 2, 2, 1 / 64)
    for bits, is_complex, degree, length in cases:
        expansion, c = expanded(text, drawn(rng, shape, is_complex), 1, length, degree, bits)
        true, bound = sampled(text, c, 1, length), expansion.defect(4)
        assert true - 1e-15 <= bound <= 4.0**-degree / 4
        if not has_functions(*graph(text, shape, is_complex)[:2]):
            assert bound <= 3 * true + 1e-14


def test_those_fields_use_every_operation():
    used = {x.op for shape, text in FIELDS for x in walk(graph(text, shape, True)[0])}
    assert used >= values._OPERATIONS.keys()


@pytest.mark.parametrize("bits", ARITHMETICS)
@pytest.mark.parametrize(
    ("text", "y", "solution"),
    [
        ("X**2", 1, lambda t: 1 / (1 - t)),
        ("1j * abs(X)**2 * X", 2 + 0j, lambda t: 2 * MP.expj(4 * t)),
        ("exp(-X)", 0, lambda t: MP.log(1 + t)),
        ("cos(t) * X", 1, lambda t: MP.exp(MP.sin(t))),
        ("sqrt(X)", 1, lambda t: (1 + t / 2) ** 2),
    ],
)
def test_a_polynomial_of_high_degree_is_the_solution_to_the_last_bits(text, y, solution, bits):
    length = Fraction(-1, 300)
    expansion, c = expanded(text, y, 0, length, 7 if bits == DOUBLE else 13, bits)
    error, bound = abs(sum(map(middle, c)) - solution(real(length))), expansion.defect(128)
    assert error <= 1.1 * real(bound) < 2.0 ** (8 - bits)  # errors grow by less than a tenth


@pytest.mark.parametrize("bits", ARITHMETICS)
def test_the_rounding_of_the_start_and_of_each_coefficient_counts(bits):
    expansion, c = expanded("1 / 3 + 0 * X", 0, 0, 1, 3, bits)
    assert 0 < abs(sum(map(middle, c)) - MP.mpf(1) / 3) <= real(expansion.defect(2))
    expansion, c = expanded("[1]", point([0], bits).widened(Fraction(1, 4)), 0, 1, 2, bits)
    assert float(expansion.defect(2)) == pytest.approx(1 / 4)
    assert [near(x)[0] for x in c] == [0, 1, 0]


@pytest.mark.parametrize("bits", ARITHMETICS)
@pytest.mark.parametrize(
    ("text", "y", "degree", "defect"),
    [
        ("X", 1, 3, 1 / 6 / 4),
        ("X * X", 1, 1, (2 + 1) / 2),
        ("X * X", 1, 4, (5 + 4 + 3 + 2 + 1) / 5),
        ("X * X", [1, 1, 1, 1], 1, 2 * (2 + 1) / 2),
        ("X * t", [1, 1, 1, 1], 2, 2 * (0 + 1 / 2) / 3),
        ("t * X", [1, 1, 1, 1], 2, 2 * (0 + 1 / 2) / 3),
        ("X @ X", [[0.5, 0.5], [0.5, 0.5]], 2, (3 + 2 + 1) / 3),
        ("t**5 + 0 * X", 0, 2, 1 / 3),
        # On the circle of radius 3, exp(s) is within e^3 - 1 of 1.
        ("exp(t) + 0 * X", 0, 2, (1 / 2 + (np.e**3 - 1) / (3**2 * 2)) / 3),
        ("exp(-t * t) + 0 * X", 0, 2, (1 + (np.e**9 - 1) / (3**2 * 2)) / 3),
    ],
)
def test_the_defect_is_that_of_the_proof(text, y, degree, defect, bits):
    assert float(expanded(text, y, 0, 1, degree, bits)[0].defect(3)) == pytest.approx(defect)


@pytest.mark.usefixtures("loose")
def test_loose_norms_err_on_the_safe_side():
    cases = ("X", 1, 1), ("X @ X", [[1]], 2 + 1.25**2), ("exp(t) + 0 * X", 0, 1 + 1.25 * 6.389 / 2)
    for text, y, last in cases:
        assert expanded(text, y, 0, 1, 1, 96)[0].defect(2) >= 0.999 * 1.25**2 * last / 2


@pytest.mark.parametrize("bits", ARITHMETICS)
@pytest.mark.parametrize("term", ["1 / Z", "log(Z)", "sqrt(Z)", "abs(Z)", "sqrt(Z * Z)"])
def test_the_field_must_be_analytic_within_the_reach(term, bits):
    for text in (term.replace("Z", "(1 - t)") + " + 0 * X", f"0 * {term} - 1".replace("Z", "X")):
        expansion, _ = expanded(text, 1, 0, 1 / 8, 2, bits)
        assert expansion.defect(2) < 1
        with refused("rejected", "may"):
            expansion.defect(9)


def test_asking_for_the_defect_changes_no_later_coefficient():
    text, y = "sin(X * X) + X**3", np.array([0.5, 1])
    asked, c = expanded(text, y, 0, 1 / 16, 1, DOUBLE)
    for _ in range(3):
        asked.defect(2)
        c.append(asked.extend())
    plain, wanted = expanded(text, y, 0, 1 / 16, 4, DOUBLE)
    assert np.array_equal([*map(near, c)], [*map(near, wanted)])
    assert asked.defect(2) == plain.defect(2)
