"""Every operation on doubles, against members of its operands at 600 bits."""

import operator
import random
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest

from certify.verifier.arithmetic.ball import DOUBLE, imaginary_unit
from certify.verifier.arithmetic.doubles import products
from certify.verifier.arithmetic.doubles.double_ball import DoubleBall
from certify.verifier.arithmetic.doubles.rounding import FLOOR, U
from certify.verifier.arithmetic.integer_ball import IntegerBall
from certify.verifier.refusal import Cause, Refusal
from tests.verifier.balls import MP, array, entrywise, norm, random_ball, real
from tests.verifier.doubles import around, drawn, holds, member, random_double
from tests.verifier.forge import refused

UNARY = {
    "neg": (operator.neg, operator.neg),
    "conj": (DoubleBall.conj, lambda x: entrywise(MP.conj, x)),
    "real": (DoubleBall.real, lambda x: entrywise(MP.re, x)),
    "imag": (DoubleBall.imag, lambda x: entrywise(MP.im, x)),
    "abs": (abs, lambda x: entrywise(abs, x)),
    "abs2": (DoubleBall.abs2, lambda x: entrywise(lambda z: abs(z) ** 2, x)),
    "adjoint": (DoubleBall.adjoint, lambda x: entrywise(MP.conj, x).T),
    "total": (DoubleBall.total, np.sum),
    "entry": (lambda x: x.run(x.size - 1, ()), lambda x: x.ravel()[-1]),
    "most": (
        lambda x: x.run(x.size // 4, (x.size - x.size // 4,)),
        lambda x: x.ravel()[x.size // 4 :],
    ),
    "flat": (lambda x: x.transposed().run(0, (x.size,)), lambda x: x.T.ravel()),
    "complex": (DoubleBall.as_complex, lambda x: x),
    "constant": (DoubleBall.as_constant, lambda x: x),
    "integers": (DoubleBall.on_integers, lambda x: x),
}
ENTRYWISE = [((2, 2), (2, 2)), ((), (3, 2)), ((4,), ()), ((), ())]
SHAPES = dict.fromkeys((operator.add, operator.sub, operator.mul), ENTRYWISE)
SHAPES[operator.matmul] = [((2, 3), (3, 2)), ((3,), (3, 2)), ((3, 1), (1,)), ((4,), (4,))]


@pytest.fixture(autouse=True)
def working():
    with DoubleBall.working():
        yield


@pytest.mark.parametrize("name", UNARY)
def test_a_map_holds_the_image_of_every_member(name):
    rng, (on_balls, on_members) = random.Random(name), UNARY[name]
    for _ in range(80 if "abs" in name else 25):
        x = random_double(rng, rng.choice([(), (2, 2), (2, 2)]))
        assert holds(on_balls(x), on_members(member(rng, x)))


@pytest.mark.parametrize("operation", SHAPES, ids=lambda f: f.__name__)
def test_arithmetic_holds_the_result_for_all_members(operation):
    rng = random.Random(operation.__name__)
    for _ in range(250):
        scale = rng.choice([None, 0])
        a, b = (random_double(rng, s, scale=scale) for s in rng.choice(SHAPES[operation]))
        result = operation(a, b)
        assert holds(result, operation(member(rng, a), member(rng, b)))
        if scale == 0 == a.radius == b.radius:
            size = a.bulk * b.bulk if "mul" in operation.__name__ else 3 * (a.bulk + b.bulk)
            assert result.radius <= 13 * U * size


@pytest.mark.parametrize("each", [None, 0.0])
def test_what_cancels_keeps_the_rounding_of_its_terms(each):
    large, small = (DoubleBall(np.full(3, x), each=each) for x in (2.0**60, 1.0))
    for a, b in ((large, small), (small, large)):
        assert holds(a + b - large, np.ones(3))
    signs = DoubleBall(np.array([1.0, 1, -1]), each=each)
    assert holds(DoubleBall(np.array([2.0**60, 1, 2.0**60]), each=each) @ signs, 1)
    z = DoubleBall(np.full(2, 1 + 2.0**-30 + 1j), each=each)
    assert holds((z * z).real(), np.full(2, MP.ldexp(1, -29) + MP.ldexp(1, -60)))


def test_the_errors_of_two_factors_multiply():
    for each in (None, 3.0):
        x = DoubleBall(np.zeros((1, 1)), 3.0, None, each)
        vector = x.run(0, (1,))
        for y in (x * x, x @ x, x.abs2(), vector.as_sparse((1, 1), [0])(x, True)):
            assert holds(y, np.full((1, 1), 9))


def test_only_zero_has_the_bound_zero():
    zero, x = DoubleBall(np.zeros((2, 2))), DoubleBall(np.ones((2, 2)), 1.0)
    for y in (zero * x, x @ zero, zero + zero, abs(zero.as_complex()), x.zeros(), x.imag()):
        assert y.upper() == 0
    assert (zero + x.middle()).error() == 0
    for entry in (5e-324, 1e-200j):
        y = DoubleBall(np.full((2, 2), entry))
        for _ in range(4):
            assert min(y.upper(), y.largest(), y.abs2().upper(), (y @ y).upper()) > 0
            y = y * y * y.number(Fraction(1, 2**2000))


def worst_sum(terms):
    """From the left, each term after the first is lost."""
    return np.array([1.0, *[U] * (terms - 1)]), (terms - 1) * U


@pytest.mark.parametrize("each", [None, 0.0])
@pytest.mark.parametrize("terms", [9, 70])
def test_a_sum_allows_for_the_worst_order(terms, each):
    row, lost = worst_sum(terms)
    a, ones = DoubleBall(row, each=each), DoubleBall(np.ones(terms), each=each)
    pairs = [(DoubleBall(np.full(1, x)), DoubleBall(np.ones(1))) for x in row]
    across, down = (a.as_sparse(shape, range(terms)) for shape in ((1, terms), (terms, 1)))
    sums = a @ ones, a.total(), a.run(0, (terms, 1)).weighted([[1] * terms])
    for y in (*sums, DoubleBall.sum_of_products(pairs), across(ones, True), down(ones, False)):
        assert holds(y, np.full(y.shape, 1 + MP.mpf(lost)))
        assert lost <= y.each <= y.radius <= 10 * lost


def test_a_complex_product_counts_both_of_its_terms():
    z = DoubleBall(np.full(5, 1 + 1j))
    assert (z @ z).radius >= 2**0.5 * 10 * U * 10 > (z @ z.real()).radius
    mixed = DoubleBall.sum_of_products([(z, z), (z.zeros(), z)])
    assert mixed.radius >= 2**0.5 * 4 * U * (z * z).lower()


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_long_sum_is_added_in_chunks(is_complex):
    n, rng = 4 * 512 + 7, np.random.default_rng(0)
    a, b = rng.integers(0, 1 << 30, (2, n))
    unit = 1j if is_complex else 1.0
    y = DoubleBall(a * unit) @ DoubleBall(b * unit)
    exact = sum(map(operator.mul, a.tolist(), b.tolist()))
    assert holds(y, MP.mpf(-exact if is_complex else exact))
    assert 516 <= y.radius / (U * exact * (3 if is_complex else 1)) <= 520


@pytest.mark.parametrize("is_complex", [False, True])
def test_constants_add_even_a_short_sum_in_chunks(is_complex):
    a = b = np.random.default_rng(0).integers(0, 1 << 30, 100)
    unit = 1j if is_complex else 1.0
    y = DoubleBall(a * unit).as_constant() @ DoubleBall(b * unit).as_constant()
    exact = sum(map(operator.mul, a.tolist(), b.tolist()))
    assert holds(y, MP.mpf(-exact if is_complex else exact))
    assert 21 <= y.radius / (U * exact * (3 if is_complex else 1)) <= 22  # 10 chunks of 11


def test_the_bulk_of_a_long_sum_allows_for_its_rounding():
    # Each addition from the left rounds up.
    row = np.array([1.0, *[1.001 * U] * 599])
    pairs = [(DoubleBall(np.full(1, x)), DoubleBall(np.ones(1))) for x in row]
    assert holds(DoubleBall.sum_of_products(pairs), np.full(1, sum(array(row))))


def test_the_bulk_of_a_product_allows_for_its_rounding(monkeypatch):
    monkeypatch.setattr("certify.verifier.arithmetic.doubles.double_ball._FEW", 0)
    n = 2048
    x = DoubleBall(np.full(n, 1j))
    for y in (x.as_constant() @ x, x.as_sparse((1, n), range(n))(x, True)):
        assert y.bulk >= n * (1 + 3 * n * U)


def test_a_large_constant_is_bounded_by_its_rows_and_columns():
    rng, n = random.Random(0), 64
    matrix = np.eye(n) * 3 - np.eye(n, k=1) / 3
    a, x = DoubleBall(matrix).as_constant(), around(rng, drawn(rng, (n,)), 1 / 16)
    x, z = DoubleBall(x.centre, x.radius), member(rng, x)
    shifted = np.array([0, *z, 0]) * matrix[0, 1]
    for y, value in ((a @ x, 3 * z + shifted[2:]), (x @ a, 3 * z + shifted[:-2])):
        assert holds(y, value)
        assert y.radius <= 3.34 * x.radius
        assert y.bulk <= 3.34 * x.bulk


def test_rows_of_very_different_sizes_keep_their_own_rounding():
    rng = random.Random(1)
    x = DoubleBall(np.array([[1.0, 0.3], [1e-30, 7e-31]]))
    y = x.weighted([[3, 10**30 + 1]])
    assert holds(y, np.array([[3, 10**30 + 1]], object) @ array(x.centre))
    assert y.radius < 1e-14
    for _ in range(40):
        x, weights = random_double(rng, (1, 2), scale=0), [[rng.getrandbits(70)]]
        assert holds(x.weighted(weights), np.array(weights, object) @ member(rng, x))


@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_sum_of_products(count, monkeypatch):
    rng = random.Random(count)
    monkeypatch.setattr(products, "_CACHED", 3)
    for _ in range(30):
        shapes, scale = rng.choice(ENTRYWISE), rng.choice([0, 0, -530])
        pairs = [[random_double(rng, s, scale=scale) for s in shapes] for _ in range(count)]
        value = sum(member(rng, a) * member(rng, b) for a, b in pairs)
        assert holds(DoubleBall.sum_of_products(map(tuple, pairs)), value)


PATTERNS = {
    "diagonal": ((2, 2), [0, 3]),
    "part of a diagonal": ((3, 3), [4]),
    "oblong diagonal": ((2, 3), [0, 4]),
    "bands": ((3, 4), [1, 6, 11, 4, 0, 10]),
    "corner": ((3, 2), [4]),
    "row": ((2, 4), [4, 5, 6, 7]),
    "column": ((4, 2), [1, 3, 5, 7]),
    "scattered": ((4, 4), [12, 8, 4, 0, 1, 2, 3]),
}


@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("name", PATTERNS)
def test_a_sparse_product_holds_the_result_for_all_members(name, left, monkeypatch):
    rng, (shape, positions) = random.Random(name), PATTERNS[name]
    monkeypatch.setattr(products, "_CACHED", 4)
    for others in [(8,), (8,), (2,), (1,), *[()] * 10]:
        scale = rng.choice([0, 0, 0, -530])
        values = random_double(rng, (len(positions),), scale=scale)
        x = random_double(rng, (shape[1], *others) if left else (*others, shape[0]), scale=scale)
        matrix, z = np.zeros(shape, object), member(rng, x)
        matrix.flat[positions] = member(rng, values)
        y = values.as_sparse(shape, positions)(x, left)
        assert holds(y, matrix @ z if left else z @ matrix)


def test_the_rounding_of_a_stencil_does_not_grow_with_its_size():
    n = 500
    positions = [i * n + k for i in range(n) for k in range(max(0, i - 1), min(n, i + 2))]
    stencil = DoubleBall.of([Fraction(1, 3)] * len(positions), (len(positions),), DOUBLE)
    x = DoubleBall(np.ones(n))
    for left in (False, True):
        assert stencil.as_sparse((n, n), positions)(x, left).radius <= 4.1 * U * x.bulk


def test_views_of_any_layout_are_multiplied_as_they_are():
    rng = random.Random(2)
    for complex_a, complex_b in ((False, True), (True, False), (True, True)):
        a, b = (DoubleBall(drawn(rng, (4, 4), z)[::-2, 1::2].T) for z in (complex_a, complex_b))
        x, y = array(a.centre), array(b.centre)
        assert holds(a @ b, x @ y)
        assert holds(a.run(0, (4,)).as_sparse((2, 2), range(4))(b, True), x @ y)
        assert holds(DoubleBall.sum_of_products([(a, b), (b, b)]), x * y + y * y)


def test_gathering_and_stacking():
    rng = random.Random(3)
    for _ in range(80):
        parts = [random_double(rng, s, scale=0) for s in rng.choice([[()], [(3,)], [(), (2,)]])]
        count = sum(x.size for x in parts)
        positions = rng.choice([list, tuple])(rng.randrange(-1, count) for _ in range(4))
        entries = np.array([z for x in parts for z in member(rng, x).flat] + [MP.mpf(0)])
        y = DoubleBall.gathered(parts, positions, (2, 2))
        assert holds(y, entries[[*positions]].reshape(2, 2))
        rows = [random_double(rng, s, scale=0) for s in ((2,), (1, 2))]
        assert holds(DoubleBall.stacked(rows), np.array([member(rng, x).ravel() for x in rows]))


def test_positions_are_not_mistaken_for_earlier_ones():
    x, positions = DoubleBall(np.arange(600.0)), [0]
    for k in range(600):
        positions[0] = k
        for at in (positions, (k,)):
            assert DoubleBall.gathered([x], at, ()).centre == k


def test_bounds_hold_for_every_member():
    rng = random.Random(4)
    for _ in range(120):
        x = random_double(rng, rng.choice([(), (3,)]))
        z = member(rng, x)
        assert real(x.lower()) <= norm(z) <= real(x.upper())
        assert all(real(x.least()) <= MP.re(w) <= real(x.most()) for w in z.flat)
        assert all(abs(w) <= real(x.largest()) for w in z.flat)
        assert holds(x.middle(), array(x.centre))
        sizes = x.above_moduli()
        assert sizes.radius == x.middle().radius == 0
        assert not sizes.is_complex
        assert np.all(array(sizes.centre) >= entrywise(abs, array(x.centre)))
        assert np.all(x.signs().centre * x.centre.real == abs(x.centre.real))


def test_widening():
    for error in (Fraction(1, 3), Fraction(1, 2**2000)):
        for each in (None, 1.0):
            x = DoubleBall(np.zeros(2), 1.0, None, each).widened(error)
            assert holds(x, np.array([1 + real(error), 0]))
        assert DoubleBall(0.0).widened(error).error() >= error


def test_fractions_are_rounded_once():
    values = [Fraction(1, 3), Fraction(-22, 7), 0, 2**53 + 1]
    for scale in (1, Fraction(1, 10**40), 10**40, Fraction(1, 2**1100), Fraction(1, 2**9000)):
        for chosen in (values, values[:1], values[3:]):
            exact = [Fraction(v * scale) for v in chosen]
            x = DoubleBall.of(exact, (len(exact),), DOUBLE)
            assert holds(x, np.array([*map(real, exact)]))
            assert x.radius <= 1.1 * U * x.bulk + 4 * FLOOR
    assert DoubleBall.of([2, Fraction(-7, 4)], (2,), DOUBLE).radius == 0
    assert holds(DoubleBall.whole([2**40, -3], (2,), DOUBLE), np.array([2**40, -3]))


def test_balls_of_integers_are_converted():
    rng = random.Random(5)
    for _ in range(60):
        x = random_ball(rng, rng.choice([(), (2, 2)]), rng.random() < 0.5, rng.choice([64, 2000]))
        shift = rng.choice([0, 0, 380, -1060, -9000])
        x = IntegerBall(x.shape, x.parts, x.exponent + shift, x.radius, x.bits)
        assert holds(DoubleBall.of_integers(x, DOUBLE), member(rng, x))
    assert holds(imaginary_unit(DOUBLE), MP.mpc(0, 1))
    assert DoubleBall.of_integers(IntegerBall.whole([0], (), 64), DOUBLE).upper() == 0


FUNCTIONS = {"inv": lambda z: 1 / z, "exp": MP.exp, "log": MP.log, "sqrt": MP.sqrt}


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_holds_the_image_of_every_member(name, is_complex):
    rng = random.Random(name)
    for _ in range(50):
        shape, size = rng.choice([(), (3,)]), 1 if name == "exp" else 2.0 ** rng.randint(-90, 90)
        turns = [1, 1j, -0.7 - 0.7j] if is_complex else [1, -1][: 1 + (name in ("inv", "exp"))]
        values = (1 + drawn(rng, shape, is_complex) / 16) * size * rng.choice(turns)
        wide = 1 / 16 if name == "log" or (name == "sqrt" and is_complex) else 1 / 2
        x = around(rng, values, rng.choice([0, 0, 2.0**-30, wide]))
        y = getattr(x, name)()
        assert holds(y, entrywise(FUNCTIONS[name], member(rng, x)))
        assert x.radius or y.radius <= 2.0**-40 * max(y.bulk, name == "log")


@pytest.mark.parametrize("reach", [1, 30, 270, 1e6, 1e9])
def test_exp_allows_for_the_reduction_of_its_argument(reach):
    rng = random.Random(reach)
    for _ in range(25):
        x, y = rng.uniform(-1, 1) * min(reach, 270), rng.uniform(-reach, reach)
        for z in (x, complex(0, y), complex(x, y), -reach - 500.0, complex(-1e100, y)):
            assert holds(DoubleBall(z).exp(), MP.exp(z))
        for z in (np.array([0, x]), np.array([0, complex(0, y)])):
            assert holds(DoubleBall(z).exp(), entrywise(MP.exp, array(z)))
    assert DoubleBall(0.0).exp().radius >= 32 * U
    assert DoubleBall(np.array([-1.0, 1.0])).exp().radius < 120 * U


def test_a_root_near_zero_needs_members_that_are_not_negative():
    for each in (None, 1 / 64):
        x = DoubleBall(np.array([0, 0, -1 / 128]), 1 / 16, None, each)
        assert holds(x.sqrt(nonnegative=True), np.array([1 / 8, 1 / 8, 0]))
    for entry in (5e-324, 2.0):
        x = DoubleBall(np.array([0, entry]))
        assert holds(x.sqrt(nonnegative=True), np.array([0, MP.sqrt(entry)]))


@pytest.mark.parametrize(
    ("name", "values", "radius", "message"),
    [
        ("inv", [4, 1], 1, "a divisor may be zero"),
        ("inv", [4, 0j], 0, "a divisor may be zero"),
        ("inv", [1e-170 + 0j], 0, "a divisor may be zero"),
        ("sqrt", [4, 1], 1, "square root may not be positive"),
        ("sqrt", [4, -1], 0, "square root may not be positive"),
        ("sqrt", [-1 + 0j], 0, "may be a negative number"),
        ("log", [4, -1], 0, "logarithm may not be positive"),
        ("log", [4, 0j], 0, "logarithm may not be positive"),
        ("log", [1], 0.9, "logarithm may not be positive"),
        ("log", [-1 + 0.01j], 0.02, "may be a negative number"),
        ("exp", [0], 1.01, "too uncertain"),
        ("exp", [0, 2.0**30 * 1j], 0, "sin, cos or exp is too large"),
        ("exp", [-2e9j], 0, "sin, cos or exp is too large"),
    ],
)
def test_a_function_must_be_defined_on_the_whole_ball(name, values, radius, message):
    with refused("rejected", message):
        getattr(DoubleBall(np.array(values) * 1.0, float(radius)), name)()


def huge(shape=(2, 2), unit=1.0):
    return DoubleBall(np.full(shape, 2.0**398 * unit))


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: huge() * huge(),
        lambda: huge(unit=1j) @ huge(),
        lambda: huge() + huge(),
        lambda: huge(()).abs2(),
        lambda: huge((4,)).as_sparse((2, 2), range(4))(huge(), False),
        lambda: DoubleBall.sum_of_products([(huge(), huge())] * 2),
        lambda: DoubleBall(2.0**-390).inv(),
        lambda: DoubleBall(300.0).exp(),
        lambda: DoubleBall(np.array([0, 1e19])).exp(),
        lambda: DoubleBall(1.0).widened(Fraction(2**2000)),
        lambda: DoubleBall.of([1, -(2**2000)], (2,), DOUBLE),
        lambda: DoubleBall.of([1, 2**2000], (2,), DOUBLE),
        lambda: DoubleBall.of_integers(IntegerBall((), ([1],), 2000, 0, 64), DOUBLE),
        lambda: DoubleBall(np.ones((1, 1))).weighted([[2**2000]]),
        lambda: DoubleBall(np.repeat([0, 7e152], 1024)),  # its blocks are finite, but not their sum
    ],
)
def test_overflow_is_refused(attempt):
    with pytest.raises(Refusal) as caught:
        attempt()
    assert caught.value.cause is Cause.RANGE


@pytest.mark.parametrize("entry", [nan, inf, -inf, 1e300, complex(0, nan), complex(1, inf)])
def test_no_ball_has_an_entry_that_is_not_finite(entry):
    for size, place in ((1, 0), (3, 1), (300, 7), (300, 299)):
        values = np.ones(size, type(entry))
        values[place] = entry
        with refused("rejected", "the limit on doubles"):
            DoubleBall(values if size > 1 else entry)


def test_no_operation_writes_to_its_operands():
    rng = random.Random(6)
    a, b = (DoubleBall(drawn(rng, (8, 8), z) + 3).as_constant() for z in (False, True))
    with pytest.raises(ValueError, match="read-only"):
        a.centre[0, 0] = 0
    before, band = (a.centre.copy(), b.centre.copy()), a.run(0, (3,)).as_sparse((8, 8), [0, 1, 9])
    for x in (a, b):
        band(x, True), band(x, False), x @ a, x.exp(), x.log(), x.sqrt(), x.inv()
        DoubleBall.sum_of_products([(x, a), (a, b)])
    assert all(map(np.array_equal, before, (a.centre, b.centre)))
