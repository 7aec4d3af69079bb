import random
from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic import chebyshev
from certify.verifier.arithmetic.chebyshev import Polynomial, cosines
from certify.verifier.arithmetic.integer_ball import IntegerBall
from tests.verifier.balls import MP, array, ball_of, centre, entrywise, holds, norm, random_ball
from tests.verifier.forge import refused


def value(p, s, derivative=False):
    weights = [
        (k * MP.chebyu(k - 1, s) if k else 0) if derivative else MP.chebyt(k, s)
        for k in range(p.terms)
    ]
    return (array(weights) @ centre(p.coefficients)).reshape(p.shape)


@pytest.fixture(params=[(1, False), (2, True), (7, False), (6, True)])
def p(request):
    terms, is_complex = request.param
    return Polynomial(random_ball(random.Random(terms), (terms, 4), is_complex, loose=0), (2, 2))


@pytest.mark.parametrize("count", [1, 2, 7])
def test_cosines(count):
    table = cosines(count, 100)
    assert holds(table, array([MP.cospi(MP.mpf(j) / (2 * count)) for j in range(4 * count)]))
    assert table.error() < 2**-88


@pytest.mark.parametrize("batch", [1 << 19, 8, 2])
def test_values_and_slopes_at_the_nodes(p, batch, monkeypatch):
    monkeypatch.setattr(chebyshev, "_BATCH", batch)
    found = list(p.at_nodes(8))
    assert len(found) == 8
    for j, (s, y, slope) in enumerate(found):
        node = MP.cospi(MP.mpf(2 * j + 1) / 16)
        assert holds(s, array(node))
        assert holds(y, value(p, node))
        assert holds(slope, value(p, node, derivative=True))
        assert slope.error() < 2**-36


def test_short_values_at_the_nodes():
    p = Polynomial(random_ball(random.Random(1), (6, 16), True, 46, loose=0).at_bits(56), (4, 4))
    for j, (_, y, slope) in enumerate(p.at_nodes(8)):
        node = MP.cospi(MP.mpf(2 * j + 1) / 16)
        assert holds(y, value(p, node))
        assert holds(slope, value(p, node, derivative=True))
        assert y.error() < p.coefficients.upper() / 2**48


def test_the_terms_of_the_derivative(p):
    s, terms = MP.mpf(1) / 3, list(p.terms_and_slopes())
    for side in (0, 1):
        total = sum(centre(pair[side]) * MP.chebyt(k, s) for k, pair in enumerate(terms))
        assert norm(total - value(p, s, derivative=side)) < 2**-48


def test_values_elsewhere(p):
    for sign in (-1, 1):
        assert holds(p.at_end(sign), value(p, sign))
    third = p.at(IntegerBall.of([Fraction(1, 3)], (), 64))
    assert holds(third, value(p, MP.mpf(1) / 3))
    assert third.error() < 2**-44
    with refused("rejected", "a time is too uncertain"):
        p.at(ball_of(0.0).widened(Fraction(9, 8 * p.terms**2)))


def test_an_uncertain_time_just_outside():
    steep = Polynomial(ball_of(np.eye(9)[:, 8:]), ())
    assert holds(steep.at(ball_of(1 + 2**-7).widened(Fraction(1, 2**7))), array(1))


@pytest.mark.parametrize("parts", [1, 2, 7])
def test_the_range_on_parts(p, parts):
    for q in (p, Polynomial(abs(p.coefficients).middle(), p.shape)):
        found = list(q.on_parts(parts, 96))
        assert len(found) == parts
        for part, discs in enumerate(found):
            for s in (MP.mpf(2 * (part + k)) / parts - 1 for k in (0, 1)):
                gaps = entrywise(abs, value(q, s) - centre(discs.centre))
                assert (gaps <= centre(discs.spread) + 2**-40).all()
            if parts > 1:
                assert holds(discs.centre, value(q, MP.mpf(2 * part + 1) / parts - 1))
    steep = Polynomial(ball_of(np.eye(9)[:, 8:]), ())  # T_8, whose largest slope is 64
    for discs in steep.on_parts(parts, 96):
        assert discs.spread.most() == pytest.approx(64 / parts if parts > 1 else 1)


@pytest.mark.parametrize("rho", [1, 2, 30])
def test_the_range_on_an_ellipse(p, rho):
    positive = Polynomial(abs(p.coefficients).middle(), p.shape)  # its bound is attained
    for q, angle in [(positive, 0), (p, 0), (p, 1), (p, 2)]:
        z, discs = rho * MP.expj(angle), q.on_ellipse(rho, 96)
        gaps = entrywise(abs, value(q, (z + 1 / z) / 2) - centre(discs.centre))
        assert (gaps <= centre(discs.spread) * (1 + MP.mpf(2) ** -80)).all()
        assert q is p or (2 * gaps >= centre(discs.spread) * 0.99).all()


def test_a_high_degree_keeps_its_bits_and_its_slope():
    weights = [k * k for k in range(200)]
    steep, step = Polynomial(ball_of(np.array([weights]).T), ()), Fraction(1, 2**30)
    near = IntegerBall.of([1 - step], (), 96)
    assert steep.at(near).error() < 2**-60
    assert holds(steep.at(near.widened(step)), array(sum(weights)))


@pytest.mark.parametrize("rho", [1, 2**20, 2**20 - 5, 2**20 - 9])
@pytest.mark.parametrize("terms", [1, 2, 3])
def test_the_range_of_a_large_array_fills_the_lanes_of_a_packed_product(rho, terms):
    total = sum(rho**k + 1 for k in range(1, terms))
    for peak in (0, 2**39 - 2, -(-(2**79) // (total or 1))):
        c = IntegerBall((terms, 512), ([peak] * (terms * 512),), 0, 0, 200)
        spread = Polynomial(c, (512,)).on_ellipse(rho, 200).spread
        assert spread.least() == spread.most() == Fraction(total * peak, 2)
