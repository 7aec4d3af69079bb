from fractions import Fraction
from math import ceil, floor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certify import Bounds
from certify.overview.numbers import fixed, significant
from certify.report.content.rounding import to_places

decimals = st.builds(
    lambda digits, places: fixed(Fraction(digits, 10**places), places, floor),
    st.integers(-(10**60), 10**60),
    st.integers(0, 220),
)


@settings(derandomize=True, deadline=None)
@given(decimals, decimals, st.integers(1, 40))
def test_shorter_bounds_hold_the_longer_ones_tightly(a, b, n):
    bounds = Bounds(tuple(sorted((a, b), key=Fraction)))
    places = to_places(bounds, n)
    digits = Bounds((significant(bounds.lower, n, floor), significant(bounds.upper, n, ceil)))
    for slack in (bounds.lower - places.lower, places.upper - bounds.upper):
        assert 0 <= slack < Fraction(1, 10**n)
    assert 0 <= bounds.lower - digits.lower <= abs(bounds.lower) / 10 ** (n - 1)
    assert 0 <= digits.upper - bounds.upper <= abs(bounds.upper) / 10 ** (n - 1)


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [
        ("0", "0", "0"),
        ("1/3", "0.333", "0.334"),
        ("-2/3", "-0.667", "-0.666"),
        ("0.9999", "0.999", "1.00"),
        ("1.2345e-30", "1.23e-30", "1.24e-30"),
        ("123456", "1.23e5", "1.24e5"),
    ],
)
def test_three_digits(value, down, up):
    assert [significant(Fraction(value), 3, way) for way in (floor, ceil)] == [down, up]
