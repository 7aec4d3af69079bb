"""A scaled expression has the value of the plain one, whatever its steps are."""

from fractions import Fraction
from random import Random

import mpmath
import pytest

from certify.verifier.arithmetic.model import Model
from certify.verifier.language.conditions import TIME
from certify.verifier.language.entries import Entries
from certify.verifier.language.problem import Problem
from certify.verifier.problems.course import FarModels
from certify.verifier.problems.scaling import scaled
from tests.verifier.forge import refused

MP = mpmath.MPContext()
MP.dps = 60
FORMS = ["({} + {})", "({} * {})", "({} / {})", "(3 - 1 / (1 + {}))", "(-{} * -{})", "sqrt({})"]
FORMS += ["log(1 + {})", "abs({})**2", "(2 + tanh({} - 1))", "sum({})", "(2 + sin({}))"]
ATOMS = ["exp(t)", "exp(-2 * t)", "exp([1, -1] * t)", "cosh(t)", "[2, 3]", "t**2", "exp(0)"]


class Precise(Entries):
    """Each step is 0 or 1 by chance."""

    def __init__(self, rng):
        super().__init__()
        self.rng = rng

    def number(self, x):
        return MP.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else x

    def constant(self, node):
        return MP.mpf("0.7")

    def combine(self, op, a, b):
        return (MP.fadd if op == "add" else MP.fmul)(self.number(a), self.number(b))

    def function(self, node, x):
        x = self.number(x)
        own = {"neg": -x, "abs2": x * x, "abs": abs(x), "step": MP.mpf(self.rng.randrange(2))}
        if node.op == "inv":
            return 1 / x
        return own[node.op] if node.op in own else getattr(MP, node.op)(x)


def graph(expression):
    text = f't_end = 1\nfield = "X"\n[let]\ny = "{expression}"\n[initial]\nX = 1'
    record = Problem(text, None, 3).at(None).evaluation.record
    return record[-1].result


def drawn(rng, depth):
    if not depth:
        return rng.choice(ATOMS)
    return rng.choice(FORMS).format(drawn(rng, depth - 1), drawn(rng, rng.randrange(depth)))


def test_the_value_and_the_shape_stay():
    rng, changed = Random(0), 0
    for _ in range(150):
        plain = graph(drawn(rng, 3))
        new, values = scaled(plain), Precise(rng)
        changed += new is not plain
        assert new.shape == plain.shape
        for a, b in zip(values.of(plain), values.of(new), strict=True):
            assert abs(values.number(a) - values.number(b)) < 1e-45
    assert changed > 75


def at(expression, t):
    scope = FarModels(96)
    scope.values[TIME] = [Model(96, [t << 96, 1 << 92], order=30)]
    return scope.of(scaled(graph(expression)))[0].at_end().interval()


@pytest.mark.parametrize(
    ("expression", "t", "value"),
    [
        ("1 / cosh(t)**2", 10**6, 0),
        ("1 / cosh(t)**2", -(10**6), 0),
        ("sinh(t) / cosh(t)", -(10**6), -1),
        ("exp(t) / (2 + 4 * exp(t))", 10**6, Fraction(1, 4)),
        ("exp(t) / (2 + 4 * exp(t))", -(10**6), 0),
        ("log(1 + exp(t)) - t", 10**6, 0),
        ("sqrt(exp(2 * t) + 1) / exp(t)", 10**6, 1),
        ("tanh(1e4 * t)", 10, 1),
        ("tanh(1e4 * t)", -10, -1),
    ],
)
def test_far_arguments(expression, t, value):
    lower, upper = at(expression, t)
    assert lower <= value <= upper < lower + Fraction(1, 10**15)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("1 / (exp(t) - 1)", "divisor may be zero"),
        ("log(-exp(t))", "logarithm may not be positive"),
        ("sqrt(t * exp(t))", "square root may not be positive"),
    ],
)
def test_what_is_not_defined_stays_so(expression, message):
    with refused("rejected", message):
        at(expression, 0)
