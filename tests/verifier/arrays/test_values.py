from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arithmetic.discs import Discs, Sparse
from certify.verifier.arrays.times import TIME, unknown
from certify.verifier.arrays.values import Values, constant
from certify.verifier.language.graph import add, entrywise, matmul, mul, node, number
from certify.verifier.language.problem import Problem
from certify.verifier.language.sparse import filled, sparse
from tests.verifier.arrays.drafting import equation
from tests.verifier.balls import MP, array, ball_of
from tests.verifier.doubles import ARITHMETICS, holds, point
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
@pytest.mark.parametrize(("bits", "kept"), [(64, 56), (DOUBLE, 52)])
def test_a_constant_has_its_bits_although_its_terms_cancel(text, value, bits, kept):
    ball = constant(equation(x=text).x, bits)
    assert holds(ball, array(value))
    assert ball.error() < ball.upper() / 2**kept


def test_a_large_constant_on_doubles_keeps_the_error_of_each_entry():
    wide = node("data", (), (4097,), np.linspace(1, 2, 4097).astype("<f8").tobytes())
    small = equation(x="(exp(1e-20) - 1) * 1e20").x
    ball = constant(entrywise("sqrt", mul(wide, small)), DOUBLE)
    assert holds(ball.run(4096, ()), MP.sqrt(2 * MP.expm1(MP.mpf("1e-20")) * 10**20))
    assert 2**0.5 < ball.most() < 2**0.5 + 1e-15 < 2**0.5 + ball.error()


@pytest.mark.parametrize("bits", ARITHMETICS)
def test_a_sparse_constant_is_never_filled_in(bits):
    n, values = 4097, Values(bits)
    corner = sparse(node("exact", (), (1,), (3,)), (n, n), [n - 1])
    a, x = add(corner, corner), point(np.arange(n) % 7, bits)
    assert isinstance(values.of(a), Sparse)
    for left, place, entry in ((True, 0, 6), (False, n - 1, 0)):
        y = values.product(a, Discs(x), left).centre
        assert holds(y.run(place, ()), entry)
        assert float(y.upper()) == pytest.approx(entry, abs=1e-9)
    with refused("error", "a full 4097 x 4097 array passes the limit"):
        values.of(matmul(filled((n, 1), 1), filled((1, n), 1)))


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


def test_a_constant_from_a_slice_keeps_its_digits_on_doubles():
    text = 't_end = 1\nfield = "X"\n[let]\nx = "linspace(0, pi, 130)[1:-1]"\n[initial]\n'
    node = Problem(text + 'X = "eye(100) / (x[100] - x[99])**2"', None, 3).first_look.x
    ball = constant(node, DOUBLE)
    assert ball.error() <= 1e-15 * ball.lower()
