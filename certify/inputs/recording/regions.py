"""Reading and writing parts of an array, as slices and products with sparse matrices."""

from functools import reduce
from operator import index
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from certify.inputs.recording.constants import copied, stored
from certify.inputs.recording.script import refused
from certify.inputs.recording.terms import (
    Recorded,
    Shape,
    broadcast,
    call,
    combined,
    filled,
    indexed,
    is_all,
    negative,
    product,
    reshaped,
    term,
    transposed,
)

Line = range | tuple[int, ...]  # indices along one axis
_MOST_PATCHES = 500
_ONE_LIST = "index one axis at a time, as in X[rows][:, columns], or use np.where(mask, a, b)"


class Region(NamedTuple):
    lines: tuple[Line, ...]
    shape: Shape  # as NumPy returns it: without the axes of integers, and with those of None
    is_view: bool = True

    @property
    def block(self) -> Shape:
        return tuple(map(len, self.lines))


def _line(indices: Any) -> Line:
    """A range, if they are one."""
    items = tuple(map(int, indices))
    step = (items[1] - items[0] if items[1:] else 0) or 1
    run = range(items[0], items[-1] + (1 if step > 0 else -1), step)
    return run if tuple(run) == items else items


def region(shape: Shape, key: Any) -> Region:
    """What NumPy means by this index."""
    keys = [*key] if isinstance(key, tuple) else [key]
    for i, x in enumerate(keys):
        if isinstance(x, bool | np.bool_):
            raise refused("True or False as an index cannot be recorded", _ONE_LIST)
        if not (x is None or x is ... or isinstance(x, slice)):
            is_list = isinstance(x, list | tuple | range) or (isinstance(x, np.ndarray) and x.ndim)
            keys[i] = np.asarray(x) if is_list else index(x)
    lists = [x for x in keys if isinstance(x, np.ndarray)]
    crossed = [x.ndim for x in lists] == [2, 2] and lists[0].shape[1] == lists[1].shape[0] == 1
    single = len(lists) == 1 and lists[0].ndim == 1
    if lists and (not (crossed or single) or any(x is None for x in keys)):
        raise refused("this index picks single entries, which cannot be recorded", _ONE_LIST)
    result = np.broadcast_to(False, shape)[tuple(keys)].shape  # NumPy's checks, at no cost
    if len(result) > 2 or 0 in result:
        raise refused(f"this index gives the shape {result}: no scalar, vector or matrix")
    keys = [x for x in keys if x is not None]
    gap = next((i for i, x in enumerate(keys) if x is ...), len(keys))
    keys[gap : gap + 1] = [slice(None)] * (len(shape) - sum(x is not ... for x in keys))
    lines = [
        range(n)[x] if isinstance(x, slice) else _line(np.arange(n)[x].ravel())
        for x, n in zip(keys, shape, strict=True)
    ]
    return Region(tuple(lines), result, is_view=bool(result) and not lists)


def _selection(line: Line, n: int, transpose: bool = False) -> Recorded:
    """The matrix that takes these rows of what it multiplies, or its transpose."""
    k = len(line)
    if isinstance(line, tuple):
        rows = sparse.csr_array((np.ones(k), (np.arange(k), line)), shape=(k, n))
        matrix = stored(copied(rows, "a selection"), "select")
    elif line.step == 1:
        m, n, shift = (n, k, -line.start) if transpose else (k, n, line.start)
        return call("eye", (m, n), rest=f"{m}, {n}" + f", k={shift}" * bool(shift))
    else:
        matrix = indexed(call("eye", (n, n), rest=str(n)), line, range(n))
    return transposed(matrix) if transpose else matrix


def _pieces(a: Recorded) -> tuple[Recorded, list[Recorded]]:
    """`a` as a term, and the patches that were added to it."""
    patches = []
    while a.op == "+" and a.parts[1].op == "patch" and {x.shape for x in a.parts} == {a.shape}:
        patches.append(a.parts[1])
        a = a.parts[0]
    if a.op == "patch":
        a, patches = filled(a.shape, 0), [*patches, a]
    return a, patches[::-1]


def _sum(first: Recorded, others: list[Recorded]) -> Recorded:
    return reduce(lambda a, b: combined("+", a, b), others, first)


def _meets(patch: Recorded, where: Region) -> bool:
    for a, b in zip(patch.detail[0], where.lines, strict=True):
        if a != b and set(a).isdisjoint(b):
            return False
    return True


def taken(a: Recorded, where: Region) -> Recorded:
    base, patches = _pieces(a)
    patches = [x for x in patches if _meets(x, where)]
    if patches and all(x.detail[0] == where.lines for x in patches):
        return _sum(taken(base, where), [reshaped(x.detail[1], where.shape) for x in patches])
    a, indices = _sum(base, patches), list[int | range]()
    if a.op == "filled":
        return filled(where.shape, a.detail)
    for axis, (line, n) in enumerate(zip(where.lines, a.shape, strict=True)):
        if isinstance(line, tuple):
            a = product(a, _selection(line, n, True)) if axis else product(_selection(line, n), a)
        indices.append(line if isinstance(line, range) else range(len(line)))
    for axis, line in enumerate(where.lines):
        if len(line) == 1 and sum(isinstance(x, range) for x in indices) > len(where.shape):
            indices[axis] = line[0]
    return reshaped(indexed(a, *indices), where.shape)


def _patch(value: Recorded, where: Region, shape: Shape) -> Recorded:
    """`value` in the region, and 0 elsewhere."""
    if is_all(value, 0):
        return filled(shape, 0)
    a = reshaped(value, where.block)
    for axis, (line, n) in enumerate(zip(where.lines, shape, strict=True)):
        if line != range(n):
            a = product(a, _selection(line, n)) if axis else product(_selection(line, n, True), a)
    return term("patch", (a,), shape, (where.lines, value))


def _mask(where: Region, shape: Shape, axis: int, inside: bool) -> Recorded:
    values = np.full(shape[axis], float(not inside))
    values[[*where.lines[axis]]] = inside
    mask = stored(values, "chosen" if inside else "kept")
    return reshaped(mask, (shape[0], 1)) if axis == 0 < len(shape) - 1 else mask


def _cleared(a: Recorded, where: Region) -> Recorded:
    """`a` with 0 in the region, by scalings of rows and columns."""
    base, patches = _pieces(a)
    met = [x for x in patches if _meets(x, where)]
    if is_all(base, 0) and not met:
        return a
    apart = [x for x in patches if x not in met]
    rest = _sum(base, [x for x in met if x.detail[0] != where.lines])
    axes = [k for k, n in enumerate(a.shape) if len(where.lines[k]) < n]
    if is_all(rest, 0) or not axes:
        return _sum(filled(a.shape, 0), apart)
    outside = combined("*", _mask(where, a.shape, axes[0], False), rest)
    if axes[1:]:
        rows = combined("*", _mask(where, a.shape, 0, True), rest)
        outside = combined("+", outside, combined("*", rows, _mask(where, a.shape, 1, False)))
    return _sum(outside, apart)


def assigned(a: Recorded, where: Region, value: Recorded) -> Recorded:
    """`a` after `a[where] = value`."""
    if any(len(set(line)) < len(line) for line in where.lines):
        raise refused("an assignment to a repeated index cannot be recorded", "list each once")
    while len(value.shape) > len(where.shape) and value.shape[0] == 1:
        value = reshaped(value, value.shape[1:])
    value = broadcast(value, where.shape)
    if where.lines == tuple(map(range, a.shape)):
        return reshaped(value, a.shape)
    if len(_pieces(a)[1]) > _MOST_PATCHES:
        many = f"more than {_MOST_PATCHES} assignments to one array cannot be recorded"
        raise refused(many, "replace the loop with slices")
    old = taken(a, where)
    if value is old:
        return a
    if value.op in ("+", "-") and value.parts[0] is old:
        step = broadcast(value.parts[1], where.shape)
        value = step if value.op == "+" else negative(step)
    else:
        a = _cleared(a, where)
    return combined("+", a, _patch(value, where, a.shape))
