"""Which pieces a flow gets: computed ones while they are cheap, and recorded ones from then on."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from certify.search.arrays.approx_field import ApproxField
from certify.search.arrays.conversion import approx_doubles, approx_float
from certify.search.arrays.marching import Demand, Found, Marcher, Pace
from certify.search.arrays.stepping import Stepper
from certify.search.arrays.stiffness import Stiffness, approx_norm
from certify.verifier.arithmetic.ball import DOUBLE, Ball
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.values import Values


def approx_stiffness(field: ApproxField, y: Ball) -> float:
    """The length of the segment times the norm of the field's derivative at its start."""
    start = approx_doubles(y)
    with np.errstate(all="ignore"):
        change = field.linearized(np.array([field.start]), start[None])
        return abs(field.span) * approx_norm(change, start, 12)


def _is_stiff(stiffness: float, field: ApproxField, y: Ball) -> bool:
    """Computed pieces cost in proportion to it. Recorded ones cost more, but far fewer will do."""
    if stiffness <= 100 + y.size / 32:
        return False
    if not stiffness <= min(200_000, 100 + y.size / 4):
        return True
    start = approx_doubles(y)  # recorded ones cost least if they need no sparse factorization
    return Stiffness(field.linearized(np.array([field.start]), start[None]), start).fits()


class PieceFinder:
    """Finds the pieces of one segment, one after another."""

    def __init__(
        self, values: Values, segment: Segment, careful: bool, carried: bool, fineness: int = 0
    ) -> None:
        self.marcher = Marcher(values, segment, careful, carried)
        self._values, self._segment, self._fineness = values, segment, fineness
        self.stiffness: float | None = None  # found at the first start, unless it is set

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self._values, self._segment, self.stiffness or 0, self._fineness)

    def piece(
        self, y: Ball, done: Fraction, pace: Pace, demand: Demand, end: Fraction = Fraction(1)
    ) -> Found:
        """Only a computed piece keeps to `end`."""
        if y.bits == DOUBLE and pace.count:
            if self.stiffness is None:
                self.stiffness = approx_stiffness(self.marcher.field, y)

            def density(norm: float) -> float:
                return approx_float(demand(Fraction(norm), Fraction(1))[1])

            is_cheap = bool(done) or not _is_stiff(self.stiffness, self.marcher.field, y)
            if is_cheap and (found := self._stepper.piece(y, done, end, pace, density)):
                return found
            pace.count = 0
        return self.marcher.piece(y.middle(), done, pace, demand)
