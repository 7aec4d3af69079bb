"""Seeded containment: a result holds the value for any functions that the operands hold."""

import random
from fractions import Fraction

import pytest
from flint import arb, arb_poly

from certify.errors import Undecided
from certify.search.taylor.models.balls import UNIT, ball, interval, precision
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.functions import FUNCTIONS
from certify.search.taylor.models.model import Model

SCALE = 24


def draw(rng, offset=0):
    """Low orders and wide radii, so that a dropped term shows."""

    def poly(size):
        return [rng.randint(-size, size) >> k for k in range(rng.randint(1, 5))]

    centre = poly(1 << rng.choice([12, 21]))
    centre[0] += offset << SCALE
    slopes = [poly(1 << rng.choice([4, 19])) for _ in range(rng.choice([0, 0, 2]))]
    return Dyadic(SCALE, centre, slopes, rng.choice([0, 1 << 8, 1 << 19]))


def point(rng):
    return [Fraction(rng.choice([-16, 16, rng.randint(-16, 16)]), 16) for _ in range(3)]


def member(rng, x, at):
    s, *symbols = at
    weights = zip([1, *symbols], [x.centre, *x.slopes], strict=False)
    value = sum(w * c * s**k for w, p in weights for k, c in enumerate(p))
    return (value + rng.choice([-1, 1]) * x.radius) / Fraction(1 << SCALE)


def holds(model, at, value):
    with precision(400):
        s, *symbols = map(ball, at)
        linear = sum(w * p(s) for w, p in zip(symbols, model.slopes, strict=False))
        return (model.centre(s) + linear + model.error).overlaps(value())


@pytest.mark.parametrize("operation", ["__add__", "__sub__", "__mul__"])
def test_arithmetic_holds_the_exact_rational_result(operation):
    rng = random.Random(operation)
    for _ in range(300):
        a, b, at = draw(rng), draw(rng), point(rng)
        with precision(40):
            result = getattr(a.model(4), operation)(b.model(4))
        exact = getattr(member(rng, a, at), operation)(member(rng, b, at))
        assert holds(result, at, lambda exact=exact: ball(exact))


def test_terms_that_are_too_small_to_meet_a_slope_are_not_lost():
    # One large term hides among tiny ones, where the search for the last that matters misses it.
    long = Dyadic(60, [1 << 60] + [1] * 14 + [1 << 58], [])
    thin = Dyadic(60, [], [[1 << 50]])
    exact = Fraction(sum(long.centre), 1 << 70)
    with precision(40):
        results = [long.model(20) * thin.model(20), thin.model(20) * long.model(20)]
    for result in results:
        assert len(result.slopes[0]) < 16
        assert holds(result, [1, 1], lambda: ball(exact))


@pytest.mark.parametrize("small", [[1 << 20], [1 << 20, 1 << 19]])
def test_terms_that_are_too_small_to_meet_a_small_factor_are_not_lost(small):
    long, factor = Dyadic(70, [1 << 70] + [1] * 22 + [1 << 68], []), Dyadic(70, small, [])
    exact = Fraction(sum(long.centre) * sum(small), 1 << 140)
    with precision(80):
        results = [long.model(30) * factor.model(30), factor.model(30) * long.model(30)]
    for result in results:
        assert len(result.centre) < 24
        assert holds(result, [1], lambda: ball(exact))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_hold_the_value_at_every_member(name):
    rng = random.Random(name)
    for _ in range(300):
        offset = rng.choice([1, 3] if name in ("sqrt", "log") else [-2, -1, 1, 3])
        x, at = draw(rng, offset), point(rng)
        with precision(40):
            result = FUNCTIONS[name](x.model(rng.choice([4, 20])))
        value = member(rng, x, at)
        assert holds(result, at, lambda value=value: FUNCTIONS[name](ball(value)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_are_tight_on_a_thin_model(name):
    with precision(200):
        x = Model(arb_poly([1.5, 2.0**-10]), order=30)
        assert FUNCTIONS[name](x).error.rad() < 2.0**-180


def test_rounding_to_dyadics_is_outward():
    rng = random.Random(1)
    for _ in range(200):
        x, at = draw(rng), point(rng)
        with precision(60):
            rounded = Dyadic.around(x.model(4), level=6).model()
        value = member(rng, x, at)
        assert holds(rounded, at, lambda value=value: ball(value))


@pytest.mark.parametrize("name", ["inv", "sqrt", "log"])
def test_a_range_that_reaches_zero_is_refused(name):
    with precision(64), pytest.raises(Undecided, match="may be zero"):
        FUNCTIONS[name](Model(arb_poly([1, 1]), order=5))


def test_the_square_of_a_ball_centred_on_zero():
    with precision(64):
        x = Model.constant(UNIT / 2)
        assert (x * x).range().contains(arb(0.125, 0.125 - 2.0**-30))


def test_the_cosine_over_a_whole_period():
    with precision(64):
        x = Model(arb_poly([0.75, 0.5]), order=30) * (2 * arb.pi())
        assert x.cos_sin()[0].range().contains(UNIT)


def test_exp_of_a_tiny_number_has_its_error_term():
    x = Fraction(1, 2**100)
    with precision(256):
        assert interval(Model.constant(ball(x)).exp().range())[1] > 1 + x + x * x / 2
