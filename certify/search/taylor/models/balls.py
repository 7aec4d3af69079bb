"""Arb balls: the one place that guards against python-flint's global state and silent NaNs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache

from flint import arb, ctx

from certify.errors import Undecided

Interval = tuple[Fraction, Fraction]
ZERO, UNIT = arb(0), arb(0, 1)
MAX_MAGNITUDE = 2048  # bits; huge exponents give wrong values in Arb, or abort the process
_LOCK = threading.RLock()


class TooWide(Undecided):
    """An enclosure was too wide, and more precision may help."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work at `bits`, with no cap on series. The settings are global, so threads take turns."""
    with _LOCK:
        before = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, 1 << 20
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before


@lru_cache(maxsize=4096)
def power_of_two(exponent: int) -> arb:
    return arb((1, exponent))


def ball(value: int | Fraction) -> arb:
    return arb(value.numerator) / value.denominator


def between(bounds: Interval) -> arb:
    lower, upper = bounds
    return ball((lower + upper) / 2) + ball((upper - lower) / 2) * UNIT


def finite(x: arb) -> arb:
    """x, if it is certainly of moderate size. NaN is not."""
    if not x.abs_upper() < power_of_two(MAX_MAGNITUDE):
        raise Undecided(f"a value may exceed 2^{MAX_MAGNITUDE}")
    return x


def floor_scaled(x: arb, scale: int) -> int:
    """The floor of the midpoint of x times 2^scale."""
    mantissa, exponent = x.mid().man_exp()
    shift = int(exponent) + scale
    return int(mantissa) << shift if shift >= 0 else int(mantissa) >> min(-shift, 1 << 30)


def ceil_size(x: arb, scale: int) -> int:
    """An integer that is at least |x| * 2^scale."""
    return -floor_scaled(-finite(x).abs_upper(), scale)


def interval(x: arb) -> Interval:
    """Exact bounds of x, on a grid a little finer than the working precision."""
    scale = ctx.prec + 64
    middle, radius = floor_scaled(finite(x), scale), ceil_size(x.rad(), scale) + 1
    return Fraction(middle - radius, 1 << scale), Fraction(middle + radius, 1 << scale)


def approx_log2(x: arb) -> int:
    """About log2 |x|, and very negative for 0. It steers choices and decides no claim."""
    mantissa, exponent = finite(x).abs_upper().mid().man_exp()
    return int(mantissa.bit_length() + exponent) if mantissa else -(1 << 20)


def size(x: arb) -> arb:
    """|x|, as a ball that does not reach noticeably below 0."""
    return x.abs_lower().union(x.abs_upper())


def root(x: arb) -> arb:
    """The square root of a quantity that is known not to be negative."""
    lower, upper = (end.max(ZERO).sqrt() for end in (finite(x).lower(), x.upper()))
    return lower.union(upper)


def frobenius(entries: list[arb]) -> arb:
    lower = sum((x.abs_lower() * x.abs_lower() for x in entries), ZERO)
    upper = sum((x.abs_upper() * x.abs_upper() for x in entries), ZERO)
    return root(lower).union(root(upper))
