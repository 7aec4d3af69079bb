"""Cutting a span of time into pieces that can be validated."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from math import ceil

from flint import arb

from certify.errors import Undecided
from certify.search.taylor.models.balls import UNIT, TooWide, approx_log2, ball
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.guess import Expand, System, Task, approx_expansion
from certify.search.taylor.models.model import Model
from certify.search.taylor.models.radii import Radii
from certify.search.taylor.models.tube import MAX_ORDER, Tube, validated
from certify.verifier.refusal import Cause

GUARD = 16  # bits of working precision beyond the tolerance
MAX_PIECES = 256
SHORTEST = Fraction(1, 1 << 40)  # of the whole span
SHORTEST_GRADED = Fraction(1, 1 << 110)  # a certificate's times have 40 digits
_TOO_FAST = "the steps became too short; the solution may blow up, or the problem is too stiff"


class Outlook(Enum):
    """The causes of giving up that only this search has."""

    STIFF = auto()  # a solution in doubles shows that the pieces would be too many
    BLURRED = auto()  # the field is singular within a few radii of the solution
    NEAR_POLE = auto()  # it is singular just after the end of the time


class Stalled(Undecided):
    """The solution could not be continued past `time`.

    The field may be `singular` there, or the enclosure may have `wrapped` until it was useless.
    """

    def __init__(
        self, reason: str, time: Fraction, singular: bool = False, wrapped: bool = False
    ) -> None:
        super().__init__(reason, time, singular, wrapped)
        self.time, self.singular, self.wrapped = time, singular, wrapped

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass
class TaylorPace:
    """What worked last time, as the first thing to try next time."""

    order: int = 0
    limit: int = MAX_ORDER - 2  # beyond this order, a shorter piece is cheaper
    length: Fraction = Fraction(1)  # as a share of the span
    caution: float = 1.5  # how much more sensitive the field may be than at the ends of a piece
    # How the radii grew over the whole span, if the next span is like it. None: it is not.
    growth: list[float] | None = None


@dataclass(frozen=True)
class TubePiece:
    until: Fraction  # as a share of the span
    tube: Tube


def _attempt(task: Task, middles: list[Dyadic], pace: TaylorPace, whole: bool) -> Tube:
    """Validate one piece, and learn from it."""
    # If the validation fails, a run of zero terms may have ended the series early.
    pace.order = min(4 * max(x.degree() + 4 for x in middles), pace.limit)
    predictor = Radii(task, middles, pace.caution, pace.growth if whole else None)
    tube = validated(task, middles, predictor)
    if pace.growth is not None:
        pace.growth = predictor.growth if whole else []
    pace.order = tube.order
    if predictor.rounds <= 4 and 5 * tube.order <= 4 * pace.limit:
        pace.length = _coarse(pace.length * Fraction(4, 3))
    elif predictor.rounds >= 8:
        pace.length = _coarse(pace.length * Fraction(3, 4))
    return tube


def _coarse(length: Fraction) -> Fraction:
    """Rounded down to four binary digits, so that times stay short dyadic fractions."""
    unit = Fraction(1, 16 << max(0, (length.denominator // length.numerator).bit_length() - 1))
    return min(Fraction(1), length // unit * unit)


def _next_length(left: Fraction, longest: Fraction) -> Fraction:
    """The last few pieces share what is left, since a short one costs nearly as much."""
    pieces = ceil(left / longest * 8 / 9)
    if pieces == 1:
        return left
    return min(longest, _coarse(left / pieces * 9 / 8)) if pieces <= 4 else longest


def _stalled(task: Task, time: Fraction) -> Stalled:
    """Why no piece can follow. The field is tried on a neighbourhood of what lies just ahead."""
    reach, now = task.half * 256, Model.constant(task.middle)
    try:
        rates = task.system(lambda x: x, now)(task.start)
        around = [y.widened(f.range() * reach) for y, f in zip(task.start, rates, strict=True)]
        task.system(lambda x: x, Model.constant(task.middle + reach * UNIT))(around)
    except Undecided as error:
        if not isinstance(error.__cause__ or error, TooWide):
            return Stalled(str(error), time, singular=True).because(error.cause)
    try:
        blurred = [y.widened(y.error * 256 + y.linear_part() * 3) for y in task.start]
        task.system(lambda x: x, now)(blurred)
    except Undecided as error:
        return Stalled(str(error), time, singular=True).because(Outlook.BLURRED)
    return Stalled(_TOO_FAST, time).because(Cause.SHORT_PIECES)


def _has_wrapped(start: list[Model], now: list[Model]) -> bool:
    """Whether radii that were small have come within 12 bits of the values."""
    before, after = (max(approx_log2(x.error) for x in y) for y in (start, now))
    size = max(0, *(approx_log2(x.centre[0]) for x in now))
    return after > max(size - 12, before + 10)


@dataclass(frozen=True)
class Flow:
    """y' = system(t, y) from `start` to `end`, with component i wanted to 2^-levels[i].

    `constants` are the models that the system uses; they may depend on more symbols than y does.
    """

    system: System
    start: Fraction
    end: Fraction
    levels: list[int]
    constants: Sequence[Model] = ()
    expand: Expand = approx_expansion
    graded: bool = False  # whether pieces may be far shorter beside a pole at either end of time

    def piece(self, y: list[Model], done: Fraction, pace: TaylorPace) -> TubePiece:
        """Enclose every solution from y over the next piece after the share `done` of the span.

        On return, each exists on the whole piece and stays in the tube. Raises `Stalled` if no
        piece could be validated, which proves nothing.
        """
        span, symbols = self.end - self.start, max(len(x.slopes) for x in (*y, *self.constants))

        def task(length: Fraction) -> Task:
            middle, half = self.start + span * (done + length / 2), span * length / 2
            return Task(self.system, y, ball(middle), ball(half), self.levels, symbols)

        now, shortest = self.start + span * done, SHORTEST
        near_pole = 1 - now < SHORTEST * 4096 and self._ends_before_pole(y)
        if self.graded:
            way = 1 - now if near_pole else now
            shortest = min(shortest, max(SHORTEST_GRADED, shortest * way * 256))
        while pace.length >= shortest:
            length = tried = _next_length(1 - done, pace.length)
            try:
                series = self.expand(task(tried), max(8, pace.order // 2), pace.limit)
                if series.reach < 1:
                    pace.length = _coarse(tried * series.reach)
                    length = min(pace.length, _next_length(1 - done, pace.length))
                middles = series.approx_middles(length / tried)
                return TubePiece(done + length, _attempt(task(length), middles, pace, length == 1))
            except Undecided:
                pace.length = _coarse(length / 2)
        stalled = _stalled(task(2 * pace.length), now)
        raise stalled.because(Outlook.NEAR_POLE) if near_pole else stalled

    def _ends_before_pole(self, y: list[Model]) -> bool:
        """Whether the field, at this state, is defined at time 1 but not all around it."""

        def is_defined(time: arb) -> bool:
            with suppress(Undecided):
                return bool(self.system(lambda x: x, Model.constant(time))(y))
            return False

        return is_defined(arb(1)) and not is_defined(1 + ball(SHORTEST * 4096) * UNIT)

    def enclose(self, y: list[Model], pace: TaylorPace) -> list[TubePiece]:
        """The pieces of the whole span."""
        pieces = [self.piece(y, Fraction(0), pace)]
        while (last := pieces[-1]).until < 1:
            reached = self.start + (self.end - self.start) * last.until
            if _has_wrapped(y, last.tube.end):
                raise Stalled("the enclosure became too wide", reached, wrapped=True)
            if len(pieces) == MAX_PIECES:
                raise Stalled(
                    f"a substep needs more than {MAX_PIECES} pieces; the solution may blow up or "
                    "be singular there, or else more steps will help",
                    reached,
                ).because(Cause.SHORT_PIECES)
            pieces.append(self.piece(last.tube.end, last.until, pace))
        return pieces
