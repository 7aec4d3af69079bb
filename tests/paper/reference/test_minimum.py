import math

import pytest

from certify.paper.reference.minimum import approx_least_norm

POINTS = [(1 - math.cos(math.pi * i / 7)) / 2 for i in range(8)]


@pytest.mark.parametrize("centre", [-0.5, 0, 0.001, 0.37, 0.999, 1.25])
def test_minima_are_found_inside_near_an_end_and_at_an_end(centre):
    distance = max(-centre, centre - 1, 0)
    least = approx_least_norm(POINTS, [[x - centre, -0.5] for x in POINTS])
    assert least == pytest.approx(math.hypot(distance, 0.5), abs=1e-14)


def test_the_lower_of_two_minima_wins():
    curve = [[1 + 50 * ((x - 0.2) * (x - 0.9)) ** 2 + (x - 0.9) ** 2 / 100] for x in POINTS]
    assert approx_least_norm(POINTS, curve) == pytest.approx(1, abs=1e-14)
