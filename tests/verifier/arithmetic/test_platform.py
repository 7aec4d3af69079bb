"""The guards of doubles, on imitations of faulty platforms, and the norms that bounds rest on."""

import random
from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.doubles import functions, platform, products, rounding
from certify.verifier.arithmetic.doubles.double_ball import DoubleBall
from certify.verifier.arithmetic.doubles.rounding import FLOOR, U
from certify.verifier.refusal import Cause, Refusal
from tests.verifier.balls import MP, array, norm, real
from tests.verifier.doubles import drawn


def imitation(operation, fault):
    """NumPy, with arrays on which `fault` does the work of one operation on doubles."""

    class Faulty(np.ndarray):
        def __array_ufunc__(self, ufunc, method, *inputs, **options):
            inputs = [np.asarray(x) for x in inputs]
            hit = ufunc is operation and any(x.dtype.kind in "fc" for x in inputs)
            result = fault(*inputs) if hit else getattr(ufunc, method)(*inputs, **options)
            return np.asarray(result).view(Faulty)

    class Platform:
        def __getattr__(self, name):
            found = getattr(np, name)
            if name in ("array", "full", "ldexp", "square"):
                return lambda *arguments: found(*arguments).view(Faulty)
            return found

    return Platform()


def rounded_sum(mode):
    def fault(a, b):
        if a.ndim > 1:  # the probe of products
            return a + b
        a, b = (x.tolist() for x in np.broadcast_arrays(a, b))
        return [float(mode(x, y)) for x, y in zip(a, b, strict=True)]

    return fault


def three_products(a, b):
    if a.dtype.kind != "c":
        return a @ b
    first, second = a.real @ b.real, a.imag @ b.imag
    return first - second + 1j * ((a.real + a.imag) @ (b.real + b.imag) - first - second)


def flushed(x):
    return np.where(abs(x) < 2.0**-1022, 0, x)


def short(x):
    mantissa, exponent = np.frexp(x)
    return np.ldexp(mantissa.astype(np.float32).astype(float), exponent)


FAULTS = {
    "upward": (np.add, rounded_sum(lambda x, y: MP.fadd(x, y, prec=53, rounding="c"))),
    "downward": (np.add, rounded_sum(lambda x, y: MP.fadd(x, y, prec=53, rounding="f"))),
    "rounding twice": (np.add, rounded_sum(lambda x, y: MP.fadd(x, y, prec=64))),
    "results flushed to zero": (np.divide, lambda a, b: flushed(a / b)),
    "operands read as zero": (np.multiply, lambda a, b: flushed(a) * b),
    "short products": (np.matmul, lambda a, b: a @ b if a.dtype.kind == "c" else short(a @ b)),
    "three products": (np.matmul, three_products),
    "rough roots": (np.sqrt, lambda x: np.sqrt(x) * (1 + 4 * U)),
}


@pytest.fixture
def afresh():
    platform._multiplies_in_doubles.cache_clear()
    yield
    platform._multiplies_in_doubles.cache_clear()


@pytest.mark.usefixtures("afresh")
@pytest.mark.parametrize("name", FAULTS)
def test_the_probe_refuses_a_faulty_platform(name, monkeypatch):
    monkeypatch.setattr(platform, "np", imitation(*FAULTS[name]))
    with pytest.raises(Refusal, match="--arithmetic integers") as caught, DoubleBall.working():
        pass
    assert (caught.value.status, caught.value.cause) == ("error", Cause.PLATFORM)


@pytest.mark.usefixtures("afresh")
def test_the_probe_passes_the_same_imitation_without_a_fault(monkeypatch):
    nearest = rounded_sum(lambda x, y: MP.fadd(x, y, prec=53))
    monkeypatch.setattr(platform, "np", imitation(np.add, nearest))
    with np.errstate(all="raise"), DoubleBall.working():
        assert (DoubleBall(np.full(2, 1e-200)) * DoubleBall(1e-200)).upper() > 0


@pytest.mark.parametrize("miss", [1e-9, -1e-9, 1e-9j, np.nan, np.inf])
@pytest.mark.parametrize("place", [(0, 0), (4, 5)])
def test_the_checksum_finds_one_wrong_entry(miss, place, monkeypatch):
    rng, dense = np.random.default_rng(0), products.dense
    a, b = DoubleBall(rng.normal(size=(5, 7)) + 1j), DoubleBall(rng.normal(size=(7, 6)))
    assert (a @ b).shape == (5, 6)

    def wrong(*factors):
        product, count = dense(*factors)
        product[place] += miss
        return product, count

    monkeypatch.setattr(products, "dense", wrong)
    with pytest.raises(Refusal, match="wrong matrix product") as caught, DoubleBall.working():
        a @ b
    assert caught.value.cause is Cause.PLATFORM


def test_the_constants_of_exp_are_as_near_as_the_proof_says():
    assert abs(functions._LOG_2 - MP.log(2)) < 0.31 * U * MP.log(2)
    assert abs(functions._HALF_PI - MP.pi / 2) < 0.36 * U * MP.pi / 2
    assert MP.mpf(0.87) ** (functions._TERMS + 1) / MP.factorial(functions._TERMS + 1) < U / 1000
    assert MP.exp(functions._LOWEST) < FLOOR / 2**100


def test_a_bound_allows_for_its_own_roundings():
    for x in (5e-324, FLOOR, 2.0**-350, 1.0, 1 / 3, 2.0**399):
        lost = Fraction(x) * 100 * Fraction(U) + Fraction(FLOOR) / 4
        assert Fraction(rounding.up(x)) >= Fraction(x) + lost
        assert 0 <= Fraction(rounding.down(x)) <= max(0, Fraction(x) - lost)
    for k in (1, 3, 2**36):
        assert Fraction(rounding.gamma(k)) >= Fraction(k, 2**53 - k)


@pytest.mark.parametrize("size", [1, 255, 256, 600])
def test_a_norm_lies_between_its_bounds(size):
    rng = random.Random(size)
    for is_complex, scale in ((False, 0), (True, 0), (False, -530), (True, -1060), (True, 380)):
        x = drawn(rng, (size,), is_complex, scale)
        lower, upper = rounding.norm(x)
        assert lower <= norm(array(x)) <= upper <= lower * (1 + 1e-13) + 3 * FLOOR


def test_a_norm_allows_for_the_worst_order():
    # In a sum of 256 squares, 255 can each be off by a rounding, and the root halves that.
    lower, upper = rounding.norm(np.eye(1, 256))
    assert 1 - lower >= (127 + 128) * U <= upper - 1  # `up` and `down` add 128
    for rows, x in ((True, np.eye(1, 900)), (False, np.eye(900, 1))):
        assert rounding.line_norms(x, rows)[0] >= 1 + 450 * U
    for sums in ((np.ones(900), np.ones(1)), (np.ones(1), np.ones(900))):
        assert rounding.gain(*sums) >= 1 + (450 + 256) * U
    assert rounding.gain(np.full(1, FLOOR), np.full(1, FLOOR)) >= FLOOR


@pytest.mark.parametrize("scale", [0, -540])
def test_norms_of_lines_and_the_gain_of_a_matrix(scale):
    rng = random.Random(scale)
    for is_complex in (False, True) * 3:
        x = drawn(rng, (2, 3), is_complex, scale)
        for rows, lines in ((True, x), (False, x.T)):
            for bound, line in zip(rounding.line_norms(x, rows), lines, strict=True):
                assert norm(array(line)) <= bound <= 1.001 * norm(array(line)) + 2 * FLOOR
        sizes, spectral = rounding.moduli(x), np.linalg.norm(abs(x * 2.0**-scale), 2)
        assert real(spectral) * 2.0**scale <= rounding.gain(sizes.sum(1), sizes.sum(0))
