"""Balls of real or complex arrays in the Frobenius norm: what both arithmetics must offer.

Every check on arrays is written against this class. The precision `DOUBLE` selects IEEE doubles,
and any other selects Python's integers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import cache, reduce
from math import isqrt, prod
from operator import add
from typing import TYPE_CHECKING, Protocol, Self

if TYPE_CHECKING:
    from .integer_ball import IntegerBall

Shape = tuple[int, ...]
DOUBLE = 53


def ceil_sqrt(n: int) -> int:
    return isqrt(n - 1) + 1 if n else 0


def dyadic(n: int, exponent: int) -> Fraction:
    return Fraction(n << exponent) if exponent >= 0 else Fraction(n, 1 << -exponent)


def approx_log2(x: Fraction) -> int:
    """Within 1 of log2 |x|. It only ever chooses a grid."""
    return x.numerator.bit_length() - x.denominator.bit_length()


class SparseProduct(Protocol):
    def __call__(self, x: Ball, left: bool) -> Ball:
        """A @ x if `left`, and else x @ A."""


class Ball(ABC):
    """Arrays within `error()` of a centre. A ball that is not complex has real members only.

    Each operation returns a ball that holds its result for all members of its operands, or raises
    `Refusal`. Operands have the same arithmetic. Entries count row by row.
    """

    shape: Shape
    bits: int

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    @abstractmethod
    def is_complex(self) -> bool: ...

    # Making balls. `balls(bits)` is the class to ask.

    @classmethod
    def working(cls) -> AbstractContextManager[object]:
        """Work is done inside this. It refuses if the platform breaks an assumption."""
        return nullcontext()

    @classmethod
    @abstractmethod
    def of(cls, values: Sequence[int | Fraction], shape: Shape, bits: int) -> Self: ...

    @classmethod
    @abstractmethod
    def whole(cls, entries: list[int], shape: Shape, bits: int) -> Self:
        """As `of`, for integers below 2^53."""

    @classmethod
    @abstractmethod
    def of_doubles(cls, parts: Sequence[bytes], shape: Shape, bits: int) -> Self:
        """From the real and perhaps the imaginary parts, as finite little-endian doubles."""

    @classmethod
    @abstractmethod
    def of_integers(cls, x: IntegerBall, bits: int) -> Self: ...

    @classmethod
    @abstractmethod
    def gathered(cls, balls: Sequence[Self], positions: Sequence[int], shape: Shape) -> Self:
        """The entries of all `balls`, end to end, at `positions`. Position -1 gives 0."""

    @classmethod
    def stacked(cls, rows: Sequence[Self]) -> Self:
        """The matrix whose rows have the entries of these arrays, which are of one size."""
        shape = len(rows), rows[0].size
        return cls.gathered(rows, range(prod(shape)), shape)

    @abstractmethod
    def on_integers(self) -> IntegerBall: ...

    def number(self, value: int | Fraction) -> Self:
        return self.of([value], (), self.bits)

    @abstractmethod
    def zeros(self) -> Self:
        """Real, and of the same shape."""

    @abstractmethod
    def at_bits(self, bits: int) -> Self:
        """In the same arithmetic, so doubles ignore it."""

    @abstractmethod
    def as_complex(self) -> Self: ...

    def as_constant(self) -> Self:
        """The same ball. What is made of constants alone is made once, so it may take more care."""
        return self

    @abstractmethod
    def middle(self) -> Self:
        """The centre alone."""

    @abstractmethod
    def signs(self) -> Self:
        """1 or -1 for each entry, as the real part of the centre has it."""

    @abstractmethod
    def above_moduli(self) -> Self:
        """One array that is nowhere below the moduli of the centre."""

    @abstractmethod
    def widened(self, error: Fraction) -> Self:
        """With every array that is within `error` of a member, and real if the ball is."""

    # Bounds that hold for every member.

    def norm(self) -> tuple[Fraction, Fraction]:
        return self.lower(), self.upper()

    @abstractmethod
    def lower(self) -> Fraction: ...

    @abstractmethod
    def upper(self) -> Fraction: ...

    @abstractmethod
    def error(self) -> Fraction: ...

    @abstractmethod
    def least(self) -> Fraction:
        """Below the real part of every entry."""

    @abstractmethod
    def most(self) -> Fraction: ...

    @abstractmethod
    def largest(self) -> Fraction:
        """Above the modulus of every entry."""

    # Linear maps.

    @abstractmethod
    def __neg__(self) -> Self: ...

    @abstractmethod
    def conj(self) -> Self: ...

    @abstractmethod
    def real(self) -> Self: ...

    @abstractmethod
    def imag(self) -> Self: ...

    @abstractmethod
    def transposed(self) -> Self: ...

    def adjoint(self) -> Self:
        return self.conj().transposed()

    @abstractmethod
    def total(self) -> Self: ...

    @abstractmethod
    def run(self, start: int, shape: Shape) -> Self:
        """Consecutive entries."""

    @abstractmethod
    def weighted(self, weights: list[list[int]]) -> Self:
        """weights @ self, for a matrix whose rows may differ in size by any factor."""

    @abstractmethod
    def as_sparse(self, shape: Shape, positions: Sequence[int]) -> SparseProduct:
        """The matrix that has the entries of this vector at these distinct positions."""

    # Arithmetic. Except in `@`, shapes are equal, or one is ().

    @abstractmethod
    def __add__(self, other: Self) -> Self: ...

    def __sub__(self, other: Self) -> Self:
        return self + -other

    @abstractmethod
    def __mul__(self, other: Self) -> Self: ...

    @abstractmethod
    def __matmul__(self, other: Self) -> Self: ...

    @classmethod
    def sum_of_products(cls, pairs: Iterable[tuple[Self, Self]]) -> Self:
        """Entrywise. All pairs have the same two shapes."""
        return reduce(add, (a * b for a, b in pairs))

    @abstractmethod
    def abs2(self) -> Self: ...

    @abstractmethod
    def __abs__(self) -> Self: ...

    # Entrywise functions. Each refuses unless it is defined on the whole ball.

    @abstractmethod
    def inv(self) -> Self: ...

    @abstractmethod
    def exp(self) -> Self: ...

    @abstractmethod
    def log(self) -> Self:
        """The principal branch."""

    @abstractmethod
    def sqrt(self, nonnegative: bool = False) -> Self:
        """With `nonnegative`, only for the members of a real ball that have no negative entry."""


@cache
def balls(bits: int) -> type[Ball]:
    """The arithmetic of this precision. Only doubles need NumPy."""
    if bits == DOUBLE:
        from .doubles.double_ball import DoubleBall

        return DoubleBall
    from .integer_ball import IntegerBall

    return IntegerBall


def coarse(bits: int, enough: int = 64) -> int:
    """A precision of the same arithmetic, for bounds that need few digits."""
    return bits if bits == DOUBLE else enough


def identity(n: int, bits: int) -> Ball:
    return balls(bits).whole([int(i % (n + 1) == 0) for i in range(n * n)], (n, n), bits)


def imaginary_unit(bits: int) -> Ball:
    from .integer_ball import IntegerBall

    return balls(bits).of_integers(IntegerBall((), ([0], [1]), 0, 0, max(bits, 56)), bits)
