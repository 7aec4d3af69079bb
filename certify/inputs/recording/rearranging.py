"""NumPy's functions that make arrays or move their entries, and linear maps along an axis."""

from collections.abc import Callable
from functools import partial
from operator import index
from typing import Any

import numpy as np

from certify.inputs.recording import terms
from certify.inputs.recording.arithmetic import axis_of, matmul, records
from certify.inputs.recording.constants import copied, stored
from certify.inputs.recording.memory import View
from certify.inputs.recording.script import refused
from certify.inputs.recording.stand_ins import StandIn, operand
from certify.inputs.recording.terms import Recorded, call

_LONGEST = 2048  # of an axis along which a linear map is written out as a dense matrix

records("shape")(lambda a: a.shape)
records("ndim")(lambda a: a.ndim)
records("size")(lambda a, axis=None: a.size if axis is None else a.shape[axis])
records("iscomplexobj")(lambda x: x.is_complex)
records("isrealobj")(lambda x: not x.is_complex)
records("result_type")(lambda *xs: np.result_type(*(getattr(x, "dtype", x) for x in xs)))
records("copy")(lambda a, order="K": a.copy(order))
records("ravel")(lambda a, order="C": a.ravel(order))
records("reshape")(lambda a, shape, order="C": a.reshape(shape, order=order))
records("squeeze")(lambda a, axis=None: a.reshape(_blank(a).squeeze(axis).shape))
records("expand_dims")(lambda a, axis: a.reshape(np.expand_dims(_blank(a), axis).shape))
records("swapaxes")(lambda a, i, k: a if axis_of(a, i) == axis_of(a, k) else a.T)
records("flipud")(lambda m: m[::-1])
records("fliplr")(lambda m: m[:, ::-1])
records("triu")(lambda m, k=0: m * np.triu(np.ones(m.shape), k))
records("tril")(lambda m, k=0: m * np.tril(np.ones(m.shape), k))


def _blank(a: StandIn) -> Any:
    """An array of the same shape that takes no memory."""
    return np.broadcast_to(False, a.shape)


def _at(axis: int, key: Any) -> tuple[Any, ...]:
    return (slice(None),) * axis + (key,)


@records("zeros_like", "empty_like")
def _zeros_like(a: StandIn, dtype: Any = None, *, shape: Any = None) -> StandIn:
    dtype = a.dtype if dtype is None else np.dtype(dtype)
    if dtype not in (float, complex):
        raise refused(f"an array of {dtype} cannot be recorded", "use float or complex")
    sides = a.shape if shape is None else np.broadcast_shapes(shape)
    if len(sides) > 2 or 0 in sides:
        raise refused(f"an array of shape {sides} is no scalar, vector or matrix")
    return StandIn(terms.filled(sides, 0), dtype.kind == "c", a.by_rows, a.kind)


@records("full_like")
def _full_like(a: StandIn, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    return _zeros_like(a, dtype, shape=shape).receive(fill_value)


records("ones_like")(lambda a, dtype=None, *, shape=None: _full_like(a, 1, dtype, shape=shape))


@records("broadcast_to")
def _broadcast_to(array: StandIn, shape: Any) -> StandIn:
    sides = _zeros_like(array, shape=shape).shape
    return StandIn(
        View(array.memory, partial(terms.broadcast, shape=sides), None), array.is_complex
    )


@records("transpose")
def _transpose(a: StandIn, axes: Any = None) -> StandIn:
    _blank(a).transpose(axes)
    return a.T if axes is None or axis_of(a, np.ravel(axes)[0]) else a


@records("flip")
def _flip(m: StandIn, axis: Any = None) -> StandIn:
    axes = range(m.ndim) if axis is None else [axis_of(m, k) for k in np.ravel(axis)]
    return m[tuple(slice(None, None, -1 if k in axes else 1) for k in range(m.ndim))]


@records("roll")
def _roll(a: StandIn, shift: Any, axis: Any = None) -> StandIn:
    value = a.term
    if axis is None:
        value = call("roll", a.shape, value, rest=str(index(np.sum(shift))))
    else:
        for turn, k in np.broadcast(shift, axis):
            value = call("roll", a.shape, value, rest=f"{index(turn)}, axis={axis_of(a, k)}")
    return StandIn(value, a.is_complex)


@records("diag")
def _diag(v: StandIn, k: int = 0) -> StandIn:
    def diagonal(a: Recorded) -> Recorded:
        shape = (a.size + abs(k),) * 2 if v.ndim == 1 else _blank(v).diagonal(k).shape
        return call("diag", shape, a, rest=f"k={index(k)}" if k else "")

    return StandIn(
        diagonal(v.term) if v.ndim == 1 else View(v.memory, diagonal, None), v.is_complex
    )


records("diagonal")(lambda a, offset=0: _diag(a[:, :], offset))


@records("concatenate")
def _concatenate(arrays: Any, axis: Any = 0) -> StandIn:
    items = [operand(x).ravel() if axis is None else operand(x) for x in arrays]
    axis = axis_of(items[0], axis or 0)
    if len({(x.ndim, *x.shape[:axis], *x.shape[axis + 1 :]) for x in items}) > 1:
        raise ValueError(f"the shapes {', '.join(str(x.shape) for x in items)} cannot be joined")
    shape, start = [*items[0].shape], 0
    shape[axis] = sum(x.shape[axis] for x in items)
    result = StandIn(terms.filled(tuple(shape), 0), any(x.is_complex for x in items))
    for x in items:
        result[_at(axis, slice(start, start := start + x.shape[axis]))] = x
    return result


@records("stack")
def _stack(arrays: Any, axis: int = 0) -> Any:
    return _concatenate([np.expand_dims(x, axis) for x in _each(arrays)], axis)


def _each(arrays: Any) -> list[Any]:
    return [*map(operand, arrays)]


@records("hstack")
def _hstack(tup: Any) -> Any:
    items = [x if x.shape else x[None] for x in _each(tup)]
    return _concatenate(items, min(items[0].ndim - 1, 1))


records("vstack")(lambda tup: _concatenate([x.reshape((1, 1, *x.shape)[-2:]) for x in _each(tup)]))
records("column_stack")(lambda tup: _hstack([x.reshape((*x.shape, 1, 1)[:2]) for x in _each(tup)]))
records("append")(lambda arr, values, axis=None: _concatenate([arr, values], axis))


@records("diff")
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = operand(a)
    if index(n) < 0:
        raise ValueError("the order is negative")
    axis = axis_of(a, axis)
    if n and (prepend is not None or append is not None):
        edge = tuple(1 if k == axis else side for k, side in enumerate(a.shape))
        items = _each(x for x in (prepend, a, append) if x is not None)
        a = _concatenate([x if x.shape else _broadcast_to(x, edge) for x in items], axis)
    for _ in range(n):
        a = a[_at(axis, slice(1, None))] - a[_at(axis, slice(None, -1))]
    return a


def _picked(function: Callable[[Any], Any], a: StandIn, axis: Any) -> StandIn:
    """`function` rearranges the entries of a vector."""
    a, axis = (a.ravel(), 0) if axis is None else (a, axis_of(a, axis))
    return a[_at(axis, function(np.arange(a.shape[axis])))].copy("K")


records("take")(lambda a, indices, axis=None: _picked(lambda x: x.take(indices), a, axis))
records("repeat")(lambda a, repeats, axis=None: _picked(lambda x: x.repeat(repeats), a, axis))


@records("pad")
def _pad(array: StandIn, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Any:
    widths = np.broadcast_to(pad_width, (array.ndim, 2))
    if mode in ("edge", "wrap", "reflect", "symmetric"):
        for axis, width in enumerate(widths):
            array = _picked(partial(np.pad, pad_width=width, mode=mode), array, axis)
        return array
    if mode != "constant" or np.ndim(constant_values):
        raise refused("this padding cannot be recorded", "assign to slices of a larger array")
    result = _full_like(array, constant_values, shape=widths.sum(1) + array.shape)
    result[tuple(slice(k, k + n) for k, n in zip(widths[:, 0], array.shape, strict=True))] = array
    return result


def _shifted(sign: int, x: StandIn, axes: Any = None) -> Any:
    axes = range(x.ndim) if axes is None else np.ravel(axes)
    return _roll(x, [sign * (x.shape[k] // 2) for k in axes], axes)


records("fft.fftshift")(partial(_shifted, 1))
records("fft.ifftshift")(partial(_shifted, -1))


def _along(name: str, function: Callable[..., Any], a: StandIn, axis: int) -> Any:
    """A linear map along an axis. Its matrix is what NumPy makes of the identity."""
    axis = axis_of(a, axis)
    if (n := a.shape[axis]) > _LONGEST:
        raise refused(f"this is recorded as a dense matrix, whose side is at most {_LONGEST}")
    values = copied(function(np.eye(n), axis=0), name)
    matrix = StandIn(stored(values, name), np.iscomplexobj(values))
    return matmul(a, matrix.T) if axis else matmul(matrix, a)


def _fourier(name: str, a: StandIn, n: Any = None, axis: int = -1, norm: Any = None) -> Any:
    function = partial(getattr(np.fft, name), n=n, norm=norm)
    if name != "irfft":
        return _along(f"{name}_matrix", function, a, axis)

    def weights(x: Any, axis: int) -> Any:  # the map is linear over the reals only
        return function(x, axis=axis) - 1j * function(1j * x, axis=axis)

    return _along("irfft_matrix", weights, a, axis).real.copy("K")


def _fourier_of_all(name: str, a: StandIn, *, axes: Any = None, norm: Any = None) -> StandIn:
    for axis in range(a.ndim) if axes is None else axes:
        a = _fourier(name, a, None, axis, norm)
    return a


for _name in ("fft", "ifft", "rfft", "irfft"):
    records(f"fft.{_name}")(partial(_fourier, _name))
for _name in ("fft", "ifft"):
    records(f"fft.{_name}2", f"fft.{_name}n")(partial(_fourier_of_all, _name))


@records("cumsum")
def _cumsum(a: StandIn, axis: Any = None) -> Any:
    return _along("partial_sums", np.cumsum, a.ravel() if axis is None else a, axis or 0)


@records("gradient")
def _gradient(f: StandIn, *spacings: Any, axis: Any = None, edge_order: Any = 1) -> Any:
    axes = range(f.ndim) if axis is None else np.ravel(axis)
    steps = spacings if len(spacings) > 1 else (spacings or (1.0,)) * len(axes)

    def along(step: Any, k: int) -> Any:
        def function(x: Any, axis: int) -> Any:
            return np.gradient(x, step, axis=axis, edge_order=edge_order)

        return _along("gradient_matrix", function, f, k)

    results = tuple(along(step, k) for step, k in zip(steps, axes, strict=True))
    return results if results[1:] else results[0]
