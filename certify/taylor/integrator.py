"""The validated ODE step: a tube that Picard's operator maps into itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from flint import arb, arb_poly

from certify.errors import Undecided
from certify.taylor.balls import UNIT, ZERO, ball, ceil_size, power_of_two
from certify.taylor.dyadic import Dyadic
from certify.taylor.guess import Radii, System, Task, approx_tube
from certify.taylor.model import Model

GUARD = 16  # bits of working precision beyond the tolerance
MAX_ORDER = 960
MAX_PIECES = 256
SHORTEST = Fraction(1, 1 << 40)  # of the whole span
_SLACK = arb(1 + 2.0**-6)  # the verifier's radii may differ a little from ours


class Stalled(Undecided):
    """The solution could not be continued past `time`."""

    def __init__(self, reason: str, time: Fraction) -> None:
        super().__init__(reason, time)
        self.reason, self.time = reason, time

    def __str__(self) -> str:
        return self.reason


@dataclass
class Pace:
    """What worked last time, as the first thing to try next time."""

    order: int = 0
    limit: int = MAX_ORDER  # beyond this order, a shorter piece is cheaper
    length: Fraction = Fraction(1)  # as a share of the span
    caution: float = 1.5  # how much more sensitive the field may be than at the ends of a piece


@dataclass(frozen=True)
class Piece:
    """Up to the share `until` of the span, every solution lies in `tube` and in `image`."""

    until: Fraction
    order: int
    tube: list[Dyadic]
    image: list[Model] = field(repr=False)
    end: list[Model] = field(repr=False)


def _validate(task: Task, tube: list[Dyadic], order: int) -> tuple[list[Model], list[arb]]:
    """The Picard image of the tube, and how far it is from the tube's middle."""
    models = [x.model(order) for x in tube]
    time = Model(arb_poly([task.middle, task.half]), order=order)
    rates = task.system(lambda x: x, time)(models)
    image = [y + f.integral(task.half) for y, f in zip(task.start, rates, strict=True)]
    gaps = [
        (x - Model(y.centre, ZERO, y.slopes)).range() for x, y in zip(image, models, strict=True)
    ]
    return image, [gap.abs_upper() for gap in gaps]


def _error_without_truncation(task: Task, tube: list[Dyadic]) -> arb:
    """About what rounding, radii and squares of slopes add, which no higher order would cure."""
    largest = ZERO
    for s in (-1, 1):
        time = Model.constant(task.middle + task.half * s)
        for rate in task.system(lambda x: x, time)([x.model().at(s) for x in tube]):
            largest = largest.max(rate.error.rad())
    return largest * task.half * 2


def _attempt(task: Task, pace: Pace, until: Fraction) -> Piece:
    middles = approx_tube(task, max(8, pace.order // 2), pace.limit)
    tolerances = [power_of_two(-level) for level in task.levels]
    base = [y.error.rad() * _SLACK + 4 * t for y, t in zip(task.start, tolerances, strict=True)]
    predictor = Radii(task, middles, pace.caution)
    radii = predictor.predict(base)
    order = pace.order = max(x.degree() for x in middles) + 2
    for _ in range(5):
        tube = [
            replace(x, radius=ceil_size(r * _SLACK * _SLACK, x.scale))
            for x, r in zip(middles, radii, strict=True)
        ]
        image, gaps = _validate(task, tube, order)
        needs = [gap * _SLACK + t for gap, t in zip(gaps, tolerances, strict=True)]
        if all(
            need < x.radius * power_of_two(-x.scale) for need, x in zip(needs, tube, strict=True)
        ):
            if predictor.rounds <= 4 and 5 * order <= 4 * pace.limit:
                pace.length = _coarse(pace.length * Fraction(4, 3))
            elif predictor.rounds >= 8:
                pace.length = _coarse(pace.length * Fraction(3, 4))
            end = [
                x.at(1).widened(x.error.rad() / 64 + t)
                for x, t in zip(image, tolerances, strict=True)
            ]
            return Piece(until, order, tube, image, end)
        missing = [(need - r).max(ZERO) for need, r in zip(needs, radii, strict=True)]
        if any(m > 16 * r for m, r in zip(missing, radii, strict=True)):
            unavoidable = 64 * _error_without_truncation(task, tube)
            if any(m > 16 * r + unavoidable for m, r in zip(missing, radii, strict=True)):
                # An intermediate result needs more terms than the solution does.
                order = min(order + order // 3 + 2, MAX_ORDER)
                continue
        base = [b + m * 1.5 for b, m in zip(base, missing, strict=True)]
        radii, order = predictor.predict(base), min(order + 2, MAX_ORDER)
    pace.order = min(4 * order, pace.limit)  # a run of zero terms may have ended the series early
    raise Undecided("no tube could be validated")


def _coarse(length: Fraction) -> Fraction:
    """Rounded down to four binary digits, so that times stay short dyadic fractions."""
    unit = Fraction(1, 16 << max(0, (length.denominator // length.numerator).bit_length() - 1))
    return min(Fraction(1), length // unit * unit)


def _obstacle(task: Task) -> str:
    """Why no piece can follow. The field is tried on a neighbourhood of what lies just ahead."""
    try:
        rates = task.system(lambda x: x, Model.constant(task.middle))(task.start)
        reach = task.half * 256
        around = [y.widened(f.range() * reach) for y, f in zip(task.start, rates, strict=True)]
        task.system(lambda x: x, Model.constant(task.middle + reach * UNIT))(around)
    except Undecided as error:
        return str(error)
    return "the steps became too short; the solution may blow up, or the problem is too stiff"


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

    def piece(self, y: list[Model], done: Fraction, pace: Pace) -> Piece:
        """Enclose every solution from y over the next piece after the share `done` of the span.

        On return, each exists on the whole piece and stays in the tube. Raises `Stalled` if no
        piece could be validated, which proves nothing.
        """
        span, symbols = self.end - self.start, max(len(x.slopes) for x in (*y, *self.constants))
        while True:
            until = Fraction(1) if done + pace.length * 9 / 8 >= 1 else done + pace.length
            middle, half = self.start + span * (done + until) / 2, span * (until - done) / 2
            task = Task(self.system, y, ball(middle), ball(half), self.levels, symbols)
            try:
                return _attempt(task, pace, until)
            except Undecided:
                pace.length = _coarse((until - done) / 2)
            if pace.length < SHORTEST:
                raise Stalled(_obstacle(task), self.start + span * done)

    def enclose(self, y: list[Model], pace: Pace) -> list[Piece]:
        """The pieces of the whole span."""
        pieces = [self.piece(y, Fraction(0), pace)]
        while (last := pieces[-1]).until < 1:
            if len(pieces) == MAX_PIECES:
                reached = self.start + (self.end - self.start) * last.until
                task = Task(self.system, last.end, ball(reached), ball(pace.length), self.levels, 0)
                raise Stalled(_obstacle(task), reached)
            pieces.append(self.piece(last.end, last.until, pace))
        return pieces
