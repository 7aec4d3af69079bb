"""Balls of arrays on doubles: a NumPy centre and one radius. Rounding is bounded a priori."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cached_property, lru_cache
from math import fsum, prod, sqrt
from typing import Any

import numpy as np

from ...refusal import require
from ..ball import DOUBLE, Ball, Shape, SparseProduct
from ..elementary import complex_sqrt, log_from_guess
from ..integer_ball import IntegerBall
from . import functions, platform, products, rounding
from .rounding import CEILING, FLOOR, Array, U, above, down, gamma, up

_LARGE = 64  # side
_FEW = 1 << 14  # entries
_INDICES: dict[int, tuple[Sequence[int], Array, int]] = {}


def _indices(positions: Sequence[int]) -> tuple[Array, int]:
    """As an array, and how often one is used at most. A node's tuple is converted once."""
    known = _INDICES.get(id(positions))
    if known is None:
        at = np.array(positions, np.int64)
        known = positions, at, int(np.bincount(at + 1, minlength=2)[1:].max())
        if isinstance(positions, tuple):
            if len(_INDICES) >= 256:
                _INDICES.clear()
            _INDICES[id(positions)] = known  # which keeps the tuple, and so its id
    return known[1:]


class DoubleBall(Ball):
    """The arrays within `radius` of `centre`, and entry by entry within `each` of it.

    `bulk` is above the centre's norm. Only scalars and what is made of constants alone have an
    `each` of their own; for the rest it is the radius. `_constant` marks them, and only chooses
    between bounds that both hold. Balls share their centres, so nothing may write to one.
    """

    bits = DOUBLE

    def __init__(
        self, centre: Any, radius: float = 0.0, bulk: float | None = None, each: float | None = None
    ) -> None:
        """The three bounds come from `up`."""
        self.centre: Array = np.asarray(centre)
        self.shape, self.radius = self.centre.shape, radius
        if not self.shape and not self.is_complex:  # the commonest case, and a quick one
            size = abs(float(self.centre))
            self._norm, self.peak = (down(size), up(size)), up(size)
        self.bulk = self._norm[1] if bulk is None else bulk
        self._constant = each is not None or not self.shape
        self.each = radius if each is None else min(each, radius)
        if each is not None:  # it may be remembered, from a search until the check
            self.centre.flags.writeable = False

    @cached_property
    def _norm(self) -> tuple[float, float]:
        return rounding.norm(self.centre)

    @cached_property
    def peak(self) -> float:
        """Above every modulus of the centre."""
        return rounding.peak(self.centre)

    @cached_property
    def _gain(self) -> float:
        """Above the spectral norm of the centre's moduli."""
        if not self._constant or len(self.shape) < 2:
            return self.bulk
        sizes = rounding.moduli(self.centre)
        return min(self._norm[1], rounding.gain(sizes.sum(1), sizes.sum(0)))

    @property
    def is_complex(self) -> bool:
        return self.centre.dtype.kind == "c"

    @classmethod
    def working(cls) -> AbstractContextManager[object]:
        return platform.probed()

    @classmethod
    def _rounded(cls, centre: Array, slack: float, radius: float = 0.0) -> DoubleBall:
        """A constant whose entries have the relative error `slack`, besides `radius`."""
        x = cls(centre)
        each = up(radius + slack * x.peak)
        return cls(centre, up(radius + slack * x.bulk), x.bulk, each)

    @classmethod
    def of(cls, values: Sequence[int | Fraction], shape: Shape, bits: int) -> DoubleBall:
        if not max(max(values), -min(values)) < CEILING:
            raise rounding.out_of_range()
        floats = [*map(float, values)]
        inexact = floats != [*values]  # Python compares exactly
        return cls._rounded(np.array(floats).reshape(shape), gamma(1) * inexact, FLOOR * inexact)

    def number(self, value: int | Fraction) -> DoubleBall:
        return _number(value)

    @classmethod
    def whole(cls, entries: list[int], shape: Shape, bits: int) -> DoubleBall:
        return cls._rounded(np.array(entries, float).reshape(shape), 0.0)

    @classmethod
    def of_doubles(cls, parts: Sequence[bytes], shape: Shape, bits: int) -> DoubleBall:
        arrays = [np.frombuffer(x, "<f8").astype(float) for x in parts]
        return cls(_joined(arrays).reshape(shape))

    def as_constant(self) -> DoubleBall:
        return DoubleBall(self.centre, self.radius, self.bulk, self.each)

    @classmethod
    def of_integers(cls, x: IntegerBall, bits: int) -> DoubleBall:
        x = x.at_bits(min(x.bits, 128))
        if x.magnitude > 400:
            raise rounding.out_of_range()
        arrays = [np.ldexp(np.array([*map(float, part)]), x.exponent) for part in x.parts]
        centre = _joined(arrays).reshape(x.shape)
        return cls._rounded(centre, gamma(1), 0.0 if x.is_zero else above(x.error()) + FLOOR)

    def on_integers(self) -> IntegerBall:
        parts = (self.centre.real, self.centre.imag)[: 1 + self.is_complex]
        data = [x.astype("<f8").tobytes() for x in parts]
        return IntegerBall.of_doubles(data, self.shape, 96).widened(self.error())

    @classmethod
    def gathered(
        cls, balls: Sequence[DoubleBall], positions: Sequence[int], shape: Shape
    ) -> DoubleBall:
        at, uses = _indices(positions)
        centre = np.concatenate([*(x.centre.ravel() for x in balls), [0.0]])[at].reshape(shape)
        radius, each = up(sqrt(uses) * fsum(x.radius for x in balls)), max(x.each for x in balls)
        radius = min(radius, up(each * sqrt(len(at))))
        return cls(centre, radius, None, each if all(x._constant for x in balls) else None)

    @classmethod
    def stacked(cls, rows: Sequence[DoubleBall]) -> DoubleBall:
        return cls(np.stack([x.centre.ravel() for x in rows]), up(fsum(x.radius for x in rows)))

    def _moved(self, centre: Array) -> DoubleBall:
        """After an exact map that makes no entry, and no entry's error, larger."""
        return DoubleBall(centre, self.radius, self.bulk, self.each if self._constant else None)

    def zeros(self) -> DoubleBall:
        return DoubleBall(np.zeros(self.shape), 0.0, 0.0, 0.0 if self._constant else None)

    def at_bits(self, bits: int) -> DoubleBall:
        return self

    def as_complex(self) -> DoubleBall:
        return self if self.is_complex else self._moved(self.centre.astype(complex))

    def middle(self) -> DoubleBall:
        point = DoubleBall(self.centre, 0.0, self._norm[1])
        point._norm = self._norm
        return point

    def signs(self) -> DoubleBall:
        return DoubleBall(np.where(self.centre.real >= 0, 1.0, -1.0))

    def above_moduli(self) -> DoubleBall:
        sizes = rounding.moduli(self.centre)
        if self.is_complex:
            sizes = sizes * (1 + 8 * U) + FLOOR * (self.centre != 0)
        return DoubleBall(sizes)

    def widened(self, error: Fraction) -> DoubleBall:
        more = above(error)
        each = up(self.each + more) if self._constant else None
        return DoubleBall(self.centre, up(self.radius + more), self.bulk, each)

    def lower(self) -> Fraction:
        return Fraction(down(self._norm[0] - self.radius))

    def upper(self) -> Fraction:
        return Fraction(up(self._norm[1] + self.radius))

    def error(self) -> Fraction:
        return Fraction(self.radius)

    def least(self) -> Fraction:
        return Fraction(float(self.centre.real.min())) - Fraction(self.each)

    def most(self) -> Fraction:
        return Fraction(float(self.centre.real.max())) + Fraction(self.each)

    def largest(self) -> Fraction:
        return Fraction(up(self.peak + self.each))

    def __neg__(self) -> DoubleBall:
        return self._moved(-self.centre)

    def conj(self) -> DoubleBall:
        return self._moved(self.centre.conj()) if self.is_complex else self

    def real(self) -> DoubleBall:
        return self._moved(self.centre.real.copy()) if self.is_complex else self

    def imag(self) -> DoubleBall:
        return self._moved(self.centre.imag.copy()) if self.is_complex else self.zeros()

    def transposed(self) -> DoubleBall:
        return self._moved(self.centre.T)

    def total(self) -> DoubleBall:
        ones = DoubleBall(np.ones(self.size))
        return ones @ self.run(0, (self.size,))

    def run(self, start: int, shape: Shape) -> DoubleBall:
        centre = self.centre.ravel()[start : start + prod(shape)].reshape(shape)
        if centre.size == self.size:
            return self._moved(centre)
        radius = min(self.radius, up(self.each * sqrt(centre.size)))
        return DoubleBall(centre, radius, None, self.each if self._constant else None)

    def _sum(self, other: DoubleBall, centre: Array) -> DoubleBall:
        # A scalar is repeated in every entry.
        a, b = (1.0 if x.shape else sqrt(centre.size) for x in (self, other))
        bulk = up(a * self.bulk + b * other.bulk)
        slack = U if self.bulk and other.bulk else 0.0
        radius = up(a * self.radius + b * other.radius + slack * bulk)
        if not (centre.shape and self._constant and other._constant):
            return DoubleBall(centre, radius, bulk if centre.shape else None)
        each = up(self.each + other.each + slack * (self.peak + other.peak))
        return DoubleBall(centre, radius, None, each)

    def __add__(self, other: DoubleBall) -> DoubleBall:
        return self._sum(other, self.centre + other.centre)

    def __sub__(self, other: DoubleBall) -> DoubleBall:
        return self._sum(other, self.centre - other.centre)

    def _entrywise_bounds(self, other: DoubleBall) -> tuple[float, float]:
        """For the exact product: above the norm of its centre, and its radius."""
        swap = self.shape and (not other.shape or not self._constant)
        a, b = (other, self) if swap else (self, other)  # b has the shape of the product
        if a._constant:  # which spares a pass over b
            return a.peak * b.bulk, a.peak * b.radius + a.each * (b.bulk + b.radius)
        bulk = min(a.peak * b.bulk, b.peak * a.bulk)
        return bulk, a.peak * b.radius + a.radius * (b.peak + b.radius)

    def _each_of_product(self, other: DoubleBall, terms: int, count: int) -> float | None:
        """For sums of so many terms, with `count` roundings."""
        if not (self._constant and other._constant):
            return None
        moved = self.peak * other.each + self.each * (other.peak + other.each)
        return up(terms * (moved + gamma(count) * self.peak * other.peak))

    def __mul__(self, other: DoubleBall) -> DoubleBall:
        bulk, radius = self._entrywise_bounds(other)
        count, centre = products.roundings(1, self.centre, other.centre), self.centre * other.centre
        each = self._each_of_product(other, 1, count) if centre.shape else None
        radius = up(radius + gamma(count) * bulk)
        return DoubleBall(centre, radius, up(bulk) if each is None else None, each)

    @classmethod
    def sum_of_products(cls, pairs: Iterable[tuple[DoubleBall, DoubleBall]]) -> DoubleBall:
        pairs = [*pairs]
        if len(pairs) == 1 or pairs[0][0].shape != pairs[0][1].shape:
            return super().sum_of_products(pairs)
        bulk, radius = map(fsum, zip(*(a._entrywise_bounds(b) for a, b in pairs), strict=True))
        centre, count = products.entrywise([(a.centre, b.centre) for a, b in pairs])
        return cls(centre, up(radius + gamma(count) * bulk), up(bulk * (1 + gamma(count))))

    def _matrix_product(self, other: DoubleBall, more: int = 0) -> DoubleBall:
        """With `more` roundings in each term."""
        inner = other.shape[0]
        a, b = self.centre.reshape(-1, inner), other.centre.reshape(inner, -1)
        terms = up(min(self._gain * other.bulk, self.bulk * other._gain))  # above |a| |b|
        # A large constant, applied again and again, is not worth a closer look.
        hasty = any(x._constant and min(x.shape) >= _LARGE for x in (self, other))
        if not hasty:  # |a| |b| is a sum of matrices of rank one
            lines = rounding.line_norms(a, rows=False) * rounding.line_norms(b, rows=True)
            terms = min(terms, up(float(lines.sum()) * (1 + gamma(inner + 4))))
        centre, count = products.dense(a, b, self._constant and other._constant)
        platform.check_product(a, b, centre, terms)
        moved = self._gain * other.radius + self.radius * (other._gain + other.radius)
        return DoubleBall(
            centre.reshape(self.shape[:-1] + other.shape[1:]),
            up(moved + gamma(count + more) * terms),
            up(terms * (1 + gamma(count))) if hasty and self._constant != other._constant else None,
            self._each_of_product(other, inner, count + more),
        )

    def __matmul__(self, other: DoubleBall) -> DoubleBall:
        return self._matrix_product(other)

    def weighted(self, weights: list[list[int]]) -> DoubleBall:
        near = DoubleBall.of([x for row in weights for x in row], (len(weights), -1), DOUBLE)
        return near.middle()._matrix_product(self, more=1)

    def as_sparse(self, shape: Shape, positions: Sequence[int]) -> SparseProduct:
        matrix = products.SparseMatrix(self.centre, shape, positions)
        gain = matrix.gain if self.bulk else 0.0
        # Above the spectral norm of the matrix's error.
        spectral = min(self.radius, up(self.each * sqrt(prod(matrix.longest))))

        def product(x: Any, left: bool) -> DoubleBall:
            column = x.centre.reshape((shape[1], -1) if left else (-1, shape[0]))
            centre, count = matrix.times(column, left)
            sides = shape[:1] + x.shape[1:] if left else x.shape[:-1] + shape[1:]
            bulk = gain * x.bulk
            radius = up(gain * x.radius + spectral * (x.bulk + x.radius) + gamma(count) * bulk)
            each = self._each_of_product(x, matrix.longest[not left], count)
            bulk = up(bulk * (1 + gamma(count)))
            hasty = each is None and centre.size > _FEW  # else the true norm is worth a pass
            return DoubleBall(centre.reshape(sides), radius, bulk if hasty else None, each)

        return product

    def _mapped(self, centre: Array, slope: float, slack: float, floor: float = 0.0) -> DoubleBall:
        """After an entrywise map with this Lipschitz constant, and this error relative to `centre`.

        Each entry may be off by `floor` too.
        """
        y, slope = DoubleBall(centre), up(slope)
        floor = floor or FLOOR * bool(self.bulk)
        each = up(slope * self.each + slack * y.peak + floor) if self._constant else None
        radius = up(slope * self.radius + slack * y.bulk + floor * sqrt(self.size))
        return DoubleBall(centre, radius, y.bulk, each)

    def abs2(self) -> DoubleBall:
        return self._mapped(rounding.squares(self.centre), 2 * self.peak + self.each, gamma(3))

    def __abs__(self) -> DoubleBall:
        sizes = rounding.moduli(self.centre)
        return self._mapped(sizes, 1.0, gamma(4)) if self.is_complex else self._moved(sizes)

    def inv(self) -> DoubleBall:
        least = down(float(rounding.moduli(self.centre).min()))
        room = down(least - self.each)
        require(room > 0, "a divisor may be zero")
        slope = up(1 / least) * up(1 / room)  # |1/z - 1/c| = |z - c| / (|z| |c|)
        centre = self.centre.conj() * (1 / rounding.squares(self.centre))  # a real division
        return self._mapped(centre, slope, gamma(6))

    def exp(self) -> DoubleBall:
        require(self.each <= 1, "the argument of exp is too uncertain")
        centre, slack = functions.exp(self.centre)
        # |e^d - 1| <= |d| (1 + |d|) for |d| <= 1.
        slope = (rounding.peak(centre) * (1 + slack) + FLOOR) * (1 + self.each)
        return self._mapped(centre, slope, slack, FLOOR)

    def log(self) -> DoubleBall:
        sizes = rounding.moduli(self.centre) if self.is_complex else self.centre
        require(sizes.min() > self.each, "the argument of a logarithm may not be positive")
        return log_from_guess(self, DoubleBall(np.log(self.centre)))

    def sqrt(self, nonnegative: bool = False) -> DoubleBall:
        if self.is_complex:
            return complex_sqrt(self)
        least, roots = float(self.centre.min()), np.sqrt(np.maximum(self.centre, 0))
        if least > max(self.each, FLOOR):  # |sqrt z - sqrt c| <= |z - c| / sqrt c
            return self._mapped(roots, 1 / sqrt(least), gamma(2))
        require(nonnegative, "the argument of a square root may not be positive")
        # |sqrt z - sqrt c|^2 <= |z - c|
        return self._mapped(roots, 0.0, gamma(2), up(sqrt(self.each)))


@lru_cache(maxsize=4096)
def _number(value: int | Fraction) -> DoubleBall:
    return DoubleBall.of([value], (), DOUBLE)


def _joined(parts: list[Array]) -> Array:
    return np.stack(parts, -1).view(complex) if parts[1:] else parts[0]
