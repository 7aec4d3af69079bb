"""Matrices near a product of factors, and their distances from other matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from operator import add

from ...arithmetic.ball import Ball
from ...arithmetic.discs import check_dense
from ...arithmetic.model import Interval
from ..factorizations import Factors, product


@dataclass(frozen=True)
class LowRank:
    """The matrices within `radius` of U S V^H, for members of the three `factors`."""

    factors: Factors
    radius: Fraction = Fraction(0)

    def __post_init__(self) -> None:
        """Distances multiply each factor by the core and by itself."""
        core = self.factors[1].shape
        check_dense((max(*self.shape, *core), max(core)))

    @property
    def bits(self) -> int:
        return self.factors[1].bits

    @property
    def shape(self) -> tuple[int, int]:
        return self.factors[0].shape[0], self.factors[2].shape[0]

    def widened(self, error: Fraction) -> LowRank:
        return replace(self, radius=self.radius + error)

    def error(self) -> Fraction:
        """About its radius. It decides no claim."""
        return self.radius + self.factors[1].error()

    def in_full(self) -> Ball:
        check_dense(self.shape)
        return product(self.factors).widened(self.radius)

    def norm(self) -> Interval:
        return self.distance([])

    def distance(self, summands: Sequence[Factors]) -> Interval:
        """From the sum of these products.

        Squares would lose half the digits of what cancels. So each product is first split into
        what U and V hold, where it cancels among small matrices, and what they miss.
        """
        (u, core, v), pairs = self.factors, []
        for left, middle, right in summands:
            t, w = (u.adjoint() @ left).middle(), (v.adjoint() @ right).middle()
            core = core - (held := t @ middle) @ w.adjoint()
            pairs += [((u @ t - left) @ middle, right), (u, (v @ w - right) @ held.adjoint())]
        pairs.append((u @ core, v))
        crossed = (
            ((a.adjoint() @ c) * (b.adjoint() @ d).conj()).total().real() * a.number(1 + (k < i))
            for i, (a, b) in enumerate(pairs)
            for k, (c, d) in enumerate(pairs[: i + 1])
        )
        square = reduce(add, crossed)
        lower, upper = (
            square.number(max(Fraction(0), x)).sqrt(nonnegative=True)
            for x in (square.least(), square.most())
        )
        return max(Fraction(0), lower.least() - self.radius), upper.most() + self.radius


Solution = Ball | LowRank


def distance(x: Solution, y: Solution) -> Interval:
    if isinstance(x, LowRank) and isinstance(y, LowRank):
        lower, upper = x.distance([y.factors])
        return max(Fraction(0), lower - y.radius), upper + y.radius
    a, b = (z.in_full() if isinstance(z, LowRank) else z for z in (x, y))
    return (a - b).norm()
