from fractions import Fraction

import pytest

from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.times import TIME, unknown
from certify.verifier.arrays.values import Values, constant
from certify.verifier.language.graph import add, entrywise, node, number
from tests.verifier.arrays.drafting import equation
from tests.verifier.balls import MP, array, ball_of, holds
from tests.verifier.forge import refused


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("exp(1j * pi / 3)", MP.expjpi(MP.mpf(1) / 3)),
        ("(exp(1e-50) - 1) * 1e50", MP.expm1(MP.mpf("1e-50")) * 10**50),
        ("1e-100 / (exp(1e-100) - 1)", MP.mpf("1e-100") / MP.expm1(MP.mpf("1e-100"))),
        ("(exp(1e-12) - 1) * 1e-3", MP.expm1(MP.mpf("1e-12")) / 1000),
        ("sqrt(sum(sin(array([0, 1]))**2))", MP.sin(1)),
        ("sum(sqrt(array([0, 2]) * abs(sin(array([0, 1])))))", MP.sqrt(2 * MP.sin(1))),
    ],
)
def test_a_constant_has_its_bits_although_its_terms_cancel(text, value):
    ball = constant(equation(x=text).x, 64)
    assert holds(ball, array(value))
    assert ball.error() < ball.upper() / 2**56


@pytest.mark.parametrize(
    "text", ["sqrt(X * t)", "sqrt(X * X + t)", "sqrt(X * X * [1, -1])[0]", "sqrt(-(X * X))"]
)
def test_only_what_cannot_be_negative_has_a_root_near_zero(text):
    state, blurred = unknown((), False), Discs(ball_of(0.0).widened(Fraction(1, 64)))
    values = Values(64).within({TIME: blurred, state: blurred})
    assert values.of(equation("sqrt(X * X + abs(t))").field(TIME, state)).centre.most() > 0.125
    with refused("rejected", "square root may not be positive"):
        values.of(equation(text).field(TIME, state))


def test_a_root_is_not_smooth_at_zero():
    state = unknown((), False)
    values = Values(64).within({state: Discs(ball_of(0.0), ball_of(0.5))})
    with refused("rejected", "may not be positive"):
        values.of(equation("sqrt(X * X)").field(TIME, state))


def test_a_complex_unknown_is_not_taken_for_real():
    state = unknown((), True)
    assert Values(64).within({state: Discs(ball_of(1.0))}).of(state).centre.is_complex


def test_inner_values_do_not_outlive_their_inputs():
    outer, later = Values(64), add(TIME, number(1))
    found = [outer.within({TIME: Discs(ball_of(t))}).of(later).centre.most() for t in (1.0, 2.0)]
    assert found == pytest.approx([2, 3])
    with refused("error", "used outside it"):
        outer.of(later)


def test_a_comparison_has_no_value_until_it_is_settled():
    with refused("error", "the kind less is not known"):
        constant(entrywise("exp", node("less", (number(0), number(1)), (), True)), 64)
