"""Small dense linear algebra, generic in the number type."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol, Self, TypeVar


class Number(Protocol):
    """What the equations need. Models, jets and exact polynomials all have it."""

    def __neg__(self) -> Self: ...
    def __add__(self, other: Self | int | Fraction, /) -> Self: ...
    def __sub__(self, other: Self | int | Fraction, /) -> Self: ...
    def __mul__(self, other: Self | int | Fraction, /) -> Self: ...
    def inv(self) -> Self: ...
    def sqrt(self) -> Self: ...


N = TypeVar("N", bound=Number)
T = TypeVar("T")
Matrix = list[list[T]]


def dot(a: Sequence[N], b: Sequence[N]) -> N:
    first, *rest = (x * y for x, y in zip(a, b, strict=True))
    for term in rest:
        first = first + term
    return first


def cross(a: Sequence[N], b: Sequence[N]) -> list[N]:
    return [a[i] * b[k] - a[k] * b[i] for i, k in ((1, 2), (2, 0), (0, 1))]


def minus(a: Sequence[N], b: Sequence[N]) -> list[N]:
    return [x - y for x, y in zip(a, b, strict=True)]


def transpose(a: Matrix[T]) -> Matrix[T]:
    return [list(column) for column in zip(*a, strict=True)]


def matmul(a: Matrix[N], b: Matrix[N]) -> Matrix[N]:
    columns = transpose(b)
    return [[dot(row, column) for column in columns] for row in a]


def flat(a: Matrix[T]) -> list[T]:
    return [x for row in a for x in row]


def rows(entries: list[T], width: int) -> Matrix[T]:
    return [entries[i : i + width] for i in range(0, len(entries), width)]
