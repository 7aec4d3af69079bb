"""What a kind of certificate has to supply to the audit."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from ..arithmetic.bounds import least, most
from ..arithmetic.model import Interval, Model
from ..certificate.decoding import Json
from .inclusion import State, Witnesses

# Requires that the manifest's claim of this name holds the model, and returns that claim.
Confirm = Callable[[str, Model], Interval]


@dataclass
class Facts:
    """Balls that a step establishes. Over a track they add up in constant space."""

    minima: dict[str, Model] = field(default_factory=dict)
    maxima: dict[str, Model] = field(default_factory=dict)
    values: dict[str, State] = field(default_factory=dict)

    def at_least(self, name: str, value: Model) -> None:
        self.minima[name] = least(self.minima.get(name, value), value)

    def at_most(self, name: str, value: Model) -> None:
        self.maxima[name] = most(self.maxima.get(name, value), value)

    def keep(self, name: str, values: State) -> None:
        # Symbols mean nothing outside their own step.
        self.values[name] = [x.ball() for x in values]

    def merge(self, other: "Facts") -> None:
        for name, value in other.minima.items():
            self.at_least(name, value)
        for name, value in other.maxima.items():
            self.at_most(name, value)
        self.values.update(other.values)


@dataclass(frozen=True)
class Position:
    """Which step this is, and which part of its track it covers, out of [0, 1]."""

    track: str
    index: int
    start: Fraction
    end: Fraction


class Claim(Hashable, Protocol):
    """A statement, derived from the parameters alone, that chains of steps can prove."""

    # The number of equal steps in each track, or None if the prover may choose the steps.
    tracks: dict[str, int | None]

    def initial(self, track: str, bits: int) -> State:
        """The set that the track's first step must start from."""

    def advance(self, at: Position, y: State, witnesses: Witnesses, facts: Facts) -> State:
        """Check one step from the set `y`, note its facts, and return where it arrives."""

    def conclude(self, facts: dict[str, Facts], bits: int, confirm: Confirm) -> list[str]:
        """Confirm every quantity and the verdict, and say in words what is proved.

        The `values` of each track are on the grid `bits`, with its last set under "end".
        """

    def describe(self) -> dict[str, Json]:
        """The parameters as the verifier understands them."""


def box(centres: State, radii: State) -> State:
    """The box around `centres`, with one symbol for each component."""
    spread = [
        Model(r.bits, [], 0, [[r.bound()] if k == index else [] for k in range(len(radii))])
        for index, r in enumerate(radii)
    ]
    return [x + d for x, d in zip(centres, spread, strict=True)]
