"""Polynomials on [-1, 1] with arrays as coefficients, in the Chebyshev basis."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

from ..refusal import require
from .ball import Ball, Shape, ceil_sqrt, imaginary_unit
from .discs import Discs
from .integer_ball import IntegerBall
from .model import pi

_BATCH = 1 << 19  # entries that are in memory at one time


def pi_ball(bits: int) -> IntegerBall:
    value = pi(bits)
    return IntegerBall((), ([*value.centre],), -bits, value.radius, bits)


@lru_cache(maxsize=256)
def cosines(count: int, bits: int) -> IntegerBall:
    """cos(j pi / (2 count)) for j below 4 count."""
    shares = IntegerBall.of([Fraction(j, 2 * count) for j in range(count + 1)], (count + 1,), bits)
    quarter = (imaginary_unit(bits).on_integers() * pi_ball(bits) * shares).exp().real()
    half = [*range(count), *range(2 * count + 1, count, -1)]
    return IntegerBall.gathered([quarter, -quarter], half + half[-2:0:-1], (4 * count,))


@dataclass(frozen=True)
class Polynomial:
    """The sum of c_k T_k(s). Row k of `coefficients`, whose radius is 0, is the array c_k."""

    coefficients: Ball
    shape: Shape

    @property
    def terms(self) -> int:
        return self.coefficients.shape[0]

    def at_end(self, sign: int) -> Ball:
        return self.coefficients.weighted([[sign**k for k in range(self.terms)]]).run(0, self.shape)

    def at(self, s: Ball) -> Ball:
        """For the members of `s` that lie in [-1, 1]."""
        c, x = self.coefficients, s.middle().on_integers()
        x = x.at_bits(x.bits + 2 * self.terms)  # the recurrence loses that much
        values = [x.number(1), x]
        while len(values) < self.terms:
            values.append((x + x) * values[-1] - values[-2])
        # Up to 1 / n^2 outside the interval, |T_k'| <= 4 k^2.
        slope = 4 * self.terms**2 * ceil_sqrt(self.terms) * c.upper()
        require(s.error() * self.terms**2 <= 1, "a time is too uncertain")
        row = IntegerBall.gathered(values, range(self.terms), (self.terms,))
        value = c.of_integers(row, row.bits) @ c
        return value.run(0, self.shape).widened(slope * s.error())

    def derivative(self) -> Ball:
        """Its coefficients: T_k' has 2 k T_j for j = k - 1, k - 3, ..., with that of T_0 halved."""
        n = range(self.terms)
        weights = [[(2 * k if j else k) * (k > j) * ((k - j) % 2) for k in n] for j in n]
        return self.coefficients.weighted(weights)

    def terms_and_slopes(self) -> Iterator[tuple[Ball, Ball]]:
        """c_k, and the same coefficient of P'."""
        c, d = self.coefficients, self.derivative()
        return ((c.run(k, self.shape), d.run(k, self.shape)) for k in range(0, c.size, c.shape[1]))

    def _rows(self, basis: Ball, coefficients: Ball) -> Iterator[Ball]:
        """Those of their product, a batch at a time."""
        (count, n), size = basis.shape, coefficients.shape[1]
        batch = 1 + _BATCH // size
        for first in range(0, count, batch):
            values = basis.run(first * n, (min(batch, count - first), n)) @ coefficients
            for row in range(values.shape[0]):
                yield values.run(row * size, self.shape)

    def at_nodes(self, count: int) -> Iterator[tuple[Ball, Ball, Ball]]:
        """s, P(s) and P'(s) at the zeros s of T_count."""
        bits, like = self.coefficients.bits, self.coefficients.of_integers
        table, odd = cosines(count, bits + 32), range(1, 2 * count, 2)
        positions = [j * k % (4 * count) for j in odd for k in range(self.terms)]
        basis = like(IntegerBall.gathered([table], positions, (count, self.terms)), bits)
        values, slopes = (self._rows(basis, c) for c in (self.coefficients, self.derivative()))
        return zip((like(table.run(j, ()), bits) for j in odd), values, slopes, strict=True)

    @cached_property
    def _moduli(self) -> Ball:
        return self.coefficients.above_moduli()

    def on_ellipse(self, rho: int, bits: int) -> Discs:
        """Its values within the ellipse that has the foci -1 and 1 and half axes of the sum rho."""
        # There |T_k| <= (rho^k + rho^-k) / 2.
        sums = self._moduli.weighted([[0, *(rho**k + 1 for k in range(1, self.terms))]])
        spread = (sums * sums.number(Fraction(1, 2))).run(0, self.shape)
        return Discs(self.coefficients.run(0, self.shape).at_bits(bits), spread.at_bits(bits))

    def on_parts(self, parts: int, bits: int) -> Iterator[Discs]:
        """Its values on each of so many equal parts of [-1, 1]."""
        if parts == 1:
            yield self.on_ellipse(1, bits)
            return
        c, n, entries = self.coefficients, self.terms, []
        for part in range(parts):
            row = [Fraction(1), s := Fraction(2 * part + 1, parts) - 1]
            while len(row) < n:
                row.append(2 * s * row[-1] - row[-2])
            entries += row[:n]
        # The moduli of its coefficients bound |P'|.
        reaches = c.of([Fraction(1, parts)] * n, (n,), bits)
        spread = (reaches @ abs(self.derivative().at_bits(bits))).run(0, self.shape)
        for middle in self._rows(c.of(entries, (parts, n), bits), c):
            yield Discs(middle, spread)
