from fractions import Fraction
from functools import reduce

import pytest

from certify.verifier.arrays.times import TIME, between, order, segments, settled, unknown
from certify.verifier.arrays.values import constant
from certify.verifier.language.entries import exact_value
from certify.verifier.language.graph import add, mul, node, number, variable
from tests.verifier.arrays.drafting import equation
from tests.verifier.forge import refused


def scalar(text):
    return equation(x=text).x


@pytest.mark.parametrize(
    ("a", "b", "sign"),
    [
        ("0.1 + 0.2", "0.3", 0),
        ("1e-999", "0", 1),
        ("pi / 4 + pi / 4", "pi / 2", 0),
        ("-(1 - pi) * 2", "2 * pi - 2", 0),
        ("linspace(0, pi, 5)[2]", "pi / 2", 0),
        ("[1, pi, exp(1)][2]", "exp(1)", 0),
        ("(pi * array([1, 2]) + array([3, 4]))[1]", "2 * pi + 4", 0),
        ("diag([pi, pi])[0, 1]", "0", 0),
        ("exp(array([1, 2]))[1]", "exp(array([1, 2]))[0]", 1),
        ("sum(array([1, 2]) / 3)", "1", 0),
        ("pi * pi", "pi", 1),
        ("pi", "355 / 113", -1),
        ("sin(1e-40)", "1e-40", -1),
    ],
)
def test_the_order_of_two_times(a, b, sign):
    assert (order(scalar(a), scalar(b)), order(scalar(b), scalar(a))) == (sign, -sign)


def test_an_order_that_cannot_be_known_is_refused():
    with refused("rejected", "two times may be equal"):
        order(scalar("sqrt(2) * sqrt(2)"), number(2))
    with refused("error", "must not depend on the solution"):
        order(variable("result"), number(2))


def test_a_share_of_the_way():
    assert exact_value(between(number(3), number(-1), Fraction(1, 4))) == [2]


@pytest.mark.parametrize(
    ("text", "values"),
    [("t < 1", "100"), ("t <= 1", "110"), ("t > 1", "001"), ("where(t >= 1, 5, 7)", "755")],
)
def test_a_comparison_before_at_and_after_its_break_point(text, values):
    field = equation(f"1 * ({text})").field(TIME, unknown((), False))
    assert [exact_value(settled(field, number(t))) for t in range(3)] == [[int(x)] for x in values]


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        (0, 4, [(0, 1, 101), (1, 2, 100), (2, 3, 110), (3, 4, 10)]),
        (4, 0, [(4, 3, 10), (3, 2, 110), (2, 1, 100), (1, 0, 101)]),
        (1, 2, [(1, 2, 100)]),
        (5, 4, [(5, 4, 10)]),
        (-2, -1, [(-2, -1, 101)]),
        (2, 2, []),
    ],
)
def test_a_flow_is_cut_at_every_break_point_inside_it(start, end, expected):
    text = "100 * (t < 3) + 1 * (t < 1) + 10 * (t >= 2) + 0 * (t > 1)"
    field = equation(text).field(TIME, unknown((), False))
    found = segments(field, number(start), number(end))
    assert [tuple(exact_value(x)[0] for x in segment) for segment in found] == expected


def less(a, b):
    return node("less", (a, b), (), True)


def test_a_scheme_may_shift_and_stretch_the_time():
    time = add(number(1), mul(number(-2), TIME))
    (_, cut, before), (_, _, after) = segments(less(time, scalar("-pi")), number(0), number(9))
    assert float(constant(cut, 64).most()) == pytest.approx(2.0707963267949)
    assert exact_value(before) + exact_value(after) == [0, 1]


@pytest.mark.parametrize("time", [mul(TIME, TIME), add(TIME, variable("result"))])
def test_a_comparison_must_be_linear_in_the_time(time):
    with refused("error", "linear in the time"):
        segments(less(time, number(1)), number(0), number(2))


def test_break_points_have_a_limit(monkeypatch):
    monkeypatch.setattr("certify.verifier.arrays.times.MAX_PIECES", 3)
    field = reduce(add, (less(TIME, number(k)) for k in range(4)))
    assert len(segments(field, number(0), number(3))) == 3
    with refused("error", "limit of 2 break points"):
        segments(field, number(0), number(4))
