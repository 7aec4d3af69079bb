"""What a job and its tracks look like when their steps are Taylor models."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from certify.search.taylor.encoding import Claims, Json, StepRecord
from certify.search.taylor.models.balls import Interval, TooWide
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.integrator import TaylorPace

MAX_STEPS = 10_000
# Bounds by name. Each step adds to the lists.
Findings = dict[str, list[Interval]]


@dataclass
class TaylorCursor:
    """Where a track stands. It is all that one step hands to the next."""

    state: list[Dyadic]
    index: int = 0
    done: Fraction = Fraction(0)
    paces: dict[str, TaylorPace] = field(default_factory=dict)

    def approx_middle(self) -> list[Fraction]:
        return [Fraction(sum(x.centre), 1 << x.scale) for x in self.state]


class TaylorTrack(Protocol):
    """A chain of steps, each of which starts where the one before ends."""

    def begin(self) -> list[Dyadic]: ...

    def advance(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]: ...

    @property
    def weight(self) -> float:
        """Its cost, relative to the other tracks, for the progress bar."""


class Shortfall(TooWide):
    """The result is too wide by about `bits` bits."""

    def __init__(self, message: str, bits: int) -> None:
        super().__init__(message, bits)
        self.bits = bits

    def __str__(self) -> str:
        return str(self.args[0])


class Exhausted(TooWide):
    """The precision may have been used up after the share `reached` of a track."""

    def __init__(self, message: str, reached: Fraction) -> None:
        super().__init__(message, reached)
        self.reached = reached

    def __str__(self) -> str:
        return str(self.args[0])


class TaylorJob(Protocol):
    """Everything that one certificate proves."""

    @property
    def subject(self) -> Json:
        """The kind, the parameters and, unless it is 1, the version of the format."""

    @property
    def bits(self) -> int:
        """About the precision of the first attempt."""

    def tracks(self, extra: int) -> dict[str, TaylorTrack]:
        """With `extra` bits more than the first estimate."""

    def claims(self, findings: dict[str, Findings]) -> Claims:
        """Raises `Shortfall` if they are too wide, and `Undecided` if the verdict is open."""


def demand_width(claims: Claims, digits: int) -> None:
    """Raise `Shortfall` unless every claim is at most 10^-digits wide."""
    for name, (lower, upper) in claims.items():
        excess = (Fraction(upper) - Fraction(lower)) * 10**digits
        if excess > 1:
            worst = max(Fraction(b) - Fraction(a) for a, b in claims.values()) * 10**digits
            raise Shortfall(f"{name} is wider than 1e-{digits}", int(worst).bit_length())
