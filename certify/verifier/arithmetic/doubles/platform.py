"""Guards against a platform that does not compute as assumed. They are no part of the proof."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from math import sqrt

import numpy as np

from ...refusal import Cause, expect
from .rounding import FLOOR, Array, U, gamma

_REMEDY = "use --arithmetic integers"


def _rounds_to_nearest() -> bool:
    """In Python and in NumPy, to 53 bits, and only once. A thread has its own rounding mode."""
    small = np.array([0.75, 1 + 2.0**-20, -0.375, -0.625] * 8) * U
    wanted = [0, 2 * U, 0, -U] * 8
    in_python = [(1 + x) - 1 for x in small.tolist()]
    return bool(((1 + small) - 1).tolist() == wanted == in_python)


def _underflows_gradually() -> bool:
    """Where subnormal numbers count as 0, an array that is not 0 would get the bound 0."""
    least = np.full(8, 2.0**-1022)
    return bool((least / 4 * 4 == least).all())


@cache
def _multiplies_in_doubles() -> bool:
    """Entries of very different sizes show a product in short numbers, or by Strassen's method."""
    rng = np.random.default_rng(0)
    a, b = rng.integers(-(1 << 22), 1 << 22, (2, 96, 96))
    scale = np.ldexp(1.0, rng.integers(-200, 200, 96))
    exact = (a @ b) * scale[:, None] * scale  # NumPy multiplies integers without BLAS
    left, right = a * scale[:, None], b * scale
    tiny = 2.0**-60  # the method of three real products loses this imaginary part
    turned = (left * (1 + tiny * 1j)) @ (right + 0j)
    roots = np.sqrt(np.square(a.astype(float)))
    pairs = (left @ right, exact), (turned, exact * (1 + tiny * 1j)), (roots, np.abs(a))
    return all(np.array_equal(*pair) for pair in pairs)


@contextmanager
def probed() -> Iterator[None]:
    with np.errstate(all="ignore"):  # whatever the caller has set; `up` sees to infinities
        sound = _rounds_to_nearest() and _underflows_gradually() and _multiplies_in_doubles()
        expect(sound, f"this platform does not round as IEEE doubles do; {_REMEDY}", Cause.PLATFORM)
        yield


@lru_cache(maxsize=64)
def _weights(n: int) -> Array:
    rng = np.random.default_rng(n)
    result: Array = rng.uniform(0.5, 1, n) * rng.choice([-1, 1], n)
    return result


def check_product(a: Array, b: Array, product: Array, bound: float) -> None:
    """A pseudorandom checksum that avoids BLAS. `bound` is above the norm of |a| |b|."""
    (inner, n), v = b.shape, _weights(b.shape[1])
    miss = np.einsum("ij,j->i", product, v) - np.einsum("ij,j->i", a, np.einsum("ij,j->i", b, v))
    allowed = gamma(8 * (inner + n)) * bound * sqrt(n) + FLOOR
    wrong = f"this platform's BLAS gave a wrong matrix product; {_REMEDY}"
    expect(bool(np.abs(miss).max() <= allowed), wrong, Cause.PLATFORM)
