"""Cutting a flow into pieces on which a polynomial has a small enough defect."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from certify.errors import CertifyError
from certify.search.arrays.approx_field import ApproxField
from certify.search.arrays.collocation import Collocation, size
from certify.search.arrays.compression import compressed
from certify.search.arrays.conversion import (
    Array,
    approx_doubles,
    approx_float,
    ball_of,
    encoded,
    magnitude,
)
from certify.search.arrays.refinement import refined, trimmed
from certify.search.arrays.stiffness import Stiffness, stiffness_of
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import DOUBLE, Ball, approx_log2, ceil_sqrt, dyadic
from certify.verifier.arithmetic.chebyshev import Polynomial
from certify.verifier.arithmetic.decimals import rounded
from certify.verifier.arrays.pieces import Piece, Segment
from certify.verifier.arrays.values import Values
from certify.verifier.arrays.witnesses import LEAST, MAX_PARTS, read_polynomial
from certify.verifier.refusal import Cause, Refusal

_SHORTEST = Fraction(1, 1 << 56)  # of a segment
_AHEAD = Fraction(1, 1 << 22)  # how far a singularity is looked for, once pieces are shorter
_DEGREES = (6, 26)
_ELLIPSES = sorted({round(2 ** (k / 2)) for k in range(2, 41)})
# From the norm of a piece's solution and its share of the segment to two defects:
# the one that is needed, and the one to aim for as far as doubles can reach it.
Demand = Callable[[Fraction, Fraction], tuple[Fraction, Fraction]]


@dataclass
class Pace:
    """What to try next."""

    length: Fraction = Fraction(1)
    degree: int = 12
    count: int = 1  # of the polynomials in a computed piece; 0 once pieces are recorded


@dataclass(frozen=True)
class Found:
    until: Fraction
    witness: Json  # without `until` and `tube`
    last: Ball
    peak: int  # about log2 of its largest entry
    defect: Fraction  # about
    variation: float  # of its entries, relative to the largest; 0 if the field is linear

    def tube(self, exponent: int, fineness: int = 0) -> Json:
        """The witness with its tube, in so many parts that each has a narrow range."""
        parts = min(MAX_PARTS, int(7 * self.variation * 2**fineness))
        return (
            self.witness | {"tube": max(exponent, LEAST)} | ({"parts": parts} if parts > 1 else {})
        )


def short_share(length: Fraction, digits: int = 3) -> Fraction:
    """With few binary digits, so that times stay short fractions."""
    unit = dyadic(1, approx_log2(length) - digits)
    return min(Fraction(1), length // unit * unit)


class Marcher:
    """Finds the pieces of one segment, one after another."""

    def __init__(self, values: Values, segment: Segment, careful: bool, carried: bool) -> None:
        """If `careful`, no defect is judged in doubles. If `carried`, defects add to errors."""
        self._carried, self.compresses = carried, carried and values.bits == DOUBLE
        self._values, self._segment, self._careful = values, segment, careful
        self.field = ApproxField(values, segment)
        self._stiffness: Stiffness | None = None  # if it is the same for all pieces

    def _stiffness_at(self, time: float, y: Array) -> Stiffness:
        return stiffness_of(self.field, time, y)

    def _in_doubles(
        self, solver: Collocation, y: Array, pace: Pace, aim: Callable[[Array], float]
    ) -> tuple[Array, float] | None:
        """Coefficients whose defect is at the aim or at the noise, and that defect."""

        def goal(c: Array) -> float:
            return max(aim(c), solver.noise(c))

        guess, before = y[None], np.inf
        while (c := solver.solve(guess, pace.degree, goal)) is not None:
            defect = solver.defect(c, pace.degree + 4)
            # A field may be noisier than its size suggests, as near a narrow pulse.
            noisy = before < 8 * defect < 1e-9 * solver.gain * size(c)
            if defect <= goal(c) or (noisy and solver.may_be_noise(c, defect)):
                return c, defect
            shrink = np.log(defect / (solver.gain * size(c[1:]) + defect) / 2) / pace.degree
            degree = pace.degree + 2 + int(min(99, np.log(goal(c) / defect + 1e-300) / shrink))
            if pace.degree == _DEGREES[1] or degree > 2 * _DEGREES[1]:
                break
            guess, before, pace.degree = c, defect, min(degree, _DEGREES[1])
        return None

    def _ellipse(self, piece: Piece, gain: float, level: int) -> tuple[int, int]:
        """The ellipse that needs the fewest nodes, and about how many."""
        if self._segment.is_affine:  # which needs neither
            return 2, 0
        c, degree = piece.polynomial.coefficients, self.field.degree
        rows = (c.run(k * c.shape[1], c.shape[1:]) for k in range(c.shape[0]))
        sizes = np.array([magnitude(x) if x.largest() else LEAST for x in rows]) * np.log(2)
        logs = np.log(_ELLIPSES)
        stretch = special.logsumexp(sizes + np.outer(logs, np.arange(len(sizes))), axis=1)
        swelling = (max(1, min(degree, 4)) - 1) * (stretch - special.logsumexp(sizes))
        bound = np.log(8 * gain * c.shape[1] ** 0.5) + stretch + swelling
        counts = np.maximum(np.ceil((bound - level * np.log(2)) / logs) + 1, len(sizes))
        if c.bits == DOUBLE:  # whose range is short
            counts[1:][(logs * len(sizes) > 200)[1:] | (stretch + swelling > 200)[1:]] = 1e9
        index = int(np.argmin(counts))
        if degree <= 4:
            return _ELLIPSES[index], int(counts[index])
        best: tuple[int, int] | None = None
        for rho in sorted({*_ELLIPSES[index::-2], 2}, reverse=True):
            try:
                count = piece.plan(rho, level)[0]
            except Refusal:
                if rho == 2 and not best:
                    raise
                continue
            if best and count >= best[1]:
                break
            best = rho, count
            if count <= len(sizes) * 5 // 4 + 2:
                break
        return best or (2, 0)

    def _attempt(
        self,
        y: Ball,
        stiffness: Stiffness,
        done: Fraction,
        until: Fraction,
        pace: Pace,
        demand: Demand,
    ) -> Found | None:
        solver = Collocation(self.field, stiffness, done, until)

        def defects_for(c: Array) -> tuple[Fraction, Fraction]:
            norm = size(c) * len(c) ** 0.5 if self._carried else solver.local_norm(c)
            return demand(Fraction(norm), until - done)

        found = self._in_doubles(
            solver, approx_doubles(y), pace, lambda c: approx_float(defects_for(c)[1])
        )
        if found is None:
            return None
        guess, gain = found[0], Fraction(solver.gain)
        (needed, aim), noise = defects_for(guess), Fraction(max(found[1], solver.noise(guess)))
        piece_of = partial(Piece, self._values, self._segment, done, until)
        if y.bits == DOUBLE and noise > max(needed / 2, 32 * Fraction(solver.noise(guess))):
            return None  # nothing will refine it, but a shorter piece does better
        exactly = y.bits != DOUBLE and (self._careful or noise > needed)
        # Past doubles, a few more bits cost little.
        defect = max(aim, needed / 256 if exactly else noise)
        if not exactly:
            c = ball_of(guess.reshape(len(guess), -1), y.bits, y.is_complex)
        elif (better := refined(guess, y, solver, piece_of, defect, self._careful)) is not None:
            c = better
        else:
            return None
        pace.degree = max(_DEGREES[0], _terms_needed(guess, float(noise if exactly else defect)))
        c = trimmed(c, defect / 4 / gain)
        unit = defect / (4 * (gain + c.shape[0]) * c.shape[0] * ceil_sqrt(c.size))
        stated = {"coefficients": encoded(c, unit)}
        if self.compresses:
            stated = compressed(approx_doubles(c), y.shape, float(defect / 8 / gain)) or stated
        polynomial = read_polynomial(stated, y.shape, y.bits, y.is_complex)
        # Nodes are dear, so where errors are not carried on, the remainder may have the margin.
        remainder = defect / 16 if self._carried else max(defect / 16, needed * (until - done) / 4)
        level = max(LEAST, approx_log2(remainder) if remainder else LEAST)
        piece = piece_of(polynomial)
        rho, count = self._ellipse(piece, solver.gain, level)
        # The verifier's nodes miss nothing, such as a pulse between those that were tried.
        if self.field.degree > 4 and count > (c.shape[0] * 3 // 2 + 8 if exactly else 0):
            if exactly:
                seen = max(x.middle().upper() for x in piece.defects(count))
            else:
                seen = Fraction(np.nan_to_num(solver.defect(guess, count), nan=1e300))
            if seen > 2 * defect:
                return None
        witness = stated | {"ellipse": rho, "level": level}
        variation = 0 if self.field.is_linear else _variation(guess)
        return Found(
            until,
            witness,
            polynomial.at_end(1),
            magnitude(polynomial.coefficients) if polynomial.coefficients.largest() else LEAST,
            defect + 2 * remainder * (not self._carried),
            variation,
        )

    def piece(self, y: Ball, done: Fraction, pace: Pace, demand: Demand) -> Found:
        """The next piece after the share `done`, from y. If there is none, it says why."""
        start, time = approx_doubles(y), self.field.start + self.field.span * float(done)
        norm, obstacle = size(start[None]), None
        with np.errstate(all="ignore"):
            stiffness = self._stiffness or self._stiffness_at(time, start)
            if self._segment.is_linear and not self._stiffness and stiffness.fits():
                self._stiffness = stiffness
            while pace.length >= _SHORTEST and not obstacle:
                until = Fraction(1) if done + pace.length * 9 / 8 >= 1 else done + pace.length
                # The search may run into anything on a piece that is too long.
                with suppress(Refusal, ArithmeticError, ValueError, np.linalg.LinAlgError):
                    if found := self._attempt(y, stiffness, done, until, pace, demand):
                        factor = 1 + Fraction((pace.degree <= 14) + (pace.degree <= 19), 2)
                        pace.length = short_share((until - done) * factor)
                        pace.degree = min(_DEGREES[1], pace.degree + 3 * (factor > 1) + 1)
                        return found
                # A stiff flow begins with a transient that may be far shorter.
                is_far = not done and stiffness.norm * abs(self.field.span) * until > 1024
                pace.length = short_share((until - done) / (8 if is_far else 2))
                pace.degree = min(pace.degree, 20)
                if pace.length < _AHEAD / 16:
                    obstacle = self._obstacle(y, done, self.field(np.array([time]), start[None]))
        if not obstacle and not norm < 1e150:
            obstacle = "the solution grows past the range of the search"
        short = f"the pieces became too short, at a norm of {norm:.3g}; the solution may blow up"
        # Rounded towards the start, so that a solution does not seem to reach its own blow-up.
        places = 4 if y.bits == DOUBLE else 10  # on doubles, the defects may be as large as asked
        reached = Fraction(time) - Fraction(self.field.span) * done / 10 ** (places + 2)
        shown = rounded(reached, places, up=self.field.span < 0)
        message = f"it reached t = {shown} and no further: {obstacle or short}"
        raise Refusal("rejected", message, Cause.DEAD_END)

    def _obstacle(self, y: Ball, done: Fraction, rate: Array) -> str | None:
        """What keeps the field from being smooth on the way that lies just ahead, if anything."""
        way = np.nan_to_num(4 * np.abs(rate).max() * abs(self.field.span) * float(_AHEAD))
        still = Polynomial(y.middle().run(0, (1, y.size)), y.shape)
        piece = Piece(self._values, self._segment, done, done + _AHEAD, still)
        try:
            next(piece.smooth_near(Fraction(min(float(way), 2**-8))))
        except Refusal as refusal:
            return refusal.message
        return None


def is_hopeless(error: CertifyError) -> bool:
    """Whether the search stalled, or a substep is unstable. An explicit method would fail too."""
    return error.cause in (Cause.DEAD_END, Cause.UNSTABLE)


def _variation(c: Array) -> float:
    speed = np.abs(chebyshev.chebder(c)).sum(axis=0).max()
    return float(speed / (np.abs(chebyshev.chebval(np.linspace(-1, 1, 5), c)).max() or 1))


def _terms_needed(c: Array, defect: float) -> int:
    norms = np.array([size(x[None]) for x in c]) * np.arange(len(c))
    return int(np.max(np.nonzero(norms > defect / 4)[0], initial=0)) + 1
