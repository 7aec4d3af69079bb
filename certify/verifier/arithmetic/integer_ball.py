"""Balls of arrays on Python's integers, with one exponent."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial, reduce
from itertools import chain
from math import isqrt, prod
from operator import add, mul, neg

from ..refusal import MAX_MAGNITUDE, require
from . import elementary
from .ball import Ball, Shape, SparseProduct, approx_log2, ceil_sqrt, dyadic
from .ieee import dyadics
from .polynomial import ceil_shift
from .products import Operand, Parts, bilinear, matrix_product, shifted, sparse_product, transposed

LEAST_EXPONENT = -(1 << 15)  # what is smaller goes into the radius
_LARGE = 1024  # entries
SHORT_BITS = 56  # the precision up to which entries fit a machine word


def _slack(bits: int) -> int:
    """By how much a centre may be longer than the precision, which saves roundings."""
    return 16 if bits > SHORT_BITS else 7


def _peak(parts: Parts) -> int:
    real = max(max(parts[0]), -min(parts[0]))
    if len(parts) == 1:
        return real
    imag = max(max(parts[1]), -min(parts[1]))
    drop = max(0, (real | imag).bit_length() - 30)  # the root of a long integer is slow
    return ceil_sqrt(ceil_shift(real, drop) ** 2 + ceil_shift(imag, drop) ** 2) << drop


class IntegerBall(Ball):
    """The arrays within `radius` of the centre `parts`, both in units of 2^exponent.

    A ball with one part is real. A result has the lower of its operands' precisions `bits`. Any
    operation may change the unit.
    """

    def __init__(
        self, shape: Shape, parts: Parts, exponent: int, radius: int, bits: int, peak: int = 0
    ) -> None:
        """A known bound `peak` of the moduli spares a large or short ball the search for one."""
        peak = peak if peak and (len(parts[0]) > _LARGE or bits <= SHORT_BITS) else _peak(parts)
        length = max(peak, radius).bit_length()
        # Short integers are made longer, so that rounding a bound up to a unit does no harm.
        drop = 0 if 32 <= length <= bits + _slack(bits) else length - (32 if length < 32 else bits)
        drop = max(drop, LEAST_EXPONENT - exponent)
        if not length:
            exponent = 0
        elif drop:
            parts, radius = shifted(parts, radius, drop)
            peak, exponent = (
                (ceil_shift(peak, drop) + 2 if drop > 0 else peak << -drop),
                exponent + drop,
            )
        self.shape, self.parts, self.exponent, self.bits = shape, parts, exponent, bits
        self.radius, self.peak = radius, peak  # no entry of the centre has a modulus above `peak`
        self.magnitude = exponent + max(peak, radius).bit_length()
        self.is_zero = not length
        require(self.magnitude <= MAX_MAGNITUDE, "a value may pass the limit of 2^4096")

    @classmethod
    def of(cls, values: Sequence[int | Fraction], shape: Shape, bits: int) -> IntegerBall:
        shift = bits - approx_log2(Fraction(max(max(values), -min(values))))
        up, down = max(shift, 0), max(-shift, 0)
        pairs = [divmod(x.numerator << up, x.denominator << down) for x in values]
        radius = ceil_sqrt(sum(rest != 0 for _, rest in pairs))
        return IntegerBall(shape, ([x for x, _ in pairs],), -shift, radius, bits)

    @classmethod
    def whole(cls, entries: list[int], shape: Shape, bits: int) -> IntegerBall:
        return IntegerBall(shape, (entries,), 0, 0, bits)

    @classmethod
    def of_doubles(cls, parts: Sequence[bytes], shape: Shape, bits: int) -> IntegerBall:
        pairs = [*map(dyadics, parts)]
        exponents = [e for part in pairs for m, e in part if m] or [0]
        unit = max(min(exponents), max(exponents) + 53 - bits)
        cut = tuple([m << e - unit if e >= unit else m >> unit - e for m, e in x] for x in pairs)
        return IntegerBall(shape, cut, unit, ceil_sqrt(sum(e < unit for e in exponents)), bits)

    @classmethod
    def of_integers(cls, x: IntegerBall, bits: int) -> IntegerBall:
        return x if x.bits == bits else x.at_bits(bits)

    def on_integers(self) -> IntegerBall:
        return self

    def _with(self, shape: Shape, parts: Parts, radius: int, peak: int = 0) -> IntegerBall:
        return IntegerBall(shape, parts, self.exponent, radius, self.bits, peak)

    def zeros(self) -> IntegerBall:
        return self.whole([0] * self.size, self.shape, self.bits)

    @property
    def size(self) -> int:
        return len(self.parts[0])

    @property
    def is_complex(self) -> bool:
        return len(self.parts) == 2

    @property
    def both_parts(self) -> Parts:
        return self.parts if self.is_complex else (self.parts[0], [0] * self.size)

    def at_bits(self, bits: int) -> IntegerBall:
        return IntegerBall(self.shape, self.parts, self.exponent, self.radius, bits, self.peak)

    def as_complex(self) -> IntegerBall:
        return self._with(self.shape, self.both_parts, self.radius, self.peak)

    def middle(self) -> IntegerBall:
        return self._with(self.shape, self.parts, 0)

    def signs(self) -> IntegerBall:
        return self.whole([1 if x >= 0 else -1 for x in self.parts[0]], self.shape, self.bits)

    def above_moduli(self) -> IntegerBall:
        sizes = map(ceil_sqrt, self.squares()) if self.is_complex else map(abs, self.parts[0])
        # With so many bits, nothing is rounded.
        return IntegerBall(self.shape, ([*sizes],), self.exponent, 0, self.bits + 32)

    def widened(self, error: Fraction) -> IntegerBall:
        if not error:
            return self
        exponent = approx_log2(error) - 32
        zeros = tuple([0] * self.size for _ in self.parts)
        units = -(-error // dyadic(1, exponent))
        return self + IntegerBall(self.shape, zeros, exponent, units, self.bits)

    # Bounds that hold for every member.

    def squares(self) -> list[int]:
        """The squared moduli of the centre's entries."""
        return reduce(lambda x, y: [*map(add, x, y)], ([*map(mul, x, x)] for x in self.parts))

    @cached_property
    def _square(self) -> int:
        return sum(sum(map(mul, x, x)) for x in self.parts)

    @cached_property
    def _rough_norm(self) -> int:
        """Of the centre, from leading bits; if it is large and has bits to spare, from its peak."""
        if self.size == 1 or (self.size > _LARGE and self.bits > SHORT_BITS):
            return self.peak * ceil_sqrt(self._operand.filled if self.shape else 1)
        drop = max(0, self.peak.bit_length() - 14)
        leading, error = shifted(self.parts, 0, drop)
        return ceil_sqrt(sum([sum(map(mul, x, x)) for x in leading])) + error << drop

    def lower(self) -> Fraction:
        return dyadic(max(0, isqrt(self._square) - self.radius), self.exponent)

    def upper(self) -> Fraction:
        return dyadic(ceil_sqrt(self._square) + self.radius, self.exponent)

    def error(self) -> Fraction:
        return dyadic(self.radius, self.exponent)

    def least(self) -> Fraction:
        return dyadic(min(self.parts[0]) - self.radius, self.exponent)

    def most(self) -> Fraction:
        return dyadic(max(self.parts[0]) + self.radius, self.exponent)

    def largest(self) -> Fraction:
        return dyadic(self.peak + self.radius, self.exponent)

    # Linear maps.

    def __neg__(self) -> IntegerBall:
        return self._with(
            self.shape, tuple([*map(neg, x)] for x in self.parts), self.radius, self.peak
        )

    def conj(self) -> IntegerBall:
        parts = self.parts[0], *([*map(neg, x)] for x in self.parts[1:])
        return self._with(self.shape, parts, self.radius, self.peak)

    def real(self) -> IntegerBall:
        return self._with(self.shape, self.parts[:1], self.radius)

    def imag(self) -> IntegerBall:
        return self._with(self.shape, self.both_parts[1:], self.radius)

    def transposed(self) -> IntegerBall:
        return self._with(
            self.shape[::-1], transposed(self.parts, self.shape[-1]), self.radius, self.peak
        )

    def total(self) -> IntegerBall:
        radius = self.radius * ceil_sqrt(self.size)
        return self._with((), tuple([sum(x)] for x in self.parts), radius)

    def run(self, start: int, shape: Shape) -> IntegerBall:
        parts = tuple(x[start : start + prod(shape)] for x in self.parts)
        return self._with(shape, parts, self.radius)

    def weighted(self, weights: list[list[int]]) -> IntegerBall:
        flat = [*chain.from_iterable(weights)]
        left = Operand((flat,), self.shape[0], max(map(abs, flat)))
        radius = self.radius * ceil_sqrt(sum(map(mul, flat, flat)))
        parts, _ = matrix_product(left, self._operand)
        return self._with((len(weights), self.shape[1]), parts, radius)

    def as_sparse(self, shape: Shape, positions: Sequence[int]) -> SparseProduct:
        places = [divmod(k, shape[1]) for k in positions]
        sums = [[0] * side for side in shape]
        for (i, k), size in zip(places, map(ceil_sqrt, self.squares()), strict=True):
            sums[0][i] += size
            sums[1][k] += size
        gain = ceil_sqrt(max(sums[0]) * max(sums[1]))

        def product(x: Ball, left: bool) -> IntegerBall:
            x = x.on_integers()
            if not left:
                flipped = [place[::-1] for place in places]
                return times(x.transposed() if x.shape[1:] else x, flipped, shape[1], True)
            return times(x, places, shape[0], False)

        def times(x: IntegerBall, at: list[tuple[int, int]], m: int, back: bool) -> IntegerBall:
            real = partial(sparse_product, at, m, x.size // x.shape[0])
            radius = self._product_radius(x, gain, self.radius and x._rough_norm)
            exponent, bits = self.exponent + x.exponent, min(self.bits, x.bits)
            parts = bilinear(real, self.parts, x.parts)
            y = IntegerBall((m, *x.shape[1:]), parts, exponent, radius, bits)
            return y.transposed() if back and y.shape[1:] else y

        return product

    @classmethod
    def gathered(
        cls, balls: Sequence[IntegerBall], positions: Sequence[int], shape: Shape
    ) -> IntegerBall:
        exponent, bits, aligned = _aligned(balls)
        counts = [0] * (sum(x.size for x in balls) + 1)
        for position in positions:
            counts[position] += 1
        radius = ceil_sqrt(max(counts[:-1]) * sum(radius**2 for _, radius in aligned))
        sources = ([*chain(*xs), 0] for xs in zip(*(x for x, _ in aligned), strict=True))
        parts = tuple([*map(x.__getitem__, positions)] for x in sources)
        return IntegerBall(shape, parts, exponent, radius, bits)

    # Arithmetic. Shapes are equal, or one is ().

    def __add__(self, other: IntegerBall) -> IntegerBall:
        shape = self.shape or other.shape
        exponent, bits, ((a, first), (b, second)) = _aligned((self, other))
        # A scalar's error is repeated in every entry.
        copies = [prod(shape) // x.size for x in (self, other)]
        sums = (map(add, x * copies[0], y * copies[1]) for x, y in zip(a, b, strict=True))
        radius = first * ceil_sqrt(copies[0]) + second * ceil_sqrt(copies[1])
        return IntegerBall(shape, tuple(map(list, sums)), exponent, radius, bits)

    def _product_radius(self, other: IntegerBall, first: int, second: int) -> int:
        """`first` and `second` bound what each centre does to the norm of the other's error."""
        return first * other.radius + second * self.radius + self.radius * other.radius

    def __mul__(self, other: IntegerBall) -> IntegerBall:
        if self.shape and not other.shape:
            return other * self
        bits, exponent = min(self.bits, other.bits), self.exponent + other.exponent
        if not self.radius and self.parts == ([self.peak],) and self.peak.bit_count() == 1:
            exponent += self.peak.bit_length() - 1  # a power of two only changes the unit
            return IntegerBall(other.shape, other.parts, exponent, other.radius, bits, other.peak)

        def real(x: list[int], y: list[int]) -> list[int]:
            return list(map(mul, x * (len(y) // len(x)), y))

        gain = other.peak if self.shape else self.radius and other._rough_norm
        parts = bilinear(real, self.parts, other.parts)
        radius = self._product_radius(other, self.peak, gain)
        # The peaks of two arrays may lie apart, which only a short ball may overlook.
        peak = self.peak * other.peak if bits <= SHORT_BITS or not self.shape else 0
        return IntegerBall(other.shape, parts, exponent, radius, bits, peak)

    @cached_property
    def _operand(self) -> Operand:
        return Operand(self.parts, self.shape[-1], self.peak)

    def __matmul__(self, other: IntegerBall) -> IntegerBall:
        right = other._operand if other.shape[1:] else other._operand.transposed
        bits, shape = min(self.bits, other.bits), self.shape[:-1] + other.shape[1:]
        parts, drop = matrix_product(self._operand, right, bits <= SHORT_BITS)
        gains = other.radius and self._rough_norm, self.radius and other._rough_norm
        radius = self._product_radius(other, *gains)
        if drop:
            radius = ceil_shift(radius, drop) + ceil_sqrt(sum(map(len, parts)))
        return IntegerBall(shape, parts, self.exponent + other.exponent + drop, radius, bits)

    def abs2(self) -> IntegerBall:
        radius, peak = self.radius * (2 * self.peak + self.radius), self.peak**2
        return IntegerBall(
            self.shape, (self.squares(),), 2 * self.exponent, radius, self.bits, peak
        )

    def __abs__(self) -> IntegerBall:
        if not self.is_complex or self.is_zero:
            return self._with(self.shape, ([*map(abs, self.parts[0])],), self.radius)
        extra = max(0, self.bits - self.peak.bit_length())
        roots = [isqrt(x << 2 * extra) for x in self.squares()]
        radius = (self.radius << extra) + ceil_sqrt(self.size)
        return IntegerBall(self.shape, (roots,), self.exponent - extra, radius, self.bits)

    def inv(self) -> IntegerBall:
        return elementary.inv(self)

    def exp(self) -> IntegerBall:
        return elementary.exp(self)

    def log(self) -> IntegerBall:
        return elementary.log(self)

    def sqrt(self, nonnegative: bool = False) -> IntegerBall:
        return elementary.sqrt(self, nonnegative)


def _aligned(balls: Sequence[IntegerBall]) -> tuple[int, int, list[tuple[Parts, int]]]:
    """A common exponent and precision, and each ball on that grid with equally many parts."""
    bits, count = min(x.bits for x in balls), max(len(x.parts) for x in balls)
    sized = [x for x in balls if not x.is_zero] or balls
    coarsest = max(x.magnitude for x in sized) - bits - _slack(bits) // 2
    exponent, aligned = max(coarsest, min(x.exponent for x in sized)), []
    for x in balls:
        parts, radius = shifted(x.parts, x.radius, 0 if x.is_zero else exponent - x.exponent)
        aligned.append(((*parts, [0] * x.size) if len(parts) < count else parts, radius))
    return exponent, bits, aligned
