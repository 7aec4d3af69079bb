"""A field with its sparse terms collected has the value that it had before."""

import random
from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.collecting import collected
from certify.verifier.arrays.times import TIME, unknown, varies
from certify.verifier.arrays.values import Values
from certify.verifier.language.graph import (
    IMAGINARY,
    add,
    entrywise,
    matmul,
    mul,
    node,
    number,
    walk,
)
from certify.verifier.language.sparse import sparse
from tests.verifier.balls import array
from tests.verifier.doubles import holds, point


def square(rng, n):
    """A node, which is sparse as a rule, and its value."""
    value, positions = np.zeros((n, n)), rng.sample(range(n * n), n + 1)
    value.flat[positions] = entries = [rng.choice([-2, -1, 1, 3]) for _ in positions]
    if rng.random() < 0.15:
        return node("exact", (), (n, n), tuple(map(int, value.flat))), value
    return sparse(node("exact", (), (n + 1,), tuple(entries)), (n, n), positions), value


def expression(rng, state, x, depth):
    """A node and its value, which doubles hold exactly, at X = x and the time 1/2."""
    if not depth:
        return state, x
    (a, y), kind = expression(rng, state, x, depth - 1), rng.randrange(12)
    if kind < 4:
        b, z = expression(rng, state, x, rng.randrange(depth))
        return (add(a, b), y + z) if kind else (mul(a, b), y * z)
    if kind < 8:
        b, z = square(rng, x.shape[-(kind % 2)])
        return (matmul(a, b), y @ z) if kind % 2 else (matmul(b, a), z @ y)
    if kind == 8:
        return rng.choice([(entrywise("neg", a), -y), (entrywise("conj", a), y.conj())])
    total = node("sum", (state,), ()), x.sum()
    b, z = rng.choice([(number(Fraction(3, 2)), 1.5), (IMAGINARY, 1j), (TIME, 0.5), total])
    return rng.choice([(mul(a, b), y * z), (mul(b, a), y * z), (add(a, b), y + z)])


@pytest.mark.parametrize("shape", [(3,), (2, 3), (2, 2)])
def test_a_collected_field_has_the_same_value(shape):
    rng, state, changed = random.Random(str(shape)), unknown(shape, True), 0
    for _ in range(80):
        x = np.reshape([complex(*rng.choices([-1, 1, 2], k=2)) for _ in range(state.size)], shape)
        field, value = expression(rng, state, x, 4)
        inputs = {TIME: Discs(point(0.5, DOUBLE)), state: Discs(point(x, DOUBLE))}
        ball = Values(DOUBLE).within(inputs).of(new := collected(field, state)).centre
        assert holds(ball, array(value))
        assert ball.error() <= 1e-10 * (1 + ball.upper())
        changed += new is not field
    assert changed >= 30


def test_each_side_of_x_is_multiplied_once():
    rng, x = random.Random(0), unknown((3, 3), False)
    a, b, c = (sparse(node("exact", (), (1,), (k,)), (3, 3), [k]) for k in rng.sample(range(9), 3))
    field = mul(number(2), x)
    for term in (matmul(a, x), matmul(b, x), matmul(x, a), matmul(x, c), matmul(matmul(a, x), b)):
        field = add(field, term)
    passes = [y.op for y in walk(collected(field, x)) if varies(y) and y is not x]
    assert sorted(passes) == ["add"] * 2 + ["matmul"] * 4


def test_large_full_matrices_are_not_added_to_sparse_ones(monkeypatch):
    monkeypatch.setattr("certify.verifier.arrays.collecting._SMALL", 1)
    x, full = unknown((2, 2), False), node("exact", (), (2, 2), (1, 2, 3, 4))
    collected_field = collected(add(term := matmul(x, full), x), x)
    assert term in walk(collected_field)


def test_a_scalar_is_left_as_it_is():
    x = unknown((), False)
    field = add(mul(number(2), x), x)
    assert collected(field, x) is field
