"""Balls on doubles beside their members, and what each of their bounds promises."""

from math import prod

import numpy as np

from certify.verifier.arithmetic.ball import DOUBLE, balls
from certify.verifier.arithmetic.doubles.double_ball import DoubleBall
from certify.verifier.arithmetic.doubles.rounding import FLOOR
from tests.verifier.balls import MP, TINY, array, ball_of, centre, norm, real

ARITHMETICS = (DOUBLE, 96)
SCALES = (0, 0, 0, 0, 0, 150, -150, -380, -530, -1060)  # the last two underflow


def drawn(rng, shape, is_complex=False, scale=0):
    """Of either sign, nearly equal, or one far above the rest: each makes other bounds sharp."""
    kind, n = rng.randrange(3), prod(shape)
    spike = rng.choice([0, 0, n - 1])
    draw = [
        lambda k: rng.uniform(-1, 1),
        lambda k: 1 + rng.random() / 64,
        lambda k: (1 + rng.random()) * (1 if k == spike else 2.0**-30),
    ][kind]
    parts = [np.ldexp([draw(k) for k in range(n)], scale) for _ in range(1 + is_complex)]
    return (parts[0] + 1j * parts[1] if is_complex else parts[0]).reshape(shape)


def around(rng, values, loose=None):
    """A point, a ball, or a constant whose entries have a smaller error than the whole."""
    loose = rng.choice([0, 0, 0, 2.0**-40, 1 / 16, 1 / 2, 8]) if loose is None else loose
    radius = loose and max(FLOOR, loose * float(np.abs(values).max()))
    each = radius and max(FLOOR, radius / np.size(values) ** 0.5)
    return DoubleBall(values, radius, None, rng.choice([None, None, each, radius]))


def random_double(rng, shape, is_complex=None, scale=None):
    is_complex = rng.random() < 0.3 if is_complex is None else is_complex
    scale = rng.choice(SCALES) if scale is None else scale
    return around(rng, drawn(rng, shape, is_complex, scale))


def middle(ball):
    """In either arithmetic."""
    return array(ball.centre) if isinstance(ball, DoubleBall) else centre(ball)


def member(rng, ball):
    """On the surface, and often in one of the directions that press hardest on a bound."""
    c = middle(ball)
    if not ball.error():
        return c
    sizes = np.array([abs(z) for z in c.flat]).reshape(ball.shape)
    direction = rng.choice([c, c, c, c * (sizes == sizes.max()), None])
    if direction is None or not norm(direction):
        direction = array(drawn(rng, ball.shape, ball.is_complex))
    length = real(ball.error()) / norm(direction)
    if isinstance(ball, DoubleBall):
        length = min(length, ball.each / max(map(abs, np.ravel(direction))))
    return array(c + direction * (rng.choice([-1, 1, 1]) * length * (1 - MP.ldexp(1, -400))))


def holds(ball, value):
    """It also asserts what a ball on doubles says of its own centre."""
    assert ball.shape == np.shape(value)
    assert ball.is_complex or not any(map(MP.im, np.ravel(value)))
    c, slack = middle(ball), TINY * norm(value)
    if isinstance(ball, DoubleBall):
        assert ball.centre.dtype in (np.float64, np.complex128)
        assert all(x == 0 or x >= FLOOR for x in (ball.radius, ball.each, ball.bulk, ball.peak))
        assert norm(c) <= ball.bulk
        assert max(map(abs, c.flat)) <= ball.peak
        if max(map(abs, np.ravel(c - value))) > ball.each + slack:
            return False
    return norm(c - value) <= real(ball.error()) + slack


def point(values, bits):
    """These doubles; on integers, to 2^-80."""
    values = np.asarray(values) * 1.0
    return balls(bits)(values) if bits == DOUBLE else ball_of(values, bits)


def near(ball):
    """Its centre in NumPy."""
    return middle(ball).astype(complex if ball.is_complex else float)
