"""The job behind `certify theorem --order-one`. `proofs/order-one.md` has the argument."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb, arb_poly

from certify.errors import Undecided
from certify.paper.counterexample.block import Z_STAR
from certify.paper.counterexample.rotating import RotatingBlock
from certify.search.taylor.encoding import Claims, Json, StepRecord, claim, decimal
from certify.search.taylor.models.balls import (
    ZERO,
    ball,
    frobenius,
    interval,
    power_of_two,
    precision,
)
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.integrator import GUARD
from certify.search.taylor.models.jet import flatten, gather
from certify.search.taylor.models.model import NOTHING, Model, bounds
from certify.search.taylor.tracks import Findings, TaylorCursor, TaylorTrack

# Choices, not results: the checks in `claims` and in the verifier decide whether they work.
H0_EXPONENT = 26
RADII = (1, 1, 1, 1, 2, 6, 12, 1, 1, 1, 3, 2, 8)  # of z, in units of h0 / 16
PLACES = 8
_FAST = (3, 4, 5, 6, 10, 11, 12)  # p, w and v2
_G = (0, 1, -1, 0, 0, 0, 0, 0, 0)


@dataclass(frozen=True)
class BlockTrack:
    """One block from every (z, h) of the box, with two derivatives in h."""

    h0_exponent: int
    radii: tuple[int, ...]
    level: int
    weight: float = 1

    def begin(self) -> list[Dyadic]:
        with precision(self.level + GUARD):
            unit = power_of_two(-self.h0_exponent - 4)
            box = zip((*map(arb, Z_STAR), 8 * unit), (*self.radii, 8), strict=True)
            values = [
                Model(arb_poly([centre]), ZERO, [NOTHING] * i + [arb_poly([radius * unit])])
                for i, (centre, radius) in enumerate(box)
            ]
            values += [Model.constant(int(i == len(Z_STAR))) for i in range(2 * len(values))]
            return [Dyadic.around(x, self.level) for x in values]

    def advance(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]:
        record = StepRecord((Fraction(0), Fraction(1)), self.level + GUARD, cursor.state)
        with precision(record.precision):
            *z, h = gather([x.model() for x in record.start], 3)
            block = RotatingBlock(h, self.level, record, cursor.paces)
            for phase in range(4):
                z, _ = block.strang(phase, z)
            record.end = [Dyadic.around(x, self.level) for x in flatten([*block.restarted(z), h])]
            # The verifier concludes from the ranges of `end`, so the symbols are dropped here too.
            *z, _ = gather([Model.constant(x.model().range()) for x in record.end], 3)
            t = [x.terms[2].range() for x in block.matrix(z)]
            gap = frobenius([x - arb(g) / 16 for x, g in zip(t, _G, strict=True)])
            k2 = frobenius([x.terms[0].range() for x in block.second_column(z)])
            image = bounds([x.terms[0] for x in z])
            return record, {"image": image, "deviation": [interval(gap)], "k2": [interval(k2)]}


@dataclass(frozen=True)
class OrderOne:
    h0_exponent: int = H0_EXPONENT
    radii: tuple[int, ...] = RADII

    @property
    def subject(self) -> Json:
        parameters = {"h0_exponent": self.h0_exponent, "radii": list(self.radii)}
        return {"version": 2, "kind": "order-one", "parameters": parameters}

    @property
    def bits(self) -> int:
        return self.h0_exponent + 32

    def tracks(self, extra: int) -> dict[str, TaylorTrack]:
        return {"block": BlockTrack(self.h0_exponent, self.radii, self.bits + extra)}

    def _check_box(self, found: Findings, h0: Fraction) -> None:
        slow = 2 * (Fraction("0.0222") * h0 + h0**3 + found["k2"][0][1])
        for i, (ends, centre) in enumerate(zip(found["image"], Z_STAR, strict=True)):
            reach = max(abs(end - centre) for end in ends) if i in _FAST else slow
            if not 16 * reach <= self.radii[i] * h0:
                raise Undecided(f"component {i} of the state could not be kept in the box")

    def claims(self, findings: dict[str, Findings]) -> Claims:
        found, h0 = findings["block"], Fraction(1, 1 << self.h0_exponent)
        self._check_box(found, h0)
        # A quarter more, so that a checker with other arithmetic can confirm it.
        deviation = claim((Fraction(0), found["deviation"][0][1] * 5 / 4), PLACES, nonnegative=True)
        reach = 2 * (Fraction(deviation[1]) + 3 * h0)
        with precision(64):
            lower, upper = interval(ball(2).sqrt() / 64)
        ratio = claim((lower - reach, upper + reach), PLACES)
        if not Fraction("0.0220") <= Fraction(ratio[0]) <= Fraction(ratio[1]) <= Fraction("0.0222"):
            raise Undecided("error / (t h) could not be shown to lie in [0.0220, 0.0222]")
        threshold = decimal(5**self.h0_exponent, self.h0_exponent)
        return {
            "order_one.ratio": ratio,
            "order_one.h0": (threshold, threshold),
            "order_one.deviation": deviation,
        }
