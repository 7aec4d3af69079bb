"""The check of one step's file of format 2, and the links between the steps of a track."""

from dataclasses import dataclass, field
from fractions import Fraction

from ..arithmetic.array_ball import SHORT_BITS, Ball
from ..certificate.decoding import Json, digest, integer, record, sequence
from ..chains.claim import Position
from ..language.data import Data
from ..refusal import MAX_BITS, MAX_CALLS, expect, require
from .calls import Calls, ExactCalls, ToleranceCalls
from .factorizations import product
from .pieces import Passage, Piece
from .runs import Run, advance
from .setting import COMPARE, Setting
from .times import between, order
from .values import Values, constant
from .witnesses import Fit, matrix

_KEYS = "version track index interval bits"


@dataclass(frozen=True)
class ExactStep:
    """A piece of the exact solution. Its distance from the polynomial is left to the chain."""

    initial: Ball | None  # in the first step
    first: Ball
    last: Ball
    passage: Passage
    samples: dict[int, Ball | None]  # by the index of the time; None stands for `last`


@dataclass(frozen=True)
class RunStep:
    start: str  # digests
    end: str
    run: Run


@dataclass(frozen=True)
class ArrayStep:
    at: Position
    content: ExactStep | RunStep | Ball  # the last is a user's own value, to be compared
    digest: str


def _exact(setting: Setting, at: Position, bits: int, stated: Json) -> ExactStep:
    case = setting.case(setting.runs[at.track][1])
    equation, count = case.equation, len(case.segments)
    k, lower = divmod(at.start * count, 1)
    segment, upper = case.segments[k], at.end * count - k
    require(upper <= 1, "it runs over a time at which the field switches")
    fit = Fit.read(stated, equation.shape, bits, equation.is_complex, "tube")
    piece = Piece(Values(bits), segment, lower, upper, fit.polynomial)
    passage = Passage(piece.defect(fit.rho, fit.level), piece.growth(fit.tube, fit.parts), fit.tube)
    start, end = (between(segment.start, segment.end, share) for share in (lower, upper))
    samples = {
        k: piece.at(case.times[k]) if order(case.times[k], end) else None
        for k in case.due(start, end, at.start == 0, len(case.times))
    }
    initial = None if at.start else constant(equation.x, bits)
    if initial and equation.radius:
        radius = constant(equation.radius, bits)
        expect(radius.least() + 2 * radius.error() >= 0, "radius is negative")
        initial = initial.widened(radius.upper())
    ends = fit.polynomial.at_end(-1), fit.polynomial.at_end(1)
    return ExactStep(initial, *ends, passage, samples)


def read_start(stated: Json, is_complex: bool, bits: int) -> list[Ball]:
    """It was written as the end of a step that may have had more bits."""
    factors = sequence(stated, "start", 3)
    return [matrix(x, MAX_BITS, is_complex, "radius").at_bits(bits) for x in factors]


def _run(setting: Setting, at: Position, bits: int, document: dict[str, Json]) -> RunStep:
    is_complex = setting.case(setting.runs[at.track][1]).equation.is_complex
    unused = sequence(document["calls"], "calls", MAX_CALLS)
    kind: type[Calls] = ToleranceCalls if setting.tolerance else ExactCalls
    calls = kind(setting.problem, is_complex, bits, unused, setting.tolerance or Fraction(0))
    start = read_start(document["start"], is_complex, bits)
    require(len(start) == (3 if at.index else 0), "its start has the wrong number of factors")
    run = advance(setting, at.track, at.index, calls, start, lambda _: document["end"])
    return RunStep(digest(document["start"]), digest(document["end"]), run)


def _compared(setting: Setting, bits: int, stated: Json) -> Ball:
    arrays = [constant(Data(x).decoded(), bits) for x in sequence(stated, "value", 3)]
    steps = min(setting.steps, default=None)
    shapes, shape = [x.shape for x in arrays], setting.case(steps).equation.shape
    if shapes == [shape]:
        return arrays[0]
    require(len(shapes) == 3 and len(shape) == len(shapes[1]) == 2, "its value is not one of X")
    (m, n), (r, k) = shape, shapes[1]
    require(shapes == [(m, r), (r, k), (n, k)], "its factors do not fit X")
    return product((arrays[0], arrays[1], arrays[2]))


def check_array_step(setting: Setting, at: Position, document: dict[str, Json]) -> ArrayStep:
    own = (
        "value"
        if at.track == COMPARE
        else "start calls end"
        if setting.tracks[at.track]
        else "piece"
    )
    record(document, "the step", f"{_KEYS} {own}")
    require(document["version"] == 2, "its version differs from the manifest's")
    bits = integer(document["bits"], "bits", SHORT_BITS, MAX_BITS)
    content: ExactStep | RunStep | Ball
    if own == "value":
        content = _compared(setting, bits, document["value"])
    elif own == "piece":
        content = _exact(setting, at, bits, document["piece"])
    else:
        content = _run(setting, at, bits, document)
    return ArrayStep(at, content, digest(document))


@dataclass
class ArrayChain:
    """What the steps of one track establish together."""

    values: dict[int, Ball] = field(default_factory=dict)  # by the index of the time
    run: Run = field(default_factory=Run)
    excess: Fraction = Fraction(0)  # of a distance over its tube; `values` hold if it is below 1
    _error: Fraction = Fraction(0)
    _last: Ball | None = None
    _end: str = digest([])

    def add(self, step: ArrayStep) -> None:
        content = step.content
        if isinstance(content, Ball):
            self.values[step.at.index] = content
        elif isinstance(content, RunStep):
            require(content.start == self._end, "its start is not the end of the step before")
            self._end = content.end
            self.run.merge(content.run)
        elif before := content.initial or self._last:
            jump = (before - content.first).upper()
            widest, self._error = content.passage.carry(self._error + jump)
            self.excess, self._last = max(self.excess, widest / content.passage.tube), content.last
            for k, value in content.samples.items():
                self.values[k] = (
                    value.widened(widest) if value else content.last.widened(self._error)
                )
