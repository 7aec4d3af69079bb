"""Past the precision of doubles: defects in the verifier's integers, corrections in doubles."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from certify.search.arrays.collocation import Collocation, size
from certify.search.arrays.conversion import Array, approx_scaled, ball_of, magnitude
from certify.search.arrays.fine_field import approx_defects
from certify.verifier.arithmetic.ball import Ball, approx_log2, dyadic
from certify.verifier.arithmetic.chebyshev import Polynomial
from certify.verifier.arithmetic.integer_ball import IntegerBall
from certify.verifier.arrays.pieces import Piece

_GAIN = 48  # bits from one correction, at best
_MOST_TERMS = 600
_SMALL = 1024  # entries


def _summed(before: Ball, correction: Ball) -> Ball:
    c, (terms, entries) = before.on_integers(), correction.shape
    zeros = [0] * (terms * entries - c.size)
    padded = IntegerBall((terms, entries), tuple(x + zeros for x in c.parts), c.exponent, 0, c.bits)
    return (padded + correction.on_integers()).middle()


def trimmed(c: Ball, negligible: Fraction) -> Ball:
    """Without the last coefficients, as far as their derivatives are negligible."""
    terms, entries = c.shape
    while terms > 1:
        negligible -= 2 * terms * c.run((terms - 1) * entries, (entries,)).upper()
        if negligible < 0:
            break
        terms -= 1
    return c.run(0, (terms, entries))


def _defects(piece: Piece, solver: Collocation, c: Ball, count: int) -> tuple[Array, int]:
    """In units of a power of two, and its exponent."""
    if c.shape[1] <= _SMALL:
        return approx_defects(solver.field, solver.lower, solver.upper, c, count)
    balls = [x.middle() for x in piece.defects(count)]  # these skip the zeros of a large stencil
    exponent = max(map(magnitude, balls))
    return np.stack([approx_scaled(x, exponent) for x in balls]), exponent


def refined(
    guess: Array,
    start: Ball,
    solver: Collocation,
    piece_of: Callable[[Polynomial], Piece],
    target: Fraction,
    careful: bool,
) -> Ball | None:
    """Coefficients with a defect and a jump from `start` of about `target`, if they are found.

    Unless `careful`, the last correction is taken on trust.
    """
    bits, is_complex, stalls = start.bits, start.is_complex, 0
    c = ball_of(guess.reshape(len(guess), -1), bits, is_complex)
    scale = approx_log2(max(c.upper(), target))
    wanted, correct, gain = scale - approx_log2(target), 40, Fraction(solver.gain)
    while stalls < 4:
        # The degree grows about in proportion to the correct bits.
        aim = max(correct, min(correct + _GAIN, wanted))
        count = (c.shape[0] * aim // correct + 3) * (2 + stalls) // 2
        count += -count % 4  # so that the rules of collocation are used again
        if count > _MOST_TERMS:
            return None
        working = min(bits, (aim + 96 + approx_log2(gain)) // 32 * 32)
        c = c.at_bits(working).middle()
        polynomial = Polynomial(c, start.shape)
        values, unit = _defects(piece_of(polynomial), solver, c, count)
        jump = (start - polynomial.at_end(-1)).middle()
        worst = max(Fraction(size(values)) * dyadic(1, unit), jump.upper())
        if 3 * worst <= target:
            return c.at_bits(bits)
        exponent = approx_log2(worst)
        values = values.astype(guess.dtype) * 2.0 ** min(unit - exponent, 64)
        enough = float(target / 16 / dyadic(1, exponent))
        correction = solver.correction(guess, values, approx_scaled(jump, exponent), enough)
        if correction is None:
            return None
        step = ball_of(correction.reshape(count + 1, -1), bits, is_complex, exponent)
        floor = max(target / 16 / gain, dyadic(1, exponent - _GAIN + 4))
        c = trimmed(_summed(c.at_bits(bits), step), floor)
        if not careful and c.shape[0] < count and 2**8 * worst * gain <= 2**_GAIN * target:
            return c
        reached = scale - exponent
        stalls = stalls + 1 if reached < correct - _GAIN + 6 else 0
        correct = max(40, reached + _GAIN)
    return None
