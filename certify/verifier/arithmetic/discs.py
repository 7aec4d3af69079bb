"""Arrays of discs in the complex plane: the range of an expression when its arguments vary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import prod
from operator import matmul, mul

from ..refusal import MAX_DENSE, Cause, expect, require
from .ball import Ball, Shape, SparseProduct, imaginary_unit


class Discs:
    """For some member c of `centre` and r of `spread`, all z with |z - c| <= r entry by entry.

    Without a spread it is a plain ball. With one, a function refuses unless it is analytic on a
    neighbourhood of the discs. `conj`, `real` and `imag` keep the spread, so they also hold the
    analytic continuation of what they do to a function of a real variable.
    """

    def __init__(self, centre: Ball, spread: Ball | None = None) -> None:
        self.centre, self.spread = centre, spread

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
        return self.spread or self.centre.zeros()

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

    def reshaped(self, shape: Shape) -> Discs:
        return Discs(self.centre.run(0, shape), self.spread and self.spread.run(0, shape))

    @staticmethod
    def gathered(parts: Sequence[Discs], positions: Sequence[int], shape: Shape) -> Discs:
        centre = parts[0].centre.gathered([x.centre for x in parts], positions, shape)
        if not any(x.spread for x in parts):
            return Discs(centre)
        return Discs(centre, centre.gathered([x.full_spread() for x in parts], positions, shape))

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
        value = self.centre.inv()
        if not self.spread:
            return Discs(value)
        room = self._sizes - self.spread
        require(room.least() > 0, "a divisor may be zero")
        return Discs(value, self.spread * abs(value) * room.inv())

    def exp(self) -> Discs:
        value = self.centre.exp()
        return Discs(value, self.spread and self.real_parts().exp() - abs(value))

    def _room(self, spread: Ball, what: str) -> Ball:
        """Below the distance of each disc from the negative half of the real line, and positive."""
        room = (self._sizes + self.centre.real()) * spread.number(Fraction(1, 2)) - spread
        require(room.least() > 0, f"the argument of {what} may not be positive")
        return room

    def log(self) -> Discs:
        spread = self.spread and self.spread * self._room(self.spread, "a logarithm").inv()
        return Discs(self.centre.log(), spread)

    def sqrt(self) -> Discs:
        if not self.spread:
            return Discs(self.centre.sqrt())
        root = self._room(self.spread, "a square root or abs").sqrt()
        return Discs(self.centre.sqrt(), self.spread * (root + root).inv())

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
        sign = Discs(self.centre.signs())
        small = (self * sign * self.number(-2)).exp()
        return sign * ((small + self.number(1)).inv() * self.number(2) + self.number(-1))


def check_dense(shape: Shape) -> None:
    sides = " x ".join(map(str, shape))
    large = f"a full {sides} array passes the limit of {MAX_DENSE} entries"
    expect(prod(shape) <= MAX_DENSE, large, Cause.TOO_LARGE)


class Sparse(Discs):
    """A matrix with the vector `values` at `positions`. It is filled in only where it must be."""

    spread = None

    def __init__(self, values: Ball, shape: Shape, positions: Sequence[int]) -> None:
        self.values, self.shape, self.positions = values, shape, positions

    @cached_property
    def centre(self) -> Ball:  # type: ignore[override]
        check_dense(self.shape)
        stored = [-1] * prod(self.shape)
        for index, k in enumerate(self.positions):
            stored[k] = index
        return self.values.gathered([self.values], stored, self.shape)

    @cached_property
    def _plain(self) -> SparseProduct:
        return self.values.as_sparse(self.shape, self.positions)

    @cached_property
    def _moduli(self) -> SparseProduct:
        return abs(self.values).as_sparse(self.shape, self.positions)

    @cached_property
    def gain(self) -> Fraction:
        """Above the spectral norm."""
        x, (m, n) = self.values, self.shape
        across, down = (
            self._moduli(x.whole([1] * k, (k,), x.bits), left)
            for k, left in ((n, True), (m, False))
        )
        return x.number(across.most() * down.most()).sqrt(nonnegative=True).most()

    def times(self, x: Discs, left: bool) -> Discs:
        """This matrix @ x if `left`, and else x @ this matrix."""
        return Discs(self._plain(x.centre, left), x.spread and self._moduli(x.spread, left))
