"""A step of the exact solution, and the bound of the error that a track of them carries."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from ..arithmetic.ball import Ball
from ..arithmetic.discs import check_dense
from ..certificate.decoding import Json, digest, integer, sequence
from ..chains.claim import Position
from ..language.graph import Node
from ..language.problem import Equation
from ..refusal import MAX_SAMPLED, Cause, Refusal, expect, require
from .crossings import Crossing, cross, shares
from .factored.chains import MAX_RANK
from .factored.low_rank import LowRank, Solution, distance
from .factored.projection import Projection, summands
from .growth.rates import FROBENIUS, NORMS, Gauge, conversion
from .pieces import Passage, Segment, Span, rounded_up
from .setting import TOO_MANY_TIMES, Case
from .times import between, order
from .values import Values, constant
from .witnesses import matrix, shaped


@dataclass(frozen=True)
class Leg:
    """One piece. `jump` is above its distance from the piece before, or from the initial value."""

    jump: Fraction
    passage: Passage
    samples: dict[int, tuple[Solution, bool]]  # by the index of the time; true if at its end


@dataclass(frozen=True)
class ExactStep:
    """Its distance from the exact solution is left to the track. Bounds are Frobenius norms."""

    first: Solution
    last: Solution
    legs: list[Leg]
    norm: str  # for which the growth holds


def initial_value(equation: Equation, bits: int) -> Ball:
    x = constant(equation.x, bits)
    if not equation.radius:
        return x
    radius = constant(equation.radius, bits)
    expect(radius.least() + 2 * radius.error() >= 0, "radius is negative")
    return x.widened(radius.upper())


def _rows(stated: Json, segment: Segment, bits: int, is_complex: bool, what: str) -> Ball:
    """An array like X, which a file has as one row."""
    x = shaped(matrix(stated, bits, is_complex), (1, segment.state.size), what)
    return x.run(0, segment.state.shape)


def read_gauge(document: dict[str, Json], segment: Segment, bits: int) -> Gauge:
    norm = document.get("norm", FROBENIUS)
    expect(norm in NORMS, f"norm must be one of {', '.join(NORMS)}")
    if "weights" not in document:
        return Gauge(norm)
    expect(norm == FROBENIUS, "weights serve only the Frobenius norm")
    weights = _rows(document["weights"], segment, bits, False, "the array of weights")
    return Gauge(norm, weights, digest(document["weights"]))


class _Step:
    """The part of a segment that one step covers."""

    def __init__(self, case: Case, at: Position) -> None:
        count = len(case.segments)
        k, self.lower = divmod(at.start * count, 1)
        self.case, self.segment, self.upper = case, case.segments[k], at.end * count - k
        require(self.upper <= 1, "it runs over a time at which the field switches")
        self.is_first = at.start == 0

    def times(self, lower: Fraction, upper: Fraction) -> tuple[dict[int, Node], list[int]]:
        """Those inside a piece, and the indices of those at its end."""
        case, first = self.case, self.is_first and not lower
        start, end = (between(self.segment.start, self.segment.end, x) for x in (lower, upper))
        due = case.due(start, end, first, len(case.times))
        inside = {k: case.times[k] for k in due if order(case.times[k], end)}
        return inside, [k for k in due if k not in inside]


def _leg(
    jump: Fraction,
    crossing: Crossing,
    gauge: Gauge | None,
    at_end: list[int],
    solution: Callable[[Ball], Solution] = lambda x: x,
) -> Leg:
    samples = {k: (solution(x), False) for k, x in crossing.samples.items()}
    samples |= {k: (solution(crossing.last), True) for k in at_end}
    return Leg(jump, Passage(crossing.defect, crossing.growth(gauge), crossing.tube), samples)


def _in_full(step: _Step, bits: int, document: dict[str, Json]) -> ExactStep:
    segment, equation, version = step.segment, step.case.equation, document["version"]
    check_dense(equation.shape)
    expect(len(step.case.times) * equation.x.size <= MAX_SAMPLED, TOO_MANY_TIMES)
    values, gauge = Values(bits), read_gauge(document, segment, bits) if version >= 3 else None
    before = y = initial_value(equation, bits) if step.is_first else None
    if "start" in document:
        y = _rows(document["start"], segment, bits, equation.is_complex, "its start")
    if version >= 3:
        pieces, keys = shares(document["pieces"], step.lower, step.upper), "until tube"
    else:
        pieces, keys = [(document["piece"], step.lower, step.upper)], "tube"
    legs, ends = [], list[Ball]()
    for stated, lower, upper in pieces:
        inside, at_end = step.times(lower, upper)
        crossing = cross(stated, Span(values, segment, lower, upper), y, keys, version, inside)
        jump = (before - crossing.first).upper() if before else Fraction(0)
        legs.append(_leg(jump, crossing, gauge, at_end))
        ends = [ends[0] if ends else crossing.first, crossing.last]
        before = y = crossing.last
    return ExactStep(ends[0], ends[1], legs, gauge.norm if gauge else FROBENIUS)


def _on_factors(step: _Step, bits: int, document: dict[str, Json]) -> ExactStep:
    equation = step.case.equation
    expect(not equation.radius, "a solution in factors takes no radius")
    bases = [matrix(x, bits, equation.is_complex) for x in sequence(document["bases"], "bases", 2)]
    ranks = [integer(r, "a rank", 1, MAX_RANK) for r in sequence(document["ranks"], "ranks", 2)]
    expect(bool(bases) and len(ranks) == 2, "it needs one or two bases, and two ranks")
    expect(len(step.case.times) * ranks[0] * ranks[1] <= MAX_SAMPLED, TOO_MANY_TIMES)
    frame = Projection(bits, step.segment, [bases[0], bases[-1]], (ranks[0], ranks[1]))
    legs, ends = [], list[Ball]()
    for stated, lower, upper in shares(document["pieces"], step.lower, step.upper):
        inside, at_end = step.times(lower, upper)
        crossing = frame.cross(stated, lower, upper, "until tube", inside)
        jump = frame.jump(ends[1], crossing.first) if ends else Fraction(0)
        if step.is_first and not ends:
            jump = frame.solution(crossing.first).distance(summands(equation.x, Values(bits)))[1]
        legs.append(_leg(jump, crossing, None, at_end, frame.solution))
        ends = [ends[0] if ends else crossing.first, crossing.last]
    return ExactStep(frame.solution(ends[0]), frame.solution(ends[1]), legs, FROBENIUS)


def exact_keys(document: dict[str, Json]) -> tuple[str, str]:
    """Those that it must have, and those that it may."""
    if document["version"] < 3:
        return "piece", ""
    return ("pieces bases ranks", "") if "bases" in document else ("pieces", "start norm weights")


def check_exact(case: Case, at: Position, bits: int, document: dict[str, Json]) -> ExactStep:
    return (_on_factors if "bases" in document else _in_full)(_Step(case, at), bits, document)


def _widened(value: Solution, error: Fraction) -> Solution:
    try:
        return value.widened(error)
    except Refusal:
        limit = "the error bound passes the range of the arithmetic"
        raise Refusal("rejected", limit, Cause.GROWTH) from None


@dataclass
class CarriedError:
    """Follows the distance of the exact solution from the pieces of a track."""

    values: dict[int, Solution] = field(default_factory=dict)  # by the index of the time
    excess: Fraction = Fraction(0)  # of a distance over its tube; `values` hold if it is below 1
    growth: Fraction = Fraction(1)  # the most by which the bounds let any error grow
    _growth: Fraction = Fraction(1)  # the same up to now
    _error: Fraction = Fraction(0)
    _norm: str = FROBENIUS
    _last: Solution | None = None

    def add(self, step: ExactStep) -> None:
        x = step.last
        size = x.shape[0] * x.shape[1] if isinstance(x, LowRank) else x.size
        into, back = conversion(FROBENIUS, step.norm, size), conversion(step.norm, FROBENIUS, size)
        error = self._error * conversion(self._norm, step.norm, size)
        error += into * distance(self._last, step.first)[1] if self._last else 0
        for leg in step.legs:
            passage = Passage(into * leg.passage.defect, leg.passage.growth, leg.passage.tube)
            widest, error = passage.carry(error + into * leg.jump)
            self.excess = max(self.excess, widest / passage.tube)
            self._growth = rounded_up(max(Fraction(1), self._growth * passage.growth))
            self.growth = max(self.growth, self._growth)
            for k, (value, at_end) in leg.samples.items():
                self.values[k] = _widened(value, back * (error if at_end else widest))
        self._error, self._norm, self._last = error, step.norm, step.last
