"""Containment in the fixed-point arithmetic, against exact rationals and against Arb."""

import operator
from fractions import Fraction
from random import Random

import pytest
from flint import arb, ctx

from certify.verifier.arithmetic import model
from certify.verifier.arithmetic.model import Model, pi
from certify.verifier.refusal import Refusal
from tests.verifier.forge import refused
from tests.verifier.oracle import (
    ball,
    by_arb,
    holds,
    horner,
    member,
    points,
    random_model,
    width,
    within,
)

FUNCTIONS = {
    "inv": Model.inv,
    "sqrt": Model.sqrt,
    "log": Model.log,
    "exp": Model.exp,
    "cos": lambda x: x.cos_sin()[0],
    "sin": lambda x: x.cos_sin()[1],
    "tanh": Model.tanh,
}
SLACK = Fraction(1, 2**600)  # for the error of the reference itself


def encloses(name, x, rng):
    y = FUNCTIONS[name](x)
    for s, symbols in points(rng):
        for side in {-1, 1} if x.radius else {0}:
            value = member(x, s, symbols, side)
            exact = 1 / value if name == "inv" else by_arb(name, value)
            if not any(holds(y, exact + d, s, symbols) for d in (0, SLACK, -SLACK)):
                return False
    return True


def test_rationals_and_intervals():
    rng = Random(0)
    for _ in range(200):
        value = Fraction(rng.randint(-99, 99), rng.randint(1, 9))
        assert holds(Model.of(value, 3), value)
        lower, upper = sorted(rng.randint(-9, 9) for _ in "ab")
        x = Model.between(lower, upper, 3)
        assert x.lower() == lower
        assert upper <= x.upper() <= upper + 1
    assert Model.of(Fraction(3, 8), 3).radius == 0


@pytest.mark.parametrize("op", [operator.add, operator.sub, operator.mul])
def test_operations_on_two_models(op):
    rng = Random(op.__name__)
    for _ in range(300):
        bits = rng.choice([2, 5, 16])
        a, b = (random_model(rng, bits, rng.choice([2, 3 << bits])) for _ in "ab")
        result = op(a, b)
        for s, x in points(rng):
            for left, right in ((1, 1), (1, -1), (-1, -1)):
                assert holds(result, op(member(a, s, x, left), member(b, s, x, right)), s, x)


def test_a_product_of_radii_below_one_ulp_is_not_lost():
    assert (Model(8, [], 1) * Model(8, [], 1)).radius == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_terms_that_are_too_small_to_meet_a_slope_are_not_lost(sign):
    long = Model(40, [sign << 40, sign << 14], order=1)
    thin = Model(40, [], 1 << 20, [[1 << 30]])
    for result in (long * thin, thin * long):
        assert [len(p) for p in result.slopes] == [1]
        assert holds(result, member(long, 1, (), 0) * member(thin, 1, [1], 1), 1, [1])


def test_a_skipped_term_of_less_than_one_ulp_is_rounded_up():
    assert (Model(8, [0, 1]) * Model(8, [], 0, [[1]])).radius == 1


def test_linear_maps_and_bounds():
    rng = Random(1)
    for _ in range(200):
        a = random_model(rng, 4, rng.choice([2, 40]))
        c, grid = Fraction(rng.randint(-9, 9), rng.randint(1, 7)), rng.randint(1, 7)
        for s, x in points(rng):
            for side in (-1, 1):
                value = member(a, s, x, side)
                assert holds(-a, -value, s, x)
                assert holds(a * c, value * c, s, x)
                assert holds(a + c, value + c, s, x)
                assert holds(a - c, value - c, s, x)
                assert holds(a.at_bits(grid), value, s, x)
                assert holds(a.ball(), value)
                assert within(a, value)
                assert abs(value) * 16 <= a.bound()
                assert holds(a.at_end(), member(a, 1, x, side), 0, x)


def test_the_rounding_of_slopes_is_counted():
    thin = Model(4, [], 0, [[1], [1]])
    assert holds(thin * Fraction(1, 3), Fraction(2, 48), 0, [1, 1])


def test_a_radius_alone_is_rounded_up():
    assert Model(4, [], 3).at_bits(3).radius == 2
    assert (Model(4, [], 3) * Fraction(-1, 2)).radius == 2


def test_integrals():
    def integral(p, s):
        primitive = [0, *(Fraction(c, k) for k, c in enumerate(p, 1))]
        return horner(primitive, s) - horner(primitive, -1)

    rng = Random(2)
    for _ in range(200):
        a = random_model(rng, 4, 40)
        for s, x in points(rng):
            slopes = sum(xi * integral(p, s) for xi, p in zip(x, a.slopes, strict=False))
            for side in (-1, 1):
                ulps = integral(a.centre, s) + slopes + side * a.radius * (s + 1)
                assert holds(a.integral(), Fraction(ulps) / 16, s, x)


def arguments(name, rng, count):
    for _ in range(count):
        bits = rng.choice([4, 6, 10, 10, 40])
        offset = rng.choice([1 << bits >> 3, 1 << bits, 5 << bits]) + rng.randint(0, 3)
        size = rng.choice([offset // 2, offset // 8, offset // 64, 1])
        x = random_model(rng, bits, size, offset)
        yield -x if name not in ("sqrt", "log") and rng.random() < 0.5 else x


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name):
    rng, accepted = Random(name), 0
    for x in arguments(name, rng, 300):
        try:
            assert encloses(name, x, rng)
            accepted += 1
        except Refusal:
            pass
    assert accepted > 150


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_are_tight(name):
    one = 1 << 100
    y = FUNCTIONS[name](Model(100, [3 * one // 2, one // 16, -one // 64], 1, [[1 << 50]], 40))
    assert y.radius < 1 << 16


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_do_not_trust_their_approximations(name, monkeypatch):
    rng, accepted = Random(name), 0

    def spoiled(p):
        return [c * rng.choice([1, 0, -1, 2]) for c in p]

    for helper in ("approx_inv", "approx_sqrt", "approx_exp"):
        honest = getattr(model, helper)
        monkeypatch.setattr(model, helper, lambda *a, honest=honest: spoiled(honest(*a)))
    honest = model.approx_cos_sin
    monkeypatch.setattr(model, "approx_cos_sin", lambda *a: map(spoiled, honest(*a)))
    monkeypatch.setattr(
        model, "_log", lambda x: ball(by_arb("log", member(x, 0, (), 0)), 0, x.bits)
    )
    for x in arguments(name, rng, 150):
        try:
            assert encloses(name, x, rng)
            accepted += 1
        except Refusal:
            pass
    assert accepted > 20


@pytest.mark.parametrize("name", FUNCTIONS)
def test_what_a_radius_or_a_slope_alone_does_to_a_function(name):
    rng, one = Random(0), 1 << 40
    for centre in (Fraction(1, 16), 1, 4):
        for share in (Fraction(1, 1000), Fraction(1, 8), Fraction(7, 8)):
            c, d = int(centre * one), int(centre * share * one)
            for x in (Model(40, [c], d), Model(40, [c], 0, [[d]]), Model(40, [c, d], order=1)):
                try:
                    assert encloses(name, x, rng)
                except Refusal:
                    assert (name, share) == ("tanh", Fraction(7, 8))


@pytest.mark.parametrize("name", ["exp", "cos", "sin", "log"])
def test_series_keep_their_remainders(name):
    """Without the guard digits, which would hide a lost remainder."""
    rng = Random(name)
    for _ in range(60):
        u = Model(12, [rng.randint(1, 256)])
        value = member(u, 0, (), 0)
        first, step, ratio = {
            "exp": (Model.of(1, 12), u, lambda n: (1, n)),
            "cos": (Model.of(1, 12), -(u * u), lambda n: (1, (2 * n - 1) * 2 * n)),
            "sin": (u, -(u * u), lambda n: (1, 2 * n * (2 * n + 1))),
            "log": (u, -u, lambda n: (n, n + 1)),
        }[name]
        assert holds(model._series(first, step, ratio), by_arb(name, value + (name == "log")))
    half = Model(12, [2048])
    assert holds(model._series(Model(12, [64]), half, lambda n: (1, 1)), Fraction(128, 4096))


def test_geometric_series_of_balls_hold_their_extreme_sums():
    rng = Random(0)
    for _ in range(400):
        first = Model(40, [rng.randint(-1 << 40, 1 << 40)], rng.choice([0, 1 << 30]))
        u = Model(40, [rng.randint(-1 << 37, 1 << 37)], rng.choice([0, 1 << 30]))
        total = model._series(first, u, lambda n: (3, 2))
        for a in first.interval():
            assert all(holds(total, a / (1 - x * 3 / 2)) for x in u.interval())


@pytest.mark.parametrize("below", [1, 63])
def test_a_series_counts_the_rounding_of_each_term(below):
    # At the upper ends the terms exactly halve, so the bound of the rest hides nothing.
    rng = Random(below)
    for _ in range(200):
        first = Model(40, [rng.randint(0, 1 << 40)], rng.randint(0, 1 << 38))
        radius = rng.randint(0, 1 << 36)
        u = Model(40, [(below << 39) - radius], radius)
        assert holds(model._series(first, u, lambda n: (1, below)), 2 * first.interval()[1])


@pytest.mark.parametrize("bits", [1, 5, 32, 300])
def test_pi(bits):
    with ctx.workprec(1000):
        mantissa, exponent = arb.pi().mid().man_exp()
    assert holds(pi(bits), int(mantissa) * Fraction(2) ** int(exponent))
    assert pi(bits).radius <= 3


def test_exp_of_a_tiny_argument_has_an_error_term():
    x = Fraction(1, 2**100)
    assert Model.of(x, 256).exp().interval()[1] > 1 + x + x * x / 2
    assert holds(Model.of(1 + x / 2**40, 256).log(), by_arb("log", 1 + x / 2**40))


def test_cos_over_a_whole_period():
    x = Model(64, [3 << 62, 1 << 63], order=30)  # [1/4, 5/4]
    for angle in (x, x.ball()):
        cos, _ = (pi(64) * angle * 2).cos_sin()
        assert within(cos, -1)
        assert within(cos, 1)


def test_the_square_of_a_ball_around_zero():
    x = ball(0, "1/2")
    assert within(x * x, Fraction(1, 4))
    assert within(x * x, 0)


@pytest.mark.parametrize("angle", [1, 1000, 1025, -(10**9) - Fraction(1, 4), 3**2583], ids=range(5))
def test_huge_angles(angle):
    for name in ("cos", "sin"):
        y = FUNCTIONS[name](Model.of(angle, 64))
        assert holds(y, by_arb(name, Fraction(angle), 5000))
        assert width(y) < Fraction(1, 2**60)


def test_huge_exponents():
    for x in (-1, -20, -40, -63, -64, -65, -500, 500):
        assert holds(Model.of(x, 64).exp(), by_arb("exp", Fraction(x)))
    assert within(Model.of(-(2**4000), 64).exp(), Fraction(1, 2**9000))
    assert within(Model.of(10**300, 64).tanh(), 1 - Fraction(1, 2**9000))


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda: ball(1, 1).inv(), "a divisor may be zero"),
        (lambda: ball(-1, 1).inv(), "a divisor may be zero"),
        (lambda: ball(1, 1).sqrt(), "a square root may not be positive"),
        (lambda: ball(1, 1).log(), "a logarithm may not be positive"),
        (lambda: ball(-2).log(), "a logarithm may not be positive"),
        (lambda: ball(0, 65).exp(), "an exponent varies too much"),
        (lambda: Model(8, [0, -65 << 8], order=1).exp(), "an exponent varies too much"),
        (lambda: Model(8, [0, -65 << 8], order=1).cos_sin(), "an angle varies too much"),
    ],
)
def test_domains(compute, message):
    with refused("rejected", message):
        compute()


@pytest.mark.parametrize("guess", [[-256], [], [1, 256]])
def test_a_square_root_must_be_positive(guess, monkeypatch):
    monkeypatch.setattr(model, "approx_sqrt", lambda *_: guess)
    with refused("rejected", "a square root varies too much"):
        Model.of(1, 8).sqrt()


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda: ball(2**2100) * ball(2**2100), "the limit of 2^4096"),
        (lambda: ball(0, 2**2100) * ball(0, 2**2100), "the limit of 2^4096"),
        (lambda: ball(2**2100, 2**2100) * ball(2**2100, 2**2100), "the limit of 2^4096"),
        (lambda: ball(2**2100) * 2**2100, "the limit of 2^4096"),
        (lambda: ball(2**4100) * 1, "the limit of 2^4096"),
        (lambda: ball(3000).exp(), "the limit of 2^4096"),
        (lambda: ball(1) + ball(1, bits=65), "different grids"),
        (lambda: ball(1) * ball(1, bits=65), "different grids"),
    ],
)
def test_limits(compute, message):
    with refused("error", message):
        compute()


def test_numbers_just_below_the_limit():
    assert holds(ball(2**2040) * ball(2**2040) * 2**10, 2**4090)


def test_a_huge_exponent_is_refused_before_any_series(monkeypatch):
    monkeypatch.delattr(model, "_series")
    with refused("error", "the limit of 2^4096"):
        ball(2**4000).exp()


def test_an_exponential_with_no_terms_at_all():
    for slope in (3 << 36, 8 << 40):
        assert encloses("exp", Model(40, [0, slope]), Random(0))


@pytest.mark.parametrize("spread", ["0.5", "1", "1.4", "3"])
def test_the_derivative_of_exp_is_bounded_on_the_whole_range(spread, monkeypatch):
    monkeypatch.setattr(Model, "_lift", lambda *arguments: arguments[3:])
    first, _, unit = ball(0, spread).exp()
    assert Fraction(first, unit) >= by_arb("exp", Fraction(spread))


@pytest.mark.parametrize("x", [Fraction(1, 2**20), 2, 2**20])
def test_logarithms_far_from_one(x):
    y = Model.of(x, 64).log()
    assert holds(y, by_arb("log", Fraction(x)))
    assert y.radius < 16


@pytest.mark.parametrize("x", [Fraction(1, 8), -1, 1000])
def test_series_get_an_argument_of_at_most_a_sixteenth(x):
    u, k = model._reduced(Model.of(x, 16))
    assert holds(u, Fraction(x, 2**k))
    assert Fraction(1, 32) <= abs(Fraction(x, 2**k)) <= Fraction(1, 16)


def test_a_huge_angle_loses_its_whole_turns_before_it_is_halved(monkeypatch):
    sizes, reduced = [], model._reduced
    monkeypatch.setattr(
        model, "_reduced", lambda x: sizes.append(x.bound() >> x.bits) or reduced(x)
    )
    Model.of(1 << 40, 64).cos_sin()
    assert max(sizes) < 7
