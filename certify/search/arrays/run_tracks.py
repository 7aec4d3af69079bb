"""The tracks of low-rank runs."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certify.errors import Undecided
from certify.search.arrays.array_tracks import ArrayTrack, Step, explained
from certify.search.arrays.searching_calls import (
    SearchingExactly,
    SearchingToTolerance,
)
from certify.search.taylor.encoding import Json
from certify.search.taylor.models.balls import TooWide
from certify.storage.runner import Cursor
from certify.verifier.arithmetic.ball import Ball, approx_log2, balls, dyadic
from certify.verifier.arrays.array_step import read_start
from certify.verifier.arrays.runs import advance
from certify.verifier.refusal import MAX_BITS, require

_PILOT_LEVELS = (80, 160, 320, 640)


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
    careful: bool = False

    def advance(self, at: Cursor) -> Step:
        start, is_complex, setting = at.state or [], self.case.equation.is_complex, self.setting
        tolerance = setting.tolerance or Fraction(0)
        with explained(self._what(at.index)):
            bits = self.bits(min(tolerance / 32, self.width), 64 * self.careful)
            accuracy = tolerance / (256 if self.careful else 32)
            calls = SearchingToTolerance(setting.problem, is_complex, bits, tolerance, accuracy)
            calls.careful, calls.sigma_width = self.careful, self.width
            factors = read_start(start, is_complex, bits, setting.doubles)
            with balls(bits).working():
                content = self._step(at.index, calls, factors)
        done = Fraction(at.index + 1, self.steps)
        return self.file(at, done, bits, content["end"], start=start, **content)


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
        bits = self.bits(accuracy)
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
                with explained(self._what(len(losses))):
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
        with explained(self._what(at.index)):
            self.bits(dyadic(1, -levels[0]))
        with explained(self._what(at.index), TooWide):
            bits, content = self._at_level(at.index, levels[0], start, afresh=False)
        done = Fraction(at.index + 1, self.steps)
        return self.file(at, done, bits, [content["end"], levels[1:]], start=start, **content)
