"""NumPy's functions, with NumPy's names for their parameters."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from math import ceil

from ..refusal import expect
from . import graph
from .array_rules import Arrays, described, entry
from .faults import Fault
from .graph import Node, Shape, add, entrywise, minus, mul, node, number

FUNCTIONS: dict[str, Callable[..., Node]] = {}
# What an argument may be besides an array, by the parameter's name.
OPTIONS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("axis", "M", "left", "right"), (Node, type(None))),
    "ord": (Node, type(None), str),
    "shape": (Node, tuple),
    "order": (str,),
    "endpoint": (bool,),
}
_FRACTION = 64  # what making one costs, in entries
_ZERO, _ONE, _HALF = number(0), number(1), number(Fraction(1, 2))


def _function(f: Callable[..., Node]) -> Callable[..., Node]:
    FUNCTIONS[f.__name__[1:]] = f
    return f


def _entrywise(op: str, arrays: Arrays, x: Node, /) -> Node:
    return arrays.partial(op, x) if op in ("log", "sqrt") else entrywise(op, x)


for _name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "arctan", "abs", "conj", "real", "imag"):
    FUNCTIONS[_name] = partial(_entrywise, _name)


@_function
def _tan(arrays: Arrays, x: Node, /) -> Node:
    return mul(entrywise("sin", x), arrays.partial("inv", entrywise("cos", x)))


@_function
def _sinh(arrays: Arrays, x: Node, /) -> Node:
    return mul(_HALF, minus(entrywise("exp", x), entrywise("exp", entrywise("neg", x))))


@_function
def _cosh(arrays: Arrays, x: Node, /) -> Node:
    return mul(_HALF, add(entrywise("exp", x), entrywise("exp", entrywise("neg", x))))


@_function
def _array(arrays: Arrays, x: Node, /) -> Node:
    return x


def _axis(arrays: Arrays, axis: Node, a: Node) -> int:
    k = arrays.integer(axis, "an axis")
    expect(-len(a.shape) <= k < len(a.shape), f"{described(a.shape)} has no such axis")
    return k % len(a.shape)


@_function
def _sum(arrays: Arrays, a: Node, axis: Node | None = None) -> Node:
    if axis is None:
        return node("sum", (a,), ()) if a.shape else a
    k = _axis(arrays, axis, a)
    ones = arrays.filled(a.shape[k : k + 1], 1)
    return graph.matmul(a, ones) if k else graph.matmul(ones, a)


@_function
def _norm(arrays: Arrays, x: Node, ord: Node | str | None = None, axis: Node | None = None) -> Node:
    dimensions = len(x.shape) if axis is None else 1
    kind = arrays.integer(ord, "ord") if isinstance(ord, Node) else ord
    euclidean = kind is None or (dimensions, kind) in ((1, 2), (2, "fro"))
    expect(euclidean, "the only norms are the 2-norm of vectors and the Frobenius norm")
    return arrays.partial("sqrt", _sum(arrays, entrywise("abs2", x), axis))


@_function
def _diag(arrays: Arrays, v: Node, k: Node = _ZERO) -> Node:
    expect(bool(v.shape), "diag needs a vector or a matrix")
    shift = arrays.integer(k, "k")
    top, left = max(-shift, 0), max(shift, 0)
    if len(v.shape) == 2:
        m, n = v.shape
        length = min(m - top, n - left)
        return arrays.gather([v], (length,), ((top + i) * n + left + i for i in range(length)))
    return arrays.diagonal(v, shift)


@_function
def _trace(arrays: Arrays, a: Node) -> Node:
    square = len(a.shape) == 2 and a.shape[0] == a.shape[1]
    expect(square, f"trace needs a square matrix, not {described(a.shape)}")
    return _sum(arrays, _diag(arrays, a))


@_function
def _eye(arrays: Arrays, N: Node, M: Node | None = None, k: Node = _ZERO) -> Node:
    m, n = arrays.integer(N, "a size"), arrays.integer(M or N, "a size")
    return arrays.eye(m, n, arrays.integer(k, "k"))


def sides_of(arrays: Arrays, shape: Node | tuple[Node, ...]) -> Shape:
    if isinstance(shape, Node):
        expect(len(shape.shape) < 2, "a shape is one size or a list of them")
        shape = tuple(entry(shape, i) for i in range(min(shape.size, 3)))
    expect(len(shape) <= 2, "a value has at most two dimensions", Fault.DIMENSIONS)
    expect(all(isinstance(side, Node) for side in shape), "a shape is one size or a list of them")
    return tuple(arrays.integer(side, "a size") for side in shape)


@_function
def _zeros(arrays: Arrays, shape: Node | tuple[Node, ...]) -> Node:
    return arrays.filled(sides_of(arrays, shape), 0)


@_function
def _ones(arrays: Arrays, shape: Node | tuple[Node, ...]) -> Node:
    return arrays.filled(sides_of(arrays, shape), 1)


@_function
def _arange(arrays: Arrays, a: Node, b: Node | None = None, /, step: Node = _ONE) -> Node:
    given = (a, b, step) if b else (_ZERO, a, step)
    start, stop, stride = (arrays.fraction(x, "an argument of arange", Fault.ARANGE) for x in given)
    expect(stride != 0, "the step is zero")
    (n,) = arrays.checked((ceil((stop - start) / stride),))
    bits = sum(k.bit_length() for x in (start, stride) for k in x.as_integer_ratio())
    return arrays.progression(start, stride, n, _FRACTION + bits)


@_function
def _linspace(
    arrays: Arrays, start: Node, stop: Node, num: Node | None = None, endpoint: bool = True
) -> Node:
    expect(not start.shape and not stop.shape, "linspace runs between scalars")
    (n,) = arrays.checked((arrays.integer(num, "a size") if num else 50,))
    parts = max(n - endpoint, 1)
    shares = arrays.progression(Fraction(0), Fraction(1, parts), n, _FRACTION)
    inner = add(start, mul(minus(stop, start), shares))
    positions = (0 if i == 0 else 1 if i == parts else i + 2 for i in range(n))
    return arrays.gather([start, stop, inner], (n,), positions)


@_function
def _outer(arrays: Arrays, a: Node, b: Node) -> Node:
    return graph.matmul(arrays.reshaped(a, (a.size, 1)), arrays.reshaped(b, (1, b.size)))


@_function
def _kron(arrays: Arrays, a: Node, b: Node) -> Node:
    return arrays.kronecker(a, b)


@_function
def _roll(arrays: Arrays, a: Node, shift: Node, axis: Node | None = None) -> Node:
    k = None if axis is None else _axis(arrays, axis, a)
    length = a.size if k is None else a.shape[k]
    turn = arrays.integer(shift, "a shift") % length
    if k is None and len(a.shape) != 1:
        return arrays.gather([a], a.shape, ((i - turn) % length for i in range(length)))
    taken: list[Sequence[int]] = [*map(range, a.shape)]
    taken[k or 0] = [*range(length - turn, length), *range(length - turn)]
    return arrays.taken(a, a.shape, taken)
