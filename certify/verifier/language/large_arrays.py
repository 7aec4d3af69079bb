"""The reader's arrays in format 3: what has a structure is not listed entry by entry.

Slices, shifts and scalings by rows or columns become products with sparse matrices, and a row or a
column is broadcast by a product with ones. So later bounds see the structure of an equation.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from . import sparse
from .array_rules import MAX_SIDE, Arrays, is_constant
from .graph import Node, Shape, add, fold, matmul, mul, number, walk
from .sparse import MAX_LARGE_SIDE, kept_sparse, reshaped

MAX_LARGE_LISTED = 1 << 25


class LargeArrays(Arrays):
    """All work on lists of entries or positions is charged, each time that it is done."""

    version, longest, most_listed = 3, MAX_LARGE_SIDE, MAX_LARGE_LISTED

    def __init__(self) -> None:
        super().__init__()
        self._tidied: dict[Node, Node] = {}
        self._ones: set[Node] = set()

    def _charged(self, a: Node) -> Node:
        self.spend(len(a.detail))
        return a

    def _scaling(self, a: Node) -> tuple[Node, bool] | None:
        """The constant column or row that `a` repeats, and whether it is a column."""
        if a.op == "matmul" and is_constant(a) and len(a.shape) == 2 and a.parts[0].shape[1] == 1:
            for line, other in (a.parts, a.parts[::-1]):
                if other in self._ones:
                    return line, line is a.parts[0]
        return None

    def _rule(self, a: Node, parts: list[Node]) -> Node:
        a = a if [*a.parts] == parts else a.with_parts(*parts)
        if a.op == "mul":
            for weights, other in (a.parts, a.parts[::-1]):
                if other.shape and (found := self._scaling(weights)):
                    scale = self._tidied.setdefault(x := self.diagonal(found[0], 0), x)
                    a = matmul(scale, other) if found[1] else matmul(other, scale)
                    break
        if a not in self._tidied:
            stored = [len(x.detail) for x in a.parts if x.op == "sparse" and is_constant(a)]
            self.spend(sum(stored))
            result = kept_sparse(a)
            for step in [*walk(result, self._tidied)]:  # what `kept_sparse` has made
                self._tidied[step] = self._charged(step) if stored and step.op == "gather" else step
            self._tidied[a] = result
        return self._tidied[a]

    def tidied(self, a: Node) -> Node:
        return fold(a, self._rule, self._tidied)

    def filled(self, shape: Shape, value: int) -> Node:
        if len(self.checked(shape)) < 2 or 1 in shape:
            line = super().filled(shape, value)
            if value:
                self._ones.add(line)
            return line
        if not value:
            return sparse.ones_at(shape, [])
        return matmul(self.filled((shape[0], 1), value), self.filled((1, shape[1]), 1))

    def progression(self, start: Fraction, stride: Fraction, n: int, cost: int) -> Node:
        if n <= MAX_SIDE:
            return super().progression(start, stride, n, cost)
        if stride == 1 and start.denominator == 1 and abs(start) <= MAX_LARGE_SIDE:
            return self.literal((n,), range(int(start), int(start) + n))
        return add(number(start), mul(number(stride), self.literal((n,), range(n))))

    def reshaped(self, a: Node, shape: Shape) -> Node:
        if a.op == "matmul" and len(a.shape) == 1 and len(shape) == 2:  # such as a sum of rows
            left, right = a.parts
            if len(left.shape) == 2 and shape[1] == 1:
                return matmul(left, reshaped(right, (right.size, 1)))
            if len(right.shape) == 2 and shape[0] == 1:
                return matmul(reshaped(left, (1, left.size)), right)
        return reshaped(a, self.checked(shape))

    def gather(self, parts: Sequence[Node], shape: Shape, positions: Iterable[int]) -> Node:
        if len(parts) == 1 and parts[0].op == "sparse":
            parts, positions = parts[0].parts, sparse.entries_at(self._charged(parts[0]), positions)
        return super().gather(parts, shape, positions)

    def broadcast(self, a: Node, shape: Shape) -> Node:
        if a.shape == shape or len(shape) < 2:
            return super().broadcast(a, shape)
        if not a.shape:
            return mul(a, self.filled(shape, 1))
        (m, n), (p, q) = shape, (1, *a.shape)[-2:]
        a = self.reshaped(a, (p, q))
        a = a if q == n else matmul(a, self.filled((1, n), 1))
        return a if p == m else matmul(self.filled((m, 1), 1), a)

    def taken(self, a: Node, shape: Shape, taken: Sequence[Sequence[int]]) -> Node:
        self.checked(shape)
        if len(shape) < len(taken) or not a.shape:
            self.spend(len(a.detail) // 8 if a.op == "sparse" else 0)  # for the search of an entry
            return super().taken(a, shape, taken)
        for axis, (indices, length) in enumerate(zip(taken, a.shape, strict=True)):
            if indices != range(length):
                rows = self._charged(sparse.selection(indices, length))
                a = matmul(a, sparse.transposed(rows)) if axis else matmul(rows, a)
        return self.reshaped(a, shape)

    def eye(self, m: int, n: int, shift: int) -> Node:
        self.checked((m, n))
        rows = range(max(0, -shift), min(m, n - shift))
        return self._charged(sparse.ones_at((m, n), [i * (n + 1) + shift for i in rows]))

    def diagonal(self, v: Node, shift: int) -> Node:
        self.checked((v.size + abs(shift),))
        if not is_constant(v):
            return super().diagonal(v, shift)
        return self._charged(sparse.diagonal(v, shift))

    def kronecker(self, a: Node, b: Node) -> Node:
        constant = is_constant(a, b) and len(a.shape) == len(b.shape) == 2
        if not constant or "sparse" not in (a.op, b.op):
            return super().kronecker(a, b)
        self.checked((a.shape[0] * b.shape[0], a.shape[1] * b.shape[1]))
        self.spend(sum(x.size for x in (a, b) if x.op == "exact"))
        return self._charged(sparse.kronecker(a, b))


def arrays_of(version: int, roots: bool = True) -> Arrays:
    return LargeArrays() if version >= 3 else Arrays(roots)
