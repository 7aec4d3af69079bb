"""The graph, entry by entry: on fractions where it is exact, and else on any scalar type.

An entry is exact if it is made of numbers by rational operations, or is an exact zero times
anything. That decides what may be an index, a size or an integer exponent.
"""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import reduce
from typing import Generic, TypeVar

from ..arithmetic.ieee import exact_values
from ..arithmetic.matrix import flat, rows, transpose
from ..refusal import MAX_BITS, Refusal, expect
from .faults import Fault
from .graph import Node, fold, walk

MAX_OPERATIONS = 400_000
MAX_REACH = 1 << 19  # operations on the way to sizes, indices, exponents and comparisons
MAX_LARGE_REACH = 1 << 22  # the same in format 3
_TOO_MUCH = "exact values pass the limit of operations"
S = TypeVar("S")
_ZERO = Fraction(0)


class Entries(ABC, Generic[S]):
    """A scalar type supplies the abstract methods. `values` takes the inputs, and keeps results.

    Of a sparse matrix it keeps only the stored entries.
    """

    def __init__(self) -> None:
        self.values: dict[Node, list[Fraction | S]] = {}
        self.surcharge = 0  # operations' worth of work on long fractions

    @abstractmethod
    def constant(self, node: Node) -> S:
        """pi, i, or an entry of an input that has no value."""

    @abstractmethod
    def combine(self, op: str, a: Fraction | S, b: Fraction | S) -> S:
        """The `add` or `mul` of operands that are not both exact."""

    @abstractmethod
    def function(self, node: Node, x: Fraction | S) -> Fraction | S:
        """The entrywise operation of `node`, where it is not a rational one on an exact x."""

    def of(self, node: Node) -> list[Fraction | S]:
        return _in_full(node, fold(node, self._rule, self.values))

    def cost(self, root: Node) -> int:
        """About as many scalar operations as `of` would still take."""
        return sum(map(_cost, walk(root, self.values))) + root.size * (root.op == "sparse")

    def _exact(self, x: Fraction, a: Fraction) -> Fraction:
        """The result x of an operation on a. Reducing a fraction takes quadratic time."""
        size = (abs(x.numerator) | x.denominator | abs(a.numerator) | a.denominator).bit_length()
        if size >> 9:
            message = f"an exact value passes the limit of {MAX_BITS} bits"
            expect(size <= MAX_BITS, message, Fault.BITS)
            self.surcharge += (size >> 9) ** 2
            expect(self.surcharge <= MAX_OPERATIONS, _TOO_MUCH, Fault.WORK)
        return x

    def add(self, a: Fraction | S, b: Fraction | S) -> Fraction | S:
        if isinstance(a, Fraction) and isinstance(b, Fraction):
            return self._exact(a + b, a)
        return self.combine("add", a, b)

    def mul(self, a: Fraction | S, b: Fraction | S) -> Fraction | S:
        if isinstance(a, Fraction):
            if isinstance(b, Fraction):
                return self._exact(a * b, a)
            return self.combine("mul", a, b) if a else a
        return b if isinstance(b, Fraction) and not b else self.combine("mul", a, b)

    def _entry(self, node: Node, x: Fraction | S) -> Fraction | S:
        if isinstance(x, Fraction):
            match node.op:
                case "neg":
                    return self._exact(-x, x)
                case "abs":
                    return abs(x)
                case "abs2":
                    return self.mul(x, x)
                case "inv" if x:
                    return 1 / x
                case "inv":
                    raise Refusal("rejected", "a divisor is zero", Fault.ZERO_DIVISOR)
        return self.function(node, x)

    def _sparse_product(
        self, node: Node, stored: list[Fraction | S], b: list[Fraction | S]
    ) -> list[Fraction | S]:
        m, inner = node.parts[0].shape
        sums: list[Fraction | S] = [_ZERO] * node.size
        n = node.size // m
        for position, x in zip(node.parts[0].detail, stored, strict=True):
            i, k = divmod(position, inner)
            for j in range(n):
                sums[i * n + j] = self.add(sums[i * n + j], self.mul(x, b[k * n + j]))
        return sums

    def _rule(self, node: Node, parts: list[list[Fraction | S]]) -> list[Fraction | S]:
        if node.op == "matmul" and node.parts[0].op == "sparse":
            return self._sparse_product(node, parts[0], _in_full(node.parts[1], parts[1]))
        parts = [*map(_in_full, node.parts, parts)]
        match node.op, parts:
            case "exact", _:
                return [*map(Fraction, node.detail)]
            case "data", _:
                return [*map(Fraction, exact_values(node.detail))]
            case "reshape" | "sparse", [a]:
                return a
            case "add" | "mul", _:
                a, b = (x * (node.size // len(x)) for x in parts)
                return [*map(self.add if node.op == "add" else self.mul, a, b)]
            case "matmul", [a, b]:
                inner = node.parts[1].shape[0]
                columns = transpose(rows(b, len(b) // inner))
                products = (map(self.mul, row, x) for row in rows(a, inner) for x in columns)
                return [reduce(self.add, terms) for terms in products]
            case "transpose", [a]:
                return flat(transpose(rows(a, node.shape[0])))
            case "gather", _:
                return [*map([*flat(parts), _ZERO].__getitem__, node.detail)]
            case "sum", [a]:
                return [reduce(self.add, a)]
            case _, [a]:
                return [self._entry(node, x) for x in a]
        return [self.constant(node)] * node.size


def _in_full(node: Node, entries: list[Fraction | S]) -> list[Fraction | S]:
    if node.op != "sparse":
        return entries
    stored = dict(zip(node.detail, entries, strict=True))
    return [stored.get(k, _ZERO) for k in range(node.size)]


def _cost(node: Node) -> int:
    if node.op == "sparse":
        return 0
    if node.op == "matmul" and (a := node.parts[0]).op == "sparse":
        return 2 * len(a.detail) * node.size // a.shape[0] + node.size + node.parts[1].size
    if node.op == "matmul":
        return 2 * node.size * node.parts[1].shape[0]
    if node.op in ("gather", "sum"):
        return (node.size + sum(part.size for part in node.parts)) // (8 if node.detail else 1)
    return node.size // (2 if node.op in ("exact", "neg", "inv", "transpose") else 1)


class Exact(Entries[None]):
    """None stands for every entry that is not exact."""

    def __init__(self, large: bool = False) -> None:
        super().__init__()
        self.spent, self.reach = 0, MAX_LARGE_REACH if large else MAX_REACH

    def constant(self, node: Node) -> None:
        return None

    def combine(self, op: str, a: Fraction | None, b: Fraction | None) -> None:
        return None

    def function(self, node: Node, x: Fraction | None) -> None:
        return None

    def within_reach(self, root: Node) -> list[Fraction | None]:
        """As `of`, but an array that is too costly to work out counts as not exact."""
        cost = self.cost(root)
        self.spent += cost if cost <= self.reach else 8 * len([*walk(root, self.values)])
        expect(self.spent <= self.reach, _TOO_MUCH, Fault.WORK)
        if cost > self.reach:
            return [None] * root.size
        return self.of(root)


def exact_value(node: Node) -> list[Fraction] | None:
    """The entries, if all are exact and within reach."""
    if node.size > 8 * MAX_REACH:  # even moving so many entries is out of reach
        return None
    entries = [x for x in Exact().within_reach(node) if x is not None]
    return entries if len(entries) == node.size else None
