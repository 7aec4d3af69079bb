"""Predicting the radii of a tube. Nothing here is rigorous: `tube.py` validates them."""

from functools import cached_property

from flint import arb

from certify.errors import Undecided
from certify.search.taylor.models.balls import UNIT, finite, power_of_two
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.guess import Field, Task
from certify.search.taylor.models.model import Model

_SLOW = 0.5  # a growth below this is steady enough to be learned


class Radii:
    """Solves radii = base + Lipschitz * radii, where `base` is what the start and rounding give.

    `growth` is the second term over the largest base, as a like piece has shown it.
    """

    def __init__(
        self, task: Task, middles: list[Dyadic], caution: float, growth: list[float] | None
    ) -> None:
        self.task, self.middles, self.caution, self.growth = task, middles, caution, growth
        self.rounds = 0  # many rounds mean that Picard's operator barely contracts

    @cached_property
    def _ends(self) -> list[tuple[Field, list[arb]]]:
        task = self.task
        return [
            (
                task.system(lambda x: x.centre[0] + x.error, task.middle + task.half * s),
                [
                    (sum(x.centre[::2]) + s * sum(x.centre[1::2])) * power_of_two(-x.scale)
                    for x in self.middles
                ],
            )
            for s in (-1, 1)
        ]

    def predict(self, base: list[arb]) -> list[arb]:
        """First from `growth`, and then by running the field on bare balls at both ends."""
        growth, self.growth = self.growth, []
        if growth and max(growth) < _SLOW:
            unit = max(r.abs_upper() for r in base) * 1.25
            return [(r + g * unit).abs_upper() for r, g in zip(base, growth, strict=True)]
        radii, settled = base, 1 + power_of_two(-5)
        weight = self.task.half * (2 * self.caution)
        for rounds in range(1, 13):
            left, right = (
                field([y + r * UNIT for y, r in zip(values, radii, strict=True)])
                for field, values in self._ends
            )
            speeds = (
                finite(a).rad().max(finite(b).rad()) for a, b in zip(left, right, strict=True)
            )
            new = [(r + weight * v).abs_upper() for r, v in zip(base, speeds, strict=True)]
            if all(a < b * settled for a, b in zip(new, radii, strict=True)):
                self.rounds = rounds
                return new
            radii = new
        raise Undecided("the field is too sensitive to its argument")

    def learn(self, base: list[arb], image: list[Model]) -> None:
        """From the image of a tube that has passed."""
        unit, pairs = max(r.abs_upper() for r in base), zip(image, self.task.start, strict=True)
        self.growth = [max(0, float((x.error.rad() - y.error.rad()) / unit)) for x, y in pairs]
