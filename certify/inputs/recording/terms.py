"""What a function did, as expressions of the problem language. Equal terms are one object.

| op | parts | detail |
| --- | --- | --- |
| `name` | | the text: `X`, `t`, `1j` |
| `number` | | a double that is not negative |
| `array` | | a `Kept` array |
| `filled` | | 0 or 1, the value of every entry |
| an operator, such as `+`, `@`, `<` or `&` | a, b | |
| `neg`, `T` | a | |
| `index` | a | an integer, a range or None for each axis |
| `call` | the arguments | the function's name, and the text of its other arguments |
| `list` | the items | |
| `patch` | a, which is 0 outside a region | the region, and the term that lies there |
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from math import prod
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

Shape = tuple[int, ...]
ENTRYWISE = ("exp", "log", "sqrt", "sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh")
PARTS = ("abs", "conj", "real", "imag")
_DEEPEST = 60  # of a term that is rewritten by recursion


@dataclass(frozen=True)
class Kept:
    """A private copy of a NumPy array or a sparse matrix."""

    digest: bytes
    values: Any = field(compare=False)


@dataclass(frozen=True, eq=False, repr=False)
class Recorded:
    op: str
    parts: tuple["Recorded", ...]
    shape: Shape
    detail: Any
    depth: int
    reshapings: dict[Shape, "Recorded"] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def function(self) -> str:
        return str(self.detail[0]) if self.op == "call" else ""


_TERMS: WeakValueDictionary[Hashable, Recorded] = WeakValueDictionary()


def term(op: str, parts: tuple[Recorded, ...], shape: Shape, detail: Any = None) -> Recorded:
    key = op, parts, shape, detail
    return _TERMS.setdefault(key, Recorded(*key, max((x.depth + 1 for x in parts), default=0)))


TIME, IMAGINARY = term("name", (), (), "t"), term("name", (), (), "1j")


def call(name: str, shape: Shape, *parts: Recorded, rest: str = "") -> Recorded:
    return term("call", parts, shape, (name, rest))


def number(x: complex) -> Recorded:
    if x.imag:
        imaginary = combined("*", number(abs(x.imag)), IMAGINARY)
        return combined("+" if x.imag > 0 else "-", number(x.real), imaginary)
    return negative(number(-x.real)) if x.real < 0 else term("number", (), (), abs(float(x.real)))


def filled(shape: Shape, value: int) -> Recorded:
    return term("filled", (), shape, value) if shape else number(value)


def is_all(a: Recorded, value: int) -> bool:
    return a.op in ("number", "filled") and a.detail == value


def negative(a: Recorded) -> Recorded:
    return a if is_all(a, 0) else a.parts[0] if a.op == "neg" else term("neg", (a,), a.shape)


def transposed(a: Recorded) -> Recorded:
    if len(a.shape) < 2:
        return a
    if a.op == "filled":
        return filled(a.shape[::-1], a.detail)
    return a.parts[0] if a.op == "T" else term("T", (a,), a.shape[::-1])


def _is_constant(a: Recorded) -> bool:
    return a.op in ("array", "filled") or (a.op == "neg" and _is_constant(a.parts[0]))


def aligned(*operands: Recorded) -> tuple[Shape, list[Recorded]]:
    """The shape that they are broadcast to. Beside a matrix, a vector that varies becomes a row."""
    shapes = {x.shape for x in operands}
    shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else shapes.pop()
    lifted = [len(x.shape) == 1 < len(shape) and not _is_constant(x) for x in operands]
    return shape, [reshaped(x, (1, x.size)) if lifted[i] else x for i, x in enumerate(operands)]


def combined(sign: str, a: Recorded, b: Recorded) -> Recorded:
    """An entrywise operation."""
    shape, (a, b) = aligned(a, b)
    neutral = 0 if sign in "+-" else 1
    if is_all(b, neutral) and a.shape == shape:
        return a
    if sign in ("+", "-", "*") and is_all(a, neutral) and b.shape == shape:
        return negative(b) if sign == "-" else b
    if sign == "*" and any(is_all(x, 0) and y is TIME for x, y in ((a, b), (b, a))):
        return filled(shape, 0)
    return term(sign, (a, b), shape)


def broadcast(a: Recorded, shape: Shape) -> Recorded:
    if np.broadcast_shapes(a.shape, shape) != shape:
        raise ValueError(f"could not broadcast from shape {a.shape} into shape {shape}")
    if a.size == prod(shape):
        return reshaped(a, shape)
    return filled(shape, 0) if is_all(a, 0) else combined("*", a, filled(shape, 1))


def _holds_sparse(a: Recorded) -> bool:
    """Whether it is a sparse constant, or a short sum of such with scalar factors."""
    if a.op == "/" and not a.parts[1].shape and a.depth <= _DEEPEST:
        return _holds_sparse(a.parts[0])
    if a.op in ("+", "-", "*", "neg", "T") and a.depth <= _DEEPEST:
        arrays = [x for x in a.parts if x.shape]
        linear = len(arrays) == (1 if a.op == "*" else len(a.parts))
        return linear and all(x.size == a.size and _holds_sparse(x) for x in arrays)
    return a.op == "array" and hasattr(a.detail.values, "nnz")


def product(a: Recorded, b: Recorded) -> Recorded:
    """a @ b. Scalars and sums are moved out of a sparse factor, which then stays a constant."""
    if not a.shape or not b.shape or a.shape[-1] != b.shape[0]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not fit for a matrix product")
    for side, factor in enumerate((a, b)):
        if factor.op in ("+", "-", "*", "/") and _holds_sparse(factor):
            pairs = [(x, (a, x) if side else (x, b)) for x in factor.parts]
            return combined(factor.op, *(product(*pair) if x.shape else x for x, pair in pairs))
    return term("@", (a, b), a.shape[:-1] + b.shape[1:])


def indexed(a: Recorded, *indices: int | range | None) -> Recorded:
    shape = tuple(1 if x is None else len(x) for x in indices if not isinstance(x, int))
    if shape == a.shape and all(x == range(n) for x, n in zip(indices, shape, strict=False)):
        return a
    return filled(shape, a.detail) if a.op == "filled" else term("index", (a,), shape, indices)


def reshaped(a: Recorded, shape: Shape) -> Recorded:
    """The same entries, row by row."""
    if a.shape == shape:
        return a
    if shape not in a.reshapings:
        lifts = len(a.shape) == 1 and len(shape) == 2 and a.depth <= _DEEPEST
        a.reshapings[shape] = (lifts and _as_matrix(a, shape)) or _reshaped(a, shape)
    return a.reshapings[shape]


def _reshaped(a: Recorded, shape: Shape) -> Recorded:
    if a.op == "filled":
        return filled(shape, a.detail)
    if a.function == "reshape" or (a.op == "index" and a.parts[0].size == a.size == 1):
        return reshaped(a.parts[0], shape)
    if not a.shape:
        return reshaped(term("list", (a,), (1,)), shape)
    if not shape:
        return indexed(a, *[0] * len(a.shape))
    if a.size in a.shape and a.size in shape:  # between vectors, rows and columns
        if len(a.shape) == len(shape):
            return transposed(a)
        line = range(a.size)
        if len(shape) == 1:
            return indexed(a, line, 0) if a.shape[1] == 1 else indexed(a, 0, line)
        return indexed(a, line, None) if shape[1] == 1 else indexed(a, None, line)
    if a.op == "array" and isinstance(values := a.detail.values, np.ndarray):
        return term("array", (), shape, Kept(a.detail.digest, values.reshape(shape)))
    return call("reshape", shape, a, rest=str(shape if shape[1:] else shape[0]))


def _as_matrix(a: Recorded, shape: Shape) -> Recorded | None:
    """Do on matrices what was done on vectors, since bounds see no structure in picked entries."""
    if a.op == "patch":
        return reshaped(a.parts[0], shape)
    if a.op in ("+", "-", "*", "/", "**", "neg") or a.function in ENTRYWISE + PARTS:
        parts = (reshaped(x, shape if x.shape == a.shape else ()) for x in a.parts)
        return term(a.op, tuple(parts), shape, a.detail)
    if a.function == "where" and all(x.shape in ((), a.shape) for x in a.parts):
        parts = (reshaped(x, shape) if x.shape else x for x in a.parts)
        return term(a.op, tuple(parts), shape, a.detail)
    if 1 not in shape:
        return None
    if a.op == "@":
        left, right = a.parts
        if len(left.shape) == 2:
            return reshaped(product(left, reshaped(right, (right.size, 1))), shape)
        return reshaped(product(reshaped(left, (1, left.size)), right), shape)
    if a.op == "index" and None not in a.detail:
        whole, kept = a.parts[0], [range(x, x + 1) if isinstance(x, int) else x for x in a.detail]
        if len(kept) == 1:
            whole = reshaped(whole, (whole.size, 1) if shape[1] == 1 else (1, whole.size))
            kept.insert(shape[1] == 1, range(1))
        return reshaped(indexed(whole, *kept), shape)
    return None
