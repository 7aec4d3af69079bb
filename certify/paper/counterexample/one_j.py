"""The job behind `certify run`: the ranks and the error bound at one j."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from certify.errors import Undecided
from certify.paper.counterexample.block import SIGNS, Z_STAR, Block
from certify.paper.counterexample.recurrence import Recurrence
from certify.search.taylor.encoding import Claims, Json, StepRecord, claim
from certify.search.taylor.models.balls import (
    ball,
    between,
    frobenius,
    interval,
    power_of_two,
    precision,
)
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.guess import Expand
from certify.search.taylor.models.integrator import GUARD
from certify.search.taylor.models.model import Model, bounds
from certify.search.taylor.schemes.matrices import (
    Matrix,
    difference,
    entries,
    product,
    reshaped,
    transposed,
)
from certify.search.taylor.schemes.substeps import Subflow
from certify.search.taylor.tracks import Findings, TaylorCursor, TaylorTrack, demand_width

BITS_LOST_PER_BLOCK = 22  # to wrapping; an estimate that only sets the first attempt's precision
SWITCH_OFF_LEVEL = 55  # enough for margins of width 1e-8
MARGIN_PLACES = 9
_FAST = (4, 5, 6, 10, 11, 12)  # w and v2


class _BlockAtOneJ(Block):
    """h is a power of 2 and there are no symbols, which allows a quicker search."""

    def search(self, flow: Subflow | None, u: Matrix, v: Matrix) -> Expand:
        exponent = -int(self.h.centre[0].man_exp()[1])
        return Recurrence(exponent, self.eta, self.switch_off, flow, u, v)


def _boxed(values: list[Model], levels: list[int]) -> list[Dyadic]:
    return [Dyadic.around(x, level) for x, level in zip(values, levels, strict=True)]


def _distance(basis: Matrix, phase: Fraction) -> arb:
    """From the projector on `basis` to E11 + W(phase)."""
    sin, cos = (arb.pi() * ball(phase / 4)).sin_cos()
    limit = [[Model.constant(x) for x in column] for column in ((1, 0, 0), (0, cos, sin))]
    own, ideal = (entries(product(transposed(v), v)) for v in (basis, limit))
    return frobenius([x.range() for x in difference(own, ideal)])


@dataclass(frozen=True)
class StrangTrack:
    """The 4j periodic steps and the four switch-off steps of one sign."""

    j: int
    eta: int
    level: int  # of the initial box; the tolerance then follows the radii as they grow
    flow_level: int  # the flow from the start of a block is not carried on, so it may be coarser

    @property
    def weight(self) -> float:
        return 10 * self.j

    def _levels(self, level: int, relief: int) -> list[int]:
        return [level - relief * (i in _FAST) for i in range(len(Z_STAR))]

    @property
    def _relief(self) -> int:
        return max(0, self.j**2 - self.j.bit_length() - 4)

    def begin(self) -> list[Dyadic]:
        with precision(self.level + GUARD):
            start = [Model.constant(x) for x in Z_STAR]
            return _boxed(start, self._levels(self.level, self._relief))

    def advance(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]:
        (k, phase), start, steps = divmod(cursor.index, 4), cursor.state, 4 * self.j + 4
        switch_off, relief = k == self.j, self._relief * (k < self.j)
        accuracies = [x.scale - x.radius.bit_length() for x in start]
        level = 5 + min(a + relief * (i in _FAST) for i, a in enumerate(accuracies))
        if switch_off:
            level = min(level, SWITCH_OFF_LEVEL)
        levels = self._levels(level, relief)
        with precision(level + GUARD):
            if max(x.scale for x in start) > level + GUARD:
                start = _boxed([x.model() for x in start], levels)
            span = Fraction(cursor.index, steps), Fraction(cursor.index + 1, steps)
            record = StepRecord(span, level + GUARD, start)
            h = Model.constant(power_of_two(-(self.j**2)))
            block = _BlockAtOneJ(h, self.eta, switch_off, level, relief, record, cursor.paces)
            before = [x.model() for x in start]
            z, result = block.strang(phase, before)
            record.end, found = _boxed(z, levels), block.findings
            if switch_off:
                return record, found
            over_h = power_of_two(self.j**2)
            row_spaces = (reshaped(before[7:], 2), phase), (result.V, phase + 1)
            found["projector.P"] = [
                interval(_distance(v, Fraction(time)) * over_h) for v, time in row_spaces
            ]
            column_space = _distance(result.after["K1"].U, phase + Fraction(1, 2))
            found["projector.Q"] = [interval(column_space * over_h)]
            if phase == 0:
                block.level = min(level, self.flow_level)
                found[f"flow.{k}"] = bounds(block.full_flow(block.matrix(before)))
            if phase == 3:
                found[f"Y.{k}"] = bounds(block.matrix(z))
        return record, found


@dataclass(frozen=True)
class FlowTrack:
    """The exact solution of one sign, block by block."""

    j: int
    eta: int
    level: int

    @property
    def weight(self) -> float:
        return self.j

    def begin(self) -> list[Dyadic]:
        with precision(self.level + GUARD):
            y = [Model.constant(int(i == 0)) for i in range(9)]
            y[4] = Model.constant(power_of_two(-3 * self.j**2))
            return _boxed(y, [self.level] * 9)

    def advance(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]:
        span = Fraction(cursor.index, self.j), Fraction(cursor.index + 1, self.j)
        record = StepRecord(span, self.level + GUARD, cursor.state)
        with precision(record.precision):
            h = Model.constant(power_of_two(-(self.j**2)))
            block = _BlockAtOneJ(h, self.eta, False, self.level, 0, record, cursor.paces)
            record.end = _boxed(
                block.full_flow([x.model() for x in record.start]), [self.level] * 9
            )
            return record, {"A": bounds([x.model() for x in record.end])} if span[1] == 1 else {}


@dataclass(frozen=True)
class OneJ:
    j: int
    digits: int

    @property
    def subject(self) -> Json:
        return {"kind": "run", "parameters": {"j": self.j}}

    @property
    def _needed(self) -> int:
        """Bits of Y at the end."""
        return 2 * self.j**2 + self.digits * 10 // 3 + 2

    @property
    def bits(self) -> int:
        # Margins and projectors are wanted to 1e-8, however few the digits.
        return max(self._needed, 2 * self.j**2 + 34, 56) + BITS_LOST_PER_BLOCK * self.j

    def tracks(self, extra: int) -> dict[str, TaylorTrack]:
        tracks: dict[str, TaylorTrack] = {}
        for sign, eta in SIGNS.items():
            tracks[sign] = StrangTrack(self.j, eta, self.bits + extra, self._needed + 4 + extra)
            tracks[f"exact-{sign}"] = FlowTrack(self.j, eta, self._needed + 8 + extra)
        return tracks

    def errors(self, findings: dict[str, Findings]) -> dict[str, list[arb]]:
        """e / (j h^2) for each sign."""
        scale, errors = 4 ** (self.j**2) / Fraction(self.j), {}
        for sign in SIGNS:
            pairs = zip(
                findings[sign][f"Y.{self.j - 1}"], findings[f"exact-{sign}"]["A"], strict=True
            )
            errors[sign] = [between(((a - d) * scale, (b - c) * scale)) for (a, b), (c, d) in pairs]
        return errors

    def claims(self, findings: dict[str, Findings]) -> Claims:
        with precision(2 * self.bits):
            e = self.errors(findings)
            values = {"e12.difference": e["plus"][1] - e["minus"][1]}
            for sign in SIGNS:
                values |= {f"e12.{sign}": e[sign][1], f"error.{sign}": frobenius(e[sign])}
            for k in range(self.j):
                plus, minus = (
                    between(findings[sign][f"Y.{k}"][1]) - between(findings[sign][f"flow.{k}"][1])
                    for sign in SIGNS
                )
                values[f"block.{k}.e12_difference"] = (plus - minus) * 4 ** (self.j**2)
            claims = {name: claim(interval(x), self.digits + 1) for name, x in values.items()}
        demand_width(claims, self.digits)
        extremes = {}
        for sign in SIGNS:
            for name, found in findings[sign].items():
                if "margin" in name or "projector" in name:
                    pick = min if "margin" in name else max
                    lower, upper = map(pick, zip(*found, strict=True))
                    extremes[f"{name}.{sign}"] = claim((lower, upper), MARGIN_PLACES)
        demand_width(extremes, 8)
        largest = max(Fraction(claims[f"error.{sign}"][0]) for sign in SIGNS)
        if not (largest > 0 and 2048 * largest**2 >= 1):
            raise Undecided("the error could not be shown to reach sqrt(2)/64 j h^2")
        return claims | extremes
