"""Kind order-one, on made-up facts whose conclusions are known."""

from fractions import Fraction

import pytest

from certify.verifier.chains.claim import Facts
from certify.verifier.paper import order_one
from certify.verifier.paper.block import REFERENCE
from certify.verifier.paper.order_one import SIZE, OrderOne
from certify.verifier.refusal import require
from tests.verifier.forge import refused
from tests.verifier.oracle import ball, holds, within

H0, ULP = Fraction(1, 2**20), Fraction(1, 2**90)
RADII = [2, 2, 2, 3, 4, 5, 6, 2, 2, 2, 7, 8, 9]
FAST = (3, 4, 5, 6, 10, 11, 12)
LIMIT = Fraction("0.0220970869120796101375263863157765")  # sqrt(2) / 64


@pytest.fixture(autouse=True)
def without_identities(monkeypatch):
    monkeypatch.setattr(order_one, "IDENTITIES", ())


def conclude(moved=(), claims=(), radii=RADII):
    """The end is z* with T = (E12 - E13) / 16, but for the components in `moved`."""
    end = [*REFERENCE, 0] + [0] * SIZE + [1] + [0] * (SIZE + 1)
    end[36:38] = Fraction(1, 16), Fraction(-1, 16)  # the terms 2 of v1
    moved, claims, found = dict(moved), dict(claims), {}
    balls = [ball(x, bits=128) + moved.get(i, 0) for i, x in enumerate(end)]

    def confirm(name, value):
        found[name] = value
        return claims.get(name, value.interval())

    claim = OrderOne({"h0_exponent": 20, "radii": radii})
    return claim.conclude({"block": Facts(values={"end": balls})}, 128, confirm), found


def test_the_statements_and_quantities():
    (first, second), found = conclude({28: Fraction(3, 10**6), 37: Fraction(4, 10**6)})
    assert "0 < h <= 2^-20" in first
    assert "kappa = 123" in second
    assert sorted(found) == ["order_one.deviation", "order_one.h0", "order_one.ratio"]
    assert found["order_one.h0"].interval() == (H0, H0)
    assert all(abs(x - Fraction(5, 10**6)) < ULP for x in found["order_one.deviation"].interval())


def test_the_ratio_follows_the_claimed_deviation():
    deviation = Fraction(1, 10**5)
    ratio = conclude(claims={"order_one.deviation": (0, deviation)})[1]["order_one.ratio"]
    reach = 2 * (deviation + 3 * H0)
    for side in (-1, 1):
        assert within(ratio, LIMIT + side * (reach - ULP))
        assert not within(ratio, LIMIT + side * (reach + ULP))


def test_the_ratio_is_rounded_outward():
    deviation = Fraction(1, 10**5)
    ratio = conclude(claims={"order_one.deviation": (0, deviation)})[1]["order_one.ratio"]
    exact = ball(2, bits=128).sqrt() * Fraction(1, 64)
    assert ratio.interval()[1] - exact.interval()[1] >= 2 * (deviation + 3 * H0)


def test_the_verdict():
    lowest, highest = Fraction("0.0220"), Fraction("0.0222")
    assert conclude(claims={"order_one.ratio": (lowest, highest)})
    for ratio in ((lowest - ULP, highest), (lowest, highest + ULP)):
        with refused("rejected", "0.0220 <= error / (t h) <= 0.0222 fails"):
            conclude(claims={"order_one.ratio": ratio})


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("i", FAST)
def test_a_fast_component_must_stay_in_its_range(i, side):
    radii = [r if k in FAST else 64 for k, r in enumerate(RADII)]
    half = side * H0 * RADII[i] / 32
    assert conclude({i: ball(half, abs(half), 128)}, radii=radii)
    with refused("rejected", f"component {i} of the next state may leave the box"):
        conclude({i: ball(half, abs(half) + ULP, 128)}, radii=radii)


@pytest.mark.parametrize("i", sorted(set(range(SIZE)) - set(FAST)))
def test_a_slow_radius_must_hold_twice_the_error_and_k2(i):
    radii = [2 if k == i else 64 for k in range(SIZE)]
    p = H0 / 16 - Fraction("0.0222") * H0 - H0**3  # k2 is p e1
    assert conclude({3: ball(0, p - ULP, 128)}, radii=radii)
    with refused("rejected", f"component {i} of the next state may leave the box"):
        conclude({3: ball(0, p + ULP, 128)}, radii=radii)


def test_the_image_of_a_slow_component_may_leave_the_box():
    assert conclude({1: H0, 8: -H0})


@pytest.mark.parametrize("v11", [ball(-1, 0, 128), ball(0, 1, 128), ball(-2, 0, 128)])
def test_v1_must_keep_its_sign(v11):
    with refused("rejected", "the first entry of v1 may not be positive"):
        conclude({7: v11})


def test_the_identities_are_part_of_the_conclusion(monkeypatch):
    monkeypatch.setattr(order_one, "IDENTITIES", [lambda: require(False, "this one fails")])
    with refused("rejected", "exact identities: this one fails"):
        conclude()


def test_the_track_starts_from_the_whole_box():
    claim = OrderOne({"h0_exponent": 20, "radii": RADII})
    assert (claim.describe(), claim.tracks) == ({"h0": "2^-20", "radii": RADII}, {"block": 1})
    for side in (-1, 1):
        corner = [z + side * r * H0 / 16 for z, r in zip(REFERENCE, RADII, strict=True)]
        corner += [(1 + side) * H0 / 2] + [int(i == 27) for i in range(14, 42)]
        y = claim.initial("block", 64)
        assert all(holds(x, z, 0, [side] * 14) for x, z in zip(y, corner, strict=True))


@pytest.mark.parametrize(
    ("exponent", "radii", "message"),
    [
        (5, RADII, "h0_exponent must be an integer within"),
        (6, [65, *RADII[1:]], "radii must be an integer within"),
        (6, RADII[1:], "radii must have 13 entries"),
    ],
)
def test_the_limits_that_the_argument_uses(exponent, radii, message):
    with refused("error", message):
        OrderOne({"h0_exponent": exponent, "radii": radii})
