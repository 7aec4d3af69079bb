from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
from flint import arb, ctx

from certify.errors import Undecided
from certify.search.taylor.models import functions
from certify.search.taylor.models.balls import (
    ball,
    between,
    finite,
    frobenius,
    interval,
    precision,
    root,
)


def test_precision_and_cap_are_restored_after_a_failure():
    before = ctx.prec, ctx.cap
    with pytest.raises(Undecided), precision(300):
        finite(arb("nan"))
    assert (ctx.prec, ctx.cap) == before


def test_threads_do_not_see_each_others_precision():
    def work(bits):
        with precision(bits):
            return {ctx.prec for _ in range(50_000)}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(100, 108))) == [{bits} for bits in range(100, 108)]


@pytest.mark.parametrize("value", [Fraction(1, 10), Fraction(-22, 7), Fraction(1, 10**80)])
def test_rationals_survive_the_round_trip(value):
    with precision(64):
        lower, upper = interval(ball(value))
        assert lower < value < upper < lower + Fraction(1, 2**56)
        lower, upper = interval(between((value, value + 1)))
        assert lower <= value < value + 1 <= upper


@pytest.mark.parametrize(
    ("name", "x"), [("inv", arb(0, 1)), ("sqrt", arb(0, 1)), ("log", arb(0)), ("exp", arb(10**9))]
)
def test_a_ball_outside_the_domain_raises_instead_of_giving_nan(name, x):
    with pytest.raises(Undecided):
        functions.FUNCTIONS[name](x)


def test_norms_of_balls_around_zero_are_finite_and_tight():
    with precision(200):
        lower, upper = interval(frobenius([arb(0, 3e-50), arb(0, 4e-50)]))
        assert lower <= 0 < Fraction("5e-50") <= upper < Fraction("5.01e-50")
        assert root(arb(0, 4)).contains(arb(1, 1))
