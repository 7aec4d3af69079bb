"""Pieces that the verifier computes, and the bounds of the error that come from them."""

from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arrays.crossings import Path, cross, shares
from certify.verifier.arrays.growth.rates import Gauge
from certify.verifier.arrays.pieces import Passage, Span, segments_of
from certify.verifier.arrays.values import Values
from certify.verifier.language.graph import number
from tests.verifier.arrays.drafting import coefficients, piece
from tests.verifier.arrays.fields import graph
from tests.verifier.balls import MP, norm, real
from tests.verifier.doubles import ARITHMETICS, holds, middle, near, point
from tests.verifier.forge import refused


def span(text, y, a, b):
    """From the time a to b, which is the second quarter of its segment."""
    field, state, _ = graph(text, y.shape, y.is_complex)
    ends = (number(Fraction(x)) for x in (2 * a - b, 3 * b - 2 * a))
    (segment,) = segments_of(field, state, *ends)
    return Span(Values(y.bits), segment, Fraction(1, 4), Fraction(1, 2))


def crossed(text, y, a, b, times=(), version=3, **stated):
    times = {k: number(Fraction(t)) for k, t in enumerate(times)}
    return cross({"tube": -8} | stated, span(text, y, a, b), y, "tube", version, times)


@pytest.mark.parametrize("bits", ARITHMETICS)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("text", "y", "solution"),
    [
        ("X**2", 1, lambda t: 1 / (1 - t)),
        ("[X[1], -X[0]]", [0, 1], lambda t: np.array([MP.sin(t), MP.cos(t)])),
        ("1j * X * t", 1, lambda t: MP.expj(t * t / 2)),
        ("exp(-X) + 0 * t", 0, lambda t: MP.log(1 + t)),
    ],
)
def test_the_solution_is_within_the_bound_at_the_end_and_at_samples(text, y, solution, sign, bits):
    end = Fraction(sign, 8)
    times = [end * Fraction(k, 6) for k in (5, 0, 1, 2, 6)]  # the polynomials meet at 2 and 4
    way = crossed(text, point(y, bits), 0, end, times, degrees=[5, 3, 4], reach=8)
    widest, last = Passage(way.defect, way.growth(Gauge()), way.tube).carry(Fraction(0))
    assert widest < 2e-4 < way.tube
    assert holds(way.first, solution(MP.mpf(0)))
    assert holds(way.last.widened(last), solution(real(end)))
    assert way.samples.keys() == {0, 1, 2, 3, 4}
    for k, t in enumerate(times):
        assert holds(way.samples[k].widened(widest), solution(real(t)))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sample_is_taken_from_the_polynomial_that_covers_its_time(sign):
    # Euler's method: 1, 1 + h, (1 + h)^2.
    times = [sign * Fraction(k, 4) for k in (3, 1, 2)]
    way = crossed("X", point(1, DOUBLE), 0, sign, times, degrees=[1, 1])
    h = sign / 2
    wanted = [(1 + h) * (1 + h / 2), 1 + h / 2, 1 + h]
    assert all(holds(way.samples[k], MP.mpf(x)) for k, x in enumerate(wanted))
    assert float(way.defect) == pytest.approx(h * h / 2 * (1 + (1 + h)))


@pytest.mark.parametrize("bits", ARITHMETICS)
def test_a_path_starts_at_the_centre_and_counts_its_jumps(bits):
    y = point([1], bits).widened(Fraction(1, 4))
    way = crossed("[1 / 3]", y, 0, 1, degrees=[1] * 5)
    assert way.first.error() == 0
    assert holds(way.last.widened(way.defect), np.array([MP.mpf(4) / 3]))
    path = Path(Values(bits), span("X * X * 0", y, 0, 1).segment, Fraction(0), Fraction(1), y)
    path.last = y
    path.add(lambda _: True, lambda expansion: expansion.defect(2), {})
    assert (path.way, path.defect) == pytest.approx((1 / 4, 1 / 4))


@pytest.mark.parametrize("bits", ARITHMETICS)
@pytest.mark.parametrize("degrees", [[3], [3, 3, 3]])
def test_the_range_holds_a_path_that_comes_back(degrees, bits):
    y = point([0, 0], bits)
    text, tube = "[4 - 8 * t, X[0] * X[1]]", Fraction(1, 4)
    segment = span(text, y, 0, 1).segment
    path = Path(Values(bits), segment, Fraction(1, 4), Fraction(1, 4 * len(degrees)), y)
    for p in degrees:
        path.add(lambda expansion, p=p: expansion.degree == p, lambda _: Fraction(0), {})
    assert norm(middle(path.last)) < 1e-14
    (values,) = path.smooth_near(tube)
    discs = values.of(segment.state)
    assert 1 + tube <= near(discs.centre)[0] + near(discs.spread)[0] <= 4.26
    assert path.crossing(tube).growth(Gauge()) >= np.exp(1.25)


@pytest.mark.parametrize("bits", ARITHMETICS)
@pytest.mark.parametrize(
    ("text", "end", "exponent"),
    [
        ("3 * X", 1, 3),
        ("3 * X + sin(t)", -1, -3),
        ("X * t", 2, 4),
        ("X**2", 1 / 2, 2 * (1.5 + 1 / 4) / 2),
        ("X**2", -1 / 2, -2 * (0.5 - 1 / 4) / 2),
    ],
)
def test_growth_is_the_worst_near_the_path(text, end, exponent, bits):
    way = crossed(text, point([1], bits), 0, end, degrees=[1], tube=-2)
    assert np.log(float(way.growth(Gauge()))) == pytest.approx(exponent)


@pytest.mark.parametrize("bits", ARITHMETICS)
def test_the_field_must_be_smooth_in_the_whole_tube(bits):
    text, y = "0 * log(X) - 1", point(1, bits)
    assert crossed(text, y, 0, 1 / 4, degrees=[1], tube=-1).growth(Gauge()) >= 1
    with refused("rejected", "logarithm may not be positive"):
        crossed(text, y, 0, 1 / 4, degrees=[1], tube=0).growth(Gauge())


def test_the_reach_is_2_unless_it_is_stated():
    text, y = "1 / (1 - t) + 0 * X", point(0, DOUBLE)
    assert crossed(text, y, 0, 0.4, degrees=[2]).defect > 0
    with refused("rejected", "a divisor may be zero"):
        crossed(text, y, 0, 0.4, degrees=[2], reach=3)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"degrees": []}, "a piece has no degrees"),
        ({"degrees": 3}, "degrees"),
        ({"degrees": [0]}, "a degree"),
        ({"degrees": [65]}, "a degree"),
        ({"degrees": [1] * 1025}, "degrees"),
        ({"degrees": [1], "reach": 1}, "reach"),
        ({"degrees": [1], "reach": 1025}, "reach"),
        ({"degrees": [1], "level": 0}, "level"),
        ({"degrees": [1], "version": 2}, "a piece"),
    ],
)
def test_a_computed_piece_must_be_well_formed(stated, message):
    with refused("error", message):
        crossed("X", point(1, 96), 0, 1, **stated)


def test_a_computed_piece_needs_a_start():
    with refused("rejected", "has no start"):
        cross({"degrees": [1]}, span("X", point(1, 96), 0, 1), None, "", 3, {})


@pytest.mark.parametrize("version", [2, 3])
def test_a_recorded_piece_gives_the_same_kind_of_crossing(version):
    stated = piece(coefficients(lambda t: [np.exp(t)], 0, 1, 12))
    way = crossed("X", point([7], 128), 0, 1, [0.25], version, **stated)
    found = [near(x)[0] for x in (way.first, way.samples[0], way.last)]
    assert found == pytest.approx(np.exp([0, 0.25, 1]))
    assert 0 < way.defect < 1e-11
    assert float(way.growth(None)) == pytest.approx(np.e)


def test_pieces_must_cover_their_span_in_order():
    def listed(*ends):
        return shares([{"until": x} for x in ends], Fraction(1, 4), Fraction(1))

    assert [x[1:] for x in listed("1/2", "1")] == [(1 / 4, 1 / 2), (1 / 2, 1)]
    for ends in (("1/4", "1"), ("1/2", "1/3", "1")):
        with refused("rejected", "do not move forward"):
            listed(*ends)
    for ends in ((), ("1/2",)):
        with refused("rejected", "do not end where it does"):
            listed(*ends)
    with refused("error", "must be an object"):
        shares([1], Fraction(0), Fraction(1))
