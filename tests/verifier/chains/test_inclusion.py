"""Containment of sets, links through a mixing matrix, and Picard's test."""

from fractions import Fraction

import pytest

from certify.verifier.arithmetic.model import Model
from certify.verifier.chains.inclusion import Mixing, Witnesses, contain, enclose, link
from tests.verifier.forge import refused
from tests.verifier.oracle import ball, width, within

ZERO, ONE = Fraction(0), Fraction(1)


def test_containment_is_decided_to_the_ulp():
    outer = Model(8, [10, 3], 6, [[5]])
    for inner in (Model(8, [12, 2], 2, [[4]]), Model(9, [20, 6], 12, [[10]])):
        assert contain([inner], [outer], "x") == 0
        with refused("rejected", "x: in component 1, distance ... <= radius ... fails"):
            contain([outer, inner.widened(1)], [outer, outer], "x")
    assert contain([outer.with_radius(0), outer.with_radius(3)], [outer] * 2, "x") == Fraction(1, 2)


def test_the_message_gives_distance_and_radius():
    with refused("rejected", "distance 8388608 * 2^-1 <= radius 3 * 2^-8 fails"):
        contain([Model(8, [1 << 30])], [Model(8, [], 3)], "x")


def test_containment_needs_equal_lengths_and_equal_symbols():
    with refused("rejected", "x: 1 components instead of 2"):
        contain([ball(0)] * 2, [ball(0)], "x")
    with refused("rejected", "component 0"):
        contain([Model(8, [], 0, [[5], []])], [Model(8, [], 0, [[], [5]])], "x")


END = [Model(8, [100], 2, [[6]]), Model(8, [50], 4)]


def start(first=8, second=4):
    return [Model(8, [100], 0, [[first], []]), Model(8, [50], 0, [[], [second]])]


def test_radii_become_symbols():
    mixing = Mixing(2, [[3, 1, 0], [0, 0, 4]])
    assert link(END, start(), mixing, "x") is None
    for smaller in (start(first=7), start(second=3)):
        with refused("rejected", "x: in component"):
            link(END, smaller, mixing, "x")
    with refused("rejected", "x: in component 0"):
        link(END, start(), None, "x")


@pytest.mark.parametrize(
    ("rows", "shrunken", "message"),
    [
        ([[6, 2, 0], [0, 0, 4]], start(first=4), "a sum above 1"),
        ([[-6, -2, 0], [0, 0, 4]], start(first=-4), "a sum above 1"),
        ([[3, 1, 0], [0, 0, 4, 0]], start(), "the wrong shape"),
        ([[3, 1], [0, 0]], start(), "the wrong shape"),
        ([[3, 1, 0]], start(), "the wrong shape"),
        ([[3, 1, 0], [0, 0, 4]], [start()[0], END[1]], "the wrong shape"),
        ([[3, 1, 0], [0, 4, 0]], start(), "component 1"),
    ],
)
def test_bad_mixing_matrices(rows, shrunken, message):
    with refused("rejected", message):
        link(END, shrunken, Mixing(2, rows), "x")


def flow(field, y, end, pieces, order):
    """A plain prover: Picard iteration, and then ever wider tubes until the test passes."""
    for k in range(pieces):
        a, b = end * k / pieces, end * (k + 1) / pieces
        time = Model(64, [0, 1 << 64], order=order) * ((b - a) / 2) + (a + b) / 2
        guess = Model(64, y.centre, order=order)
        for _ in range(order + 2):
            image = y + (field(time, guess) * ((b - a) / 2)).integral()
            guess = Model(64, image.centre[: order + 1], order=order)
        slack = 1 << 8
        while True:
            tube = guess.widened(y.radius + slack)
            image = y + (field(time, tube) * ((b - a) / 2)).integral()
            if (image - guess).bound() <= tube.radius or slack > 1 << 66:
                break
            slack *= 2
        y = enclose(lambda t, x: [field(t, x[0])], [y], a, b, [tube]).image[0].at_end()
    return y


def square(_, x):
    return x * x


@pytest.mark.parametrize("order", [1, 2, 8])
def test_blow_up_at_a_low_order(order):
    assert within(flow(square, ball(1), Fraction(1, 2), 8, order), 2)
    with refused("rejected", "the Picard image leaves the tube"):
        flow(square, ball(1), ONE, 8, order)


def test_negative_powers():
    def field(t, _):
        base = (t * Fraction(1, 4) + 1).inv()
        return base * base

    result = flow(field, ball(0), Fraction(4), 4, 12)
    assert within(result, 2)
    assert width(result) < Fraction(1, 10**6)


def test_a_box_around_zero():
    result = flow(square, ball(0, "1/2"), ONE, 64, 1)
    assert within(result, Fraction(-1, 3))
    assert within(result, 1)


def test_a_tube_of_the_wrong_size():
    with refused("rejected", "the tube has 0 components instead of 1"):
        enclose(square, [ball(0)], ZERO, ONE, [])


@pytest.mark.parametrize(
    ("polynomials", "declared", "used"),
    [
        ({"centre": ["1"]}, 1024, 24),
        ({"centre": ["1"]}, 5, 5),
        ({"centre": ["1", *["0"] * 900]}, 1024, 24),
        ({"centre": ["1"], "slopes": [[], ["0", "0", "1"]]}, 1024, 32),
    ],
)
def test_the_order_follows_the_coefficients_that_a_tube_holds(polynomials, declared, used):
    tube = [{"scale": 0, "radius": "2"} | polynomials]
    pieces = [{"until": "1", "order": declared, "tube": tube}]
    orders = []

    def field(time, y):
        orders.extend([time.order, y[0].order])
        return [Model(32, [])]

    Witnesses([{"name": "flow", "pieces": pieces}], 32).flow(
        "flow", field, [Model.of(1, 32)], ZERO, ONE
    )
    assert orders == [used, used]


def test_an_empty_tube_is_rejected():
    pieces = [{"until": "1", "order": 1, "tube": []}]
    with refused("rejected", "the tube has 0 components"):
        Witnesses([{"name": "f", "pieces": pieces}], 32).flow("f", None, [ball(0)], ZERO, ONE)
