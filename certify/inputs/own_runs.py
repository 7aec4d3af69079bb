"""A user's own run over time, from a file or from arrays, for --compare."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from decimal import Decimal
from math import prod
from typing import Any

import numpy as np

from certify.errors import InputError
from certify.inputs.array_files import opened
from certify.inputs.cautions import about, warn
from certify.inputs.factors import (
    Shape,
    Value,
    factor_names,
    factors,
    is_adjoint,
    no_numbers,
    numbers,
    squeezed,
    whole,
)
from certify.inputs.stored import MAX_ENTRIES, Array, Stored, as_dense, as_list, doubles, in_memory
from certify.inputs.text import shorten
from certify.sources import RunSource
from certify.verifier.arrays.setting import MAX_COMPARED
from certify.verifier.refusal import MAX_SAMPLED

Values = tuple[tuple[Array, ...], ...]  # for each time, X or else U, S and V
Layout = dict[str, Shape]  # of each array at one time
_FIRST, _LAST = 0, -1
_WHOLE = ("X", "y", "Y", "exact")
_ADVICE = "give t and X, or t, U, S and V, with the time first or last"


def read_own_run(source: RunSource, shape: Shape) -> tuple[list[str], Values]:
    """The times as decimals, and the arrays as doubles."""
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"compare is a path or a mapping, not {type(source).__name__}")
    where = "compare" if isinstance(source, Mapping) else os.fspath(source)
    try:
        with (
            about(where),
            nullcontext(_given(source))
            if isinstance(source, Mapping)
            else opened(source) as stored,
        ):
            if "" in stored:
                raise InputError("it holds one array without a name; use numpy.savez(file, t=...)")
            times = _times(stored.get("t"))
            values = _values(stored, _chosen(stored, len(times)), len(times), shape)
        return times, tuple(tuple(doubles(x, "a value") for x in value) for value in values)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _given(source: Mapping[str, Any]) -> dict[str, Stored]:
    """A list with an array for each time leaves no doubt about the axis."""
    names = ["t", "time_axis", "radius", *_WHOLE, *factor_names(source)]
    names += factor_names(source, "exact_")
    count = in_memory(source.get("t")).entries

    def stored(name: str, x: Any) -> Stored:
        listed = isinstance(x, list | tuple) and name != "t" and len(x) == count > 1
        return as_list(x) if listed else in_memory(x)

    return {name: stored(name, source[name]) for name in names if name in source}


def _times(stored: Stored | None) -> list[str]:
    """Each as the shortest decimal that its own precision gives back."""
    if stored and prod(stored.shape) > MAX_COMPARED and len(squeezed(stored.shape)) == 1:
        raise InputError(f"t passes the limit of {MAX_COMPARED} times; keep every k-th")
    listed = stored and not stored.is_list and len(squeezed(stored.shape)) <= 1
    t = as_dense(numbers("t", stored)).ravel() if stored and listed else np.zeros(0)
    if not t.size or np.iscomplexobj(t):
        raise InputError(f"t must list real times; {_ADVICE}")
    exact = doubles(t, "t").tolist()
    short = t.dtype.kind == "f" and t.itemsize < 8
    texts = map(np.format_float_positional, t) if short else map(repr, exact)
    return [f"{Decimal(repr(float(text))):f}" for text in texts]


def _chosen(stored: Mapping[str, Stored], count: int) -> list[str]:
    """The name of X, or those of the factors."""
    own, saved = factor_names(stored), factor_names(stored, "exact_")
    exact = saved if len(saved) == 3 else ["exact"] * ("exact" in stored)
    holds = f"it holds {shorten(', '.join(ascii(name)[1:-1] for name in stored))}"
    if len(own) == 3 and "X" in stored:
        if own == ["U", "S", "V"]:
            raise InputError(f"{holds}; {_ADVICE}, and not both")
        return ["X"]
    if len(own) == 3 and exact and "radius" in stored:  # the factors of --save are the final ones
        chosen = own if count == 1 else exact
        warn(
            "It holds an exact solution, and the factors of a run at t_end. "
            f"The errors are those of {', '.join(chosen)}."
        )
        return chosen
    if len(own) == 3:
        return own
    if chosen := [name for name in _WHOLE if name in stored][:1] or exact:
        return chosen
    raise InputError(f"{holds}; {_ADVICE}")


def _axes(stored: Mapping[str, Stored], names: list[str]) -> list[int]:
    """Where the time may be."""
    if (key := stored.get("time_axis")) is None:
        return [_FIRST, _LAST]
    axis = as_dense(key.read()).item() if key.read and prod(key.shape) == key.entries == 1 else None
    last = len(stored[names[0]].shape) - 1
    # The number of the last axis counts too, unless MATLAB would mean the first by it.
    if axis in (_FIRST, _LAST) or (axis == last and not (key.by_columns and last == 1)):
        return [_FIRST if axis == _FIRST else _LAST]
    raise InputError("time_axis must be 0 if the time is the first axis, or -1 if it is the last")


def _fitted(given: Shape, count: int, wanted: Shape, axis: int) -> Shape | None:
    """The shape at one time, if it fits `wanted`, in which -1 stands for any side."""
    full = (count, *wanted) if axis == _FIRST else (*wanted, count)
    if -1 not in wanted:
        return wanted if squeezed(given) == squeezed(full) else None
    for sides in (given, (1, *given), (*given, 1), (1, *given, 1), (*given, 1, 1)):
        if len(sides) == len(full) and all(b in (a, -1) for a, b in zip(sides, full, strict=True)):
            return sides[1:] if axis == _FIRST else sides[:-1]
    return None


def _layout(arrays: Mapping[str, Stored], count: int, shape: Shape, axis: int) -> Layout:
    """From the headers alone. Lists have their own shapes, and are left out."""
    layout: Layout = {}

    def fit(name: str, *choices: Shape) -> Shape | None:
        if arrays[name].is_list:
            return None
        given = arrays[name].shape
        for wanted in choices:
            if (found := _fitted(given, count, wanted, axis)) is not None:
                layout[name] = found
                return found
        full = (count, *choices[0]) if axis == _FIRST else (*choices[0], count)
        needed = ", ".join("r" if n < 0 else str(n) for n in full)
        raise InputError(f"{name} has the shape {given} instead of ({needed}); {_ADVICE}")

    if len(arrays) == 1:
        fit(next(iter(arrays)), shape, (prod(shape),))
        return layout
    if len(shape) != 2:
        raise InputError("factors need a problem whose X is a matrix; give X itself")
    (u, s, v), (m, n) = arrays, shape
    left, right = fit(u, (m, -1)), fit(v, (-1, n) if is_adjoint(v) else (n, -1))
    if left and right:
        core = left[1], right[not is_adjoint(v)]
        fit(s, core, *[(min(core),)] * (core[0] == core[1] or core == shape))
    else:
        fit(s, (-1,), (-1, -1))
    return layout


def _over_time(x: Array, sides: Shape, count: int, axis: int) -> Array:
    if axis == _FIRST:
        return x.reshape(count, *sides)
    return np.moveaxis(x.reshape(*sides, count), -1, 0)


def _check_sizes(arrays: Mapping[str, Stored], count: int, shape: Shape) -> None:
    for name, x in arrays.items():
        if x.read is None:
            raise no_numbers(name)
        if x.is_list and prod(x.shape) != count:
            raise InputError(f"{name} is ragged, or lists {prod(x.shape)} arrays for {count} times")
    if len(arrays) == 1 and count * prod(shape) > MAX_SAMPLED:
        raise InputError(
            f"its values pass the limit of {MAX_SAMPLED} entries; keep fewer times, or give factors"
        )
    if sum(max(x.entries, prod(x.shape)) for x in arrays.values()) > MAX_ENTRIES:
        raise InputError(f"its arrays pass the limit of {MAX_ENTRIES} entries")


def _values(
    stored: Mapping[str, Stored], names: list[str], count: int, shape: Shape
) -> list[Value]:
    arrays = {name: stored[name] for name in names}
    _check_sizes(arrays, count, shape)
    layouts, errors = {}, []
    for axis in _axes(stored, names):
        try:
            layouts[axis] = _layout(arrays, count, shape, axis)
        except InputError as error:
            errors.append(error)
    if not layouts:
        raise errors[0]
    read = {name: numbers(name, x) for name, x in arrays.items()}
    read |= {name: doubles(x, name) for name, x in read.items() if not arrays[name].is_list}
    series, *others = (
        read | {name: _over_time(read[name], sides, count, axis) for name, sides in layout.items()}
        for axis, layout in layouts.items()
    )
    plain = [name for name in names if not arrays[name].is_list]
    if count > 1 and any(not np.array_equal(series[k], x[k]) for x in others for k in plain):
        warn(
            "The time may be the first axis or the last, and was taken to be the first. "
            "Add the key time_axis, with 0 for the first or -1 for the last."
        )
    order = arrays[names[0]].by_columns
    return [_value(names, [series[x][k] for x in names], shape, order, k) for k in range(count)]


def _value(names: list[str], parts: list[Any], shape: Shape, by_columns: bool, k: int) -> Value:
    try:
        if len(parts) == 3:
            value = factors(names, parts, shape)
        elif squeezed(parts[0].shape) == (prod(shape),):
            value = (as_dense(parts[0]).reshape(shape, order="F" if by_columns else "C"),)
        else:
            value = whole(names[0], parts[0], shape)
        return tuple(map(doubles, value, names))
    except InputError as error:
        raise InputError(f"at t[{k}], {error}") from None
