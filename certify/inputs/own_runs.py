"""A user's own run, from a file or from arrays, for --compare."""

import os
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from certify.errors import InputError
from certify.inputs.array_files import Array, doubles, read_arrays
from certify.inputs.encoding import dense
from certify.sources import RunSource
from certify.verifier.arrays.setting import MAX_COMPARED

Values = tuple[list[dict[str, Any]], ...]  # for each time, X or else U, S and V
_LAYOUT = "give t and X, or t, U, S and V, with the time first"


def _over_time(arrays: Mapping[str, Array], name: str, count: int, *shape: int) -> Array:
    """Sides of 1 may be missing or added, as MATLAB does. -1 stands for any side."""
    given = arrays[name]
    for sides in (given.shape, (1, *given.shape), (*given.shape, 1), (1, *given.shape, 1)):
        wanted = (count, *shape)
        if len(sides) == len(wanted) and all(
            b in (a, -1) for a, b in zip(sides, wanted, strict=True)
        ):
            return given.reshape(sides)
    if -1 not in shape and [n for n in given.shape if n != 1] == [n for n in wanted if n != 1]:
        return given.reshape(wanted)
    needed = ", ".join("r" if n < 0 else str(n) for n in wanted)
    raise InputError(f"{name} has the shape {given.shape} instead of ({needed}); {_LAYOUT}")


def _values(arrays: Mapping[str, Array], count: int, shape: tuple[int, ...]) -> list[Array]:
    factors = [name for name in "USV" if name in arrays]
    if "X" in arrays and len(factors) < 3:
        return [_over_time(arrays, "X", count, *shape)]
    if "X" in arrays or len(factors) < 3 or len(shape) != 2:
        raise InputError(f"it holds {', '.join(arrays)}; {_LAYOUT}, and not both")
    u, v = (_over_time(arrays, name, count, n, -1) for name, n in zip("UV", shape, strict=True))
    rows, columns, s = u.shape[2], v.shape[2], arrays["S"]
    if rows == columns and s.size == count * rows:  # singular values
        return [u, _over_time(arrays, "S", count, rows)[:, :, None] * np.eye(rows), v]
    return [u, _over_time(arrays, "S", count, rows, columns), v]


def read_own_run(source: RunSource, shape: tuple[int, ...]) -> tuple[list[str], Values]:
    """The times as decimals, and the arrays as a certificate holds them."""
    if isinstance(source, Mapping):
        names, where = [name for name in "tXUSV" if name in source], "compare"
        try:
            arrays = {name: doubles(source[name], name) for name in names}
        except ValueError:
            raise InputError("compare: an array is ragged; pad lower ranks with zeros") from None
    elif isinstance(source, str | os.PathLike):
        arrays, where = read_arrays(source), os.fspath(source)
    else:
        raise InputError(f"compare is a path or a mapping, not {type(source).__name__}")
    try:
        t = arrays.get("t", np.zeros(0))
        if not t.size or np.iscomplexobj(t) or t.size != max(t.shape, default=1):
            raise InputError(f"t must list real times; {_LAYOUT}")
        if t.size > MAX_COMPARED:
            raise InputError(f"t passes the limit of {MAX_COMPARED} times; keep every k-th")
        parts = _values(arrays, t.size, shape)
        values = tuple([dense(x[k]) for x in parts] for k in range(t.size))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return [f"{Decimal(repr(time)):f}" for time in t.ravel().tolist()], values
