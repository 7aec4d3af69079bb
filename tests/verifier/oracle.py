"""Random models, and exact values of the functions that they hold."""

from fractions import Fraction

from flint import arb, ctx, fmpq

from certify.verifier.arithmetic.model import Model

PLACES = 700


def horner(p, s):
    total = 0
    for c in reversed(p):
        total = total * s + c
    return total


def middle(model, s, x):
    """The centre plus the slopes' part, in ulps."""
    slopes = sum(xi * horner(p, s) for xi, p in zip(x, model.slopes, strict=False))
    return horner(model.centre, s) + slopes


def member(model, s, x, side):
    """The value of the function that runs along one edge of the model."""
    return Fraction(middle(model, s, x) + side * model.radius) / (1 << model.bits)


def holds(model, value, s=0, x=()):
    return abs(value * (1 << model.bits) - middle(model, s, x)) <= model.radius


def within(model, value):
    lower, upper = model.interval()
    return lower <= value <= upper


def width(model):
    lower, upper = model.interval()
    return upper - lower


def ball(centre, radius=0, bits=64):
    return Model.of(Fraction(centre), bits).widened(int(Fraction(radius) * 2**bits))


def by_arb(name, value, precision=PLACES + 100):
    """A function's value within 2^-700 or so, far below every grid of these tests."""
    with ctx.workprec(precision):
        result = getattr(arb(fmpq(value.numerator, value.denominator)), name)()
        mantissa, exponent = result.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def random_poly(rng, degree, size):
    """Often of one sign, since then the bounds by absolute values are attained at s = 1."""
    lowest = rng.choice([0, -size])
    return [rng.randint(lowest, size) for _ in range(degree + 1)]


def random_model(rng, bits, size, offset=0):
    """Each part is often absent, so that the others' error terms have nothing to hide behind."""
    order = rng.choice([0, 1, 2, 5])
    degree = rng.choice([0, order, rng.randint(0, order)])
    centre = random_poly(rng, degree, size)
    centre[0] += offset
    slopes = [
        random_poly(rng, rng.randint(0, degree), size) for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    return Model(bits, centre, rng.choice([0, 0, 1, rng.randint(0, size)]), slopes, order)


def points(rng):
    """Times and symbols: the corners, where errors are largest, and one inner point."""
    inner = [Fraction(rng.randint(-8, 8), 8) for _ in range(3)]
    corners = [(1, (1, 1)), (1, (-1, -1)), (-1, (1, -1)), (-1, (-1, 1)), (0, (0, 0))]
    return [*corners, (inner[0], inner[1:])]
