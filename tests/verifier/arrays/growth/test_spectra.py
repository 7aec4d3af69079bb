from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic import spectrum
from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.growth import spectra
from certify.verifier.arrays.values import Values
from certify.verifier.language.graph import variable
from tests.verifier.arrays.jacobians import ball, both, case_of, logarithmic_norms, mu, short

pytestmark = pytest.mark.usefixtures("large")
ONES = np.ones((3, 3), complex)
H, K = np.array([[2, 1, 0], [1, -3, 2], [0, 2, 1]]), np.array([[0, 2, -1], [-2, 0, 3], [1, -3, 0]])
NAMES = {"H": H, "K": K, "N": np.array([[-1, 9, 0], [0, -1, 9], [0, 0, -1]]), "C": H + 1j * K}


@pytest.fixture
def longest(monkeypatch):
    """So that a side of 3 is too long to be formed in full."""
    monkeypatch.setattr(spectra, "_LONGEST", 2)
    spectra._of_constant.cache_clear()
    yield
    spectra._of_constant.cache_clear()


def rate(scalar, left, right, bits):
    """From the texts of the factors."""
    s, *sides = (
        tuple(case_of("X", x, **NAMES).equation.x for x in texts)
        for texts in ([scalar], left, right)
    )
    return float(Fraction(spectra.rate(s[0], sides, Values(bits))))


def true_rate(scalar, left, right):
    field = f"({scalar}) * {' @ '.join([*left, 'X', *right])}"
    return logarithmic_norms(field, ONES, **NAMES)["frobenius"]


SHARP = [
    ("50", ["K"], ["H"]),  # a skew matrix times a Hermitian one
    ("50j", ["H"], ["H"]),
    ("-50j", ["C"], []),
    ("1", ["K"], ["K"]),
    ("-1", ["K"], ["(K + 2j * eye(3))"]),
    ("1", ["(K - 3j * eye(3))"], ["(K + 1j * eye(3))"]),
    ("1j", ["(K + 2j * eye(3))"], ["H"]),
    ("-1j", ["H"], ["(K + 2j * eye(3))"]),
    ("1j", ["(K - 2j * eye(3))"], []),
    ("2", ["H"], ["C"]),
    ("-2", ["H"], ["C"]),
    ("-3", ["H", "H"], []),
    ("3", [], ["N"]),  # whose eigenvalues are all -1
    ("-3", ["N"], []),
    ("3 - 2j", [], []),
]


@both
@pytest.mark.parametrize(("scalar", "left", "right"), SHARP)
def test_it_is_sharp_where_one_product_of_parts_remains(scalar, left, right, bits):
    true = true_rate(scalar, left, right)
    assert true - 1e-6 <= rate(scalar, left, right, bits) <= max(true + 0.25, 1)


SPARSE = "(diag([1, -4, 2]) + 3 * eye(3, k=1) - (1 + 2j) * eye(3, k=-1))"


@both
@pytest.mark.usefixtures("longest")
@pytest.mark.parametrize(
    ("scalar", "left", "expected"),
    [
        ("1", [SPARSE], 2 + 2**0.5),
        ("-1", [SPARSE], 4 + 2 * 2**0.5),
        ("1j", [SPARSE], 2 * 5**0.5),
        ("1j", ["diag([1j, -5j, 2])"], 5),
        ("-1j", ["diag([1j, -5j, 2])"], 1),
        ("1", ["eye(3, k=1)", "diag([7, 2, 0])"], 1),
        ("1", ["H"], 3),
    ],
)
def test_a_long_matrix_has_the_discs_of_gershgorin(scalar, left, expected, bits):
    assert rate(scalar, left, [], bits) == pytest.approx(expected)
    assert expected >= true_rate(scalar, left, []) - 1e-6


@both
@pytest.mark.usefixtures("longest")
@pytest.mark.parametrize("scalar", ["1", "-1", "1j", "-1j"])
def test_a_long_product_has_the_norms_of_its_factors(scalar, bits):
    left = ["array([[1], [2], [2]])", "array([[2, -4, 4]])"]
    assert rate(scalar, left, [], bits) == pytest.approx(18)


@both
@pytest.mark.usefixtures("longest")
@pytest.mark.parametrize(("scalar", "expected"), [("1", 9.375), ("-1", 0.375), ("1j", 0.375)])
def test_a_long_product_may_be_nearly_semidefinite(scalar, expected, bits):
    left = ["array([[1], [2j], [2]])", "array([[1, -2j, 2.125]])"]
    assert true_rate(scalar, left, []) <= rate(scalar, left, [], bits) == pytest.approx(expected)


@both
@pytest.mark.parametrize("seed", range(8))
def test_it_is_above_the_rate_of_any_product(seed, bits):
    rng = np.random.default_rng(seed)
    names = {"A": short(rng, (3, 3), seed % 2), "B": short(rng, (2, 2), seed % 4 > 1)}
    field, x = f"{complex(short(rng, (), True))} * A @ X @ B", ONES[:, :2]
    true = logarithmic_norms(field, x, **names)["frobenius"]
    assert true - 1e-6 <= mu(field, x, bits, **names) <= 5 * true


@both
@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("(t - 0.5) * diag([1, -8, 0]) @ X", 2),  # the factor changes its sign
        ("(t - 0.5) * 1j * diag([1j, 4j, 0]) @ X", 1),
        ("(t - 0.5) * K @ X", 0),  # and is real, although its disc is not
        ("exp(t * diag([0, 0, 0])) * 0 * X + (diag([-9, -9, -9]) + t * H * eye(3)) @ X", -7.25),
    ],
)
def test_the_range_of_a_factor_counts(field, expected, bits):
    found = mu(field, ONES, bits, spread=0.25, **NAMES)
    ends = (logarithmic_norms(field, ONES, t, **NAMES)["frobenius"] for t in (0.25, 0.75))
    assert max(ends) - 1e-6 <= found == pytest.approx(expected, abs=1e-6)


@both
def test_the_range_of_a_matrix_counts(bits):
    assert mu("X @ X", -np.eye(3), bits, spread=0.25) == pytest.approx(2 * (-1 + 0.75))


@both
def test_diffusion_of_fourth_order_does_not_grow(bits):
    second = "(eye(8, k=1) - 2 * eye(8) + eye(8, k=-1))"
    assert mu(f"-1e6 * ({second} @ {second}) @ X", np.ones((8, 2)), bits) < 1


def test_spectra_multiply_as_complex_numbers():
    assert spectra._product(((1, 2), (3, 4)), ((5, 6), (7, 8))) == ((-27, -9), (22, 40))


@both
@pytest.mark.parametrize(("left", "expected"), [("eye(3)", 1.5), ("-eye(3)", -0.5)])
def test_both_ends_of_the_scalar_count(left, expected, bits):
    s, a = variable("s"), case_of("X", left).equation.x
    values = Values(bits).within({s: Discs(ball(1.0, bits).widened(Fraction(1, 2)))})
    assert spectra.rate(s, [(a,), ()], values) == pytest.approx(expected, rel=1e-3)
    values = Values(bits).within(
        {s: Discs(ball(1.0, bits), ball(0.25, bits).widened(Fraction(1, 4)))}
    )
    assert spectra.rate(s, [(a,), ()], values) == pytest.approx(expected, rel=1e-3)


@pytest.mark.usefixtures("loose")
def test_loose_norms_err_on_the_safe_side():
    assert spectra._of_dense(ball(np.ones((2, 2)), 96), None)[0][1] >= 2
    assert spectrum._by_squaring(ball([[1.0]], 96), Fraction(9)) >= 1


@both
def test_a_scalar_times_a_sparse_matrix_has_its_frobenius_norm(bits):
    assert mu("sum(X) * eye(4)", np.ones((4, 4)), bits) == pytest.approx(4 * 2)
