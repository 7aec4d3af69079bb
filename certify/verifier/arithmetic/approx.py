"""Truncated power series of 1/p, sqrt p, exp p, sin p and cos p.

Nothing here is trusted: `model.py` bounds the error of each result by its residual.
"""

from math import isqrt
from operator import mul

from .polynomial import Poly, cut


def _fold(p: Poly, y: Poly) -> int:
    return sum(map(mul, p, reversed(y)))


def _quotient(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)


def _degrees(p: Poly, order: int) -> range:
    return range(1, order + 1 if len(p) > 1 else 1)


def approx_inv(p: Poly, bits: int, order: int) -> Poly:
    y, rest = [_quotient(1 << 2 * bits, p[0])], p[1:]
    for _ in _degrees(p, order):
        y.append(_quotient(-_fold(rest, y), p[0]))
        if not (y[-1] or any(y[-len(rest) :])):  # then all further terms are 0 too
            break
    return cut(y, 0)[0]


def approx_sqrt(p: Poly, bits: int, order: int) -> Poly:
    first = isqrt(p[0] << bits)
    rest: Poly = []
    for k in _degrees(p, order):
        term = _quotient((sum(p[k : k + 1]) << bits) - _fold(rest, rest), 2 * first)
        if term == 0 and k >= len(p):
            break
        rest.append(term)
    return [first, *rest]


def approx_exp(slope: Poly, bits: int, order: int) -> Poly:
    """The terms of degree 1 and up of the solution of y' = slope * y, y(0) = 1."""
    y = [1 << bits]
    for k in range(1, order + 1 if slope else 1):
        y.append(_quotient(_fold(slope, y) >> bits, k))
        if not (y[-1] or any(y[-len(slope) :])):
            break
    return cut(y[1:], 0)[0]


def approx_cos_sin(slope: Poly, bits: int, order: int) -> tuple[Poly, Poly]:
    """The terms of degree 1 and up of the solution of y' = i * slope * y, y(0) = 1."""
    c, s = [1 << bits], [0]
    for k in range(1, order + 1 if slope else 1):
        dc, ds = -_fold(slope, s), _fold(slope, c)
        c.append(_quotient(dc >> bits, k))
        s.append(_quotient(ds >> bits, k))
    return cut(c[1:], 0)[0], cut(s[1:], 0)[0]
