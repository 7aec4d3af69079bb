"""The tracks of the exact solution, in full or in factors."""

from dataclasses import dataclass
from fractions import Fraction
from math import exp, floor
from typing import Any

from certify.search.arrays.array_tracks import ArrayTrack, Step, explained
from certify.search.arrays.conversion import approx_doubles, as_row, encoded
from certify.search.arrays.flows import PieceFinder
from certify.search.arrays.krylov import factored_step
from certify.search.arrays.marching import Demand, Found, Pace
from certify.search.arrays.survey import Survey
from certify.search.taylor.encoding import Json
from certify.storage.runner import Cursor
from certify.verifier.arithmetic.ball import DOUBLE, Ball, approx_log2, balls
from certify.verifier.arrays.array_step import read_start
from certify.verifier.arrays.factored.projection import summands
from certify.verifier.arrays.pieces import rounded_up
from certify.verifier.arrays.times import between
from certify.verifier.arrays.values import Values, constant
from certify.verifier.arrays.witnesses import LEAST
from certify.verifier.refusal import MAX_BITS, MAX_PIECES, MAX_STEPS, Cause, Refusal

_LARGE = 1024  # entries, below which the length of integers hardly matters
_PATIENCE = 128  # pieces, after which they would have grown longer if only the start were steep
_MOST_STEPS, _STARTS = 8, 1 << 23  # of a computed segment, and the doubles that their starts take


@dataclass
class _Progress:
    y: Ball
    pace: Pace
    peak: int = LEAST  # about log2 of the largest entry so far
    error: Fraction = Fraction(0)  # the sum of the defects so far

    def state(self) -> Any:
        pace = [str(self.pace.length), self.pace.degree, self.pace.count]
        return [as_row(self.y), pace, self.peak, [*map(hex, self.error.as_integer_ratio())]]


@dataclass(frozen=True)
class SolutionTrack(ArrayTrack):
    """One recorded piece to a step, or many computed ones. A tube is `room` times its errors."""

    room: Fraction
    fineness: int
    careful: bool
    survey: Survey
    weight = 10.0

    @property
    def _growth(self) -> Fraction:
        """By which errors may be expected to grow. The survey has only seen the start."""
        linear = all(x.is_linear for x in self.case.segments)
        exponent = self.survey.exponent if linear else 1.5 * self.survey.exponent + 1
        return rounded_up(Fraction(exp(min(exponent + self.survey.loss, 700))))

    def _demand(self) -> Demand:
        count = len(self.case.segments)
        # On integers, orders gain from every digit, so the search's doubles are used to the full.
        spare = 4 * self._growth if self.setting.doubles else Fraction(1 << 24)

        def demand(_: Fraction, share: Fraction) -> tuple[Fraction, Fraction]:
            needed = self.width * max(share / count, Fraction(1, 16)) / 2
            return needed, needed / spare

        return demand

    def _resumed(self, at: Cursor) -> _Progress:
        equation, least = self.case.equation, self.bits(Fraction(1))
        if at.state:
            stated, (length, degree, count), peak, error = at.state
            bits = DOUBLE if self.setting.doubles else MAX_BITS
            (y,) = read_start([stated], equation.is_complex, bits, self.setting.doubles)
            spent = Fraction(*(int(x, 16) for x in error))
            progress = _Progress(y, Pace(Fraction(length), degree, count), peak, spent)
        else:
            progress = _Progress(constant(equation.x, least), Pace())
            progress.error = (
                constant(equation.radius, least).upper() if equation.radius else progress.error
            )
        guard = (
            1 if progress.y.size >= _LARGE else 256
        )  # on a small array, bits cost next to nothing
        bits = self.bits(self.width / guard / max(Fraction(1), progress.y.upper()))
        y = (progress.y if at.state else constant(equation.x, bits)).run(0, equation.shape)
        progress.y = (y.as_complex() if equation.is_complex else y).at_bits(bits).middle()
        return progress

    def _with_tube(self, found: Found, progress: _Progress, is_linear: bool) -> Json:
        progress.y, progress.peak = found.last, max(progress.peak, found.peak)
        progress.error = rounded_up(progress.error + found.defect)
        error = progress.error * self.room
        if self.setting.doubles:  # rounding adds to the defects
            error = max(error, self.width * self.room / 64)
        tube = max(progress.peak - 24, approx_log2(error) + 1)
        # A linear field has one derivative everywhere, so no tube is too wide.
        return found.tube(
            (380 if self.setting.doubles else 4000) if is_linear else tube, self.fineness
        )

    def advance(self, at: Cursor) -> Step:
        with explained("the exact solution"), balls(self.bits(Fraction(1))).working():
            return self._advance(at)

    def _advance(self, at: Cursor) -> Step:
        segments, progress = self.case.segments, self._resumed(at)
        (k, done), y = divmod(at.done * len(segments), 1), progress.y
        crawls = at.index >= _PATIENCE and at.done * MAX_STEPS < at.index
        if at.index == MAX_STEPS or (crawls and progress.pace.length * at.index < 4 * at.done):
            time = approx_doubles(constant(between(segments[k].start, segments[k].end, done), 72))
            reason = f"at this pace it needs more than the limit of {MAX_STEPS} pieces"
            raise Refusal("rejected", f"it reached t = {time:.6g}, but {reason}", Cause.DEAD_END)
        flow = PieceFinder(Values(y.bits), segments[k], self.careful, True, self.fineness)
        flow.stiffness = self.survey.stiffness[k] if self.survey.stiffness else None
        # Steps are checked side by side, but each has to state its start.
        count = max(1, min(_MOST_STEPS, _STARTS // (y.size << y.is_complex)) // 2 * 2)
        count = min(count, 2 + 2 * int((flow.stiffness or 0) / 128 + y.size / 2**18))
        end, pieces = Fraction(floor(done * count) + 1, count), list[Json]()
        while not pieces or (progress.pace.count and done < end and len(pieces) < MAX_PIECES):
            found = flow.piece(progress.y, done, progress.pace, self._demand(), end)
            piece = self._with_tube(found, progress, flow.marcher.field.is_linear)
            pieces.append({"until": str(done := found.until)} | piece)
            if "degrees" not in piece:
                break
        content: Json = {"piece": piece}
        if self.setting.version >= 3:
            content = {"pieces": pieces, **self.survey.gauge}
            content |= {"start": as_row(y)} if at.index and "degrees" in pieces[0] else {}
        progress.pace = progress.pace if done < 1 else Pace()
        done = (k + done) / len(segments)
        state = progress.state() if done < 1 else None
        data, _, cursor = self.file(at, done, y.bits, state, **content)
        return data, approx_log2(found.defect), cursor


@dataclass(frozen=True)
class FactoredTrack(ArrayTrack):
    """Each segment is one step, with bases of its own."""

    room: Fraction
    fineness: int
    weight = 10.0

    def advance(self, at: Cursor) -> Step:
        equation, segments = self.case.equation, self.case.segments
        tube = approx_log2(self.width * self.room / 64)
        with explained("the exact solution"), balls(DOUBLE).working():
            if at.state:
                u, s, v = read_start(at.state, equation.is_complex, DOUBLE, doubles=True)
            start = [(u, s, v)] if at.state else summands(equation.x, Values(DOUBLE))
            segment, width = segments[at.index], self.width / len(segments)
            step, end = factored_step(
                segment,
                start,
                width,
                lambda x: x.tube(380 if segment.is_linear else tube, self.fineness),
            )
        done = Fraction(at.index + 1, len(segments))
        complex_end = (x.as_complex() if equation.is_complex else x for x in end)
        return self.file(
            at, done, DOUBLE, [*map(encoded, complex_end)] if done < 1 else None, **step
        )
