"""Exact products of real or complex integer arrays, which are stored row by row."""

from collections.abc import Callable
from itertools import chain, compress, repeat
from operator import add, mul, sub
from struct import unpack

Parts = tuple[list[int], ...]  # the real parts and, unless the array is real, the imaginary ones
_PACKED_BITS = 320  # past this, the empty half of each lane costs more than packing saves


def bilinear(real: Callable[[list[int], list[int]], list[int]], a: Parts, b: Parts) -> Parts:
    """The complex form of a product of real arrays."""
    terms = [real(x, y) for x in a for y in b]
    if len(terms) < 4:
        return tuple(terms)
    return list(map(sub, terms[0], terms[3])), list(map(add, terms[1], terms[2]))


def transposed(a: Parts, width: int) -> Parts:
    return tuple([*chain.from_iterable(x[k::width] for k in range(width))] for x in a)


def _rows(entries: list[int], width: int) -> list[list[int]]:
    return [entries[i : i + width] for i in range(0, len(entries), width)]


def _direct(a: Parts, b: Parts, inner: int, width: int) -> Parts:
    def real(x: list[int], y: list[int]) -> list[int]:
        columns = [y[k::width] for k in range(width)]
        return [sum(map(mul, row, column)) for row in _rows(x, inner) for column in columns]

    return bilinear(real, a, b)


def _packed(a: Parts, b: Parts, inner: int, width: int, size: int) -> Parts:
    """Each row of b, and so of the product, is one integer with a lane for each entry."""
    lane = size // 8 + 1  # bytes
    half = 1 << (8 * lane - 1)  # added to every lane, so that none is negative
    halves = int.from_bytes(half.to_bytes(lane) * width)

    def joined(row: list[int]) -> int:
        lanes = map(int.to_bytes, map(add, row, repeat(half)), repeat(lane))
        return int.from_bytes(b"".join(lanes)) - halves

    def real(x: list[int], rows: list[int]) -> list[int]:
        return [sum(map(mul, filter(None, row), compress(rows, row))) for row in _rows(x, inner)]

    def split(rows: list[int]) -> list[int]:
        layout = f"{lane}s" * width
        lanes = (unpack(layout, (row + halves).to_bytes(lane * width)) for row in rows)
        return list(map(sub, map(int.from_bytes, chain.from_iterable(lanes)), repeat(half)))

    packed = tuple([*map(joined, _rows(y, width))] for y in b)
    if len(a) == len(b) == 2 and all(map(any, (*a, *b))):  # three products serve for four
        first, second = map(real, a, packed)
        mixed = real([*map(add, *a)], [*map(add, *packed)])
        return split([*map(sub, first, second)]), split([*map(sub, mixed, map(add, first, second))])
    return tuple(map(split, bilinear(real, a, packed)))


def matrix_product(a: Parts, b: Parts, inner: int, size: int) -> Parts:
    """a @ b, where a has `inner` columns and all entries, of the result too, are below 2^size.

    The three ways give the same integers; the choice only saves time.
    """
    height, width = len(a[0]) // inner, len(b[0]) // inner
    if size > _PACKED_BITS or height * inner * width < 512:
        return _direct(a, b, inner, width)

    def cost(left: Parts, length: int) -> int:
        return (len(left[0]) - left[0].count(0)) * (length + 5) + 8 * inner * length

    if cost(a, width) <= cost(b, height):
        return _packed(a, b, inner, width, size)
    flipped = _packed(transposed(b, width), transposed(a, inner), inner, height, size)
    return transposed(flipped, height)
