from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic import elementary
from certify.verifier.arithmetic.spectrum import largest_real_part, spectral_norm
from tests.verifier.balls import ball_of

SLACK = Fraction(1, 100)
SECOND = np.eye(12, k=1) + np.eye(12, k=-1) - 2 * np.eye(12)


def top(a):
    return np.linalg.eigvalsh((a + a.conj().T) / 2)[-1]


@pytest.mark.parametrize("seed", range(12))
def test_bounds_of_random_matrices_are_true_and_close(seed):
    rng = np.random.default_rng(seed)
    n = 1 + seed % 5
    a = rng.standard_normal((n, n)) * 10.0 ** (seed % 3) + (
        1j * rng.random((n, n)) if seed % 2 else 0
    )
    assert top(a) - 1e-12 <= largest_real_part(ball_of(a), SLACK) <= max(top(a), 0) + 2 * SLACK
    wide = ball_of(a).widened(Fraction(1, 4))
    assert largest_real_part(wide, SLACK) >= top(a) + 0.2499
    for part in (a, a[:1], a[:, :2], a[:2]):
        assert np.linalg.norm(part, 2) - 1e-12 <= spectral_norm(ball_of(part))
        assert np.linalg.norm(part, 2) + 0.2499 <= spectral_norm(
            ball_of(part).widened(Fraction(1, 4))
        )


@pytest.mark.parametrize(
    "a",
    [1e6 * SECOND, -1e6 * SECOND @ SECOND, 1e6j * SECOND, 1e6 * (np.eye(12, k=1) - np.eye(12))],
    ids=["diffusion", "fourth order", "dispersion", "upwind"],
)
def test_stiffness_costs_nothing(a):
    assert top(a) - 1e-6 <= largest_real_part(ball_of(a), SLACK) <= 2 * SLACK


def test_decay_is_seen():
    assert largest_real_part(ball_of(-5 * np.eye(3)), SLACK) < -4.999
    assert largest_real_part(ball_of(np.diag([-5, -6])), Fraction(99)) < -4.999


def test_a_basis_and_a_stencil_have_their_norms():
    q = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 6)))[0]
    assert max(spectral_norm(ball_of(q)), spectral_norm(ball_of(q.T))) < 1.0001
    assert spectral_norm(ball_of(SECOND)) < 4.0001


def test_rough_roots_give_true_bounds(monkeypatch):
    root = elementary.sqrt
    monkeypatch.setattr(elementary, "sqrt", lambda *x, **y: root(*x, **y).widened(Fraction(1, 4)))
    assert spectral_norm(ball_of(np.eye(3))) >= 1
    assert largest_real_part(ball_of(np.ones((2, 2))), SLACK) >= 2
