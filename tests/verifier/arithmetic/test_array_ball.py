import operator
import random
from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic import products
from certify.verifier.arithmetic.ball import ceil_sqrt, identity
from certify.verifier.arithmetic.integer_ball import LEAST_EXPONENT, SHORT_BITS, IntegerBall
from tests.verifier.balls import MP, centre, entrywise, holds, member, norm, random_ball, real
from tests.verifier.forge import refused

UNARY = {
    "neg": (operator.neg, operator.neg),
    "conj": (IntegerBall.conj, lambda x: entrywise(MP.conj, x)),
    "real": (IntegerBall.real, lambda x: entrywise(MP.re, x)),
    "imag": (IntegerBall.imag, lambda x: entrywise(MP.im, x)),
    "abs": (abs, lambda x: entrywise(abs, x)),
    "abs2": (IntegerBall.abs2, lambda x: entrywise(lambda z: abs(z) ** 2, x)),
    "adjoint": (IntegerBall.adjoint, lambda x: entrywise(MP.conj, x).T),
    "total": (IntegerBall.total, np.sum),
    "run": (lambda x: x.run(1, (2,)), lambda x: x.ravel()[1:3]),
    "coarser": (lambda x: x.at_bits(33), lambda x: x),
    "complex": (IntegerBall.as_complex, lambda x: x),
}
SHAPES = {
    operator.add: [((3, 2), (3, 2)), ((), (3, 3)), ((4,), ()), ((), ())],
    operator.matmul: [
        ((2, 3), (3, 2)),
        ((3,), (3, 2)),
        ((2, 1), (1,)),
        ((4,), (4,)),
        ((1, 1),) * 2,
    ],
}
SHAPES |= dict.fromkeys((operator.sub, operator.mul), SHAPES[operator.add])


@pytest.mark.parametrize("name", UNARY)
def test_a_map_holds_the_image_of_every_member(name):
    rng, (on_balls, on_members) = random.Random(name), UNARY[name]
    for _ in range(60):
        x = random_ball(rng, (2, 3), rng.random() < 0.5, offset=rng.choice([0, 64]))
        assert holds(on_balls(x), on_members(member(rng, x)))


@pytest.mark.parametrize("operation", SHAPES, ids=lambda f: f.__name__)
def test_arithmetic_holds_the_result_for_all_members(operation):
    rng = random.Random(operation.__name__)
    for _ in range(300):
        shapes, offset = rng.choice(SHAPES[operation]), rng.choice([0, 64])
        a, b = (random_ball(rng, s, rng.random() < 0.3, offset=offset) for s in shapes)
        b = IntegerBall(
            b.shape, b.parts, b.exponent + rng.choice([0, 0, -70, 300]), b.radius, b.bits
        )
        result = operation(a, b)
        assert holds(result, operation(member(rng, a), member(rng, b)))
        if not (a.radius or b.radius):
            size = a.upper() * b.upper() if "mul" in operation.__name__ else a.upper() + b.upper()
            assert result.error() <= size / 2**56


def test_the_errors_of_two_factors_multiply():
    x = IntegerBall((), ([0],), 0, 3, 64)
    assert (x * x).error() == x.abs2().error() == 9


def test_a_large_array_is_bounded_by_its_largest_entry():
    x = IntegerBall((70, 70), ([1 << 40] * 4900,), -40, 0, 64)
    assert (IntegerBall((), ([0],), 0, 1, 64) * x).error() == 70


def test_a_large_array_keeps_a_true_bound_of_its_entries():
    x = random_ball(random.Random(4), (33, 32), is_complex=True, loose=0)
    scalar = IntegerBall((), ([3], [-4]), 0, 0, 64)
    for y in (
        -x,
        x.conj(),
        x.transposed(),
        x.at_bits(40),
        x.real().as_complex(),
        scalar * x,
        x * x,
    ):
        assert max(y.squares()) <= y.peak**2 <= 16 * max(y.squares())


def test_bounds_hold_for_every_member():
    rng = random.Random(1)
    for _ in range(200):
        x = random_ball(rng, rng.choice([(), (3,)]), rng.random() < 0.5, offset=rng.choice([0, 9]))
        z, slack = member(rng, x), MP.ldexp(1, -500)
        assert real(x.lower()) - slack <= norm(z) <= real(x.upper()) + slack
        assert all(real(x.least()) - slack <= MP.re(w) <= real(x.most()) + slack for w in z.flat)
        assert all(abs(w) <= MP.ldexp(x.peak, x.exponent) for w in centre(x).flat)
        assert max(x.peak, x.radius) < 2 ** (x.magnitude - x.exponent)
    assert IntegerBall((), ([1],), 0, 5, 64).lower() == 0


def test_gathering_counts_repeated_errors():
    rng = random.Random(2)
    for _ in range(150):
        parts = [random_ball(rng, s, rng.random() < 0.3) for s in rng.choice([[()], [(), (2,)]])]
        positions = [rng.randrange(-1, sum(x.size for x in parts)) for _ in range(6)]
        entries = np.array([z for x in parts for z in member(rng, x).flat] + [MP.mpf(0)])
        assert holds(
            IntegerBall.gathered(parts, positions, (2, 3)), entries[positions].reshape(2, 3)
        )


def test_fractions_and_widening():
    values = [Fraction(1, 3), Fraction(-22, 7), 0, Fraction(-2, 3), Fraction(5, 6)]
    for scale in (1, Fraction(1, 10**40), 10**40):
        x = IntegerBall.of([v * scale for v in values], (5,), 64)
        assert holds(x, np.array([real(Fraction(v * scale)) for v in values]))
        assert x.error() < scale * Fraction(1, 2**58)
        assert 1 <= x.middle().widened(Fraction(scale, 3)).error() * 3 / scale < 1.001
    assert IntegerBall.of([2, -7], (2,), 64).radius == 0
    assert IntegerBall.of([0], (), 64).widened(Fraction(1, 3)).error() >= Fraction(1, 3)
    assert [ceil_sqrt(n) for n in (0, 1, 2, 4, 5)] == [0, 1, 2, 2, 3]


def test_zero_stays_exact_and_costs_no_precision():
    zero, x = IntegerBall.of([0] * 4, (2, 2), 64), IntegerBall((2, 2), ([1, 2, 3, 4],), -900, 1, 64)
    assert (zero * x).is_zero
    assert (x @ zero).is_zero
    assert abs(zero.as_complex()).is_zero
    assert (zero + x).norm() == x.norm()
    assert holds(identity(2, 64), np.eye(2))


def test_underflow_goes_into_the_radius_and_overflow_is_refused():
    small = IntegerBall((), ([3],), LEAST_EXPONENT, 0, 64)
    assert (small * small).lower() == 0 < (small * small).upper()
    assert (small * small).exponent > LEAST_EXPONENT - 64
    large = IntegerBall((), ([1],), 4095, 0, 64)
    with refused("rejected", "limit of 2^4096"):
        large + large


@pytest.mark.parametrize("sizes", [(9, 8, 12), (30, 20, 2), (2, 20, 30), (1, 1, 600)])
def test_every_way_to_multiply_gives_the_same_integers(sizes):
    rng, (m, k, n) = random.Random(3), sizes
    for _ in range(24):
        top = (1 << rng.choice([63, 64, rng.randint(1, 90)])) - 1
        draws = [lambda: top, lambda: -top, lambda: rng.randint(-top, top) * (rng.random() < 0.3)]  # noqa: B023
        a, b = (
            tuple([draw() for _ in range(size)] for draw in rng.choices(draws, k=rng.randint(1, 2)))
            for size in (m * k, k * n)
        )
        (ar, ai), (br, bi) = (
            [np.array(p, dtype=object).reshape(s) for p in (*x, [0] * len(x[0]))[:2]]
            for x, s in ((a, (m, k)), (b, (k, n)))
        )
        expected = [(ar @ br - ai @ bi).ravel().tolist(), (ar @ bi + ai @ br).ravel().tolist()]
        expected = expected[: max(len(a), len(b))]
        left, right = products.Operand(a, k, top * len(a)), products.Operand(b, n, top * len(b))
        assert products.matrix_product(left, right) == (tuple(expected), 0)
        found, drop = products.matrix_product(left, right, short=True)
        assert list(found) == [[x >> drop for x in part] for part in expected]
        assert not drop or 4 * k * top * top >> drop >= 1 << 55
        exact = IntegerBall((m, k), a, 0, 0, 256) @ IntegerBall((k, n), b, 0, 0, 256)
        assert exact.radius == 0
        assert [x * Fraction(2) ** exact.exponent for x in exact.parts[0]] == expected[0]


@pytest.mark.parametrize("shapes", [((9, 8), (8, 9)), ((40, 7), (7, 2)), ((24, 24), (24,))])
def test_a_short_product_holds_the_result_for_all_members(shapes):
    rng = random.Random(5)
    for _ in range(12):
        loose, offset = rng.choice([0, 0, 30]), rng.choice([0, 1])
        a, b = (random_ball(rng, s, rng.random() < 0.4, SHORT_BITS, loose, offset) for s in shapes)
        result = a @ b
        assert holds(result, member(rng, a) @ member(rng, b))
        carried = a.upper() * b.error() + a.error() * b.upper()
        assert result.error() <= 1.01 * carried + a.upper() * b.upper() / 2**48


def test_a_short_product_is_charged_for_every_entry():
    # Nearly a whole unit of 2^56 is dropped from each entry, and the norm of b is 32.5 units.
    a, b = (
        IntegerBall((8, 8), ([x] * 64,), 0, 0, SHORT_BITS) for x in (2**57 - 2, 2**58 + 2**52 + 1)
    )
    wide = IntegerBall((8, 8), a.parts, 0, 1, SHORT_BITS)
    assert holds(wide @ b, (centre(a) + MP.mpf(1) / 8) @ centre(b))
    for x in (a, IntegerBall((8, 8), a.parts * 2, 0, 0, SHORT_BITS)):
        assert holds(x @ b, centre(x) @ centre(b))
    assert (a @ IntegerBall.gathered([b], [-1] * 64, (8, 8))).is_zero


@pytest.mark.parametrize("bits", [SHORT_BITS, 64])
def test_entrywise_products_keep_a_true_peak(bits):
    rng = random.Random(6)
    for _ in range(40):
        a, b = (random_ball(rng, (3,), rng.random() < 0.5, bits) for _ in range(2))
        x, y = member(rng, a), member(rng, b)
        for ball, value in ((a * b * a, x * y * x), (a.abs2() * b, entrywise(abs, x) ** 2 * y)):
            assert holds(ball, value)
            assert max(ball.squares()) <= ball.peak**2


@pytest.mark.parametrize("parts", [([1],), ([1 << 70],), ([-4],), ([6],), ([4], [4]), ([0], [4])])
@pytest.mark.parametrize("radius", [0, 1])
def test_only_an_exact_power_of_two_is_a_shift(parts, radius):
    rng, scalar = random.Random(7), IntegerBall((), parts, -3, radius, 64)
    x = random_ball(rng, (3,), loose=12)
    for _ in range(8):
        assert holds(scalar * x, member(rng, scalar) * member(rng, x))
    assert ((scalar * x).parts is x.parts) == (not radius and parts in (([1],), ([1 << 70],)))


def test_a_large_stencil_is_bounded_by_its_entries_other_than_zero():
    ones = [int(i % 41 == 0) << 40 for i in range(1600)]
    for parts, bound in (((ones,), 7), ((ones, ones[1:] + ones[:1]), 9 * 2**0.5)):
        scaled = IntegerBall((), ([0],), 0, 1, 64) * IntegerBall((40, 40), parts, -40, 0, 64)
        assert scaled.error() == pytest.approx(bound)


def test_a_peak_allows_for_rounding_away_from_zero():
    entry = -(2 << 99) - 1
    x = IntegerBall((), ([entry], [entry]), 0, 1 << 162, 64)
    assert x.parts == ([-3], [-3])
    assert x.peak**2 >= 18


def test_a_norm_has_two_ends():
    assert IntegerBall((2,), ([3, 4],), 0, 1, 64).norm() == (4, 6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_fraction_chooses_the_grid(sign):
    assert IntegerBall.of([Fraction(sign, 10**40), 0], (2,), 64).error() < Fraction(1, 10**58)


def test_a_result_has_the_lower_precision():
    a, b = (IntegerBall.of([1], (), bits) for bits in (64, 99))
    assert (a + b).bits == (a * b).bits == (a.run(0, (1,)) @ b.run(0, (1,))).bits == 64


@pytest.mark.parametrize("entry", [0, 1])
def test_packing_has_room_for_a_large_factor_beside_a_small_one(entry):
    small = IntegerBall((8, 8), ([entry] + [0] * 63,), 0, 1 << 40, 256)
    large = IntegerBall((8, 8), ([1 << 50] * 64,), 0, 0, 256)
    assert (small @ large).parts[0][0] == (large @ small).parts[0][0] == entry << 50


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_large_array_inherits_a_true_peak(is_complex):
    rng = random.Random(4)
    x, scalar = (random_ball(rng, shape, is_complex) for shape in ((33, 32), ()))
    for y in (-x, x.adjoint(), x.as_complex(), x.at_bits(33), scalar * x, x * x):
        assert max(y.squares()) <= y.peak**2
