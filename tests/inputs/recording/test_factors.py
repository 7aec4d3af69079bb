"""A start that is given by factors, and matrices that are too large to be written out."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from certify.errors import InputError
from certify.inputs.reading import read_problem
from certify.inputs.recording import from_function
from tests.inputs.recording.checking import noise
from tests.verifier.language.second_opinion import value_of

N = 3000
A = sp.diags([1.0, -2, 3], [-1, 0, 1], shape=(N, N)).tocsr()
B, C, w = noise((N, 1)), noise((N, 2), seed=1), noise((N,), seed=2)
START = C, [2, 1], C[::-1]


def test_factors_mean_u_s_vh():
    U, V = noise((4, 2), True), noise((3, 2), True, seed=1)
    problem = from_function(lambda t, X: X * X, (0, 1), (U, [2, 1], V), rank=2)
    assert np.allclose(value_of(read_problem(problem).equation().x), U * [2, 1] @ V.conj().T)


def riccati(t, X):
    return A.T @ X + X @ A - (X @ B) @ (B.T @ X) + (C + 0 * t) @ C.T


def test_nothing_of_full_size_is_formed():
    tracemalloc.start()
    try:
        assert from_function(riccati, (0, 1), START)["field"] == (
            "A.T @ X + X @ A - X @ B @ (B.T @ X) + C @ C.T"
        )
        assert tracemalloc.get_traced_memory()[1] < 8 * N * N / 4
    finally:
        tracemalloc.stop()


def stencil(t, X):
    Z = np.zeros_like(X)
    Z[1:-1] = np.diff(X, 2, axis=0)
    Z[:, 0] = X[:, 1]
    Z[:2] += X[-2:]
    return Z + np.roll(X, 1, 1) + X.mean(1)[:, None]


def in_place(t, X):
    Z = np.zeros_like(X)
    Z += A * X
    Z -= X.T.conj() / 3
    return Z


@pytest.mark.parametrize(
    "F",
    [
        in_place,
        stencil,
        lambda t, X: (t * A - A.T) @ X + np.cos(8 * t) * B @ B.T + 1,
        lambda t, X: 1j * (w[:, None] * X - X * w) + X @ B @ B.T @ X + X[::-1],
        lambda t, X: np.where(t < 0.5, 1, 2) * np.outer(X @ w, w) + X.dot(X) * (t > 0.3),
    ],
)
@pytest.mark.parametrize("start", [START, sp.csr_array((N, N))])
def test_fields_that_keep_a_low_rank(F, start):
    assert read_problem(from_function(F, (0, 1), start)).shape == (N, N)


def out_of_memory(t, X):
    return X + np.ones((1 << 28, 1 << 28))


@pytest.mark.parametrize(
    ("F", "message"),
    [
        (lambda t, X: X + C @ C.T, r"past the limit .* \(C \+ 0 \* t\) @ C.T"),
        (out_of_memory, r"out of memory; .* \(C \+ 0 \* t\) @ C.T"),
        (lambda t, X: X - X**3, r"line \d+.*only as factors"),
        (lambda t, X: X + 1e-6 * hasattr(X, "left") * (A @ X), "differs from F"),
    ],
)
def test_refusals(F, message):
    with pytest.raises(InputError, match=message):
        from_function(F, (0, 1), START)
