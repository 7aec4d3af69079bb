"""Products of real or complex integer arrays, which are stored row by row."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, compress, count, repeat
from operator import add, lshift, mul, rshift, sub
from struct import pack, unpack

from .ball import ceil_sqrt
from .matrix import rows
from .polynomial import ceil_shift

Parts = tuple[list[int], ...]  # the real parts and, unless the array is real, the imaginary ones
_Sparse = list[tuple[list[int], list[int] | None]]  # each row without its zeros, and the columns
_PACKED_BITS = 320  # past this, the empty half of each lane costs more than packing saves
_WORD = 8  # bytes of the longest integers that `struct` converts, which it does quickly


def shifted(parts: Parts, radius: int, drop: int) -> tuple[Parts, int]:
    """The same ball in units that are 2^drop times as large."""
    if drop <= 0:
        moved = tuple([[*map(lshift, x, repeat(-drop))] for x in parts]) if drop else parts
        return moved, radius << -drop
    moved = tuple([[*map(rshift, x, repeat(drop))] for x in parts])
    return moved, ceil_shift(radius, drop) + ceil_sqrt(sum(map(len, parts)))


def sparse_product(
    places: list[tuple[int, int]], height: int, width: int, a: list[int], b: list[int]
) -> list[int]:
    """The left factor has the entries `a` at these rows and columns."""
    result, given = [[0] * width] * height, rows(b, width)
    for (i, k), entry in zip(places, a, strict=True):
        result[i] = [*map(add, result[i], map(mul, given[k], repeat(entry)))]
    return [*chain.from_iterable(result)]


def bilinear(real: Callable[[list[int], list[int]], list[int]], a: Parts, b: Parts) -> Parts:
    """The complex form of a product of real arrays."""
    terms = [real(x, y) for x in a for y in b]
    if len(terms) < 4:
        return tuple(terms)
    return list(map(sub, terms[0], terms[3])), list(map(add, terms[1], terms[2]))


def transposed(a: Parts, width: int) -> Parts:
    return tuple([*chain.from_iterable(x[k::width] for k in range(width))] for x in a)


def _without_zeros(row: list[int]) -> tuple[list[int], list[int] | None]:
    return (row, None) if all(row) else ([*filter(None, row)], [*compress(count(), row)])


def _signs(used: int, lane: int, width: int) -> int:
    """In each lane, the highest bit of its `used` low bytes."""
    return int.from_bytes((1 << 8 * used - 1).to_bytes(lane) * width)


class Operand:
    """A matrix with no modulus above `peak`. It keeps what products need, for the next one."""

    def __init__(self, parts: Parts, width: int, peak: int) -> None:
        self.parts, self.width, self.peak = parts, width, peak
        self.height = len(parts[0]) // width
        self._packed: dict[int, Parts] = {}

    @cached_property
    def transposed(self) -> Operand:
        return Operand(transposed(self.parts, self.width), self.height, self.peak)

    @cached_property
    def filled(self) -> int:
        """At most so many entries are not 0."""
        return min(len(self.parts[0]), sum(len(x) - x.count(0) for x in self.parts))

    @cached_property
    def sparse(self) -> list[_Sparse]:
        """Its parts and, if there are two, their sum."""
        parts = *self.parts, *([*map(add, self.parts[0], x)] for x in self.parts[1:])
        return [[*map(_without_zeros, rows(x, self.width))] for x in parts]

    @cached_property
    def reach(self) -> int:
        """Above the sum of the moduli in any row."""
        return sum(
            max(sum(map(abs, x)) for x, _ in part) for part in self.sparse[: len(self.parts)]
        )

    def packed(self, lane: int) -> Parts:
        """Each row as the sum of its entries x_k 256^(lane k)."""
        if lane not in self._packed:
            used = _WORD if self.peak.bit_length() < 8 * _WORD else lane
            signs, half = _signs(used, lane, self.width), 1 << 8 * used - 1

            def joined(row: list[int]) -> int:
                if used == _WORD:
                    data = pack("<" + f"q{lane - used}x" * self.width, *row)
                    return (int.from_bytes(data, "little") ^ signs) - signs
                lanes = map(int.to_bytes, map(add, row[::-1], repeat(half)), repeat(lane))
                return int.from_bytes(b"".join(lanes)) - signs

            self._packed[lane] = tuple([*map(joined, rows(x, self.width))] for x in self.parts)
        return self._packed[lane]


def _direct(a: Operand, b: Operand) -> Parts:
    def real(x: list[int], y: list[int]) -> list[int]:
        columns = [y[k :: b.width] for k in range(b.width)]
        return [sum(map(mul, row, column)) for row in rows(x, a.width) for column in columns]

    return bilinear(real, a.parts, b.parts)


def _packed(a: Operand, b: Operand, short: bool) -> tuple[Parts, int]:
    """Each row of b, and so of the product, is one integer with a lane for each entry."""
    lane = max(_WORD, (max(1, a.reach) * b.peak).bit_length() // 8 + 1)  # bytes
    kept, width = _WORD if short else lane, b.width
    signs = _signs(lane, lane, width)  # added, so that no lane is negative

    def real(x: _Sparse, y: list[int]) -> list[int]:
        return [sum(map(mul, entries, map(y.__getitem__, at) if at else y)) for entries, at in x]

    def split(row: int) -> Iterator[int]:
        if kept == _WORD:
            data = ((row + signs) ^ signs).to_bytes(lane * width, "little")
            return iter(unpack("<" + f"{lane - kept}xq" * width, data))
        lanes = unpack(f"{lane}s" * width, (row + signs).to_bytes(lane * width))
        return map(sub, map(int.from_bytes, lanes[::-1]), repeat(1 << 8 * lane - 1))

    packed = b.packed(lane)
    if len(a.parts) == len(packed) == 2:  # three products serve for four
        first, second, mixed = map(real, a.sparse, (*packed, [*map(add, *packed)]))
        parts = [[*map(sub, first, second)], [*map(sub, mixed, map(add, first, second))]]
    else:
        parts = [real(x, y) for x in a.sparse[: len(a.parts)] for y in packed]
    return tuple([*chain.from_iterable(map(split, x))] for x in parts), 8 * (lane - kept)


def matrix_product(a: Operand, b: Operand, short: bool = False) -> tuple[Parts, int]:
    """a @ b in units of 2^drop, rounded down, and `drop`. That is 0 unless `short`.

    If `short`, it may keep only the leading 56 bits of a bound of the entries. Apart from that,
    the three ways give the same integers; the choice only saves time.
    """
    if a.height * a.width * b.width < 512 or (a.peak * b.peak).bit_length() > _PACKED_BITS:
        return _direct(a, b), 0

    def cost(left: Operand, length: int) -> int:
        return left.filled * (length + 10) + 3 * a.width * length

    if cost(a, b.width) <= cost(b, a.height):
        return _packed(a, b, short)
    flipped, drop = _packed(b.transposed, a.transposed, short)
    return transposed(flipped, a.height), drop
