from fractions import Fraction
from random import Random

from certify.verifier.arithmetic.bounds import absolute, frobenius, least, most, over_time, root
from certify.verifier.arithmetic.model import Model
from certify.verifier.chains.claim import Facts, box
from certify.verifier.problems.factors import sigma_min
from certify.verifier.refusal import Refusal
from tests.verifier.forge import refused
from tests.verifier.oracle import ball, by_arb, holds, member, points, random_model, width, within


def holds_root(model, square):
    lower, upper = model.interval()
    return lower >= 0 and lower**2 <= square <= upper**2


def test_norms_minima_and_maxima():
    rng = Random(0)
    for _ in range(300):
        a, b = (random_model(rng, 3, rng.choice([2, 30]), rng.randint(-60, 60)) for _ in "ab")
        fine = b.at_bits(5) + Fraction(1, 32)
        for s, x in points(rng):
            for side in (-1, 1):
                p, q = member(a, s, x, side), member(b, s, x, side)
                assert within(absolute(a), abs(p))
                assert within(least(a, fine), min(p, q + Fraction(1, 32)))
                assert within(most(a, fine), max(p, q + Fraction(1, 32)))
                assert holds_root(frobenius([a, b]), p * p + q * q)
                assert p < 0 or holds_root(root(a), p)


def test_they_are_exact_on_points():
    assert least(ball(2), ball(-3, bits=70)).interval() == (-3, -3)
    assert least(ball(2), ball("1/1024"), ball(1, bits=4)).interval() == (Fraction(1, 1024),) * 2
    assert most(ball(2), ball(-3)).interval() == (2, 2)
    assert absolute(ball(-3)).interval() == (3, 3)
    assert frobenius([ball(-3), ball(4)]).interval()[0] == 5


def test_an_interior_minimum():
    x = Model(64, [3 << 64, 3 << 64], order=3)  # [0, 6]
    p = x * x * x * Fraction(1, 10) - x * x * Fraction(1, 2) + 1
    assert within(over_time(p), Fraction(-23, 27))
    assert within(over_time(-p), Fraction(-23, 5))
    assert width(over_time(p)) < Fraction(1, 10**9)


def test_a_minimum_over_time_holds_for_every_symbol_and_radius():
    found = over_time(Model(8, [256, 0, 256], 16, [[32]], 2))
    assert within(found, Fraction(256 - 48, 256))
    assert within(found, Fraction(256 + 48, 256))


def test_facts_keep_the_extremes_and_the_last_values():
    total = Facts()
    for value in (2, 1, 4, 3):
        facts = Facts()
        facts.at_least("x", ball(value))
        facts.at_most("x", ball(value))
        facts.keep("x", [Model(4, [16 * value], 0, [[16]])])
        total.merge(facts)
    assert (total.minima["x"].interval(), total.maxima["x"].interval()) == ((1, 1), (4, 4))
    (kept,) = total.values["x"]
    assert (kept.interval(), list(kept.slopes)) == ((2, 4), [])


def test_a_box_has_one_symbol_for_each_component():
    a, b = box([ball(1), ball(5)], [ball(1, 1), ball(3)])
    assert holds(a, 3, 0, (1, -1))
    assert holds(b, 2, 0, (1, -1))


def matrix(entries):
    return [[ball(x) for x in row] for row in entries]


def test_sigma_min_holds_whatever_the_witnesses():
    rng = Random(1)
    for _ in range(150):
        off, skew = rng.choice([(0, 8), (20, 0), (10, 5)])

        def near(first, second, diagonal, other):
            d1, d2, b, c = (Fraction(rng.randint(-n, n), 100) for n in [diagonal] * 2 + [other] * 2)
            return [[first + d1, b], [c, second + d2]]

        (a, b), (c, d) = core = near(rng.choice([1, -2]), rng.choice([-1, 3]), 0, off)
        left, right = (near(1, 1, rng.choice([0, skew]), 0) for _ in "AB")
        trace, det = a * a + b * b + c * c + d * d, a * d - b * c
        square = (trace - by_arb("sqrt", trace**2 - 4 * det**2)) / 2
        assert holds_root(sigma_min(*map(matrix, (core, left, right))), square)


def test_sigma_min_refuses():
    unit = matrix([[1, 0], [0, 1]])
    for bad in ([[1, 0], [1, 0]], [[1, 0], [0, 2]], [[ball(1, 0.4).interval()[0], 0], [0, 1]]):
        for witnesses in ((matrix(bad), unit), (unit, matrix(bad))):
            with refused("rejected", "not nearly orthogonal"):
                sigma_min(unit, *witnesses)
    with refused("rejected", "not nearly orthogonal"):
        sigma_min([[ball(1)]], [[ball(1, "1/2")]], [[ball(1)]])
    with refused("rejected", "sigma_min > 0 fails"):
        sigma_min(matrix([[1, 1], [1, 1]]), unit, unit)


def test_sigma_min_holds_for_every_core_in_a_box():
    one, zero, loose = ball(1), ball(0), ball(0, "1/4")
    unit = [[one, zero], [zero, one]]
    assert within(sigma_min([[one, loose], [loose, one]], unit, unit), Fraction(3, 4))
    shrinking = [[ball("0.98")]]
    assert within(sigma_min([[ball(1, "0.7")]], shrinking, shrinking), Fraction("1.699"))


def test_sigma_min_is_strictly_positive():
    def lower_end(ulps):
        try:
            return sigma_min([[Model(64, [ulps])]], [[ball(1)]], [[ball(1)]]).lower()
        except Refusal:
            return None

    assert min(end for end in map(lower_end, range(40)) if end is not None) == 1
