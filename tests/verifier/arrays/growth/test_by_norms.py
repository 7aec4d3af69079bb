from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.derivative import derivative
from certify.verifier.arrays.growth import by_norms
from certify.verifier.arrays.times import unknown
from certify.verifier.arrays.values import Values
from certify.verifier.language.graph import node
from tests.verifier.arrays.fields import FIELDS, drawn, graph, values_at
from tests.verifier.arrays.in_numpy import function
from tests.verifier.balls import ball_of


def bound(text, x, spread=0.0):
    x = np.asarray(x)
    field, state, _ = graph(text, x.shape, np.iscomplexobj(x))
    tube = values_at(state, Discs(ball_of(x), ball_of(np.full(x.shape, spread))))
    return by_norms.one_sided_bound(derivative(field), state, tube)


def sampled(f, x):
    """The largest eigenvalue of the symmetric part of the Jacobian over the reals."""
    units = np.eye(x.size).reshape(x.size, *x.shape)
    units = [*units, *(1j * units if np.iscomplexobj(x) else ())]
    images = [(f(0.5, x + 1e-6 * e) - f(0.5, x - 1e-6 * e)) / 2e-6 for e in units]
    jacobian = np.array([[np.vdot(e, image).real for image in images] for e in units])
    return np.linalg.eigvalsh(jacobian + jacobian.T)[-1] / 2


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("shape", "text"), FIELDS)
def test_mu_is_above_sampled_jacobians(shape, text, is_complex, monkeypatch):
    _, state, names = graph(text, shape, is_complex)
    rng, f = np.random.default_rng(2), function(text, **names)
    x = drawn(rng, shape, state.is_complex)
    turns = rng.uniform(0, 7, (8, *shape))
    edge = np.exp(1j * turns) if state.is_complex else np.sign(np.cos(turns))
    largest = max(sampled(f, np.asarray(x + e / 16)) for e in [*edge, 1, -1])
    assert largest - 1e-7 <= bound(text, x, 1 / 16)
    if not is_complex:  # at one point, the Jacobian is as good as its eigenvalue
        assert sampled(f, x) - 1e-7 <= bound(text, x) <= max(sampled(f, x), 0) + 0.07
    monkeypatch.setattr(by_norms, "_SMALL", 0)
    assert largest - 1e-7 <= bound(text, x, 1 / 16)


D, J = "diag([2, -3])", "array([[0, 1], [-1, 0]])"
ONES, COMPLEX = np.ones((2, 2)), np.ones((2, 2), complex)


RULES = [
    ("-5 * X", ONES, 0, -5),
    ("X - X**3", 2 * ONES, 0, -11),
    ("X * [[1, -4], [2, 0]]", ONES, 0, 2),
    ("X**2", ONES, 0.5, 3),
    ("-7 * X + conj(X) * [[1, -4], [2, 0]]", COMPLEX, 0, -3),
    ("conj(3j * conj(X)) + conj(-2 * conj(X))", COMPLEX, 0, -2),
    ("3 * real(X)", COMPLEX, 0, 3),
    ("-3j * imag(X)", COMPLEX, 0, 0),
    ("3j * imag(X)", COMPLEX, 0, 3),
    (f"{D} @ X - X @ {D} + 1000 * {J} @ X", ONES, 0, 5),
    (f"1000j * {D} @ X", COMPLEX, 0, 0),
    (f"-2 * (X @ {D})", ONES, 0, 6),
    (f"{D} @ (-2 * X)", ONES, 0, 6),
    (f"(-2 * X) @ {D}", ONES, 0, 6),
    (f"{J} @ ({J} @ X) + (X @ {J}) @ {J}", ONES, 0, -2),
    (f"X @ {D} - 9 * X", ONES[0], 0, -7),
    (f"{D} @ X @ {D}", ONES, 0, 9),
    ("diag([1, -900]) @ X @ (2 * eye(2))", ONES, 0, 2),
    ("(2 * eye(2)) @ X @ diag([1, -900])", ONES, 0, 2),
    ("diag([0, -900]) @ X @ diag([1.01, 0.99])", ONES, 0, 9),
    ("X @ X", np.eye(2), 0.25, 3),
    (f"2 * X.T + conj({D} @ conj(X))", COMPLEX, 0, 5),
    (f"({D} @ X + X.T) * [[-2, 1], [1, 1]]", ONES, 0, 8),
    (f"{D} @ (X * [[-2, 1], [1, 1]] + conj(X) + X.T)", COMPLEX, 0, 12),
    ("(-X**2).T", ONES, 0.5, 3),
    ("sum(X) * ones((2, 2))", ONES, 0, 4),
    ("X + sum(X)", ONES, 0, 6),
    ("X[:1] + zeros(4)", np.ones(4), 0, 2),
    ("X * [1, 0, 0, 0, 0]", np.ones(5), 0, 1),
    ("diag(X[:1], 4)[0]", np.ones(5), 0, 1),
    ("(X @ [3, 4]) * [3, 4]", ONES[0], 0, 25),
]


@pytest.mark.usefixtures("large")
@pytest.mark.parametrize(("text", "x", "spread", "mu"), RULES)
def test_each_rule_gives_its_own_bound(text, x, spread, mu):
    assert mu - 1e-9 <= bound(text, x, spread) <= mu + 0.04


@pytest.mark.usefixtures("large")
def test_a_spread_counts_in_the_norm_of_a_factor():
    x = np.diag([1.0, -1.0])
    f = function("X @ X @ X")
    assert sampled(f, x + np.sign(x) / 4) <= bound("X @ X @ X", x, 0.25)
    assert bound("X @ X @ X", x, 0.25) == pytest.approx(3 * 1.5**2, abs=0.04)


@pytest.mark.usefixtures("large", "loose")
def test_loose_norms_err_on_the_safe_side():
    assert bound("2 * X.T", ONES) >= 2
    assert bound("(X @ [3, 4]) * [3, 4]", ONES[0]) >= 25


@pytest.mark.usefixtures("large")
def test_the_entry_that_is_used_most_counts():
    state = unknown((5,), False)
    change = derivative(node("gather", (state,), (5,), (0, 0, 0, 0, 1)))
    assert by_norms.one_sided_bound(change, state, Values(64)) == 2


@pytest.mark.usefixtures("large")
@pytest.mark.parametrize(("most", "mu"), [(3, -6), (2, 6)])
def test_too_many_products_are_bounded_by_their_norms(most, mu, monkeypatch):
    monkeypatch.setattr(by_norms, "_MOST_PRODUCTS", most)
    text = "diag([-1, -1]) @ X + diag([-2, -2]) @ X + diag([-3, -3]) @ X"
    assert bound(text, ONES) == pytest.approx(mu)


def test_the_jacobian_serves_up_to_32_real_unknowns():
    turn = "roll(X, 1) - roll(X, -1)"
    assert bound(turn, np.ones(32)) < Fraction(1, 100) > bound(turn, np.ones(16, complex))
    assert min(bound(turn, np.ones(33)), bound(turn, np.ones(17, complex))) >= 2
