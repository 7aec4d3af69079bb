import random

import numpy as np
import pytest

from certify.verifier.arrays.growth.rates import banded_part, conversion
from certify.verifier.arrays.growth.stencil import offsets
from certify.verifier.refusal import Refusal
from tests.verifier.arrays.jacobians import both, logarithmic_norms, mu, segment_of, short

pytestmark = pytest.mark.usefixtures("large")

# L and R fit the sides of X, P and Q change them, and W has its shape.
BANDED = ["({} + {})", "({} - {})"] * 3 + ["(L @ {})", "({} @ R)", "(P.T @ (P @ {}))"] * 2
BANDED += ["(W * {})", "({} * {})", "(-{})", "(cos(3 * t) * {})", "sin({})", "({} @ Q @ Q.T)"]
BANDED += ["(eye(len_L, k=1) @ {})", "roll({}, 1, 0)", "((L + t * L.T) @ {})", "({} + t)"]
TURNING = ["conj({})", "real({})", "imag({})", "((1 - 2j) * {})", "(exp(1j * t) * {})"]
TURNING += ["(abs({})**2)"]
FULL = ["(sum({}) * W)", "({} @ W.T @ {})", "(W @ ({}).T @ W)", "({} - sum({}))"]


def expression(rng, forms, depth):
    if not depth:
        return "X"
    parts = (expression(rng, forms, rng.randrange(depth)) for _ in range(2))
    return rng.choice(forms).format(*parts)


def check_random_field(seed, bits):
    choose, rng = random.Random(seed), np.random.default_rng(seed)
    is_complex, shape = seed % 2, choose.choice([(3, 2), (2, 3), (3, 3), (4,), (1, 3)])
    forms = BANDED + TURNING * is_complex + FULL[: 4 if shape[1:] else 1] * (seed % 3 == 0)
    field = " + ".join(expression(choose, forms, 3) for _ in range(2))
    field, (m, n) = field.replace("len_L", str(shape[0])), (shape[0], shape[-1])
    sides = {"L": (m, m), "R": (n, n), "P": (2, m), "Q": (n, 4), "W": shape}
    names = {k: short(rng, x, is_complex and rng.random() < 0.7) for k, x in sides.items()}
    x, spread, t_end = short(rng, shape, is_complex) / 4, choose.choice([0, 1 / 16]), 1
    t_end = choose.choice([1, -0.5])
    sampled = []
    for _ in range(4 if spread else 1):
        turns = rng.uniform(0, 7, shape)
        y = x + spread * (np.exp(1j * turns) if is_complex else np.sign(np.cos(turns)))
        t = 0.5 + spread * choose.choice([-1, 1])
        sampled.append(logarithmic_norms(field, y, t, t_end, **names))
    gauges = [("frobenius", None), ("frobenius", 2 ** short(rng, shape))]
    if offsets(segment_of(field, x, t_end, **names).change):
        gauges += [("max", None), ("sum", None)]
    for norm, weights in gauges:
        largest = max(found[norm] for found in sampled)
        bound = mu(field, x, bits, norm, weights, spread, t_end, **names)
        assert largest <= bound + 1e-6 * (1 + abs(bound)), (field, norm)


@both
@pytest.mark.parametrize("seed", range(24))
def test_every_rate_is_above_sampled_jacobians(seed, bits):
    check_random_field(seed, bits)


@both
@pytest.mark.parametrize("x", [np.array(0.5), np.array(0.5 + 0.25j)], ids=["real", "complex"])
@pytest.mark.parametrize("norm", ["frobenius", "max", "sum"])
def test_a_scalar_has_one_rate(x, norm, bits):
    field = "X**2 - 3 * X + t * conj(X)"
    assert mu(field, x, bits, norm) == pytest.approx(logarithmic_norms(field, x)[norm])


D = "(eye(6, k=1) - 2 * eye(6) + eye(6, k=-1))"
ONES = np.ones((6, 6))


@both
@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("eye(6) @ (X + 2 * X.T)", 3),  # only one of its two terms is a product
        ("X + X + X**2 + X**2", 6),  # equal terms all count
        (f"1000 * ({D} @ X + X @ {D}) + X - X**3", -2),  # spectra, and a stencil
        (f"1000 * {D} @ X + 3 * X**2 + 2 * X.T", 8),  # and norms
        ("9 * diag(arange(6)) @ X - 9 * X @ eye(6) * outer(arange(6), ones(6))", 0),  # one stencil
        (f"-50 * X @ eye(6) + 25 * ({D} @ (X * X)) + 100 * X", 50),
    ],
)
def test_the_bounds_of_the_groups_add_up(field, expected, bits):
    assert mu(field, ONES, bits) == pytest.approx(expected, abs=1e-6)


@both
def test_backward_time_turns_decay_into_growth(bits):
    assert mu("diag([-1, -8]) @ X", ONES[:2], bits, t_end=-0.5) == pytest.approx(4)
    assert mu("X**2", ONES, bits, "max", t_end=-2) == pytest.approx(-4)


@both
@pytest.mark.parametrize("norm", ["max", "sum"])
@pytest.mark.parametrize("field", ["X.T", "X + sum(X)", "X @ X"])
def test_the_other_norms_refuse_a_field_without_a_stencil(field, norm, bits):
    with pytest.raises(Refusal, match=f"the {norm} norm needs a stencil"):
        mu(field, ONES, bits, norm)


def test_the_banded_part_has_no_other_term():
    segment = segment_of("X.T + eye(6, k=1) @ X", ONES)
    assert offsets(banded_part(segment.change, segment.state)) == {(1, 0, False)}
    assert banded_part(segment_of("X.T", ONES).change, segment.state) is None


@pytest.mark.parametrize("size", [1, 9, 10])
def test_a_conversion_is_the_largest_ratio_of_two_norms(size):
    orders, arrays = {"sum": 1, "frobenius": 2, "max": np.inf}, (np.ones(size), np.eye(size)[0])
    for source, p in orders.items():
        for target, q in orders.items():
            ratio = max(np.linalg.norm(x, q) / np.linalg.norm(x, p) for x in arrays)
            assert ratio <= conversion(source, target, size) <= ratio * (1.6 if size == 10 else 1)
