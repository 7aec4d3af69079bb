"""Shorter decimals that are still bounds: lower ends go down, upper ends go up."""

from fractions import Fraction
from math import ceil, floor

from certify.overview.numbers import fixed
from certify.result import Bounds


def outward(lower: Fraction, upper: Fraction, places: int) -> Bounds:
    return Bounds((fixed(lower, places, floor), fixed(upper, places, ceil)))


def places_of(bounds: Bounds) -> int:
    return max(len(end.partition(".")[2]) for end in bounds.decimals)


def to_places(bounds: Bounds, places: int) -> Bounds:
    """With at most `places` decimal places."""
    return outward(bounds.lower, bounds.upper, min(places, places_of(bounds)))
