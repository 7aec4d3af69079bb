"""What both arithmetics offer for format 3: reading doubles, sparse products, and their helpers."""

import random
from fractions import Fraction
from struct import pack

import numpy as np
import pytest

from certify.verifier.arithmetic import ieee
from certify.verifier.arithmetic.ball import DOUBLE, balls, coarse, identity
from certify.verifier.arithmetic.chebyshev import Polynomial
from certify.verifier.arithmetic.discs import Discs, Sparse
from certify.verifier.arithmetic.integer_ball import IntegerBall
from tests.verifier.balls import MP, array, entrywise, norm, random_ball, real
from tests.verifier.doubles import ARITHMETICS, drawn, holds, member, middle, point
from tests.verifier.forge import refused

EDGES = [0.0, -0.0, 5e-324, -(2.0**-1022), 2.0**-1022 - 5e-324, 0.1, -3.0, 2.0**52, 1.797e308]


def test_doubles_are_read_exactly():
    assert ieee.exact_values(pack("<9d", *EDGES)) == tuple(map(Fraction, EDGES))


def test_only_infinities_and_nans_are_not_finite():
    assert ieee.all_finite(pack("<10d", *EDGES, -1.797e308))
    for word in (0x7FF0 << 48, 0xFFF0 << 48, 0x7FF8 << 48, (0x7FF0 << 48) + 1, 2**64 - 1):
        for before in (0, 9):
            assert not ieee.all_finite(pack(f"<{before}dQd", *EDGES[:before], word, 1.797e308))


@pytest.mark.parametrize("bits", [*ARITHMETICS, 56])
def test_a_ball_of_doubles_holds_them(bits):
    rng = random.Random(bits)
    for _ in range(30):
        x = drawn(rng, (2, 3), rng.random() < 0.5, rng.choice([0, 300, -1060]))
        x[0, 1] *= rng.choice([0, 1, 2.0**-200])
        parts = [y.astype("<f8").tobytes() for y in (x.real, x.imag)[: 1 + np.iscomplexobj(x)]]
        ball = balls(bits).of_doubles(parts, x.shape, bits)
        assert holds(ball, array(x))
        assert ball.error() <= ball.upper() / 2 ** (bits - 4)
    assert balls(bits).of_doubles([bytes(16)], (2,), bits).upper() == 0


def test_a_precision_keeps_its_arithmetic():
    assert (coarse(DOUBLE), coarse(200)) == (DOUBLE, 64)
    for bits in ARITHMETICS:
        assert holds(identity(2, bits), np.eye(2))
    x = IntegerBall.of([Fraction(1, 3)], (), 200)
    assert IntegerBall.of_integers(x, 64).bits == 64


@pytest.mark.parametrize("left", [False, True])
def test_a_sparse_product_of_integers_holds_the_result_for_all_members(left):
    rng = random.Random(left)
    for _ in range(80):
        shape, others = rng.choice([(1, 4), (4, 1), (2, 3)]), rng.choice([(), (2,)])
        positions, offset = rng.sample(range(shape[0] * shape[1]), 4), rng.choice([0, 64])
        sides = (shape[1], *others) if left else (*others, shape[0])
        values, x = (random_ball(rng, s, rng.random() < 0.3, offset=offset) for s in ((4,), sides))
        matrix, z = np.zeros(shape, object), member(rng, x)
        matrix.flat[positions] = member(rng, values)
        y = values.as_sparse(shape, positions)(x, left)
        assert holds(y, matrix @ z if left else z @ matrix)


def test_the_other_operations_of_integers_hold_for_all_members():
    rng = random.Random(1)
    for _ in range(40):
        x, y = (
            random_ball(rng, (2, 2), rng.random() < 0.5, offset=rng.choice([0, 9])) for _ in "xy"
        )
        z, w, c = member(rng, x), member(rng, y), middle(x)
        assert holds(x.weighted([[1, 2**70], [-3, 0]]), np.array([[1, 2**70], [-3, 0]], object) @ z)
        assert holds(IntegerBall.stacked([x, y]), np.array([z.ravel(), w.ravel()]))
        assert holds(IntegerBall.sum_of_products([(x, y), (y, y)]), z * w + w * w)
        assert all(abs(entry) <= real(x.largest()) for entry in z.flat)
        assert not x.above_moduli().radius
        assert np.all(middle(x.above_moduli()) >= entrywise(abs, c))
        assert np.all(middle(x.signs()) * entrywise(MP.re, c) == abs(entrywise(MP.re, c)))


@pytest.mark.parametrize("bits", ARITHMETICS)
def test_a_sparse_matrix_acts_on_discs_as_the_full_one_does(bits):
    full = np.array([[0, -2, 0], [3 + 4j, 0, 1]])
    a = Sparse(point([1, -2, 3 + 4j], bits), (2, 3), [5, 1, 3])
    assert holds(a.centre, array(full))
    assert 30 <= a.gain**2 < 30.001
    assert Sparse(point([1, 1], bits), (1, 2), [0, 1]).gain ** 2 >= 2
    for left, sides in ((True, (3, 2)), (False, (2, 2))):
        c, r = np.arange(np.prod(sides)).reshape(sides) - 2, np.full(sides, 0.5)
        y = a.times(Discs(point(c, bits), point(r, bits)), left)
        assert holds(y.centre, array(full @ c if left else c @ full))
        assert holds(y.spread, array(abs(full) @ r if left else r @ abs(full)))


def test_many_weights_of_all_sizes_on_integers():
    x, weights = (
        point(np.arange(16).reshape(8, 2), 300),
        [[1 << 70 * (k % 2) for k in range(8)]] * 40,
    )
    assert holds(x.weighted(weights), np.array(weights, object) @ middle(x))


def test_a_sparse_matrix_is_not_filled_in_past_the_limit():
    with refused("error", "a full 4097 x 4096 array passes the limit"):
        Sparse(point([1], 96), (4097, 4096), [0]).centre.upper()


@pytest.mark.parametrize("name", ["exp", "log", "sqrt", "sin", "cos", "tanh", "arctan"])
def test_discs_on_doubles_agree_with_those_on_integers(name):
    for values in ([0.5, 3.0], [0.5 + 0.25j, 3 - 0.5j]):
        found = [Discs(point(values, bits), point([0.125, 0], bits)) for bits in ARITHMETICS]
        on_doubles, on_integers = (getattr(x, name)() for x in found)
        exact = entrywise(getattr(MP, name.replace("arc", "a")), array(values))
        assert holds(on_doubles.centre, exact)
        assert holds(on_doubles.spread, middle(on_integers.spread))
        assert on_doubles.centre.error() < 1e-11


def test_polynomials_on_doubles_agree_with_those_on_integers():
    c = np.random.default_rng(0).integers(-(2**50), 2**50, (6, 2)) / 2.0**50

    def everything(bits):
        p = Polynomial(point(c, bits), (2,))
        yield from (p.at_end(-1), p.at(p.coefficients.number(Fraction(1, 3))), p.derivative())
        yield from (x for node in p.at_nodes(7) for x in node)
        for discs in (p.on_ellipse(3, bits), *p.on_parts(2, bits)):
            yield from (discs.centre, discs.spread)

    for x, y in zip(*map(everything, ARITHMETICS), strict=True):
        assert norm(middle(x) - middle(y)) <= real(x.error() + y.error()) < 1e-11
