"""The meaning of a value's tree: NumPy's rules for shapes, as scalar operations on a tape."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from certify.errors import InputError
from certify.problem import limits
from certify.problem.expression import Node
from certify.problem.tape import PENDING, Scalar, Tape, is_exact

Shape = tuple[int, ...]


class Array(NamedTuple):
    """A scalar, vector or matrix, with its entries in row-major order."""

    shape: Shape
    entries: Sequence[Scalar]

    def rows(self) -> list[Sequence[Scalar]]:
        """Return the rows of a matrix; a vector is one row."""
        n = self.shape[-1]
        return [self.entries[i : i + n] for i in range(0, len(self.entries), n)]


def scalar(x: Scalar) -> Array:
    return Array((), [x])


def describe(shape: Shape) -> str:
    if len(shape) == 2:
        return f"a {shape[0]} x {shape[1]} matrix"
    return f"a vector of length {shape[0]}" if shape else "a scalar"


def evaluate(node: Node, names: Mapping[str, Array], tape: Tape) -> Array:
    """Record the operations of `node` on the tape. All the names it uses must be in `names`."""
    if node.op == "number":
        return scalar(node.number)
    if node.op == "name":
        return names[node.name]
    args = [evaluate(arg, names, tape) for arg in node.args]
    try:
        return _operate(node, args, tape)
    except InputError as error:
        raise node.place.error(str(error)) from None


def _matmul(a: Array, b: Array, tape: Tape) -> Array:
    if not a.shape or not b.shape:
        raise InputError("@ needs vectors or matrices; multiply by a scalar with *")
    if a.shape[-1] != b.shape[0]:
        raise InputError(
            f"the shapes do not fit: {describe(a.shape)} @ {describe(b.shape)} needs "
            f"{a.shape[-1]} = {b.shape[0]}; check the order of the factors, or transpose with .T"
        )
    rows, columns = a.rows(), _transpose(b).rows()
    tape.expect(len(rows) * len(columns) * (2 * b.shape[0] - 1))
    entries = [reduce(tape.add, map(tape.mul, row, column)) for row in rows for column in columns]
    return Array(a.shape[:-1] + b.shape[1:], entries)


def _operate(node: Node, args: list[Array], tape: Tape) -> Array:
    if node.op == "list":
        return _stack(args)
    a, b = args[0], args[-1]
    origin = f"{node.place.key}, in `{node.place.fragment}`"
    match node.op:
        case "+":
            return _entrywise(tape.add, a, b)
        case "-":
            return _entrywise(tape.sub, a, b)
        case "*":
            return _entrywise(tape.mul, a, b)
        case "/":
            inverse = Array(b.shape, [tape.apply("inv", x, origin) for x in b.entries])
            return _entrywise(tape.mul, a, inverse)
        case "**":
            return _entrywise(lambda x, y: tape.power(x, y, origin), a, b)
        case "@":
            return _matmul(a, b, tape)
        case "neg":
            return Array(a.shape, [tape.neg(x) for x in a.entries])
        case "T":
            return _transpose(a)
        case "index":
            return reduce(_index, args)
        case "sum":
            return scalar(reduce(tape.add, a.entries))
        case "trace":
            return scalar(reduce(tape.add, _diagonal(a, "trace needs a square matrix")))
        case "eye":
            return _eye(a)
        case "diag" if len(a.shape) == 1:
            return _diagonal_matrix(a.entries)
        case "diag":
            return Array(a.shape[:1], _diagonal(a, "diag needs a vector or a square matrix"))
    return Array(a.shape, [tape.apply(node.op, x, origin) for x in a.entries])


def _stack(items: list[Array]) -> Array:
    if not items:
        raise InputError("the list is empty; give at least one entry")
    if len(items) > limits.SIDE:
        raise InputError(f"a side of {len(items)} is past the limit of {limits.SIDE}")
    shape = items[0].shape
    for i, item in enumerate(items):
        if item.shape != shape:
            raise InputError(
                f"ragged rows: item [{i}] is {describe(item.shape)} but item [0] is "
                f"{describe(shape)}; give every row the same length"
            )
    if len(shape) == 2:
        raise InputError("a value has at most two dimensions; remove a level of brackets")
    return Array((len(items), *shape), [x for item in items for x in item.entries])


def _entrywise(op: Callable[[Scalar, Scalar], Scalar], a: Array, b: Array) -> Array:
    if not a.shape:
        return Array(b.shape, [op(a.entries[0], y) for y in b.entries])
    if not b.shape:
        return Array(a.shape, [op(x, b.entries[0]) for x in a.entries])
    if a.shape != b.shape:
        raise InputError(
            f"the shapes do not fit: {describe(a.shape)} and {describe(b.shape)}; an entrywise "
            "operation needs equal shapes or a scalar (@ is the matrix product, .T the transpose)"
        )
    return Array(a.shape, list(map(op, a.entries, b.entries)))


def _transpose(a: Array) -> Array:
    if len(a.shape) < 2:
        return a
    m, n = a.shape
    entries: list[Scalar] = []
    for j in range(n):
        entries += a.entries[j::n]
    return Array((n, m), entries)


def _integer(a: Array, what: str) -> int | None:
    """Return an exact integer, or None if it depends on the number of steps."""
    x = a.entries[0]
    if a.shape or not is_exact(x) or x.denominator != 1:
        raise InputError(f"{what} must be an exact integer, such as 2")
    return None if isinstance(x, int) else x.numerator


def _index(a: Array, index: Array) -> Array:
    if not a.shape:
        raise InputError("too many indices: a scalar takes none, a vector one and a matrix two")
    i, n = _integer(index, "an index"), a.shape[0]
    size = len(a.entries) // n
    if i is None:
        return Array(a.shape[1:], [PENDING] * size)
    if not -n <= i < n:
        raise InputError(f"the index is out of range; indices start at 0, so use 0 to {n - 1}")
    start = i % n * size
    return Array(a.shape[1:], a.entries[start : start + size])


def _eye(size: Array) -> Array:
    n = _integer(size, "the size of eye")
    if n is None:
        raise InputError("a shape cannot depend on h; give eye a fixed size")
    if not 1 <= n <= limits.SIDE:
        raise InputError(f"the size of eye must be from 1 to the limit of {limits.SIDE}")
    return _diagonal_matrix([Fraction(1)] * n)


def _diagonal_matrix(diagonal: Sequence[Scalar]) -> Array:
    n = len(diagonal)
    entries: list[Scalar] = [Fraction(0)] * (n * n)
    entries[:: n + 1] = diagonal
    return Array((n, n), entries)


def _diagonal(a: Array, demand: str) -> Sequence[Scalar]:
    if len(a.shape) != 2 or a.shape[0] != a.shape[1]:
        raise InputError(f"{demand}, not {describe(a.shape)}")
    return a.entries[:: a.shape[0] + 1]
