import numpy as np
import pytest

from certify.verifier.arrays.growth import stencil
from certify.verifier.refusal import Refusal
from tests.verifier.arrays.jacobians import (
    ball,
    both,
    logarithmic_norms,
    mu,
    segment_of,
    short,
    tube,
)

pytestmark = pytest.mark.usefixtures("large")
RNG = np.random.default_rng(0)
SIDES = {"L": (3, 3), "R": (2, 2), "P": (2, 3), "Q": (2, 4), "W": (3, 2), "v": (3,)}
NAMES = {name: short(RNG, shape, True) for name, shape in SIDES.items()}


def rate(field, x, bits, norm="frobenius", weights=None, spread=0, **names):
    segment = segment_of(field, x, **names)
    weights = None if weights is None else ball(np.asarray(weights, float), bits)
    return float(stencil.rate(segment.change, tube(segment, x, bits, spread), norm, weights))


def jacobian(field, x, **names):
    f = eval(f"lambda X: {field}", vars(np) | names)
    units = np.eye(x.size).reshape(-1, *x.shape)
    return np.array([np.ravel(f(x + 1e-6 * e) - f(x - 1e-6 * e)) / 2e-6 for e in units]).T


@both
@pytest.mark.parametrize(
    ("field", "like"),
    [
        ("L @ X - X @ R + W * X", "W"),
        ("L @ (W * conj(X)) @ R + X**2", "W"),
        ("P.T @ (P @ X @ Q)**2 @ Q.T - 9 * X", "W"),
        ("W * imag(L @ X) - real(X @ R) + conj(L @ conj(X))", "W"),
        ("1j * abs(X)**2 * X + 1j * L @ X", "W"),
        ("L @ X - v * (X @ L) + X @ P.T @ P", "v"),
        ("(2 - 3j) * X + 4j * conj(X)", "v"),
    ],
)
def test_it_is_the_logarithmic_norm_of_rows_and_columns(field, like, bits):
    x = NAMES[like][::-1]
    true = logarithmic_norms(field, x, **NAMES)
    for norm in ("max", "sum"):
        assert rate(field, x, bits, norm, **NAMES) == pytest.approx(true[norm])
    assert true["frobenius"] - 1e-6 <= rate(field, x, bits, **NAMES)


@both
@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("1000j * (L + L.H) @ X + 1000 * X @ (R - R.H)", 0),  # dispersion
        ("1000 * (L - L.T) @ conj(X)", 0),
        ("(eye(3, k=1) + eye(3, k=-1)) @ conj(3j * X)", 6),
        ("1000 * (eye(3, k=1) - eye(3)) @ X", 0),  # upwind
        ("8 * eye(3, k=2) @ X @ eye(2, k=1) - X", 3),
    ],
)
def test_only_the_hermitian_part_counts(field, expected, bits):
    assert rate(field, NAMES["W"], bits, **NAMES) == pytest.approx(expected, abs=1e-9)


@both
@pytest.mark.parametrize("shape", [(5,), (5, 3)])
def test_the_leading_eigenvector_is_the_best_weight(shape, bits):
    """The Jacobian is not normal, and not negative off its diagonal."""
    field = "diag([1, 9, 2, 4], 1) @ X + 3 * eye(5, k=-2) @ X - X**2"
    field += " + X @ diag([5, 1], -1)" * (len(shape) - 1)
    x = short(np.random.default_rng(1), shape)
    values, vectors = np.linalg.eigh(jacobian(field, x) + jacobian(field, x).T)
    weights = abs(vectors[:, -1]).reshape(shape)
    assert mu(field, x, bits, weights=weights) == pytest.approx(values[-1] / 2)
    assert rate(field, x, bits) > values[-1] / 2 + 1
    assert rate(field, x, bits, weights=weights[::-1]) > values[-1] / 2 + 1


@both
@pytest.mark.parametrize("weights", [[1, 0, 1], [1, -1, 1], [-1, -1, -1], [1, 1, -1e-9]])
def test_a_weight_must_be_positive(weights, bits):
    """With alternating signs, this growth would pass for decay."""
    with pytest.raises(Refusal, match="a weight is not positive"):
        mu("(eye(3, k=1) + eye(3, k=-1)) @ X", np.ones(3), bits, weights=weights)


@pytest.mark.usefixtures("loose")
def test_loose_bounds_err_on_the_safe_side():
    for weights in (None, [1, 1, 1]):
        assert rate("X**2", np.ones(3), 96, weights=weights) >= 2


@both
def test_other_weights_give_another_rate(bits):
    field, x = "(eye(2, k=1) + eye(2, k=-1)) @ X", np.ones(2)
    found = [mu(field, x, bits, weights=[1, w]) for w in (1, 4)]
    assert found == pytest.approx([1, 4])


@both
def test_a_row_that_is_held_fixed_costs_nothing_in_the_maximum_norm(bits):
    field = "400 * diag([0, 1, 1, 1, 0]) @ (eye(5, k=1) - 2 * eye(5) + eye(5, k=-1)) @ X"
    assert mu(field, np.ones(5), bits, "max") == pytest.approx(0, abs=1e-9)
    assert mu(field, np.ones(5), bits) > 20
    transposed = "X @ (" + field.removesuffix(" @ X") + ")"
    assert mu(transposed, np.ones(5), bits, "sum") == pytest.approx(0, abs=1e-9)


@both
@pytest.mark.parametrize(("norm", "expected"), [("max", 2), ("sum", 2), ("frobenius", 2)])
def test_the_spread_counts_on_and_off_the_diagonal(norm, expected, bits):
    field, x = "eye(4, k=1) @ X**2 - X**2", np.ones(4)
    assert rate(field, x, bits, norm, spread=0.5) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("field", "shape", "count"),
    [
        ("ones((16, 16)) @ X", (16,), 31),
        ("ones((17, 17)) @ X", (17,), None),
        ("ones((17, 2)) @ sin(ones((2, 17)) @ X)", (17,), None),
        ("kron(eye(2), ones((64, 64))) @ X", (128,), 127),
        ("kron(eye(2), ones((65, 65))) @ X", (130,), None),
        ("ones((7, 7)) @ X @ ones((5, 5))", (7, 5), 117),
        ("ones((7, 7)) @ X @ ones((6, 6))", (7, 6), None),
        ("exp(t * ones((3, 3))) @ X", (3,), None),
        ("(X @ ones(3)) * ones(3)", (3,), None),
        ("sum(X) + X", (3,), None),
        ("conj(X)", (3,), 2),
    ],
)
def test_what_has_a_stencil(field, shape, count):
    found = stencil.offsets(segment_of(field, np.ones(shape, complex)).change)
    assert (found and len(found)) == count


@pytest.mark.parametrize(("field", "fits"), [("conj(X)", True), ("X + roll(X, 1)", False)])
def test_all_coefficients_together_are_limited(field, fits, monkeypatch):
    monkeypatch.setattr(stencil, "MAX_DENSE", 7)
    assert bool(stencil.offsets.__wrapped__(segment_of(field, np.ones(7, complex)).change)) == fits
