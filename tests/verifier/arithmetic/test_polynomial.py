from fractions import Fraction
from itertools import zip_longest
from random import Random

import pytest

from certify.verifier.arithmetic import polynomial
from certify.verifier.arithmetic.polynomial import (
    ceil_div,
    ceil_shift,
    integral,
    minimum,
    product,
    scaled,
)
from tests.verifier.oracle import horner, random_poly


def distance(p, q):
    return sum(abs(a - b) for a, b in zip_longest(p, q, fillvalue=0))


def test_bounds_round_up():
    assert [ceil_shift(n, 2) for n in (-5, -4, 0, 1, 4, 5)] == [-1, -1, 0, 1, 1, 2]
    assert [ceil_div(n, 3) for n in (-4, -3, 0, 1, 3, 4)] == [-1, -1, 0, 1, 1, 2]


def test_a_cut_spends_its_budget_and_reports_it():
    assert polynomial.cut([9, 5, -2, 1], 4) == ([9, 5], 3)
    assert polynomial.cut([1, 1], 9) == ([], 2)


def test_products_hold_for_every_budget_and_order():
    rng = Random(1)
    for _ in range(2500):
        bits, order = rng.choice([1, 4, 10]), rng.choice([0, 3, 30])
        p, q = (random_poly(rng, rng.randint(-1, 7), 4 << bits) for _ in "pq")
        p, q = ([c >> k * rng.choice([0, 2]) for k, c in enumerate(x)] for x in (p, q))
        q = rng.choice([q, q, q, p])  # squares have a way of their own
        exact = [0] * (len(p) + len(q))
        for i, a in enumerate(p):
            for k, b in enumerate(q):
                exact[i + k] += a * b
        budget = rng.choice([0, 4, 1 << bits, 8 << bits, 64 << bits])
        result, error = product(p, q, bits, order, budget)
        assert distance([c << bits for c in result], exact) <= error << bits
        assert len(result) <= max(order + 1, len(p), len(q))
        if order == 30:
            assert error <= 3 * budget + 16


def test_a_product_accounts_for_less_than_one_skipped_ulp():
    result, error = product([256, 1], [256, 1], 8, 1, 1)
    assert (result, error) == ([256, 2], 3)  # two roundings, and 1/256 rounded up


def test_scaling_and_integration():
    rng = Random(2)
    for _ in range(500):
        p, a, b = random_poly(rng, rng.randint(-1, 6), 40), rng.randint(-9, 9), rng.randint(1, 9)
        result, error = scaled(p, a, b)
        assert distance(result, [Fraction(c * a, b) for c in p]) <= Fraction(error, 2)
        exact = [0, *(Fraction(c, k) for k, c in enumerate(p, 1))]
        exact[0] = -horner(exact, -1)
        result, error = integral(p)
        assert distance(result, exact) <= error


def test_whole_multiples_are_exact():
    assert scaled([3, -1], -2, 1) == ([-6, 2], 0)


def test_each_half_of_a_polynomial():
    rng = Random(3)
    for _ in range(300):
        p, side = random_poly(rng, rng.randint(0, 6), 30), rng.choice([-1, 1])
        half, error = polynomial._half(p, side)
        for s in (-1, 0, 1):
            assert abs(horner(half, s) - horner(p, Fraction(s + side, 2))) <= error


def test_minima_of_polynomials_with_a_known_minimum():
    rng = Random(4)
    for _ in range(150):
        # (b s - a)^2 (c + d s) + floor, whose least value is at a / b.
        b, c, floor = rng.choice([3, 7, 1001]), rng.choice([1, 5, 1 << 20]), rng.randint(-99, 99)
        a, d = rng.randint(-b, b), rng.randint(-c, c)
        p = [a * a * c + floor, a * a * d - 2 * a * b * c, b * b * c - 2 * a * b * d, b * b * d]
        lower, upper = minimum(p, rng.choice([0, 200]))
        assert lower <= floor <= upper
        assert upper - lower <= 1000


def test_no_value_lies_below_a_minimum():
    """Small coefficients often meet the tests for monotone and concave with equality, or nearly."""
    rng = Random(5)
    for _ in range(1500):
        p = [rng.randint(-6, 6) << 12 for _ in range(rng.randint(3, 5))]
        lower, upper = minimum(p, 1 << 30)
        least = min(horner(p, Fraction(k, 8)) for k in range(-8, 9))
        assert lower <= least <= upper


@pytest.mark.parametrize("p", [[0, 5, 1, -1], [0, -5, 1, -1], [0, 1, -3, 1], [9, 0, -6, 0, 1]])
def test_a_monotone_or_concave_polynomial_needs_no_bisection(p):
    least = min(horner(p, -1), horner(p, 1))
    assert minimum(p, 1 << 30) == (least, least)


def test_minima_at_the_ends():
    assert minimum([5, 3], 0) == minimum([5, -3], 0) == (2, 2)
    assert minimum([5, 0, -3], 0) == (2, 2)
    assert minimum([], 0) == (0, 0)


def test_products_reach_the_order_and_allow_zeros():
    assert product([1, 1], [1, 1], 0, 2, 0)[0] == [1, 2, 1]
    assert product([0, 0], [0, 0], 0, 2, 0)[0] == []


@pytest.mark.parametrize(("shift", "width"), [(-50, 1500), (50, 1500), (20_000, 60_000)])
def test_minima_carry_the_errors_of_halving(shift, width, monkeypatch):
    honest = polynomial._half

    def rough(p, side):
        half, error = honest(p, side)
        return polynomial.plus(half, [shift]), error + abs(shift)

    monkeypatch.setattr(polynomial, "_half", rough)
    lower, upper = minimum([1 << 12, -6 << 12, 9 << 12], width)  # (3 s - 1)^2
    assert lower <= 0 <= upper
