"""Shorter decimals that are still bounds: lower ends go down, upper ends go up."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from certify.result import Bounds

Direction = Callable[[Fraction], int]


def fixed(value: Fraction, places: int, direction: Direction) -> str:
    return f"{Decimal(f'{direction(value * 10**places)}e-{places}'):f}"


def significant(value: Fraction, digits: int, direction: Direction) -> str:
    """To `digits` significant digits, with an exponent if the value is small or large."""
    if not value:
        return "0"
    exponent = Decimal(value.numerator).adjusted() - Decimal(value.denominator).adjusted()
    exponent -= abs(value) < Fraction(10) ** exponent
    unit = exponent + 1 - digits
    mantissa = direction(value / Fraction(10) ** unit)
    number = Decimal(f"{mantissa}e{unit}")
    return f"{number:f}" if -2 <= exponent < digits else f"{number:e}".replace("e+", "e")


def outward(lower: Fraction, upper: Fraction, places: int) -> Bounds:
    return Bounds((fixed(lower, places, floor), fixed(upper, places, ceil)))


def places_of(bounds: Bounds) -> int:
    return max(len(end.partition(".")[2]) for end in bounds.decimals)


def to_places(bounds: Bounds, places: int) -> Bounds:
    """With at most `places` decimal places."""
    return outward(bounds.lower, bounds.upper, min(places, places_of(bounds)))


def to_digits(bounds: Bounds, digits: int) -> Bounds:
    """With `digits` significant digits."""
    lower, upper = bounds
    return Bounds((significant(lower, digits, floor), significant(upper, digits, ceil)))
