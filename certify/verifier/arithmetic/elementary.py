"""Entrywise 1/x, exp, log and sqrt on integers, and what of that doubles share."""

from __future__ import annotations

from fractions import Fraction
from itertools import count, repeat
from math import factorial, isqrt
from typing import TYPE_CHECKING, TypeVar

from ..refusal import require
from .ball import Ball, ceil_sqrt, dyadic
from .products import shifted

if TYPE_CHECKING:
    from .integer_ball import IntegerBall

B = TypeVar("B", bound=Ball)
_BELOW_PI = Fraction(314159265358979, 10**14)


def inv(x: IntegerBall) -> IntegerBall:
    squares = x.squares()
    least = isqrt(min(squares))
    require(least > x.radius, "a divisor may be zero")
    shift = x.bits + least.bit_length()
    parts = tuple(
        [(sign * c << shift) // square for c, square in zip(part, squares, strict=True)]
        for part, sign in zip(x.parts, (1, -1), strict=False)
    )
    # |1/z - 1/c| = |z - c| / (|z| |c|).
    radius = (x.radius << shift) // (least * (least - x.radius)) + 1 + ceil_sqrt(2 * x.size)
    return type(x)(x.shape, parts, -shift - x.exponent, radius, x.bits)


def _series(a: int, b: int, bits: int, terms: int) -> tuple[int, int]:
    """Taylor's polynomial of exp at a + i b, within 6 units if that is at most 1/2 in modulus."""
    x, y = (one := 1 << bits), 0
    for n in range(terms - 1, 0, -1):
        x, y = one + (a * x - b * y >> bits) // n, (a * y + b * x >> bits) // n
    return x, y


def exp(x: IntegerBall) -> IntegerBall:
    """Taylor's series at x / 2^k, whose entries are below 2^-small, and k squarings."""
    error, small = x.error(), 4 + isqrt(x.bits) // 4
    require(error <= 1, "the argument of exp is too uncertain")
    k = max(0, x.magnitude + small)
    bits = x.bits + 2 * k + 16
    # With so many terms, the omitted ones add up to less than one unit.
    terms = next(n for n in count(2) if factorial(n) >> max(0, bits + 1 - n * small))
    u, _ = shifted(x.both_parts, 0, k - x.exponent - bits)
    parts = tuple(map(list, zip(*map(_series, *u, repeat(bits), repeat(terms)), strict=True)))
    # The rounding of u is below 2 units, and exp magnifies it by less than 2.
    radius = 0 if x.is_zero else 11 * ceil_sqrt(x.size)
    y = type(x)(x.shape, parts[: len(x.parts)], -bits, radius, bits)
    for _ in range(k):
        y = y * y
    # |e^d - 1| <= |d| (1 + |d|) for |d| <= 1.
    largest = dyadic(y.peak + y.radius, y.exponent)
    return y.widened(largest * error * (1 + error)).at_bits(x.bits)


def _approx_log(x: IntegerBall) -> IntegerBall:
    """Halley's iteration, from each entry's binary length and quadrant."""
    lengths = [(n.bit_length() + 2 * x.exponent) * 355 - 177 for n in x.squares()]
    angles = (
        [(804 if a >= 0 else 2413) * (1 if b >= 0 else -1) for a, b in zip(*x.parts, strict=True)]
        for _ in x.parts[1:]
    )
    y, correct = type(x)(x.shape, (lengths, *angles), -10, 0, x.bits), 1
    while correct < 9 * x.bits:
        power = exp(y)
        y, correct = (y + (x - power) * inv(x + power) * x.number(2)).middle(), 3 * correct
    return y


def log_from_guess(x: B, y: B) -> B:
    """The principal branch. The guess y is judged by z = x e^-y - 1."""
    z = (x * (-y).exp() - x.number(1)).upper()
    require(2 * z <= 1, "the argument of a logarithm may not be positive")
    y = y.widened(2 * z)  # |log(1 + z)| <= 2 |z|
    on_branch = not x.is_complex or abs(y.imag()).most() <= _BELOW_PI
    require(on_branch, "the argument of a logarithm or root may be a negative number")
    return y


def log(x: IntegerBall) -> IntegerBall:
    least = isqrt(min(x.squares())) if x.is_complex else min(x.parts[0])
    require(least > x.radius, "the argument of a logarithm may not be positive")
    fine = x.at_bits(x.bits + 2 * (x.peak // least).bit_length() + 16)
    return log_from_guess(fine, _approx_log(fine.middle())).at_bits(x.bits)


def complex_sqrt(x: B) -> B:
    return (x.log() * x.number(Fraction(1, 2))).exp()


def sqrt(x: IntegerBall, nonnegative: bool = False) -> IntegerBall:
    if x.is_complex:
        return complex_sqrt(x)
    shift = 2 * x.bits + x.exponent % 2
    least, radius = min(x.parts[0]) << shift, x.radius << shift
    if least > radius:  # |sqrt z - sqrt c| <= |z - c| / sqrt c
        radius = radius // isqrt(least) + 1
    else:  # |sqrt z - sqrt c|^2 <= |z - c|
        require(nonnegative, "the argument of a square root may not be positive")
        radius = ceil_sqrt(radius * ceil_sqrt(x.size))
    roots = [isqrt(max(c, 0) << shift) for c in x.parts[0]]
    radius += 0 if x.is_zero else ceil_sqrt(x.size)
    return type(x)(x.shape, (roots,), (x.exponent - shift) // 2, radius, x.bits)
