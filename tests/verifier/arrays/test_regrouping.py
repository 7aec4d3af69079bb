import random
from functools import reduce

import numpy as np
import pytest

from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.regrouping import regrouped
from certify.verifier.language.graph import add, entrywise, matmul, mul, node, number, walk
from tests.verifier.arrays.fields import FIELDS, drawn, graph, in_doubles, values_at
from tests.verifier.arrays.in_numpy import function
from tests.verifier.balls import ball_of

FORMS = ["({} @ {})"] * 4 + ["({} + {})", "({} - {})", "({} * {})", "(trace({}) * {})"]
FORMS += ["({}).T", "({}).H", "conj({})", "(-{})", "(2j * {})", "({} * t)", "({} + t)"]
FORMS += ["(C @ (C.T @ {}))", "(C @ (C.T @ {} @ C - t * C.T @ {} @ C) @ C.T)"]
FORMS += ["(({} + {}) @ A[:, :1] @ B[:1])", "outer({} @ v, v @ {})"]


def expression(rng, depth):
    if not depth:
        return rng.choice(["X", "X", "A", "(1j * B + A)"])
    return rng.choice(FORMS).format(*(expression(rng, rng.randrange(depth)) for _ in range(2)))


def check(text, shape, is_complex):
    field, state, names = graph(text, shape, is_complex)
    x = drawn(np.random.default_rng(3), shape, state.is_complex)
    found = in_doubles(values_at(state, Discs(ball_of(x))).of(regrouped(field)))
    assert found == pytest.approx(function(text, **names)(0.5, x), rel=1e-10, abs=1e-10), text


@pytest.mark.parametrize("seed", range(10))
def test_the_value_of_random_products_stays_that_of_numpy(seed):
    rng = random.Random(seed)
    for _ in range(20):
        check(expression(rng, 6), (2, 2), rng.random() < 0.5)


def test_the_value_of_other_fields_stays():
    for shape, text in [*FIELDS, ((2, 2), " @ ".join("XAXB" * 5))]:
        check(text, shape, True)


def varying(text):
    field = regrouped(graph(text, (9, 2), True)[0])
    return [x for x in walk(field) if x.inputs]


@pytest.mark.parametrize(
    "text",
    [
        "(eye(9, k=1) @ (X @ V.H) - 2 * (X @ V.H) @ eye(8, k=1)) @ V",
        "(V @ X.H + t * V @ X.H @ eye(9, k=1)).H @ V",
        "(V.T @ (-(V @ X.T) + V @ X.H)).T",
    ],
)
def test_a_factored_matrix_is_never_formed(text):
    assert max(x.size for x in varying(text.replace("V", "(1j + eye(8, 2))"))) == 18


def test_constants_are_multiplied_once():
    assert [x.op for x in varying("X @ A @ B @ C @ C.T")] == ["input", "matmul"]
    assert [x.op for x in varying("X.T.T")] == ["input"]
    assert [x.op for x in varying("(X + t * X) @ A")].count("matmul") == 1


def test_scalars_leave_an_entrywise_product():
    nodes = varying("(2j * abs(X)**2) * (3 * X)")
    assert [(x.op, x.is_complex) for x in nodes[1:]] == [("abs2", False), *[("mul", True)] * 2]
    assert nodes[2].parts == (nodes[1], nodes[0])
    assert len(varying("(2 * C[0, 0] * ones((9, 2))) * X")) == 2


@pytest.mark.parametrize(("count", "products"), [(64, 64), (65, 1)])
def test_only_a_short_sum_is_multiplied_out(count, products):
    _, x, _ = graph("X", (2, 2), False)
    terms = reduce(add, (mul(number(k), entrywise("exp", mul(number(k), x))) for k in range(count)))
    field = regrouped(matmul(terms, node("exact", (), (2, 1), (1, 2))))
    assert [y.op for y in walk(field)].count("matmul") == products
