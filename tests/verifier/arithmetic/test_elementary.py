import random
from fractions import Fraction
from math import factorial

import numpy as np
import pytest

from certify.verifier.arithmetic import elementary
from certify.verifier.arithmetic.integer_ball import IntegerBall
from tests.verifier.balls import MP, array, ball_of, entrywise, holds, member, random_ball, real
from tests.verifier.forge import refused

FUNCTIONS = {"inv": lambda z: 1 / z, "exp": MP.exp, "log": MP.log, "sqrt": MP.sqrt}


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_holds_the_image_of_every_member(name, is_complex):
    rng = random.Random(name)
    for _ in range(40):
        loose, shape, bits = (
            rng.choice([0, 0, 3, 6, 20]),
            rng.choice([(), (3,)]),
            rng.choice([64, 150]),
        )
        x = random_ball(rng, shape, is_complex, bits, loose, 0 if name == "exp" else 3)
        if is_complex and rng.random() < 0.5:
            x = -x
        y = getattr(elementary, name)(x)
        assert holds(y, entrywise(FUNCTIONS[name], member(rng, x)))
        assert loose or y.error() <= max(1, y.upper()) / 2 ** (bits - 10)


@pytest.mark.parametrize("x", [Fraction(1, 2**100), -(10**9), 2000, 0])
def test_exp_far_from_one(x):
    y = elementary.exp(IntegerBall.of([x], (), 256))
    assert holds(y, array(MP.exp(real(Fraction(x)))))
    assert y.error() <= max(y.upper(), Fraction(1, 2**30000)) / 2**240


def test_log_of_entries_of_many_sizes():
    x = ball_of([2.0**-60, 1, 3e9], 200)
    y = elementary.log(x)
    assert holds(y, entrywise(MP.log, [2.0**-60, 1, 3e9]))
    assert y.error() < 2**-180


def test_a_wrong_guess_of_the_logarithm_is_found_out(monkeypatch):
    x = ball_of([3 + 0j])
    monkeypatch.setattr(elementary, "_approx_log", lambda _: ball_of([1.6 + 0j]))
    assert holds(elementary.log(x), array([MP.log(3)]))
    monkeypatch.setattr(elementary, "_approx_log", lambda _: ball_of([2.5 + 0j]))
    with refused("rejected", "logarithm"):
        elementary.log(x)
    for turn in (-2j * np.pi, 2j * np.pi):
        monkeypatch.setattr(elementary, "_approx_log", lambda _, a=turn: ball_of([1.1 + a]))
        with refused("rejected", "negative number"):
            elementary.log(x)


@pytest.mark.parametrize(
    ("name", "values", "radius", "message"),
    [
        ("inv", [1, 0.25], 0.25, "a divisor may be zero"),
        ("inv", [1j, 0], 0, "a divisor may be zero"),
        ("sqrt", [4, 0.25], 0.25, "square root"),
        ("sqrt", [4, 0], 0, "square root"),
        ("sqrt", [-4 + 0j], 0, "negative number"),
        ("log", [4, -1], 0, "logarithm"),
        ("log", [4, 0], 0, "logarithm"),
        ("log", [4j, 0], 0, "logarithm"),
        ("log", [-4 + 0.01j], 0.02, "negative number"),
        ("exp", [0], 1.5, "too uncertain"),
        ("exp", [3000], 0, "limit of 2^4096"),
    ],
)
def test_outside_its_domain_a_function_refuses(name, values, radius, message):
    with refused("rejected", message):
        getattr(elementary, name)(ball_of(values).widened(Fraction(radius)))


def test_the_root_of_what_is_known_not_to_be_negative():
    x = ball_of([0.0] * 15 + [-(2.0**-70)]).widened(Fraction(1, 4))
    assert holds(elementary.sqrt(x, nonnegative=True), array([0.249] * 16))
    assert elementary.sqrt(ball_of([0.0]), nonnegative=True).is_zero


def test_every_rounding_is_charged():
    """They are too small, and too seldom at their worst, for a member to show them."""
    x = IntegerBall((8,), ([3 << 62] * 8, [1] * 8), -62, 0, 64)
    assert elementary.inv(x).radius == 1 + 4
    assert elementary.exp(IntegerBall.of([Fraction(-1, 1024)] * 9, (9,), 64)).radius == 11 * 3
    assert elementary.sqrt(IntegerBall((9,), ([3] * 9,), 0, 0, 128)).radius == 1 + 3


def test_the_series_of_exp_is_used_as_the_proof_demands(monkeypatch):
    calls = []
    monkeypatch.setattr(elementary, "_series", lambda *x: calls.append(x) or (1 << x[2], 0))
    for bits in range(64, 200):
        elementary.exp(IntegerBall.of([1 - Fraction(1, 2**40)], (), bits))
    assert len(calls) == 136
    for a, _, bits, terms in calls:
        u = Fraction(a, 1 << bits)
        assert u <= Fraction(1, 16)
        assert u**terms / factorial(terms) <= Fraction(1, 2 << bits)


def test_exp_magnifies_an_error_by_its_largest_value(monkeypatch):
    x, found = ball_of([0.5]).widened(Fraction(1, 2)), []
    monkeypatch.setattr(
        IntegerBall, "widened", lambda y, error: found.append(error / y.most()) or y
    )
    elementary.exp(x)
    assert found[0] >= Fraction(3, 4)
