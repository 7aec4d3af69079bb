"""Arrays of discs in the complex plane: the range of an expression when its arguments vary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import matmul, mul

from ..refusal import require
from . import elementary
from .array_ball import Ball, Shape, imaginary_unit


@dataclass(frozen=True, eq=False)
class Discs:
    """For some member c of `centre` and r of `spread`, all z with |z - c| <= r entry by entry.

    Without a spread it is a plain ball. With one, a function refuses unless it is analytic on a
    neighbourhood of the discs. `conj`, `real` and `imag` keep the spread, so they also hold the
    analytic continuation of what they do to a function of a real variable.
    """

    centre: Ball
    spread: Ball | None = None

    @cached_property
    def _sizes(self) -> Ball:
        return abs(self.centre)

    def moduli(self) -> Ball:
        """Some member bounds |z| entry by entry."""
        return self._sizes + self.spread if self.spread else self._sizes

    def real_parts(self) -> Ball:
        """Some member bounds Re z entry by entry."""
        return self.centre.real() + self.spread if self.spread else self.centre.real()

    def full_spread(self) -> Ball:
        zeros = [0] * self.centre.size
        return self.spread or Ball(self.centre.shape, (zeros,), 0, 0, self.centre.bits)

    def number(self, value: int | Fraction) -> Discs:
        return Discs(self.centre.number(value))

    def __neg__(self) -> Discs:
        return Discs(-self.centre, self.spread)

    def conj(self) -> Discs:
        return Discs(self.centre.conj(), self.spread)

    def real(self) -> Discs:
        return Discs(self.centre.real(), self.spread)

    def imag(self) -> Discs:
        return Discs(self.centre.imag(), self.spread)

    def transposed(self) -> Discs:
        return Discs(self.centre.transposed(), self.spread and self.spread.transposed())

    def total(self) -> Discs:
        return Discs(self.centre.total(), self.spread and self.spread.total())

    @staticmethod
    def gathered(parts: Sequence[Discs], positions: Sequence[int], shape: Shape) -> Discs:
        centre = Ball.gathered([x.centre for x in parts], positions, shape)
        if not any(x.spread for x in parts):
            return Discs(centre)
        return Discs(centre, Ball.gathered([x.full_spread() for x in parts], positions, shape))

    def __add__(self, other: Discs) -> Discs:
        spread = self.full_spread() + other.full_spread() if self.spread or other.spread else None
        return Discs(self.centre + other.centre, spread)

    def _product(self, other: Discs, times: Callable[[Ball, Ball], Ball]) -> Discs:
        spread = self.spread and times(self.spread, other.moduli())
        if other.spread:
            term = times(self._sizes, other.spread)
            spread = spread + term if spread else term
        return Discs(times(self.centre, other.centre), spread)

    def __mul__(self, other: Discs) -> Discs:
        return self._product(other, mul)

    def __matmul__(self, other: Discs) -> Discs:
        return self._product(other, matmul)

    def abs2(self) -> Discs:
        return Discs(
            self.centre.abs2(), self.spread and self.spread * (self.moduli() + self._sizes)
        )

    def abs(self) -> Discs:
        return self.abs2().sqrt() if self.spread else Discs(self._sizes)

    def inv(self) -> Discs:
        value = elementary.inv(self.centre)
        if not self.spread:
            return Discs(value)
        room = self._sizes - self.spread
        require(room.least() > 0, "a divisor may be zero")
        return Discs(value, self.spread * abs(value) * elementary.inv(room))

    def exp(self) -> Discs:
        value = elementary.exp(self.centre)
        return Discs(value, self.spread and elementary.exp(self.real_parts()) - abs(value))

    def _room(self, spread: Ball, what: str) -> Ball:
        """Below the distance of each disc from the negative half of the real line, and positive."""
        room = (self._sizes + self.centre.real()) * spread.number(Fraction(1, 2)) - spread
        require(room.least() > 0, f"the argument of {what} may not be positive")
        return room

    def log(self) -> Discs:
        spread = self.spread and self.spread * elementary.inv(
            self._room(self.spread, "a logarithm")
        )
        return Discs(elementary.log(self.centre), spread)

    def sqrt(self) -> Discs:
        if not self.spread:
            return Discs(elementary.sqrt(self.centre))
        root = elementary.sqrt(self._room(self.spread, "a square root or abs"))
        return Discs(elementary.sqrt(self.centre), self.spread * elementary.inv(root + root))

    # The other functions, by their formulas.

    def _turned(self) -> Discs:
        return Discs(imaginary_unit(self.centre.bits) * self.centre, self.spread)

    def _half_difference(self, other: Discs) -> Discs:
        """(self - other) / 2i."""
        return (other + -self)._turned() * self.number(Fraction(1, 2))

    def cos(self) -> Discs:
        z = self._turned()
        if not self.centre.is_complex:
            return z.exp().real()
        return (z.exp() + (-z).exp()) * self.number(Fraction(1, 2))

    def sin(self) -> Discs:
        z = self._turned()
        return z.exp()._half_difference((-z).exp()) if self.centre.is_complex else z.exp().imag()

    def arctan(self) -> Discs:
        z, one = self._turned(), self.number(1)
        if not self.centre.is_complex:
            return (one + z).log().imag()
        return (one + z).log()._half_difference((one + -z).log())

    def tanh(self) -> Discs:
        # tanh is odd, so any signs will do. These keep the exponentials small.
        signs = [1 if x >= 0 else -1 for x in self.centre.parts[0]]
        sign = Discs(Ball(self.centre.shape, (signs,), 0, 0, self.centre.bits))
        small = (self * sign * self.number(-2)).exp()
        return sign * ((small + self.number(1)).inv() * self.number(2) + self.number(-1))
