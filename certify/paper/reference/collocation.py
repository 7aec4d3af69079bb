"""Gauss collocation for y(x) = g(x) + (integral of f(y) from 0 to x) on [0, 1], with f small."""

import math
from collections.abc import Callable

from .matrices import Context, Matrix, Real, transpose


class Collocation:
    """The rule with `count` nodes, of order 2 * count at x = 1.

    `points` holds 0, the nodes and 1. The equations are solved to the absolute error 2^-bits.
    """

    def __init__(self, ctx: Context, count: int, bits: int) -> None:
        self.ctx = ctx
        self.bits = bits
        roots = [_legendre_root(ctx, count, i) for i in range(count)]
        tables = [_legendre(x, count) for x in roots]
        weights = [(1 - p[1] ** 2) / (count * p[count - 1]) ** 2 for p in tables]
        self.points: list[Real] = [ctx.zero, *((x + 1) / 2 for x in roots), ctx.one]

        # Row i integrates the interpolant from 0 to points[i], through its Legendre series.
        self._integrals: Matrix = [[ctx.zero] * count]
        for p in tables:
            primitives = [p[1] + 1, *(p[k + 1] - p[k - 1] for k in range(1, count))]
            pairs = zip(weights, tables, strict=True)
            self._integrals.append([w * ctx.fdot(primitives, q[:count]) / 2 for w, q in pairs])
        self._integrals.append(weights)

    def solve(self, f: Callable[[Matrix], Matrix], g: list[Matrix]) -> list[Matrix]:
        """Return y at `points`, given g there. Raises ArithmeticError if f does not contract."""
        fdot, tolerance = self.ctx.fdot, self.ctx.ldexp(1, -self.bits)
        y = g
        for _ in range(self.bits):
            slopes = [f(stage) for stage in y[1:-1]]
            by_entry = [transpose(list(rows)) for rows in zip(*slopes, strict=True)]
            old, y = y, []
            for weights, offset in zip(self._integrals, g, strict=True):
                y.append(
                    [
                        [x + fdot(weights, values) for x, values in zip(row, entries, strict=True)]
                        for row, entries in zip(offset, by_entry, strict=True)
                    ]
                )
            if all(
                abs(a - b) <= tolerance
                for before, after in zip(old, y, strict=True)
                for r, s in zip(before, after, strict=True)
                for a, b in zip(r, s, strict=True)
            ):
                return y
        raise ArithmeticError("the collocation equations did not converge")


def _legendre(x: Real, degree: int) -> list[Real]:
    """P_0(x), ..., P_degree(x)."""
    p = [1, x]
    for k in range(1, degree):
        p.append(((2 * k + 1) * x * p[k] - k * p[k - 1]) / (k + 1))
    return p


def _legendre_root(ctx: Context, degree: int, index: int) -> Real:
    x = ctx.mpf(-math.cos(math.pi * (index + 0.75) / (degree + 0.5)))
    for _ in range(ctx.prec.bit_length() + 1):  # Newton's method doubles the correct bits.
        *_, below, value = _legendre(x, degree)
        x -= value * (1 - x * x) / (degree * (below - x * value))
    return x
