"""Bounds of rounding errors, and norms of arrays of doubles with those errors counted.

A bound is a float that is 0, or lies between `FLOOR` and `CEILING`. So a product of two bounds and
a constant neither overflows nor underflows, and is 0 only if it is so exactly.
"""

from fractions import Fraction
from math import fsum, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...refusal import Cause, Refusal

Array = NDArray[Any]
U = 2.0**-53
FLOOR, CEILING = 2.0**-400, 2.0**400  # FLOOR is above all that underflow can lose in one operation
_BLOCK = 256


def out_of_range() -> Refusal:
    return Refusal("rejected", "a value may pass 2^400, the limit on doubles", Cause.RANGE)


def up(x: float) -> float:
    """Above a formula of bounds with no subtraction and at most 64 roundings, plus underflow."""
    if not x < CEILING:  # also if it is not a number
        raise out_of_range()
    return x * (1 + 2.0**-46) + FLOOR if x else 0.0


def down(x: float) -> float:
    """Likewise below, but not below 0."""
    return max(0.0, x * (1 - 2.0**-46) - FLOOR)


def above(x: Fraction) -> float:
    return up(max(float(min(x, Fraction(CEILING))), FLOOR)) if x else 0.0


def gamma(k: int) -> float:
    """Above k U / (1 - k U), the relative error of k roundings in a row, for k below 2^36."""
    return k * U * (1 + 2.0**-16)


def reals(x: Array) -> Array:
    """The real and imaginary parts of all entries, in any order."""
    return x.ravel("K").view(np.float64)


def norm(x: Array) -> tuple[float, float]:
    """Below and above the Frobenius norm."""
    flat = reals(x)
    rest = flat[len(flat) - len(flat) % _BLOCK :]
    square = float(np.einsum("i,i->", rest, rest))
    if len(flat) >= _BLOCK:  # in blocks, so that no sum is long
        blocks = flat[: len(flat) - len(rest)].reshape(-1, _BLOCK)
        sums = np.einsum("ij,ij->i", blocks, blocks)
        if not sums.max() < CEILING**2:
            raise out_of_range()
        square += fsum(sums.tolist())
    root, slack = sqrt(square), gamma(min(len(flat), _BLOCK) + 4)
    return down(root * (1 - slack)), up(root * (1 + slack) or FLOOR * bool(flat.any()))


def squares(x: Array) -> Array:
    """Of the moduli, with two roundings each."""
    result: Array = x.real * x.real + x.imag * x.imag if x.dtype.kind == "c" else x * x
    return result


def moduli(x: Array) -> Array:
    """With three roundings each. The platform's `hypot` is not trusted."""
    result: Array = np.sqrt(squares(x)) if x.dtype.kind == "c" else np.abs(x)
    return result


def peak(x: Array) -> float:
    """Above every modulus, for an array with finite entries."""
    if x.dtype.kind == "c":
        return up(sqrt(squares(x).max()) or FLOOR * bool(x.any()))
    return up(float(max(x.max(), -x.min())))


def line_norms(x: Array, rows: bool) -> Array:
    """Above the norm of each row, or of each column."""
    parts = (x.real, x.imag) if x.dtype.kind == "c" else (x,)
    sums = sum(np.einsum("ij,ij->i" if rows else "ij,ij->j", part, part) for part in parts)
    result: Array = np.sqrt(sums) * (1 + gamma(x.shape[rows] + 8)) + FLOOR
    return result


def gain(row_sums: Array, column_sums: Array) -> float:
    """Above the spectral norm of a matrix and of its moduli, from the rounded sums of those."""
    slack = 1 + gamma(len(row_sums) + len(column_sums) + 8)
    across, along = (up(float(sums.max()) + FLOOR) for sums in (row_sums, column_sums))
    return up(sqrt(across * along) * slack)
