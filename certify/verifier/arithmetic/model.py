"""Taylor models in fixed point. A ball is a model of degree 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import count, starmap, zip_longest
from math import isqrt

from ..refusal import MAX_MAGNITUDE, expect, require
from .approx import approx_cos_sin, approx_exp, approx_inv, approx_sqrt
from .polynomial import (
    Poly,
    ceil_div,
    ceil_shift,
    cut,
    derivative,
    integral,
    norm,
    plus,
    product,
    scaled,
)

Exact = int | Fraction
Interval = tuple[Fraction, Fraction]
_EMPTY: Poly = []


class Model:
    """The functions f(s, x) with |f - centre(s) - sum_i x_i slopes[i](s)| <= radius.

    Time s and every symbol x_i range over [-1, 1]. All numbers are in units of 2^-bits. Each
    operation returns a model that holds its result for all functions in the operands, at equal s
    and x, or refuses. Results are cut to the degree `order`.
    """

    __slots__ = ("_norm", "_spread", "bits", "centre", "order", "radius", "slopes")

    def __init__(
        self, bits: int, centre: Poly, radius: int = 0, slopes: Sequence[Poly] = (), order: int = 0
    ) -> None:
        self.bits = bits
        self.centre = centre
        self.radius = radius
        self.slopes = slopes
        self.order = order
        self._norm: int | None = None
        self._spread = None if slopes else radius

    @staticmethod
    def of(value: Exact, bits: int) -> Model:
        centre, rest = divmod(value.numerator << bits, value.denominator)
        return Model(bits, [centre] if centre else [], 1 if rest else 0)

    @staticmethod
    def between(lower: int, upper: int, bits: int) -> Model:
        middle = (lower + upper + 1) >> 1  # the lower end stays exact: a norm is never below 0
        return Model(bits, [middle], middle - lower)

    # Bounds, in ulps, over all s and x.

    def spread(self) -> int:
        """How far a function can be from the centre."""
        if self._spread is None:
            self._spread = self.radius + sum(map(norm, self.slopes))
        return self._spread

    def _centre_bound(self) -> int:
        if self._norm is None:
            self._norm = norm(self.centre)
        return self._norm

    def bound(self) -> int:
        return self._centre_bound() + self.spread()

    def lower(self) -> int:
        return sum(self.centre[:1]) - norm(self.centre[1:]) - self.spread()

    def upper(self) -> int:
        return sum(self.centre[:1]) + norm(self.centre[1:]) + self.spread()

    def interval(self) -> Interval:
        return Fraction(self.lower(), 1 << self.bits), Fraction(self.upper(), 1 << self.bits)

    # Linear maps.

    def _mapped(self, linear: Callable[[Poly], tuple[Poly, int]], radius: int, bits: int) -> Model:
        (centre, error), slopes = linear(self.centre), []
        for p, lost in map(linear, self.slopes):
            slopes.append(p)
            error += lost
        return Model(bits, centre, radius + error, slopes, self.order)

    def with_radius(self, radius: int) -> Model:
        return Model(self.bits, self.centre, radius, self.slopes, self.order)

    def widened(self, error: int) -> Model:
        return self.with_radius(self.radius + error)

    def ball(self) -> Model:
        """The range, with time and symbols forgotten."""
        return Model.between(self.lower(), self.upper(), self.bits)

    def at_bits(self, bits: int) -> Model:
        """The same model on another grid, which is exact if the grid is finer."""
        if bits >= self.bits:
            shift = bits - self.bits
            return self._mapped(lambda p: ([c << shift for c in p], 0), self.radius << shift, bits)
        unit = 1 << (self.bits - bits)
        return self._mapped(lambda p: scaled(p, 1, unit), ceil_div(self.radius, unit), bits)

    def at_end(self) -> Model:
        """The value at s = 1."""
        slopes = [[sum(p)] for p in self.slopes]
        return Model(self.bits, [sum(self.centre)], self.radius, slopes)

    def integral(self) -> Model:
        """The integral from -1 to s."""
        return self._mapped(integral, 2 * self.radius, self.bits)

    def times(self, numerator: int, denominator: int) -> Model:
        """The product with a fraction whose denominator is positive."""
        _check_size((self.bound() * numerator // denominator).bit_length() - self.bits)
        if numerator == denominator:
            return self
        radius = ceil_div(self.radius * abs(numerator), denominator)
        return self._mapped(lambda p: scaled(p, numerator, denominator), radius, self.bits)

    # Arithmetic.

    def __neg__(self) -> Model:
        slopes = [[-c for c in p] for p in self.slopes]
        return Model(self.bits, [-c for c in self.centre], self.radius, slopes, self.order)

    def __add__(self, other: Model | Exact) -> Model:
        if not isinstance(other, Model):
            other = Model.of(other, self.bits)
        expect(self.bits == other.bits, "models on different grids")
        slopes = self.slopes or other.slopes
        if self.slopes and other.slopes:
            slopes = [*starmap(plus, zip_longest(self.slopes, other.slopes, fillvalue=_EMPTY))]
        centre, order = plus(self.centre, other.centre), max(self.order, other.order)
        return Model(self.bits, centre, self.radius + other.radius, slopes, order)

    def __sub__(self, other: Model | Exact) -> Model:
        return self + -other

    def __mul__(self, other: Model | Exact) -> Model:
        if not isinstance(other, Model):
            return self.times(other.numerator, other.denominator)
        expect(self.bits == other.bits, "models on different grids")
        bits, order = self.bits, max(self.order, other.order)
        a, b = self._centre_bound(), other._centre_bound()
        da, db = self.spread(), other.spread()
        _check_size((a + da).bit_length() + (b + db).bit_length() - 2 * bits)
        # All but centre * centre and centre * slope goes into the radius.
        radius = ceil_shift(a * other.radius + b * self.radius + da * db, bits)
        budget = radius // (4096 * (1 + len(self.slopes) + len(other.slopes))) + 4
        centre, error = product(self.centre, other.centre, bits, order, budget)
        if not (self.slopes or other.slopes):
            return Model(bits, centre, radius + error, (), order)
        # Slopes are small, so only the first terms of the centres matter to them.
        head, lost = cut(self.centre, (budget << bits) // (db + 1))
        other_head, other_lost = cut(other.centre, (budget << bits) // (da + 1))
        error += ceil_shift(lost * db + other_lost * da, bits)
        slopes = []
        for p, q in zip_longest(self.slopes, other.slopes, fillvalue=_EMPTY):
            left, left_error = product(p, other_head, bits, order, budget)
            right, right_error = product(head, q, bits, order, budget)
            slopes.append(plus(left, right))
            error += left_error + right_error
        return Model(bits, centre, radius + error, slopes, order)

    # Functions. Each encloses f(centre) first, and then adds what slopes and radius do to it.

    def _plain(self, p: Poly) -> Model:
        return Model(self.bits, p, order=self.order)

    def _derivative(self, p: Poly) -> Model:
        return self._plain(derivative(p))

    def _lift(
        self, value: Model, slope: Callable[[], Model], first: int, second: int, unit: int
    ) -> Model:
        """f(self) from f(centre) and f'(centre), where |f'| <= first / unit on the range of self,
        and |f''| <= second / unit per ulp."""
        linear = self.spread() - self.radius
        if linear:
            value = value + slope() * Model(self.bits, [], 0, self.slopes, self.order)
        return value.widened(ceil_div(2 * first * self.radius + second * linear**2, 2 * unit))

    def _ball_at_zero(self) -> Model:
        return Model(self.bits, self.centre[:1])

    def inv(self) -> Model:
        least, one = max(self.lower(), -self.upper()), 1 << self.bits
        require(least > 0, "a divisor may be zero")
        y = self._plain(approx_inv(self.centre, self.bits, self.order))
        residual = self._plain(self.centre) * y - 1
        value = y.widened(ceil_div(residual.bound() * one, least))
        return self._lift(value, lambda: -(value * value), one**2 * least, 2 * one**2, least**3)

    def sqrt(self) -> Model:
        least, one = self.lower(), 1 << self.bits
        require(least > 0, "the argument of a square root may not be positive")
        root = isqrt(least * one)
        y = self._plain(approx_sqrt(self.centre, self.bits, self.order))
        require(y.lower() > 0, "a square root varies too much within one piece")
        residual = y * y - self._plain(self.centre)
        value = y.widened(ceil_div(residual.bound() * one, root))
        return self._lift(value, lambda: (value * 2).inv(), 2 * one * least, one, 4 * root * least)

    def log(self) -> Model:
        least, one = self.lower(), 1 << self.bits
        require(least > 0, "the argument of a logarithm may not be positive")
        inverse = self._plain(self.centre).inv()
        rise = (self._derivative(self.centre) * inverse).integral()
        value = _log(self._ball_at_zero()) + rise - rise._ball_at_zero().widened(rise.radius)
        return self._lift(value, lambda: inverse, one * least, one, least**2)

    def exp(self) -> Model:
        one, slope = 1 << self.bits, self._derivative(self.centre)
        variation = norm(self.centre[1:]) + self.spread()
        require(variation <= 64 * one, "an exponent varies too much within one piece")
        growth = 1 << ceil_shift(3 * norm(self.centre[1:]), self.bits)  # e^2 < 2^3
        y = self._plain([one, *approx_exp(slope.centre, self.bits, self.order)])
        residual = self._derivative(y.centre) - slope * y
        value = _exp(self._ball_at_zero()) * y.widened(residual.bound() * growth)
        spread = self.spread()  # e^d <= 1 + 2 d up to d = 1, and e^d <= 4^d always
        stretch = one + 2 * spread if spread <= one else one << ceil_shift(2 * spread, self.bits)
        most = value.bound() * stretch
        return self._lift(value, lambda: value, most * one, most, one**3)

    @lru_cache(maxsize=16)  # noqa: B019 (a field often asks for both, one after the other)
    def cos_sin(self) -> tuple[Model, Model]:
        one, slope = 1 << self.bits, self._derivative(self.centre)
        require(norm(self.centre[1:]) <= 64 * one, "an angle varies too much within one piece")
        real, imaginary = approx_cos_sin(slope.centre, self.bits, self.order)
        c, s = self._plain([one, *real]), self._plain([0, *imaginary])
        error = (self._derivative(c.centre) + slope * s).bound()
        error += (self._derivative(s.centre) - slope * c).bound()
        c, s = c.widened(error), s.widened(error)
        c0, s0 = _cos_sin(self._ball_at_zero())
        cos, sin = c0 * c - s0 * s, s0 * c + c0 * s
        return self._lift(cos, lambda: -sin, one, 1, one), self._lift(sin, lambda: cos, one, 1, one)

    def tanh(self) -> Model:
        sign = 1 if sum(self.centre[:1]) >= 0 else -1  # keeps the exponential small
        return ((self * (-2 * sign)).exp() + 1).inv() * (2 * sign) - sign


def _check_size(magnitude: int) -> None:
    expect(magnitude <= MAX_MAGNITUDE, "a number passes the limit of 2^4096")


# Functions of balls.


def _series(first: Model, u: Model, ratio: Callable[[int], tuple[int, int]]) -> Model:
    """The sum of the terms t_0 = first, t_n = t_(n-1) * u * ratio(n), if |u * ratio| <= 1/2.

    `first` and `u` are balls, and each ratio is a positive fraction.
    """
    # Balls as bare integers, middle and error, since this loop is hot.
    bits, factor, size = first.bits, sum(u.centre), u.bound()
    total, radius, term, error = 0, 0, sum(first.centre), first.radius
    for n in count(1):
        if abs(term) + error <= 64:
            break
        total, radius, (above, below) = total + term, radius + error, ratio(n)
        error = ceil_div(ceil_shift((error * size + abs(term) * u.radius) * above, bits), below) + 1
        term = (term * factor * above >> bits) // below
    return Model(bits, [total], radius + 2 * (abs(term) + error))


def _reduced(x: Model) -> tuple[Model, int]:
    """x / 2^k, which is at most 1/16, on a grid fine enough for k doublings; and k."""
    k = max(0, x.bound().bit_length() - x.bits + 4)
    return x.at_bits(x.bits + 3 * k + 24).times(1, 1 << k), k


def _exp(x: Model) -> Model:
    if x.upper() <= -x.bits << x.bits:  # e^x < 2^x, which is at most one ulp
        return Model(x.bits, [], 1)
    _check_size(x.upper() >> x.bits)
    u, k = _reduced(x)
    y = _series(Model.of(1, u.bits), u, lambda n: (1, n))
    for _ in range(k):
        y = y * y
    return y.at_bits(x.bits)


def _cos_sin(x: Model) -> tuple[Model, Model]:
    if x.bound() >> x.bits > 1024:  # take whole turns off, which is cheaper than many doublings
        turn = pi(x.bits + MAX_MAGNITUDE + 8) * 2
        fine = x.at_bits(turn.bits)
        x = (fine - turn * (sum(fine.centre) // sum(turn.centre))).at_bits(x.bits)
    u, k = _reduced(x)
    c = _series(Model.of(1, u.bits), -(u * u), lambda n: (1, (2 * n - 1) * 2 * n))
    s = _series(u, -(u * u), lambda n: (1, 2 * n * (2 * n + 1)))
    for _ in range(k):
        c, s = c * c - s * s, c * s * 2
    return c.at_bits(x.bits), s.at_bits(x.bits)


def _log(x: Model) -> Model:
    y, k = x.at_bits(2 * x.bits + 64), 0
    while (u := y - 1).bound() > 1 << (y.bits - 8):
        y, k = y.sqrt(), k + 1
    return (_series(u, -u, lambda n: (n, n + 1)) * (1 << k)).at_bits(x.bits)


@lru_cache(maxsize=16)
def pi(bits: int) -> Model:
    """Machin's formula."""

    def arctan(x: Model) -> Model:
        return _series(x, -(x * x), lambda n: (2 * n - 1, 2 * n + 1))

    fifth, other = (arctan(Model.of(Fraction(1, k), bits + 24)) for k in (5, 239))
    return (fifth * 16 - other * 4).at_bits(bits)
