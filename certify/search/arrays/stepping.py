"""The lengths and degrees of the pieces that the verifier computes itself."""

from collections.abc import Callable
from copy import copy
from fractions import Fraction
from functools import cache
from math import ceil, inf

from certify.search.arrays.conversion import magnitude
from certify.search.arrays.marching import Found, Pace, short_share
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import Ball
from certify.verifier.arrays.crossings import Path
from certify.verifier.arrays.expansions import Expansion, has_functions
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.times import STATE
from certify.verifier.arrays.values import PARTIAL, Values
from certify.verifier.language.graph import walk
from certify.verifier.refusal import Refusal, require

_REACHES = (2, 3, 4, 6, 8, 16, 32, 128, 1024)
_MOST_POLYNOMIALS = 32  # of one piece
_SHORTEST = Fraction(1, 1 << 17)  # of a segment
_NOISE = 2.0**-51
# From the norm of the solution to the defect that the whole segment may have.
Density = Callable[[float], float]


def _stable_degree(stiffness: float) -> int:
    """From this degree on, Taylor's polynomial of exp does not magnify at -`stiffness`."""
    return max(3, ceil((stiffness - 1.3) / 0.37))


class _Judge:
    """Follows one polynomial, and says when its degree suffices."""

    def __init__(self, stepper: "Stepper", share: float, density: Density, may_move: bool):
        self._stepper, self._share, self._density = stepper, share, density
        self._may_move = may_move  # whether the reach may, which all of a piece must share
        self.defect = Fraction(0)
        self.least = _stable_degree(stepper.stiffness * share)
        self.degree = 0
        self._norms = list[float]()

    def _meets(self, expansion: Expansion, target: float) -> bool:
        """It starts from the reach that served last, and moves for as long as that helps."""

        @cache
        def excess(k: int) -> float:
            try:
                defects[k] = expansion.defect(_REACHES[k])
            except Refusal:
                return inf
            return float(defects[k] - expansion.rounding) / target if target else float(defects[k])

        defects, k = dict[int, Fraction](), self._stepper.reach
        for step in (-1, 1) if self._may_move else ():
            while excess(k) > 1 and 0 <= k + step < len(_REACHES):
                if excess(k + step) > 0.9 * excess(k) and (excess(k) < inf or step > 0):
                    break
                k += step
        if excess(k) < inf:
            self._stepper.reach, self.defect = k, defects[k]
        return excess(k) <= bool(target)

    def is_last(self, expansion: Expansion) -> bool:
        norms, self.degree = self._norms, expansion.degree
        norms.append(float(expansion.last.upper()))
        start = self._stepper.norm
        scale = start if 16 * start >= norms[0] else max(norms) / 4
        noise = _NOISE * max(start, *norms) + float(expansion.rounding) / 16
        target = max(self._density(scale) * self._share, noise)
        ahead = norms[-1] * min(1, norms[-1] / (norms[-2:][0] or 1))
        if self.degree >= self.least and ahead <= target and self._meets(expansion, 4 * target):
            return True
        hopeful = self.degree < self._stepper.degree + 8 and norms[-1] < 1e5 * max(start, norms[0])
        require(hopeful or (not any(norms) and self.degree < 8), "the polynomial is too long")
        return False


class Stepper:
    """`stiffness` is about the length of the segment times the norm of the field's derivative."""

    def __init__(self, values: Values, segment: Segment, stiffness: float, fineness: int = 0):
        self._values, self._segment, self.stiffness = values, segment, 1.1 * stiffness
        self.degree = 24 if segment.is_linear else 12  # products cost the square of it
        self._variation = Fraction(1, 32 << fineness)  # of entries, within one piece
        self._fineness, self.norm, self.reach = fineness, 0.0, len(_REACHES) - 2
        self._has_functions = has_functions(segment.field, segment.state)
        self._is_partial = any(x.op in PARTIAL and STATE in x.inputs for x in walk(segment.field))

    def _extended(self, path: Path, density: Density) -> tuple[Path, _Judge]:
        may_move = path.upper == path.lower and self._has_functions
        judge, path = _Judge(self, float(path.share), density, may_move), copy(path)
        self.norm = float(path.last.upper())
        path.add(judge.is_last, lambda _: judge.defect, {})
        if self._is_partial:
            path.smooth_near(path.way / 4)
        if self._fineness and path.upper - path.lower == path.share:
            size = max(path.first.largest(), path.last.largest())
            narrow = path.way <= 32 * self._variation * size or not path.first.largest()
            require(narrow, "the range of the piece is too wide")
        return path, judge

    def _attempt(
        self, y: Ball, done: Fraction, end: Fraction, pace: Pace, density: Density
    ) -> Found | None:
        left = ceil((end - done) / pace.length - Fraction(1, 16)) or 1
        share = (end - done) / left if left <= pace.count + 2 else pace.length
        path, judges = Path(self._values, self._segment, done, share, y), list[_Judge]()
        widest = inf if self._segment.is_linear else self._variation * y.largest()
        while path.upper < end and len(judges) < pace.count + 2 * (left <= pace.count + 2):
            try:
                path, judge = self._extended(path, density)
            except Refusal:
                pace.length, pace.count = short_share(share / 2), 1
                break
            judges.append(judge)
            if path.way > widest:
                self._adapt(pace, judges[-1])
                break
        else:
            self._adapt(pace, judges[-1])
        if not judges:
            return None
        witness: Json = {"degrees": [x.degree for x in judges]}
        witness |= {"reach": _REACHES[self.reach]} if self._has_functions else {}
        return Found(path.upper, witness, path.last, magnitude(path.last), path.defect, 0)

    def _adapt(self, pace: Pace, judge: _Judge) -> None:
        """Where only stability asks for the degree, shorter polynomials cost less."""
        factor = Fraction(1)
        if judge.degree > self.degree + 1 or 5 < judge.degree == judge.least:
            factor = Fraction(7, 8)
        elif judge.degree < self.degree - 1:
            factor = Fraction(5, 4) if 2 * judge.degree > self.degree else Fraction(3, 2)
        if judge.degree - judge.least < 2:
            factor = min(factor, Fraction(17, 16))
        pace.length = short_share(pace.length * factor, 5)
        pace.count = min(_MOST_POLYNOMIALS, pace.count + 1)

    def piece(
        self, y: Ball, done: Fraction, end: Fraction, pace: Pace, density: Density
    ) -> Found | None:
        """The next piece from y, up to the share `end` at most. None if it would be too short."""
        if self.stiffness * pace.length > (longest := 0.37 * self.degree + 1.3):
            pace.length = short_share(Fraction(longest / self.stiffness), 5)
        while pace.length >= _SHORTEST and done.denominator < 1 << 100:
            if found := self._attempt(y, done, end, pace, density):
                return found
        return None
