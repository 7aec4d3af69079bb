"""The check of one step's file on whole arrays, and the links between the steps of a track."""

from dataclasses import dataclass, field
from fractions import Fraction

from ..arithmetic.ball import DOUBLE, Ball, balls
from ..arithmetic.integer_ball import SHORT_BITS
from ..certificate.decoding import Json, digest, integer, record, sequence
from ..chains.claim import Position
from ..language.data import Data
from ..refusal import MAX_BITS, MAX_CALLS, expect, require
from .calls import Calls, ExactCalls, ToleranceCalls
from .exact_steps import CarriedError, ExactStep, check_exact, exact_keys
from .factored.low_rank import LowRank, Solution
from .runs import Run, advance
from .setting import COMPARE, FLOOR, Setting
from .values import constant
from .witnesses import array, matrix, numbers

_KEYS = "version track index interval bits"
INSTEAD_OF_DOUBLES = 96  # bits of the integers that check a certificate which doubles could


@dataclass(frozen=True)
class RunStep:
    start: str  # digests
    end: str
    run: Run


@dataclass(frozen=True)
class SingularValues:
    """What is offered as an SVD of the exact solution at t_end."""

    p: Ball
    s: list[Fraction]
    w: Ball


@dataclass(frozen=True)
class ArrayStep:
    at: Position
    content: ExactStep | RunStep | SingularValues | Solution  # the last is a user's own value
    digest: str


def read_start(stated: Json, is_complex: bool, bits: int, doubles: bool = False) -> list[Ball]:
    """It was written as the end of a step that may have had more bits."""
    factors = sequence(stated, "start", 3)
    if doubles:
        return [matrix(x, bits, is_complex) for x in factors]
    return [matrix(x, MAX_BITS, is_complex, "radius").at_bits(bits) for x in factors]


def _run(setting: Setting, at: Position, bits: int, document: dict[str, Json]) -> RunStep:
    is_complex = setting.case(setting.runs[at.track][1]).equation.is_complex
    unused = sequence(document["calls"], "calls", MAX_CALLS)
    kind: type[Calls] = ToleranceCalls if setting.tolerance else ExactCalls
    calls = kind(setting.problem, is_complex, bits, unused, setting.tolerance or Fraction(0))
    start = read_start(document["start"], is_complex, bits, setting.doubles)
    require(len(start) == (3 if at.index else 0), "its start has the wrong number of factors")
    run = advance(setting, at.track, at.index, calls, start, lambda _: document["end"])
    return RunStep(digest(document["start"]), digest(document["end"]), run)


def _compared(setting: Setting, bits: int, stated: Json) -> Solution:
    def read(x: Json) -> Ball:
        if setting.version < 3:
            return constant(Data(x).decoded(), bits)
        return array(x, bits, isinstance(x, dict) and "imag" in x)

    arrays = [*map(read, sequence(stated, "value", 3))]
    shapes, shape = [x.shape for x in arrays], setting.first_case.equation.shape
    if shapes == [shape]:
        return arrays[0]
    require(len(shapes) == 3 and len(shape) == len(shapes[1]) == 2, "its value is not one of X")
    (m, n), (r, k) = shape, shapes[1]
    require(shapes == [(m, r), (r, k), (n, k)], "its factors do not fit X")
    return LowRank((arrays[0], arrays[1], arrays[2]))


def _has_integers(value: Json) -> bool:
    if isinstance(value, dict):
        return "columns" in value or any(map(_has_integers, value.values()))
    return isinstance(value, list) and any(map(_has_integers, value))


def precision(setting: Setting, stated: Json, on_doubles: bool) -> int:
    if not setting.doubles:
        return integer(stated, "bits", SHORT_BITS, MAX_BITS)
    expect(stated == DOUBLE, f"bits must be {DOUBLE}, as for doubles")
    return DOUBLE if on_doubles else INSTEAD_OF_DOUBLES


def check_array_step(
    setting: Setting, at: Position, document: dict[str, Json], on_doubles: bool = False
) -> ArrayStep:
    """With `on_doubles`, a certificate that is made for doubles is checked on them."""
    is_run = at.track in setting.runs and bool(setting.runs[at.track][0])
    own = {COMPARE: "value", FLOOR: "P s W"}.get(at.track, "start calls end" * is_run)
    required, optional = (own, "") if own else exact_keys(document)
    record(document, "the step", f"{_KEYS} {required}", optional)
    require(document["version"] == setting.version, "its version differs from the manifest's")
    bits = precision(setting, document["bits"], on_doubles)
    # Integers could read them, but both arithmetics must take the same files.
    mixed = setting.doubles and _has_integers(document)
    expect(not mixed, "a certificate for doubles has an array of integers")
    content: ExactStep | RunStep | SingularValues | Solution
    with balls(bits).working():
        if at.track == COMPARE:
            content = _compared(setting, bits, document["value"])
        elif at.track == FLOOR:
            p, w = (
                matrix(document[key], bits, setting.first_case.equation.is_complex) for key in "PW"
            )
            content = SingularValues(p, numbers(document["s"], bits), w)
        elif is_run:
            content = _run(setting, at, bits, document)
        else:
            content = check_exact(setting.case(setting.runs[at.track][1]), at, bits, document)
    return ArrayStep(at, content, digest(document))


@dataclass
class ArrayChain(CarriedError):
    """What the steps of one track establish together."""

    run: Run = field(default_factory=Run)
    offered: SingularValues | None = None
    _end: str = digest([])

    def take(self, step: ArrayStep) -> None:
        content = step.content
        if isinstance(content, ExactStep):
            self.add(content)
        elif isinstance(content, RunStep):
            require(content.start == self._end, "its start is not the end of the step before")
            self._end = content.end
            self.run.merge(content.run)
        elif isinstance(content, SingularValues):
            self.offered = content
        else:
            self.values[step.at.index] = content
