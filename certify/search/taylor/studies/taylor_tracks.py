"""The chains of steps for a problem file: its exact flow, and its low-rank runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import log2, prod
from statistics import fmean

from certify.checking import translated
from certify.errors import Undecided
from certify.search.taylor.encoding import VERIFIER_GUARD, StepRecord, models
from certify.search.taylor.models.balls import (
    TooWide,
    approx_log2,
    ball,
    interval,
    precision,
)
from certify.search.taylor.models.dyadic import FINER, Dyadic
from certify.search.taylor.models.functions import Number, Vector
from certify.search.taylor.models.guess import Field
from certify.search.taylor.models.integrator import (
    GUARD,
    Flow,
    Outlook,
    Stalled,
    TaylorPace,
    TubePiece,
)
from certify.search.taylor.models.lohner import reduced
from certify.search.taylor.models.model import Model, bounds
from certify.search.taylor.schemes.factors import PlainFactors
from certify.search.taylor.schemes.matrices import Matrix, entries, product, reshaped, transposed
from certify.search.taylor.schemes.substeps import METHODS, Factors, Subflow, Substep, take_step
from certify.search.taylor.studies.instance import Instance
from certify.search.taylor.studies.singular_values import Rational, sigma_min
from certify.search.taylor.studies.taylor_budget import Budget, Trial
from certify.search.taylor.tracks import MAX_STEPS, Exhausted, Findings, Shortfall, TaylorCursor
from certify.verifier.certificate import decoding
from certify.verifier.problems.third_format import sampled
from certify.verifier.refusal import Cause

Truncation = tuple[Rational, Rational, Rational]  # U, S and V
_CAUTION = 1.125  # wider radii than predicted would cost bits and pieces
_COARSEST = 24  # level
_FOR_FORMAT_THREE = (Cause.RANGE, Outlook.BLURRED, Outlook.NEAR_POLE)  # more bits would not serve
_LOOKS_AHEAD = (8, 32, 128, 512, 2048, 4096)  # steps
_PLAIN_PIECES = 500  # which boxes of 144 entries may get through without symbols
_MOST_WORK = 40_000_000  # pieces times operations times symbols, which is about an hour


def _magnitude(state: list[Dyadic]) -> int:
    """Bits before the point."""
    return max(0, *(sum(x.centre).bit_length() - x.scale for x in state))


def _accuracy(state: list[Dyadic]) -> int:
    """Correct bits, relative to the size of the state."""
    return _magnitude(state) - max(x.spread().bit_length() - x.scale for x in state)


def _width(state: list[Dyadic]) -> float:
    """log2 of the largest radius."""
    return max(log2(x.radius) - x.scale for x in state)


def _with_a_symbol(state: list[Dyadic]) -> list[Dyadic]:
    """The same set, with a symbol on which nothing depends."""
    return [replace(x, slopes=[[]]) for x in state]


@contextmanager
def _explained(what: str, instance: Instance, cursor: TaylorCursor, box: bool) -> Iterator[None]:
    """Add the time reached to any failure, and tell whether more precision may help."""
    try:
        yield
    except Undecided as error:
        stalled, state = error if isinstance(error, Stalled) else None, cursor.state
        share = stalled.time if stalled else cursor.done * instance.segments % 1
        time = instance.approx_time(share)
        message = f"{what} reached t = {time} and no further: {error}"
        wide = bool(state) and _accuracy(state) < 20
        if instance.version == 1 and error.cause in _FOR_FORMAT_THREE:
            raise Undecided(message).because(error.cause) from None
        if box:
            hint = "; the box has grown wide, so a smaller radius may help" if wide else ""
            raise Undecided(message + hint).because(error.cause) from None
        if stalled and stalled.wrapped:
            # All bits of the tolerance were lost by this time, and the rest may cost as much again.
            lost = state[0].scale
            raise Shortfall(message, min(4 * lost, int(lost / stalled.time))) from None
        # An entry that is lost in its own radius may only seem to be a zero divisor.
        faint = any(abs(sum(x.centre)) < x.spread() << 8 for x in state)
        faint = faint or error.cause is Outlook.BLURRED
        retry = wide or isinstance(error, TooWide) or (stalled and stalled.singular and faint)
        failure = Exhausted(message, cursor.done) if retry else Undecided(message)
        raise failure.because(error.cause) from None


def _opening(cursor: TaylorCursor, level: int, kept: int, symbols: bool) -> StepRecord:
    """The record of a step. With `symbols`, the radii of its start become symbols."""
    start, mixing = reduced(cursor.state, kept) if symbols else (cursor.state, None)
    return StepRecord((cursor.done, Fraction(1)), level + GUARD + _magnitude(start), start, mixing)


def _limit(level: int) -> int:
    return min(24 + level // 2, TaylorPace.limit)


def _look_ahead(instance: Instance, cursor: TaylorCursor, done: Fraction, length: Fraction) -> None:
    """Give up now if the rest of the segment cannot be done within the limits."""
    size, program = len(cursor.state), instance.program
    # Many pieces wrap a plain box, and each symbol then costs about one more evaluation.
    most = min(MAX_STEPS, max(_PLAIN_PIECES, _MOST_WORK // (program.operations * size)))
    if length * most > 1 - done:
        return
    from certify.search.taylor.studies.forecast import approx_pieces

    if approx_pieces(program, cursor.approx_middle(), done, most) > most:
        raise Undecided(
            "the problem is stiff or oscillates quickly; by an estimate in doubles, the rest would "
            f"take more than the {most} pieces that Taylor models may use at this size"
        ).because(Outlook.STIFF)


def _samples(instance: Instance, record: StepRecord, done: Fraction, piece: TubePiece) -> Findings:
    """The solution at the times of t_eval. They are read off the tube just as the verifier will."""
    if not instance.course.samples:
        return {}
    bits = record.precision + VERIFIER_GUARD
    with translated():
        tube = decoding.models(models(piece.tube.models), "tube", bits, piece.tube.order)
        found = sampled(instance.course, instance.segment, done, piece.until, tube)
    return {f"at.{k}": [x.interval() for x in entries] for k, entries in found.items()}


@dataclass(frozen=True)
class ExactTrack:
    """The exact flow, in steps as long as the integrator can validate."""

    instance: Instance
    level: int
    weight: float = 100
    least: int | None = None  # give up once the radii pass 2^-least

    def begin(self) -> list[Dyadic]:
        with precision(self.level + GUARD + 256):
            return [Dyadic.around(x, self.level) for x in self.instance.exact_start()]

    def advance(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]:
        size, state = prod(self.instance.problem.shape), cursor.state
        kept = size if self.instance.boxed else 0
        # Symbols cost a factor of about 2 * size, so plain boxes serve until they have wrapped.
        lost = max(x.radius.bit_length() - x.scale for x in state) + self.level
        symbols = bool(state[0].slopes) or lost > 8 + 3 * size
        record = _opening(cursor, self.level, kept, symbols and cursor.index > 0)
        count = self.instance.segments
        segment, done = divmod(cursor.done * count, 1)
        instance = replace(self.instance, segment=segment)
        explained = _explained("the exact solution", instance, cursor, instance.boxed)
        with precision(record.precision), explained:
            if cursor.index >= MAX_STEPS:
                reason = f"it may be stiff, and has used the limit of {MAX_STEPS} steps"
                raise Undecided(reason).because(Cause.SHORT_PIECES)
            if _accuracy(state) < 10 and not kept:
                middle = cursor.approx_middle()
                if instance.version == 1 and instance.has_large_exponent(done, middle):
                    raise Undecided("an exponential is too large").because(Cause.RANGE)
                raise TooWide("the enclosure became too wide")
            data, y = instance.data(), [x.model() for x in record.start]
            system = partial(instance.field, data, record.precision)
            graded = instance.version > 1
            flow = Flow(system, Fraction(0), Fraction(1), [self.level] * size, graded=graded)
            if not done:
                cursor.paces["flow"] = TaylorPace(limit=_limit(self.level), length=Fraction(1, 4))
            pace = cursor.paces["flow"]
            if cursor.index in _LOOKS_AHEAD:
                _look_ahead(instance, cursor, done, pace.length)
            piece = flow.piece(y, done, pace)
            record.interval = cursor.done, (segment + piece.until) / count
            record.add("flow", [replace(piece, until=Fraction(1))])  # all of this step
            record.end = [Dyadic.around(x, self.level) for x in piece.tube.end]
            if self.least and _width(record.end) > -self.least:
                raise TooWide("the enclosure became too wide")
            found = _samples(instance, record, done, piece) if instance.version > 1 else {}
            if record.interval[1] == 1:
                found["A"] = bounds([x.model() for x in record.end])
            return record, found

    def probe(self, steps: int) -> Iterator[TaylorCursor]:
        """Where each of the first steps ends, as far as they get. Nothing is written."""
        with suppress(Undecided):
            cursor = TaylorCursor(self.begin())
            while cursor.index < steps and cursor.done < 1:
                record, _ = self.advance(cursor)
                cursor = TaylorCursor(
                    record.end, cursor.index + 1, record.interval[1], cursor.paces
                )
                yield cursor


@dataclass(frozen=True)
class LowRankTrack:
    """`budget.steps` steps of one method, with exact subflows.

    A state carries the plan for the next step: its scale sets the tolerance, and symbols are used
    if it has any.
    """

    instance: Instance
    method: str
    rank: int
    smallness: int  # bits from 1, or from the largest singular value, down to the smallest
    budget: Budget
    truncation: Truncation | None

    @property
    def weight(self) -> float:
        return self.budget.steps * len(METHODS[self.method]) * 4

    def factors(self) -> tuple[Matrix, ...]:
        if self.truncation:
            return tuple([[Model.constant(ball(x)) for x in r] for r in m] for m in self.truncation)
        return self.instance.factors()

    def _start(self, level: int) -> list[Dyadic]:
        explained = _explained(self.method, self.instance, TaylorCursor([]), box=False)
        with precision(level + GUARD + 256), explained:
            u, s, v = self.factors()
            basis, triangle = PlainFactors(self.rank).qr(entries(transposed(v)))
            k = product(product(u, s), transposed(reshaped(triangle, self.rank)))
            return [Dyadic.around(x, level) for x in entries(transposed(k)) + entries(basis)]

    def _trial(self, start: list[Dyadic]) -> Trial | None:
        """Two steps at a low precision. The first gives the radii their usual proportions."""
        if not self.budget.thrifty or self.budget.steps <= 4:
            return None
        try:
            first = self._step(TaylorCursor(start))[0]
            second = self._step(TaylorCursor(first.end, index=1))[0]
        except Undecided:
            return None  # the true run will say what is wrong
        orders = [piece["order"] for part in first.substeps.values() for piece in part["pieces"]]
        loss = max(0, _width(second.end) - _width(first.end))
        return Trial(loss, max(1, fmean(orders) - 2) / start[0].scale)

    def begin(self) -> list[Dyadic]:
        # In plain boxes, each QR multiplies the radii by up to 1 / sigma_min.
        scheme = METHODS[self.method]
        factorizations = min(2, sum(s.flow is not Subflow.S for s in scheme))
        guess = factorizations * (self.smallness + 3) + len(scheme)
        rough = self._start(2 * guess + self.smallness + 8)
        trial = self._trial(rough)
        level, symbols = self.budget.measured(trial) if trial else self.budget.guessed(guess)
        start = self._start(level + _magnitude(rough))
        return _with_a_symbol(start) if symbols else start

    def advance(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]:
        record, found = self._step(cursor)
        if cursor.index > 0 and not record.mixing:
            before, after = _width(record.start), _width(record.end)
            if self.budget.runs_out(-after, after - before, cursor.index + 1):
                record.end = _with_a_symbol(record.end)
        return record, found

    def _following(self, level: int, *blocks: Vector) -> int:
        """A tolerance far below the radii of every block would buy nothing."""
        width = min(max(approx_log2(x.error) for x in block) for block in blocks)
        return min(level, max(_COARSEST, 4 - width)) if self.budget.thrifty else level

    def _step(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]:
        instance, chart = self.instance, PlainFactors(self.rank)
        n, steps = cursor.index, self.budget.steps
        level, symbols = cursor.state[0].scale - FINER, bool(cursor.state[0].slopes)
        record = _opening(cursor, level, 0, symbols and n > 0)
        record.interval = Fraction(n, steps), Fraction(n + 1, steps)
        what = f"{self.method} with N = {steps}"
        with precision(record.precision), _explained(what, instance, cursor, box=False):
            data, y = instance.data(), [x.model() for x in record.start]

            def solve(substep: Substep, x: Vector, factors: Factors) -> Vector:
                def system(lift: Callable[[Model], Number], time: Number) -> Field:
                    u, v = ([[lift(e) for e in c] for c in m] for m in (factors.U, factors.V))
                    project = partial(chart.subflow, substep, u, v)
                    return instance.field(data, record.precision, lift, time, project)

                start, end = (Fraction(n + t, steps) for t in (substep.start, substep.end))
                own = self._following(level, *([x] if symbols else ([e] for e in x)))
                flow = Flow(system, start, end, [own] * len(x), entries(factors.U + factors.V))
                flow = replace(flow, graded=instance.version > 1)
                pace = cursor.paces.setdefault(
                    substep.name, TaylorPace(caution=_CAUTION, growth=[])
                )
                pace.limit = _limit(own)
                with precision(record.precision - (level - own)):
                    pieces = flow.enclose(x, pace)
                record.add(substep.name, pieces)
                return pieces[-1].tube.end

            cut = instance.problem.shape[0] * self.rank
            result = take_step(
                METHODS[self.method], chart, y[:cut], reshaped(y[cut:], self.rank), solve
            )
            found: Findings = {"sigma_min": []}
            for name, factors in result.after.items():
                value, witnesses = sigma_min(reshaped([x.range() for x in factors.S], self.rank))
                record.substeps[name]["singular_vectors"] = models(witnesses)
                found["sigma_min"].append(interval(value))
            if instance.version > 1:  # which counts only the ends of steps
                del found["sigma_min"][:-1]
            v = entries(result.V)
            onward = level if symbols else self._following(level, result.K, v)
            record.end = [Dyadic.around(x, onward) for x in result.K + v]
            if n + 1 == steps:
                found["Y"] = bounds(chart.matrix(result.K, result.V))
        return record, found
