"""Intervals in words, rounded outward."""

from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction


def rounded(value: Fraction, digits: int, up: bool) -> str:
    context = Context(digits, ROUND_CEILING if up else ROUND_FLOOR, MIN_EMIN, MAX_EMAX)
    return f"{context.divide(value.numerator, value.denominator):g}"


def in_brackets(lower: Fraction, upper: Fraction) -> str:
    """With enough digits to tell the ends apart, up to 60."""
    spare = max(abs(lower), abs(upper)) // (upper - lower) if lower < upper else 1 << 60
    digits = min(60, 4 + spare.bit_length() * 3 // 10)
    return f"[{rounded(lower, digits, up=False)}, {rounded(upper, digits, up=True)}]"
