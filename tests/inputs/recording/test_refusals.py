"""What cannot be recorded is refused, with the line and the remedy."""

import contextlib
import math
from itertools import count

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from certify.errors import InputError
from certify.inputs.recording import from_function
from tests.inputs.recording.checking import noise

START = noise((3, 3))
LINES = [
    (lambda t, X: X if t < 1 else -X, r"np.where\(t < 1"),
    (lambda t, X: X * float(X[0, 0]), "plain numbers"),
    (lambda t, X: X * math.cos(t), "not those of math"),
    (lambda t, X: X * np.array([1, t, 2], float), "plain numbers"),
    (lambda t, X: X + sp.eye(3).multiply(X), "toarray"),
    (lambda t, X: np.asarray(X), "drop np.asarray"),
    (lambda t, X: scipy.linalg.expm(X), "compiled"),
    (lambda t, X: np.linalg.svd(X)[0], "np.linalg.svd"),
    (lambda t, X: np.einsum("ij->ji", X), "write it with @"),
    (lambda t, X: X * X.max(), "np.max"),
    (lambda t, X: np.where(X > 0, X, 0), "only t itself"),
    (lambda t, X: X * (t == 0), "only t can be compared"),
    (lambda t, X: X * ((t > 0.1) + (t > 0.2)), "truth values"),
    (lambda t, X: X * START[int(t)], "plain numbers"),
    (lambda t, X: X[[0, 1, 2], [2, 1, 0]] + X, "one axis at a time"),
    (lambda t, X: X[:, :, None].sum(2), "no scalar, vector or matrix"),
    (lambda t, X: X.astype(np.float32), "float32"),
    (lambda t, X: np.sin(X, where=START > 0.5), "the option where"),
    (lambda t, X: X * np.linalg.norm(X, 2), "Frobenius"),
    (lambda t, X: np.maximum(X, 0), "only t itself"),
    (lambda t, X: np.interp(2 * t, [0, 1], [1, 2]) * X, "at t itself"),
    (lambda t, X: np.linalg.solve(X, START), "constant matrix"),
    (lambda t, X: X * np.inf, "NaN or infinite"),
    (lambda t, X: (X + sp.csr_matrix(START)) ** 2, "np.matrix"),
    (lambda t, X: X @ np.ones((2, 2)), "do not fit"),
    (lambda t, X: X + undefined, "NameError"),  # noqa: F821
]


@pytest.mark.parametrize(("F", "remedy"), LINES)
def test_the_line_and_the_remedy(F, remedy):
    place = rf"^test_refusals.py, line {F.__code__.co_firstlineno}, in `\(lambda"
    with pytest.raises(InputError, match=f"{place}.*`: .*{remedy}"):
        from_function(F, (0, 1), START)


def into_plain(t, X):
    Z = np.zeros((3, 3))
    Z[1:] = X[1:]
    return Z


def into_real(t, X):
    Z = np.zeros_like(X)
    Z[1:] = 1j * X[1:]
    return Z


def through_alias(t, X):
    Z = W = np.zeros((3, 3))
    Z += X
    return X + W


def through_reshape(t, X):
    Z = X.T + 1
    Z.ravel()[0] = 0
    return Z


def caught(t, X):
    with contextlib.suppress(Exception):
        X = X * float(t > 2)
    return X


@pytest.mark.parametrize(
    ("F", "message"),
    [
        (into_plain, r"`Z\[1:\] = X\[1:\]`: .*np.zeros_like"),
        (into_real, "dtype=complex"),
        (through_alias, r"`return X \+ W`: .*np.zeros_like"),
        (through_reshape, "share its memory"),
        (caught, r"`X = X \* float\(t > 2\)`"),
        (lambda t, X: None, "returns nothing"),
        (lambda t, X: X.ravel(), "flat=True"),
        (lambda t, X: "X", "does not hold numbers"),
        (lambda t, X: np.log(-X), "NaN or infinite entries at X0"),
        (lambda X: X, "TypeError"),
    ],
)
def test_other_refusals(F, message):
    with pytest.raises(InputError, match=message):
        from_function(F, (0, 1), START)


@pytest.mark.parametrize(
    "F",
    [
        lambda t, X, calls=count(1): next(calls) * X,  # noqa: B008
        lambda t, X: X + 1e-6 * isinstance(X, np.ndarray) * X**2,
        lambda t, X: np.where((t > 0.5) & (t < 0.5001), isinstance(t, float), 0) + X,
    ],
)
@pytest.mark.parametrize("start", [START, 0 * START])
def test_a_record_that_differs_is_an_error(F, start):
    with pytest.raises(InputError, match="differs from F"):
        from_function(F, (0, 1), start)


def entry_by_entry(t, X):
    Z = np.zeros_like(X)
    for i, k in np.ndindex(X.shape):
        Z[i, k] = np.sin(X[k, i])
    return np.sum(Z * Z) * Z


@pytest.mark.parametrize("limit", ["regions._MOST_PATCHES", "recorder.MAX_TEXT"])
def test_loops_that_are_too_long(limit, monkeypatch):
    from_function(entry_by_entry, (0, 1), START)
    monkeypatch.setattr(f"certify.inputs.recording.{limit}", 5)
    with pytest.raises(InputError, match=r"replace \w+ loop"):
        from_function(entry_by_entry, (0, 1), START)


def test_a_plain_array_is_restored_after_a_failure():
    kept = np.ones((3, 3))
    with pytest.raises(InputError):
        from_function(lambda t, X: np.add(X, X, out=kept).max(), (0, 1), START)
    assert (kept == 1).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"F": "X"}, "must be a function"),
        ({"t_span": 1}, "a pair"),
        ({"t_span": (0, np.nan)}, "finite"),
        ({"t_span": (1, 1)}, "equals t_start"),
        ({"X0": [[1, 2], [3]]}, "neither"),
        ({"X0": [1, np.nan]}, r"X0\[1\] is NaN"),
        ({"X0": np.ones((2, 2, 2))}, "no scalar, vector or matrix"),
        ({"X0": (START[:, :2], [1, 2], START[:2])}, "is V transposed"),
        ({"X0": (START, START, START), "rank": 2}, "3 columns"),
        ({"rank": 4}, "above the shape"),
        ({"rank": 1.5}, "positive integer"),
        ({"name": 3}, "name"),
    ],
)
def test_wrong_arguments(changes, message):
    with pytest.raises(InputError, match=message):
        from_function(**{"F": lambda t, X: X, "t_span": (0, 1), "X0": START} | changes)
