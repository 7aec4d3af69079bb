"""Arrays in the form that certificates hold. Importing this module imports NumPy."""

from base64 import b64decode, b64encode
from math import prod
from typing import Any

import numpy as np

from certify.errors import InputError
from certify.inputs.stored import MAX_ENTRIES, Array, doubles
from certify.verifier.language.array_rules import MAX_SIDE
from certify.verifier.language.data import MAX_DOUBLES, MAX_LARGE_DOUBLES, Data
from certify.verifier.language.sparse import MAX_LARGE_SIDE

Entry = dict[str, Any]
_THIN, _SPARSE = 16, 8  # a matrix with such sides, and one entry in so many, is stored as sparse


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) > 2:
        raise InputError(f"the array has {len(shape)} dimensions, and a value has at most two")
    if 0 in shape:
        raise InputError("the array is empty")
    if max(shape, default=0) > MAX_LARGE_SIDE:
        raise InputError(f"a side of {max(shape)} is past the limit of {MAX_LARGE_SIDE}")


def check_count(count: int, most: int = MAX_LARGE_DOUBLES) -> None:
    if count > most:
        raise InputError(
            f"its {count} stored entries pass the limit of {most}; "
            "if most are 0, give it as a sparse matrix"
        )


def encoded(values: Any, name: str) -> Entry:
    """An entry of `files`. What format 2 can hold is written as format 2 has it, which is dense."""
    shape = tuple(map(int, values.shape))
    check_shape(shape)
    small = max(shape, default=0) <= MAX_SIDE
    if hasattr(values, "tocoo") and len(shape) == 2 and not small:
        return _from_sparse(values, name)
    check_count(prod(shape), MAX_ENTRIES)
    array = doubles(values, name)
    return (None if small else _if_mostly_zero(array)) or dense(array)


def dense(array: Array) -> Entry:
    """Of finite doubles."""
    check_count(array.size)
    parts = {"real": array.real} | ({"imag": array.imag} if np.iscomplexobj(array) else {})
    return {"shape": list(array.shape), **{key: _text(x, "<f8") for key, x in parts.items()}}


def _text(array: Array, dtype: str) -> str:
    return b64encode(array.astype(dtype, copy=False).tobytes()).decode()


def _sparse(shape: tuple[int, ...], positions: Array, values: Array) -> Entry:
    if not positions.size:  # the form has at least one entry
        positions, values = np.zeros(1, int), np.zeros(1, values.dtype)
    return dense(values) | {"shape": [*map(int, shape)], "positions": _text(positions, "<u8")}


def _from_sparse(values: Any, name: str) -> Entry:
    check_count(values.nnz)
    matrix = values.tocoo(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (finite := np.isfinite(matrix.data)).all():
        k = finite.argmin()
        raise InputError(f"{name}[{matrix.row[k]}, {matrix.col[k]}] is NaN or infinite")
    positions = matrix.row.astype(np.int64) * matrix.shape[1] + matrix.col
    order = positions.argsort()
    return _sparse(matrix.shape, positions[order], doubles(matrix.data[order], name))


def _if_mostly_zero(array: Array) -> Entry | None:
    if array.ndim < 2 or min(array.shape) < _THIN or np.count_nonzero(array) * _SPARSE > array.size:
        return None
    positions = np.flatnonzero(array)
    return _sparse(array.shape, positions, array.flat[positions])


def _decoded(entry: Entry) -> Array:
    real, *imag = (
        np.frombuffer(b64decode(entry[k]), "<f8") for k in ("real", "imag") if k in entry
    )
    return (real + 1j * imag[0] if imag else real).reshape(entry["shape"])


def check_total(files: dict[str, Entry]) -> None:
    """Drop the zeros of sparse matrices once format 2 cannot hold `files`, and check their size.

    Called as files are added, so that no more than one too many is read.
    """

    def total() -> int:
        return sum(Data(entry, 3).count for entry in files.values())

    longest = max((side for entry in files.values() for side in entry["shape"]), default=0)
    if longest > MAX_SIDE or total() > MAX_DOUBLES:
        for key, entry in files.items():
            if "positions" not in entry and max(entry["shape"], default=0) <= MAX_SIDE:
                files[key] = _if_mostly_zero(_decoded(entry)) or entry
    if total() > MAX_LARGE_DOUBLES:
        raise InputError(
            f"the problem's arrays pass the limit of {MAX_LARGE_DOUBLES} numbers in all"
        )
