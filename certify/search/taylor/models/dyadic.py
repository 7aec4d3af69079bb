"""Taylor models with exact dyadic numbers: what certificates hold and what workers exchange."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import arb, arb_poly

from certify.search.taylor.models.balls import UNIT, ceil_size, finite, floor_scaled, power_of_two
from certify.search.taylor.models.model import Model

FINER = 8  # bits by which coefficients are written more finely than the tolerance


def _rounded(p: arb_poly, scale: int) -> list[int]:
    finite(p(UNIT))
    coefficients = [(floor_scaled(c, scale + 1) + 1) >> 1 for c in p.coeffs()]
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    return coefficients


@dataclass(frozen=True)
class Dyadic:
    """A `Model` whose numbers are these integers times 2^-scale."""

    scale: int
    centre: list[int]
    slopes: list[list[int]]
    radius: int = 0

    @staticmethod
    def near(centre: arb_poly, slopes: Sequence[arb_poly], scale: int) -> Dyadic:
        """Rounded, with no radius and so with no guarantee."""
        return Dyadic(scale, _rounded(centre, scale), [_rounded(p, scale) for p in slopes])

    @staticmethod
    def around(x: Model, level: int) -> Dyadic:
        """A model that holds x with 2^-level to spare, since the verifier rounds differently."""
        near = Dyadic.near(x.centre, x.slopes, level + FINER)
        gap = ceil_size((x - near.model()).range(), near.scale)
        return replace(near, radius=gap + (1 << FINER))

    def spread(self) -> int:
        """A bound of the distance from the centre."""
        return self.radius + sum(abs(c) for p in self.slopes for c in p)

    def degree(self) -> int:
        return max(map(len, (self.centre, *self.slopes))) - 1

    def model(self, order: int = 0) -> Model:
        unit = power_of_two(-self.scale)
        centre, *slopes = (arb_poly(p) * unit for p in (self.centre, *self.slopes))
        return Model(centre, arb(self.radius) * unit * UNIT, slopes, order)
