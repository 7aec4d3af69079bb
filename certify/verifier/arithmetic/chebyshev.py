"""Polynomials on [-1, 1] with arrays as coefficients, in the Chebyshev basis."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import neg

from ..refusal import require
from . import elementary
from .array_ball import Ball, Shape, ceil_sqrt, imaginary_unit
from .discs import Discs
from .matrix import rows
from .model import pi
from .products import Operand, matrix_product

_BATCH = 1 << 19  # entries that are in memory at one time


def pi_ball(bits: int) -> Ball:
    value = pi(bits)
    return Ball((), ([*value.centre],), -bits, value.radius, bits)


@lru_cache(maxsize=256)
def cosines(count: int, bits: int) -> Ball:
    """cos(j pi / (2 count)) for j below 4 count."""
    shares = Ball.of([Fraction(j, 2 * count) for j in range(count + 1)], (count + 1,), bits)
    quarter = elementary.exp(imaginary_unit(bits) * pi_ball(bits) * shares).real()
    half = [*range(count), *range(2 * count + 1, count, -1)]
    return Ball.gathered([quarter, -quarter], half + half[-2:0:-1], (4 * count,))


@dataclass(frozen=True)
class Polynomial:
    """The sum of c_k T_k(s). Row k of `coefficients`, whose radius is 0, is the array c_k."""

    coefficients: Ball
    shape: Shape

    @property
    def terms(self) -> int:
        return self.coefficients.shape[0]

    def at_end(self, sign: int) -> Ball:
        c = self.coefficients
        signed = (
            (row if sign**k > 0 else map(neg, row) for k, row in enumerate(rows(x, c.shape[1])))
            for x in c.parts
        )
        parts = tuple([*map(sum, zip(*x, strict=True))] for x in signed)
        return Ball(self.shape, parts, c.exponent, 0, c.bits)

    def at(self, s: Ball) -> Ball:
        """For the members of `s` that lie in [-1, 1]."""
        x = s.middle().at_bits(s.bits + 2 * self.terms)  # the recurrence loses that much
        values = [x.number(1), x]
        while len(values) < self.terms:
            values.append((x + x) * values[-1] - values[-2])
        # Up to 1 / n^2 outside the interval, |T_k'| <= 4 k^2.
        slope = 4 * self.terms**2 * ceil_sqrt(self.terms) * self.coefficients.upper()
        require(s.error() * self.terms**2 <= 1, "a time is too uncertain")
        row = Ball.gathered(values, range(self.terms), (self.terms,))
        return (row @ self.coefficients).run(0, self.shape).widened(slope * s.error())

    def derivative(self) -> Ball:
        """Its coefficients, by d_(k-1) = d_(k+1) + 2 k c_k, with d_0 halved."""
        c, size, parts = self.coefficients, self.coefficients.shape[1], []
        for part in c.parts:
            rows = [[0] * size] * (self.terms + 1)
            for k in range(self.terms - 1, 0, -1):
                pairs = zip(rows[k + 1], part[k * size : (k + 1) * size], strict=True)
                rows[k - 1] = [d + 4 * k * x for d, x in pairs]
            parts.append([d >> 1 for d in rows[0]] + [d for row in rows[1:-1] for d in row])
        return Ball(c.shape, tuple(parts), c.exponent - 1, 0, c.bits)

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
        bits = self.coefficients.bits
        table, odd = cosines(count, bits + 32), range(1, 2 * count, 2)
        positions = [j * k % (4 * count) for j in odd for k in range(self.terms)]
        basis = Ball.gathered([table], positions, (count, self.terms)).at_bits(bits)
        values, slopes = (self._rows(basis, c) for c in (self.coefficients, self.derivative()))
        return zip((table.run(j, ()).at_bits(bits) for j in odd), values, slopes, strict=True)

    @cached_property
    def _moduli(self) -> list[int]:
        c = self.coefficients
        return [*map(ceil_sqrt, c.squares())] if c.is_complex else [*map(abs, c.parts[0])]

    def on_ellipse(self, rho: int, bits: int) -> Discs:
        """Its values within the ellipse that has the foci -1 and 1 and half axes of the sum rho."""
        c = self.coefficients
        # There |T_k| <= (rho^k + rho^-k) / 2.
        weights = [0, *(rho**k + 1 for k in range(1, self.terms))]
        left = Operand((weights,), self.terms, weights[-1])
        sums, _ = matrix_product(left, Operand((self._moduli,), c.shape[1], c.peak))
        return Discs(
            c.run(0, self.shape).at_bits(bits), Ball(self.shape, sums, c.exponent - 1, 0, bits)
        )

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
        reaches = Ball.of([Fraction(1, parts)] * n, (n,), bits)
        spread = (reaches @ abs(self.derivative().at_bits(bits))).run(0, self.shape)
        for middle in self._rows(Ball.of(entries, (parts, n), bits), c):
            yield Discs(middle, spread)
