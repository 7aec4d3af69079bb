"""An array whose size is known before it is read. Importing this module imports NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from certify.errors import InputError

Array = NDArray[Any]
MAX_ENTRIES = 1 << 26  # of all arrays of a user's runs


class Stored(NamedTuple):
    """`read` is None if it holds no numbers, and works only while the file is open."""

    shape: tuple[int, ...]
    read: Callable[[], Any] | None
    entries: int  # that are stored, by the headers
    is_list: bool = False  # a cell array: `read` gives a list of arrays
    by_columns: bool = False  # how the program that wrote it flattens a matrix


def in_memory(value: Any) -> Stored:
    """An array, a sparse matrix, nested lists, or a list of arrays whose shapes differ."""
    try:
        array = value if hasattr(value, "toarray") else np.asarray(value)
    except ValueError:
        return as_list(value)
    except (TypeError, RuntimeError):  # such as a tensor on another device
        return Stored((), None, 0)
    if array.dtype.kind == "O" and array.ndim and any(hasattr(x, "shape") for x in array.flat):
        return as_list(array.ravel())
    return Stored(array.shape, (lambda: array) if array.dtype.kind in "biufc" else None, array.size)


def as_list(values: Any) -> Stored:
    items = [*map(in_memory, values)]
    readers = [x.read for x in items if x.read and not x.is_list]
    read = (lambda: [read() for read in readers]) if len(readers) == len(items) else None
    return Stored((len(items),), read, sum(x.entries for x in items), is_list=True)


def as_dense(values: Any) -> Array:
    return np.asarray(values.toarray() if hasattr(values, "toarray") else values)


def doubles(values: Any, name: str) -> Array:
    """The same numbers as finite float64 or complex128."""
    given = as_dense(values)
    if given.dtype.kind not in "biufc":
        raise InputError(f"{name} does not hold numbers")
    if not (finite := np.isfinite(given)).all():
        where = ", ".join(map(str, np.unravel_index(finite.argmin(), finite.shape)))
        raise InputError(f"{name}{f'[{where}]' if where else ''} is NaN or infinite")
    with np.errstate(all="ignore"):
        result = given.astype(complex if given.dtype.kind == "c" else float, copy=False)
        if result is not given and (result.astype(given.dtype) != given).any():
            raise InputError(f"{name} has entries that are not doubles; round it to float64")
    return result


def checked(matrix: Any) -> Any:
    """SciPy trusts the indices of a sparse matrix when it converts it."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
