"""Whatever F computed without t and X, as exact data under the script's names."""

from collections.abc import Callable
from hashlib import sha256
from typing import Any

import numpy as np
from scipy import sparse

from certify.errors import InputError
from certify.inputs.recording.script import LOW_RANK, current, refused, variables
from certify.inputs.recording.terms import (
    Kept,
    Recorded,
    call,
    filled,
    negative,
    number,
    reshaped,
    term,
    transposed,
)
from certify.inputs.stored import doubles
from certify.verifier.language.data import MAX_LARGE_DOUBLES


def _conjugate(a: Recorded) -> Recorded:
    return call("conj", a.shape, a)


# How a constant may have come from a variable. Each way is its own inverse.
_WAYS: list[tuple[Callable[[Any], Any], Callable[[Recorded], Recorded]]] = [
    (lambda x: x, lambda a: a),
    (lambda x: x.T, transposed),
    (lambda x: -x, negative),
    (lambda x: -x.T, lambda a: negative(transposed(a))),
    (lambda x: x.conj(), _conjugate),
    (lambda x: x.conj().T, lambda a: transposed(_conjugate(a))),
]


def copied(value: Any, what: str) -> Any:
    """The same numbers as doubles, in an array or a CSR matrix of their own."""
    if sparse.issparse(value) and value.ndim == 2:
        matrix = sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not np.isfinite(matrix.data).all():
            raise InputError(f"{what} has an entry that is NaN or infinite")
        matrix.data = doubles(matrix.data, what)
        return matrix
    if np.ma.is_masked(value):
        raise InputError(f"{what} has masked entries")
    array = np.asarray(value.toarray() if sparse.issparse(value) else value)
    if array.ndim > 2 or not array.size:
        raise InputError(f"{what} has shape {array.shape}, and is no scalar, vector or matrix")
    if array.size > MAX_LARGE_DOUBLES:
        if array.ndim == 2 and np.count_nonzero(array) <= MAX_LARGE_DOUBLES // 2:
            return copied(sparse.csr_array(array), what)
        size = f"{what} has {array.size} entries, past the limit of {MAX_LARGE_DOUBLES}"
        raise InputError(f"{size}; {LOW_RANK}")
    return np.array(doubles(array, what), order="C")


def stored(values: Any, name: str = "") -> Recorded:
    """Of an array that `copied` returned."""
    pieces = [values]
    if sparse.issparse(values):
        pieces = [values.data, values.indices.astype(np.int64), values.indptr.astype(np.int64)]
    digest = sha256(b"".join(x.tobytes() for x in pieces) + bytes([len(pieces)])).digest()
    result = term("array", (), values.shape, Kept(digest, values))
    if name:
        current().names.setdefault(result, name)
    return result


def _is_dense(x: Any) -> bool:
    return type(x) is np.ndarray and x.dtype.kind in "biufc"


def _equal(a: Any, b: Any) -> bool:
    if a.shape != b.shape:
        return False
    return bool((a != b).nnz == 0 if sparse.issparse(a) else np.array_equal(a, b))


def _from_variable(given: Any, values: Any) -> Recorded | None:
    """Such as `-A.T`, which NumPy has worked out before the recording sees it."""
    kin = sparse.issparse if sparse.issparse(values) else _is_dense
    seen = [(name, x) for name, x in variables() if x is given or kin(x)]
    if names := [name for name, x in seen if x is given]:
        return stored(values, names[-1])
    sides = sorted(n for n in values.shape if n > 1)
    alike = [(name, x) for name, x in seen if sorted(n for n in x.shape if n > 1) == sides]
    for on_array, on_term in _WAYS if alike else ():
        original = on_array(values)
        for name, x in alike:
            if _equal(original, x):
                return on_term(stored(copied(original, name), name))
            if x.ndim == 1 < values.ndim and _is_dense(x) and _equal(original.reshape(-1), x):
                return on_term(reshaped(stored(original.flatten(), name), original.shape))
    return None


def constant(given: Any) -> Recorded:
    if type(given) is int:
        given = float(given)  # as NumPy does beside doubles
    try:
        values = copied(given, "a constant")
    except InputError as error:
        shared = "after `Z += X`, other names of the plain array Z read as NaN"
        remedy = f"{shared}, so start from np.zeros_like(X)" if current().blanked else ""
        raise refused(str(error), remedy) from None
    if not values.shape:
        size = abs(values.item())
        for name, x in variables():
            if isinstance(x, float) and abs(x) == size:
                current().names.setdefault(number(size), name if x > 0 else f"minus_{name}")
        return number(values.item())
    for value in (0, 1):
        if (value == values.nnz == 0) if sparse.issparse(values) else (values == value).all():
            return filled(values.shape, value)
    return _from_variable(given, values) or stored(values)
