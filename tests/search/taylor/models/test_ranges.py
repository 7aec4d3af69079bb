from fractions import Fraction
from random import Random

from flint import arb, arb_poly

from certify.search.taylor.models.balls import UNIT, interval, precision
from certify.search.taylor.models.model import Model
from certify.search.taylor.models.ranges import minimum, shortened


def test_an_interior_minimum_and_a_maximum_at_the_end():
    with precision(64):
        x = Model(arb_poly([3, 3]), order=3)  # [0, 6]
        p = x * x * x * (arb(1) / 10) - x * x * arb(0.5) + 1
        for model, expected in ((p, Fraction(-23, 27)), (-p, Fraction(-23, 5))):
            lower, upper = interval(minimum(model))
            assert lower <= expected <= upper < lower + Fraction(1, 10**8)


def test_the_minimum_counts_the_error_and_the_slopes():
    with precision(64):
        x = Model(arb_poly([1, 0, 1]), UNIT / 8, [arb_poly([0.25])])
        assert interval(minimum(x))[0] <= Fraction(5, 8)


def test_shortening_moves_what_it_drops_into_the_error():
    with precision(64):
        short = shortened(Model(arb_poly([1, 1, 0, 2.0**-12, 2.0**-12])), 10)
        assert len(short.centre) == 2
        assert short.error.contains(arb(2.0**-11))


def test_minima_of_random_polynomials():
    """They are monotone, convex, concave or none of these."""
    rng = Random(0)
    with precision(64):
        for _ in range(200):
            p = arb_poly([rng.randint(-9, 9) / 2 ** rng.choice([0, k, 3 * k]) for k in range(6)])
            found = minimum(Model(p))
            sampled = min(float(p(arb(k) / 200)) for k in range(-200, 201))
            lower, upper = interval(found)
            assert sampled - 2e-3 < lower <= sampled + 1e-15
            assert upper - lower < 1e-8
