"""Balls of arrays beside their members, which are NumPy arrays of 600-bit mpmath numbers."""

from fractions import Fraction
from math import prod

import mpmath
import numpy as np

from certify.verifier.arithmetic.integer_ball import IntegerBall

MP = mpmath.MPContext()
MP.prec = 600
TINY = MP.ldexp(1, -550)


def real(x):
    return MP.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else MP.mpf(x)


def entrywise(function, x):
    return np.array([function(z) for z in np.ravel(x)], dtype=object).reshape(np.shape(x))


def array(x):
    return entrywise(MP.convert, np.asarray(x, dtype=object))


def norm(x):
    return MP.sqrt(sum(abs(z) ** 2 for z in np.ravel(x)))


def centre(ball):
    entries = [MP.mpc(*z) if len(z) == 2 else MP.mpf(*z) for z in zip(*ball.parts, strict=True)]
    return np.array([z * MP.ldexp(1, ball.exponent) for z in entries]).reshape(ball.shape)


def holds(ball, value):
    assert ball.shape == np.shape(value)
    assert ball.is_complex or all(abs(MP.im(z)) <= TINY for z in np.ravel(value))
    return norm(centre(ball) - value) <= real(ball.error()) + TINY * norm(value)


def random_ball(rng, shape, is_complex=False, bits=64, loose=None, offset=0):
    """Entries of either sign, or all near `offset` times their size."""
    loose = rng.choice([0, 1, 3, 12]) if loose is None else loose
    length = rng.choice([40, bits, bits + 10] + [1, 2] * (not loose))
    parts = tuple(
        [rng.randint(-1 << length, 1 << length) + (offset << length) for _ in range(prod(shape))]
        for _ in range(1 + is_complex)
    )
    radius = loose and rng.randint(1, 1 << length - loose)
    return IntegerBall(shape, parts, rng.randint(-2, 2) - length, radius, bits)


def member(rng, ball):
    """On the surface, and often in one of the directions that press hardest on a bound."""
    middle, spike = centre(ball), rng.randrange(ball.size)
    draw = rng.choice([lambda k: rng.gauss(0, 1), lambda k: 1, lambda k: k == spike])
    parts = [np.array([float(draw(k)) for k in range(ball.size)]) for _ in ball.parts]
    direction = array((parts[0] + 1j * parts[1] if parts[1:] else parts[0]).reshape(ball.shape))
    if rng.random() < 0.3 and norm(middle):
        direction = middle
    return array(middle + direction * (rng.choice([-1, 1]) * real(ball.error()) / norm(direction)))


def ball_of(values, bits=96):
    """Exactly these doubles."""
    values = np.asarray(values)
    parts = [values.real, values.imag][: 1 + np.iscomplexobj(values)]
    integers = tuple([int(Fraction(x) * 2**80) for x in part.ravel().tolist()] for part in parts)
    return IntegerBall(values.shape, integers, -80, 0, bits)
