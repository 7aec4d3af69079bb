"""Constant matrices of which few entries are stored, and the operations that keep them so.

The positions are worked out here, once for every arithmetic. The entries stay nodes of the graph.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, repeat

from ..refusal import expect
from .array_rules import is_constant
from .faults import Fault
from .graph import Node, Shape, add, matmul, mul, node

MAX_LARGE_SIDE = 1 << 20
MAX_STORED = 1 << 22  # entries of one sparse matrix, and products on the way to one
_THIN = 8  # times as long as wide
_KEEP_ZERO = ("neg", "conj", "real", "imag", "abs", "abs2", "sqrt", "sin", "tanh", "arctan")


def _check_stored(count: int) -> None:
    message = f"a sparse matrix passes the limit of {MAX_STORED} stored entries"
    expect(count <= MAX_STORED, message, Fault.WORK)


def filled(shape: Shape, value: int) -> Node:
    return node("exact", (), shape, (value,) * shape[0] * (shape[1:] or (1,))[0])


def reshaped(a: Node, shape: Shape) -> Node:
    if a.op == "reshape":
        a = a.parts[0]
    return a if a.shape == shape else node("reshape", (a,), shape)


def picked(a: Node, indices: Iterable[int]) -> Node:
    """The vector of these entries; -1 gives 0."""
    positions = tuple(indices)
    return node("gather", (a,), (len(positions),), positions)


def sparse(values: Node, shape: Shape, positions: Iterable[int]) -> Node:
    """The caller answers for distinct positions, one for each entry of the vector `values`."""
    _check_stored(values.size)
    return node("sparse", (values,), shape, tuple(positions))


def ones_at(shape: Shape, positions: Sequence[int]) -> Node:
    """A vector cannot be empty, so the zero matrix stores one 0."""
    _check_stored(len(positions))
    return sparse(filled((len(positions) or 1,), 1 if positions else 0), shape, positions or [0])


def is_zero(a: Node) -> bool:
    return a.op == "sparse" and a.parts[0] is filled((1,), 0)


def diagonal(v: Node, shift: int = 0) -> Node:
    n = v.size + abs(shift)
    first = max(shift, -shift * n)
    return sparse(reshaped(v, (v.size,)), (n, n), range(first, first + v.size * (n + 1), n + 1))


def selection(indices: Sequence[int], length: int) -> Node:
    """The matrix that takes these rows of what it multiplies."""
    return ones_at((len(indices), length), [k * length + i for k, i in enumerate(indices)])


def as_sparse(a: Node) -> Node:
    """Of any constant matrix."""
    if a.op == "sparse":
        return a
    _check_stored(a.size)
    stored = [k for k, x in enumerate(a.detail) if x] if a.op == "exact" else range(a.size)
    return sparse(picked(a, stored or [0]), a.shape, stored or [0])


def transposed(a: Node) -> Node:
    m, n = a.shape
    return sparse(a.parts[0], (n, m), [k % n * m + k // n for k in a.detail])


def entries_at(a: Node, positions: Iterable[int]) -> Iterable[int]:
    """Where the sparse `a` stores the entries at these positions, or -1."""
    stored = dict(zip(a.detail, range(len(a.detail)), strict=True))
    return map(stored.get, positions, repeat(-1))


def _sum(a: Node, b: Node) -> Node:
    if a.detail == b.detail:
        return sparse(add(a.parts[0], b.parts[0]), a.shape, a.detail)
    positions = tuple(dict.fromkeys(a.detail + b.detail))
    first, second = (picked(x.parts[0], entries_at(x, positions)) for x in (a, b))
    return sparse(add(first, second), a.shape, positions)


def _entrywise_product(a: Node, b: Node) -> Node:
    """`a` is sparse."""
    if b.op == "sparse":
        b = picked(b.parts[0], entries_at(b, a.detail))
    elif b.shape:
        b = picked(b, a.detail)
    return sparse(mul(a.parts[0], b), a.shape, a.detail)


def _product(a: Node, b: Node) -> Node:
    """It stays a product if it is too large, or if thin factors hold it in fewer entries."""
    (m, inner), n = a.shape, b.shape[1]
    rows = defaultdict(list)
    for index, k in enumerate(b.detail):
        rows[k // n].append(index)
    partners = [rows.get(k % inner, ()) for k in a.detail]
    count = sum(map(len, partners))
    if count > (len(a.detail) + len(b.detail) if _THIN * inner <= min(m, n) else MAX_STORED):
        return matmul(a, b)
    if not count:
        return ones_at((m, n), [])
    left = [i for i, row in enumerate(partners) for _ in row]
    right = [*chain.from_iterable(partners)]
    targets = [a.detail[i] // inner * n + b.detail[j] % n for i, j in zip(left, right, strict=True)]
    values = mul(picked(a.parts[0], left), picked(b.parts[0], right))
    places = {k: index for index, k in enumerate(dict.fromkeys(targets))}
    if len(places) < count:
        sums = [places[k] * count + index for index, k in enumerate(targets)]
        values = matmul(ones_at((len(places), count), sums), values)
    return sparse(values, (m, n), places)


def kronecker(a: Node, b: Node) -> Node:
    """Of constant matrices."""
    a, b = as_sparse(a), as_sparse(b)
    (m, n), (p, q), first, second = a.shape, b.shape, len(a.detail), len(b.detail)
    _check_stored(first * second)
    outer = [k // n * p * n * q + k % n * q for k in a.detail]
    inner = [k // q * n * q + k % q for k in b.detail]
    values = matmul(reshaped(a.parts[0], (first, 1)), reshaped(b.parts[0], (1, second)))
    positions = [i + k for i in outer for k in inner]
    return sparse(reshaped(values, (first * second,)), (m * p, n * q), positions)


def kept_sparse(a: Node) -> Node:
    """The same value, as a `sparse` node if its parts allow that."""
    stored = [x for x in a.parts if x.op == "sparse"]
    if not (stored and is_constant(a)):
        return a
    first = stored[0]
    if a.op in _KEEP_ZERO:
        values = node(a.op, first.parts, first.parts[0].shape, a.detail)
        return sparse(values, a.shape, first.detail)
    match a.op, len(stored):
        case "transpose", _:
            return transposed(first)
        case "reshape", _ if len(a.shape) == 2:
            return sparse(first.parts[0], a.shape, first.detail)
        case "sum", _:
            return a.with_parts(*first.parts)
        case "mul", _:
            return _entrywise_product(first, a.parts[a.parts[0] is first])
        case "add", 2:
            return _sum(*stored)
        case "matmul", 2:
            return _product(*stored)
    return a
