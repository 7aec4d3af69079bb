"""NumPy's rules for shapes, indices and powers, as nodes of the graph."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate, chain, repeat, zip_longest
from math import prod

from ..refusal import Refusal, expect
from . import graph
from .enclosures import Enclosures
from .entries import Exact
from .faults import Fault
from .graph import IMAGINARY, Node, Shape, entrywise, mul, node, number, variable

MAX_SIDE = 1024
MAX_POWER = 1000
MAX_LISTED = 1 << 23  # entries that the reader writes out one by one
Numbers = tuple[int | Fraction, ...]
PENDING = variable("problem.h")  # in a first look, before the number of steps is known


def is_constant(*nodes: Node) -> bool:
    return all(a.inputs <= PENDING.inputs for a in nodes)


def described(shape: Shape) -> str:
    if len(shape) == 2:
        return f"a {shape[0]} x {shape[1]} matrix"
    return f"a vector of length {shape[0]}" if shape else "a scalar"


def common(*shapes: Shape) -> Shape:
    """The shape that all are broadcast to."""
    axes = [set(sides) - {1} for sides in zip_longest(*(x[::-1] for x in shapes), fillvalue=1)]
    if any(len(sides) > 1 for sides in axes):
        found = " and ".join(map(described, shapes))
        raise Refusal("error", f"the shapes do not fit: {found}", Fault.SHAPES)
    return tuple(max(sides, default=1) for sides in reversed(axes))


def matmul(a: Node, b: Node) -> Node:
    expect(bool(a.shape and b.shape), "@ needs vectors or matrices", Fault.SCALAR_PRODUCT)
    product = f"{described(a.shape)} @ {described(b.shape)} needs {a.shape[-1]} = {b.shape[0]}"
    expect(a.shape[-1] == b.shape[0], f"the shapes do not fit: {product}", Fault.PRODUCT_SHAPES)
    return graph.matmul(a, b)


def entry(a: Node, position: int) -> Node:
    """A scalar that was put into an array comes out as itself."""
    if a.op == "gather" and a.detail[position] >= 0:
        position = a.detail[position]
        for part in a.parts:
            if position < part.size:
                return entry(part, position)
            position -= part.size
    if a.op == "exact":
        return number(a.detail[position])
    if a.op == "sparse":
        return entry(a.parts[0], a.detail.index(position)) if position in a.detail else number(0)
    return node("gather", (a,), (), (position,)) if a.shape else a


@cache
def _positions(bits: int) -> list[int]:
    """Large gathers share these integers, which would otherwise take most of their memory."""
    return [*_positions(bits - 1)[:-1], *range(1 << bits - 1, 1 << bits), -1] if bits else [0, -1]


def _product(a: Node, n: int) -> Node:
    if n == 1:
        return a
    half = _product(a, n // 2)
    return mul(mul(half, half), a) if n % 2 else mul(half, half)


def _written(a: Node) -> tuple[Numbers, Numbers] | None:
    """The real and imaginary parts of numbers as they are written: 1, 2j, -2j or 1 - 2j."""
    match a.op, a.parts:
        case "exact", _:
            return a.detail, (0,) * a.size
        case "mul", [Node(op="exact") as b, unit] if unit is IMAGINARY:
            return (0,) * a.size, b.detail
        case "neg", [Node(op="mul", parts=[Node(op="exact") as b, unit])] if unit is IMAGINARY:
            return (0,) * a.size, tuple(-x for x in b.detail)
        case "add", [Node(op="exact") as b, Node(op="mul" | "neg") as c] if b.shape == c.shape:
            return (b.detail, parts[1]) if (parts := _written(c)) else None
    return None


def whole_exponent(x: Fraction | None) -> int | None:
    whole = x is not None and x.denominator == 1 and abs(n := x.numerator) <= MAX_POWER
    return n if whole else None


class Arrays:
    """Builds nodes, within the limits of formats 1 and 2."""

    version, longest, most_listed = 2, MAX_SIDE, MAX_LISTED

    def __init__(self, roots: bool = True) -> None:
        self.roots = roots  # whether a ** 0.5 is sqrt(a), which format 1 encloses in another way
        self.met_a_root = False
        self.exact = Exact(large=self.version >= 3)
        self.enclosures = Enclosures(self.spend)
        self.listed = 0
        self.where = ""  # what is being evaluated

    def spend(self, entries: int) -> None:
        self.listed += entries
        most = self.most_listed
        expect(self.listed <= most, f"the arrays pass the limit of {most} entries", Fault.WORK)

    def checked(self, shape: Shape) -> Shape:
        expect(len(shape) <= 2, "a value has at most two dimensions", Fault.DIMENSIONS)
        for side in shape:
            expect(side > 0, "the array would be empty", Fault.EMPTY)
            expect(side <= self.longest, f"a side passes the limit of {self.longest}")
        return shape

    def tidied(self, a: Node) -> Node:
        """The same value, in the form that this format works with."""
        return a

    def literal(self, shape: Shape, entries: Iterable[int | Fraction]) -> Node:
        self.spend(prod(self.checked(shape)))
        return node("exact", (), shape, tuple(entries))

    def filled(self, shape: Shape, value: int) -> Node:
        return self.literal(shape, repeat(value, prod(self.checked(shape))))

    def progression(self, start: Fraction, stride: Fraction, n: int, cost: int) -> Node:
        """`cost` is that of making one entry."""
        self.spend(n * cost)
        return self.literal((n,), (start + i * stride for i in range(n)))

    def gather(self, parts: Sequence[Node], shape: Shape, positions: Iterable[int]) -> Node:
        size = sum(part.size for part in parts)
        self.spend(prod(self.checked(shape)) * (1 if size <= MAX_SIDE**2 else 4))
        if size <= MAX_SIDE**2 and prod(shape) > MAX_SIDE:
            positions = map(_positions((size - 1).bit_length()).__getitem__, positions)
        return node("gather", tuple(parts), shape, tuple(positions))

    def grid(self, a: Node, shape: Shape, rows: Sequence[int], columns: Sequence[int]) -> Node:
        """The entries of a at the sums of these offsets."""
        return self.gather([a], shape, (i + k for i in rows for k in columns))

    def taken(self, a: Node, shape: Shape, taken: Sequence[Sequence[int]]) -> Node:
        """The entries with these indices along each axis."""
        rows, columns = [range(1), range(1), *taken][-2:]
        offsets = [i * prod(a.shape[-1:]) for i in rows]
        if not shape:
            return entry(a, offsets[0] + columns[0])
        return self.grid(a, shape, offsets, columns)

    def reshaped(self, a: Node, shape: Shape) -> Node:
        return self.gather([a], shape, range(a.size))

    def eye(self, m: int, n: int, shift: int) -> Node:
        return self.literal((m, n), (int(j - i == shift) for i in range(m) for j in range(n)))

    def diagonal(self, v: Node, shift: int) -> Node:
        n, top = v.size + abs(shift), max(-shift, 0)
        positions = (i - top if j - i == shift else -1 for i in range(n) for j in range(n))
        return self.gather([v], (n, n), positions)

    def kronecker(self, a: Node, b: Node) -> Node:
        (m, n), (p, q) = (1, 1, *a.shape)[-2:], (1, 1, *b.shape)[-2:]
        shape = self.checked((m * p, n * q)[2 - max(len(a.shape), len(b.shape)) :])
        rows, columns = range(m * p), range(n * q)
        left = self.grid(a, shape, [i // p * n for i in rows], [k // q for k in columns])
        return mul(left, self.grid(b, shape, [i % p * q for i in rows], [k % q for k in columns]))

    def broadcast(self, a: Node, shape: Shape) -> Node:
        if a.shape == shape:
            return a
        (m, n), (p, q) = (1, 1, *shape)[-2:], (1, 1, *a.shape)[-2:]
        return self.grid(a, shape, [i % p * q for i in range(m)], [k % q for k in range(n)])

    def paired(self, a: Node, b: Node) -> tuple[Node, Node]:
        """Both in one shape, except that a scalar stays one."""
        shape = common(a.shape, b.shape)
        a, b = (self.broadcast(x, shape) if x.shape else x for x in (a, b))
        return a, b

    def partial(self, op: str, a: Node) -> Node:
        return entrywise(op, a, self.where)

    def stack(self, items: Sequence[Node]) -> Node:
        expect(bool(items), "the list is empty", Fault.EMPTY_LIST)
        inner = items[0].shape
        for i, item in enumerate(items):
            if item.shape != inner:
                found = f"item [{i}] is {described(item.shape)} but item [0] is {described(inner)}"
                raise Refusal("error", f"ragged rows: {found}", Fault.RAGGED)
        shape = (len(items), *inner)
        written = [_written(item) for item in items] if prod(shape) <= 1 << 16 else [None]
        if len(pairs := [*filter(None, written)]) == len(items):
            real, imaginary = (chain.from_iterable(x) for x in zip(*pairs, strict=True))
            array = self.literal(shape, real)
            if any(item.is_complex for item in items):
                return graph.add(array, mul(self.literal(shape, imaginary), IMAGINARY))
            return array
        return self.gather(items, shape, range(prod(shape)))

    def fraction(self, a: Node, what: str, cause: Fault = Fault.INEXACT) -> Fraction:
        x = None if a.shape else self.exact.within_reach(a)[0]
        if x is None:
            expect(not a.shape, f"{what} must be an exact scalar", cause)
            expect(a.inputs != PENDING.inputs, f"{what} cannot depend on h", Fault.USES_H)
            raise Refusal("error", f"{what} must be exact", cause)
        return x

    def integer(self, a: Node, what: str) -> int:
        x = self.fraction(a, what)
        expect(x.denominator == 1, f"{what} must be an exact integer", Fault.INEXACT)
        return int(x)

    def position(self, a: Node, length: int) -> int:
        i = 0 if a.inputs == PENDING.inputs and not a.shape else self.integer(a, "an index")
        inside = -length <= i < length
        expect(inside, f"the index is out of range for 0 to {length - 1}", Fault.INDEX)
        return i % length

    def index(self, a: Node, indices: Sequence[Node | slice | None]) -> Node:
        missing = len(a.shape) - sum(x is not None for x in indices)
        expect(missing >= 0, f"too many indices for {described(a.shape)}", Fault.INDICES)
        shape: list[int] = []
        taken: list[range] = []
        for x in [*indices, *[slice(None)] * missing]:
            if x is None:
                shape.append(1)
            elif isinstance(x, slice):
                taken.append(range(a.shape[len(taken)])[x])
                shape.append(len(taken[-1]))
            else:
                i = self.position(x, a.shape[len(taken)])
                taken.append(range(i, i + 1))
        return self.taken(a, tuple(shape), taken)

    def _whole_power(self, a: Node, n: int) -> Node:
        self.spend(16 * n.bit_length())
        if n == 0:
            return self.filled(a.shape, 1)
        # Even powers of a modulus or a norm are smooth, also at 0.
        if n % 2 == 0 and a.op == "abs":
            a, n = entrywise("abs2", a.parts[0]), n // 2
        elif n % 2 == 0 and a.op == "sqrt" and _is_sum_of_squares(a.parts[0]):
            a, n = a.parts[0], n // 2
        return _product(self.partial("inv", a) if n < 0 else a, abs(n))

    def _plain(self, x: Fraction | None) -> Fraction | None:
        """The exponent, if its power needs no logarithm. From format 3 on, halves need none."""
        halves = x is not None and x.denominator == 2 and abs(x) <= MAX_POWER and self.version >= 3
        return x if halves or whole_exponent(x) is not None else None

    def _power(self, a: Node, b: Node, plain: Fraction | None) -> Node:
        if plain is None:
            return entrywise("exp", mul(b, self.partial("log", a)))
        base = self.partial("sqrt", a) if plain.denominator == 2 else a
        return self._whole_power(base, plain.numerator)

    def power(self, a: Node, b: Node) -> Node:
        """Entries with the same kind of exponent are raised together."""
        a, b = self.paired(a, b)
        self.spend(8 * b.size)
        exponents = self.exact.within_reach(b)
        if not b.shape:
            if exponents[0] == Fraction(1, 2):
                self.met_a_root = True
                if self.roots:
                    return self.partial("sqrt", a)
            return self._power(a, b, self._plain(exponents[0]))
        groups: dict[Fraction | None, list[int]] = {}
        for i, x in enumerate(exponents):
            groups.setdefault(self._plain(x), []).append(i)
        if len(groups) == 1:
            return self.broadcast(self._power(a, b, *groups), b.shape)
        parts = []
        for n, group in groups.items():
            parts.append(self._power(_some(a, group), _some(b, group) if n is None else b, n))
        starts, order = accumulate((x.size for x in parts), initial=0), dict[int, int]()
        for start, part, group in zip(starts, parts, groups.values(), strict=False):
            order |= {i: start + k % part.size for k, i in enumerate(group)}
        return self.gather(parts, b.shape, (order[i] for i in range(b.size)))


def _some(a: Node, positions: list[int]) -> Node:
    return node("gather", (a,), (len(positions),), tuple(positions)) if a.shape else a


def _is_sum_of_squares(a: Node) -> bool:
    return (a.parts[0] if a.op == "sum" else a).op == "abs2"
