"""The arithmetic of check.py against fractions and mpmath. Few bits make rounding matter."""

from fractions import Fraction
from itertools import product
from random import Random

import mpmath
import pytest

from proofs import check
from proofs.check import Jet, Model
from tests.proofs.refusing import refused

CORNERS = list(product((-1, 1), repeat=4))  # s, x_1, x_2 and the side of the error


@pytest.fixture(autouse=True)
def precision(monkeypatch):
    monkeypatch.setattr(Model, "bits", 8)
    with mpmath.workprec(200):
        yield


def value(model, s=0, x1=0, x2=0, side=0):
    units = sum(c * (1, x1, x2)[i] * Fraction(s) ** k for (i, k), c in model.terms.items())
    return Fraction(units + side * model.radius, 2**Model.bits)


def holds(model, true, *point):
    return value(model, *point[:3], side=-1) <= true <= value(model, *point[:3], side=1)


def exact(x):
    sign, mantissa, exponent, _ = mpmath.mpf(x)._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent


def real(x):
    return mpmath.mpf(x.numerator) / x.denominator


def models(seed, count=150):
    rng = Random(seed)
    for _ in range(count):
        keys = rng.sample(list(product(range(3), range(4))), rng.choice([0, 1, 1, 2, 6]))
        size, radius = rng.choice([20, 999]), rng.choice([0, 0, 3, 500])
        yield Model({key: rng.randint(-size, size) for key in keys}, radius)


def test_sums_and_products():
    for f, g in zip(models(1), models(2), strict=True):
        total, gap, times = f + g, f - g, f * g
        for (*point, side), other in product(CORNERS, (-1, 1)):
            x, y = value(f, *point, side), value(g, *point, other)
            assert holds(total, x + y, *point)
            assert holds(gap, x - y, *point)
            assert holds(times, x * y, *point)


def test_a_product_rounds_its_error_up():
    tiny = Model({}, 1)
    assert (tiny * tiny).radius >= 1


@pytest.mark.parametrize("x", [Fraction(1, 3), Fraction(-2, 3), Fraction(5, 4), -3])
def test_rational_numbers(x):
    model = Model.lift(x)
    assert holds(model, x)
    assert model.radius == (x.denominator == 3)
    for result, true in (2 + model, 2 + x), (2 - model, 2 - x), (-model, -x), (model**3, x**3):
        assert holds(result, true)
        assert result.radius < 200


def test_ranges_and_ends():
    for f in models(3):
        lower, upper = f.range()
        for point in CORNERS:
            assert lower <= value(f, *point) <= upper
            assert abs(value(f, *point)) <= f.size()
            assert value(f.at(point[0]), 0, *point[1:]) == value(f, *point)
    lower, upper = Model({(0, 0): 2560, (0, 1): 256, (1, 2): -256}, 256).range()
    assert 6.9 < lower <= 7 < 13 <= upper < 13.1


def test_integrals():
    for f in models(4):
        integral = f.integral()
        for (_, x1, x2, side), s in product(CORNERS[:8], (-1, Fraction(1, 2), 1)):
            true = side * f.radius * (s + 1) + sum(
                Fraction(c * (1, x1, x2)[i], k + 1) * (s ** (k + 1) - (-1) ** (k + 1))
                for (i, k), c in f.terms.items()
            )
            assert holds(integral, Fraction(true, 256), s, x1, x2)


def test_a_long_integral_pays_for_every_rounding():
    f = Model({(0, k): k for k in range(2, 200, 2)}, 0)
    assert holds(f.integral(), sum(Fraction(2 * k, 256 * (k + 1)) for k in range(2, 200, 2)), 1)


def test_one_model_holds_another_just_so():
    inner = Model({(0, 0): 7, (1, 1): 2, (0, 3): -1}, 3)
    assert Model({(0, 0): 3, (2, 0): 5}, 15).holds(inner)
    assert not Model({(0, 0): 3, (2, 0): 5}, 14).holds(inner)
    assert Model({(0, 0): 7}, 0).holds(Model({(0, 0): 7}, 0))


def test_a_series_covers_its_tail():
    ones = Model.lift(Fraction(1, 2)).series(lambda n: Fraction(1))
    assert holds(ones, 2)
    assert holds(Model.lift(Fraction(1, 2)).series(lambda n: Fraction(-1)), -2)
    assert holds(Model.lift(Fraction(1, 2)).series(lambda n: Fraction(1, 256)), Fraction(2, 256))
    assert Model.lift(Fraction(1, 2)).series(lambda n: Fraction(-1)).radius < 60


def test_a_series_needs_a_small_argument():
    with refused("the argument of a series"):
        Model({(0, 0): 100, (1, 0): -20}, 9).series(lambda n: Fraction(1))


@pytest.mark.parametrize("function", [Jet.reciprocal, Jet.sqrt])
@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (Model({(0, 0): -256}, 0), "are positive"),
        (Model({}, 0), "are positive"),
        (Model({(0, 0): 256, (1, 0): 256}, 0), "the argument of a series"),
    ],
)
def test_divisors_and_radicands_must_be_positive(function, model, claim):
    with refused(claim):
        function(Jet([model]))


@pytest.mark.parametrize(
    ("function", "true", "centre"),
    [
        (Jet.reciprocal, lambda x: 1 / x, "7/5"),
        (Jet.sqrt, mpmath.sqrt, "7/5"),
        (Jet.tanh, mpmath.tanh, "-1/6"),
        *((lambda x: x.cos_sin()[0], mpmath.cos, centre) for centre in ("1/3", "25")),
        *((lambda x: x.cos_sin()[1], mpmath.sin, centre) for centre in ("1/3", "25")),
        (lambda x: (x + 1) * x * 3, lambda x: (x + 1) * x * 3, "2"),
    ],
)
def test_functions_of_jets(function, true, centre):
    Model.bits, small = 64, Fraction(1, 2**20)
    x = Model.lift(Fraction(centre)) + Model.lift(Fraction(1, 50), 0, 1) + Model.lift(small, 1)
    result = function(Jet([x + Model({}, 2**30), Model.lift(3), Model.lift(-5)]))
    for s, x1, side in product((-1, 1), repeat=3):
        start = real(value(x, s, x1) + Fraction(side, 2**34))
        series = mpmath.taylor(lambda t, start=start: true(start + 3 * t - 5 * t * t), 0, 2)
        for model, term in zip(result.terms, series, strict=True):
            assert holds(model, exact(term), s, x1)
            assert model.radius < 2**48


@pytest.mark.parametrize("bits", [32, 150])
def test_pi(bits):
    Model.bits = bits
    assert holds(check.pi_to(bits), exact(mpmath.pi))
    assert check.pi_to(bits).radius < 2**10


def test_the_rational_bounds_of_constants():
    assert exact(mpmath.pi) < check.PI_ABOVE
    assert exact(mpmath.cos(mpmath.pi / 8)) < check.GAMMA_ABOVE


def test_intervals():
    lower, upper = check.root(Fraction(2))
    assert 2 - Fraction(1, 2**100) < lower**2 <= 2 <= upper**2 < 2 + Fraction(1, 2**100)
    pairs = [(1, 2), (-2, -1), (-1, 2), (-2, 1)]
    assert [check.absolute(pair) for pair in pairs] == [(1, 2), (1, 2), (0, 2), (0, 2)]
    assert check.difference((1, 2), (10, 20)) == (-19, -8)
    lower, upper = check.norm([(3, 5), (-12, -4), (Fraction(0), Fraction(0))])
    assert lower == 5
    assert 13 <= upper < 13 + Fraction(1, 2**100)


def outer(left, right):
    return mpmath.matrix(left) * mpmath.matrix(right).T


def nu(theta):
    return [0, mpmath.cospi(theta / 4), mpmath.sinpi(theta / 4)]


def periodic(theta):
    return outer(nu(theta), nu(theta))


def switched_off(theta):
    x = theta / 4
    return periodic(4 * (x + 15 * x**4 - 39 * x**5 + 34 * x**6 - 10 * x**7))


def wobbling(theta):
    lead = (1 - mpmath.cospi(2 * theta)) / 4
    return outer(nu(theta + lead), nu(theta - lead))


def near(jet, true):
    lower, upper = jet.terms[0].range()
    return lower <= exact(true) <= upper < lower + Fraction(1, 2**30)


@pytest.mark.parametrize(
    ("family", "path", "q"),
    [
        (lambda *x: check.paper_family(1, False, *x), periodic, lambda: 1 + mpmath.tanh(0.125)),
        (lambda *x: check.paper_family(-1, True, *x), switched_off, lambda: 1 - mpmath.tanh(0.125)),
        (check.rotating_family, wobbling, lambda: (2 + 4**-6) * 1.125 / 2),
    ],
)
def test_the_families_are_those_of_the_theorems(family, path, q):
    """No identity covers the forcing, R or q."""
    Model.bits = 64
    h, theta = Jet([Model.lift(Fraction(1, 4))]), Fraction(19, 7)
    at = family(h, h.lift(theta))
    assert near(at.q(h.lift(Fraction(1, 8)), h.lift(3)), q() / 2)
    angle = real(theta) / 4 if path is wobbling else 0
    R = mpmath.expm(angle * mpmath.matrix([[0, 0, -1], [0, 0, 0], [1, 0, 0]]))
    for i, k in product(range(3), repeat=2):
        slope = mpmath.diff(lambda t, i=i, k=k: path(t)[i, k], real(theta))
        assert near(h.lift(at.forcing[3 * i + k]), slope)
        assert near(h.lift(at.R[3 * i + k]), R[i, k])
