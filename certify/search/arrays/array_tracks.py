"""The tracks of format 2, as the runner takes them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from hashlib import sha256
from typing import Any, cast

from certify.errors import InputError, Undecided
from certify.search.arrays.conversion import encoded
from certify.search.arrays.marching import Marcher, Pace
from certify.search.arrays.searching_calls import (
    SearchingExactly,
    SearchingInDoubles,
    SearchingOnTrial,
    SearchingToTolerance,
)
from certify.search.taylor.encoding import Json, step_bytes
from certify.search.taylor.models.balls import TooWide
from certify.search.taylor.tracks import MAX_STEPS
from certify.storage.runner import Cursor
from certify.verifier.arithmetic.array_ball import SHORT_BITS, Ball, approx_log2, dyadic
from certify.verifier.arrays.array_step import read_start
from certify.verifier.arrays.pieces import rounded_up
from certify.verifier.arrays.runs import advance
from certify.verifier.arrays.setting import COMPARE, Case, Setting
from certify.verifier.arrays.values import Values, constant
from certify.verifier.arrays.witnesses import LEAST
from certify.verifier.refusal import MAX_ARRAY_STEP_BYTES, MAX_BITS, Refusal, require
from certify.verifier.step import claim_of

Step = tuple[bytes, Any, Cursor]
_PILOT_LEVELS = (80, 160, 320, 640)
_MOST_BITS = 4096
_SHORT_LEVEL = 40  # correct bits that short balls can give
_LARGE = 1024  # entries, below which the length of integers hardly matters


def _bits(relative: Fraction) -> int:
    """The working precision for a relative accuracy. Up to 72 bits, Python's integers are short."""
    level = -approx_log2(relative)
    bits = 72 if level <= 40 else (level + 56) // 16 * 16
    require(bits <= _MOST_BITS, f"it would take more than the limit of {_MOST_BITS} bits")
    return bits


@dataclass(frozen=True)
class ArrayTrack:
    about: str  # the verifier's name for the subject
    name: str
    width: Fraction  # that its results should have

    @property
    def setting(self) -> Setting:
        return cast(Setting, claim_of(self.about))

    @property
    def case(self) -> Case:
        return self.setting.case(self.setting.runs[self.name][1])

    @property
    def key(self) -> Any:
        numbers = [x for x in vars(self).values() if isinstance(x, int | Fraction)]
        ratios = [[*map(hex, x.as_integer_ratio())] for x in numbers]
        return [sha256(self.about.encode()).hexdigest(), ratios]

    @property
    def begins_short(self) -> bool:
        return False

    def _file(self, at: Cursor, done: Fraction, bits: int, state: Any, **content: Any) -> Step:
        head = {"version": 2, "track": self.name, "index": at.index}
        data = step_bytes(head | {"interval": [str(at.done), str(done)], "bits": bits} | content)
        if len(data) > MAX_ARRAY_STEP_BYTES:
            raise InputError(
                f"one step passes the limit of {MAX_ARRAY_STEP_BYTES >> 20} MiB; take more steps, "
                "fewer digits or a smaller problem"
            )
        return data, None, Cursor(at.index + 1, done, state)


@contextmanager
def _explained(what: str, kind: type[Undecided] = Undecided) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise (kind if refusal.status == "rejected" else InputError)(f"{what}: {refusal}") from None


@dataclass(frozen=True)
class SolutionTrack(ArrayTrack):
    """The exact solution, one piece to a step. `room` is how far a tube exceeds its errors."""

    room: Fraction
    fineness: int
    careful: bool

    @property
    def weight(self) -> float:
        return 10

    def _demand(self, _: Fraction, share: Fraction) -> tuple[Fraction, Fraction]:
        # Errors may grow, and orders gain from every digit, so doubles are used to the full.
        needed = self.width * max(share / len(self.case.segments), Fraction(1, 16)) / 2
        return needed, needed / (1 << 24)

    def advance(self, at: Cursor) -> Step:
        with _explained("the exact solution"):
            require(at.index < MAX_STEPS, f"it needs more than the limit of {MAX_STEPS} pieces")
            return self._advance(at)

    def _advance(self, at: Cursor) -> Step:
        equation, segments = self.case.equation, self.case.segments
        if at.state:
            stated, length, degree, peak, spent = at.state
            (y,), pace = (
                read_start([stated], equation.is_complex, MAX_BITS),
                Pace(Fraction(length), degree),
            )
            error = dyadic(*spent)
        else:
            y, pace, peak = constant(equation.x, 72), Pace(), LEAST
            error = constant(equation.radius, 72).upper() if equation.radius else Fraction(0)
        guard = 1 if y.size >= _LARGE else 256  # on a small array, bits cost next to nothing
        bits = _bits(self.width / guard / max(Fraction(1), y.upper()))
        y = (y if at.state else constant(equation.x, bits)).run(0, equation.shape).at_bits(bits)
        k, done = divmod(at.done * len(segments), 1)
        marcher = Marcher(Values(bits), segments[k], self.careful, carried=True)
        y = (y.as_complex() if equation.is_complex else y).middle()
        found = marcher.piece(y, done, pace, self._demand)

        c, error = found.polynomial.coefficients, rounded_up(error + found.defect)
        peak = peak if c.is_zero else max(peak, c.magnitude)
        tube = max(peak - 24, approx_log2(self.room * error) + 1)
        end = found.polynomial.at_end(1)
        spent = [error.numerator >> max(0, error.numerator.bit_length() - 32)]
        spent.append(approx_log2(error) - spent[0].bit_length() + 1)
        pace = pace if found.until < 1 else Pace()
        state = [encoded(end.run(0, (1, end.size))), str(pace.length), pace.degree, peak, spent]
        # A linear field has one derivative everywhere, so no tube is too wide.
        piece = found.tube(4000 if marcher.field.is_linear else tube, self.fineness)
        data, _, cursor = self._file(
            at, (k + found.until) / len(segments), bits, state, piece=piece
        )
        return data, approx_log2(found.defect), cursor


@dataclass(frozen=True)
class _RunTrack(ArrayTrack):
    @property
    def steps(self) -> int:
        return self.setting.runs[self.name][1] or 1

    @property
    def weight(self) -> float:
        return self.steps

    def _what(self, index: int) -> str:
        return f"{self.setting.runs[self.name][0]} with N = {self.steps}, step {index + 1}"

    def _step(
        self, index: int, calls: SearchingExactly | SearchingToTolerance, start: list[Ball]
    ) -> Json:
        end: list[Json] = []

        def stated(factors: Any) -> list[Json]:
            end.extend(calls.stated_end(factors))
            return end

        advance(self.setting, self.name, index, calls, start, stated)
        return {"calls": calls.witnesses, "end": end}


@dataclass(frozen=True)
class ToleranceTrack(_RunTrack):
    """If `hasty`, a large problem has short balls for as long as they seem to suffice."""

    careful: bool = False
    hasty: bool = False

    @property
    def _tolerance(self) -> Fraction:
        return self.setting.tolerance or Fraction(0)

    @property
    def _accuracy(self) -> Fraction:
        return min(self._tolerance / 32, self.width)

    @property
    def begins_short(self) -> bool:
        large = self.case.equation.x.size >= _LARGE
        return self.hasty and large and -approx_log2(self._accuracy) <= _SHORT_LEVEL

    def _at_bits(self, at: Cursor, start: list[Json], bits: int) -> Step:
        is_complex, tolerance = self.case.equation.is_complex, self._tolerance
        kind = SearchingToTolerance
        if bits == SHORT_BITS:
            kind = SearchingInDoubles if at.index else SearchingOnTrial
        calls = kind(self.setting.problem, is_complex, bits, tolerance, tolerance / 32)
        calls.careful, calls.sigma_width = self.careful, self.width
        content = self._step(at.index, calls, read_start(start, is_complex, bits))
        done, state = Fraction(at.index + 1, self.steps), [content["end"], bits == SHORT_BITS]
        return self._file(at, done, bits, state, start=start, **content)

    def advance(self, at: Cursor) -> Step:
        start, short = at.state or ([], self.begins_short)
        if short:
            with suppress(Refusal, TooWide):
                return self._at_bits(at, start, SHORT_BITS)
        with _explained(self._what(at.index)):
            return self._at_bits(at, start, _bits(self._accuracy) + 64 * self.careful)


def _level(factors: list[Ball]) -> int:
    """Their correct bits."""
    return min((approx_log2(x.upper() / x.error()) for x in factors if x.error()), default=MAX_BITS)


@dataclass(frozen=True)
class ExactRunTrack(_RunTrack):
    """Each step loses bits. A pilot finds out how many: over two steps, or over all on a retry."""

    spare: int = 0

    def _at_level(
        self, index: int, level: int, start: list[Json], afresh: bool
    ) -> tuple[int, Json]:
        accuracy, is_complex = dyadic(1, -level), self.case.equation.is_complex
        bits = _bits(accuracy)
        calls = SearchingExactly(self.setting.problem, is_complex, bits, Fraction(0), accuracy)
        factors = read_start(start, is_complex, bits)
        if afresh:
            factors = [x.middle().widened(x.upper() * accuracy) for x in factors]
        return bits, self._step(index, calls, factors)

    def _levels(self) -> list[int]:
        """The correct bits that each step must start with."""
        equation, count = self.case.equation, self.steps if self.spare else min(self.steps, 2)
        levels = [x for x in _PILOT_LEVELS if x * equation.x.size <= 1 << 20] or [_PILOT_LEVELS[0]]
        losses: list[int] = []
        end: list[Json] = []
        while len(losses) < count:
            try:
                with _explained(self._what(len(losses))):
                    after = self._at_level(len(losses), levels[0], end, afresh=True)[1]["end"]
                    factors = read_start(after, equation.is_complex, MAX_BITS)
                    # Or else the loss may be any amount more than it seems.
                    require(_level(factors) >= 16, f"one step loses over {levels[0] - 16} bits")
            except Undecided:
                if len(levels) == 1:
                    raise
                levels.pop(0)
            else:
                end = after
                losses.append(max(0, levels[0] - _level(factors)) + 1)
        losses += [losses[-1] * 9 // 8 + 2] * (self.steps - count)
        last = max(32, approx_log2(factors[1].upper() / self.width) + 8) + self.spare
        return [last + sum(losses[k:]) for k in range(self.steps)]

    def advance(self, at: Cursor) -> Step:
        start, levels = at.state or ([], self._levels())
        with _explained(self._what(at.index)):
            _bits(dyadic(1, -levels[0]))
        with _explained(self._what(at.index), TooWide):
            bits, content = self._at_level(at.index, levels[0], start, afresh=False)
        done = Fraction(at.index + 1, self.steps)
        return self._file(at, done, bits, [content["end"], levels[1:]], start=start, **content)


@dataclass(frozen=True)
class ComparedTrack(ArrayTrack):
    """The user's own arrays, one time to a step."""

    values: tuple[list[Json], ...] = ()

    @property
    def key(self) -> Any:
        return [super().key, sha256(step_bytes({COMPARE: self.values})).hexdigest()]

    @property
    def weight(self) -> float:
        return 0.1

    def advance(self, at: Cursor) -> Step:
        done, bits = Fraction(at.index + 1, len(self.values)), _bits(self.width / (1 << 32))
        return self._file(at, done, bits, None, value=self.values[at.index])
