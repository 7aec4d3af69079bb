"""Taylor models on [-1, 1] that are linear in further symbols, which is what stops wrapping."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

from flint import arb, arb_poly, arb_series, ctx

from certify.errors import Undecided
from certify.search.taylor.models import functions
from certify.search.taylor.models.balls import (
    UNIT,
    ZERO,
    Interval,
    TooWide,
    finite,
    interval,
    power_of_two,
    size,
)

NOTHING = arb_poly()
_ONE = arb(1)
_SHORTENS = power_of_two(-8)  # a constant factor after which a last term may be negligible
_SMALL = power_of_two(-40)  # a factor for which it pays to shorten the other one
# The verifier bounds small terms instead of computing them, which may cost it this much.
_ALLOWANCE = arb(1 + 2.0**-9)


def significant(p: arb_poly, limit: int, ulp: arb, slack: int = 4) -> int:
    """About how many terms of p, up to `limit`, are above `ulp`. Floating point keeps them all."""
    low, high = 0, min(limit, len(p))
    middle = max(0, high - 4)  # most often nearly all of them are
    while high - low > slack:
        if abs(p[middle]) < ulp and abs(p[middle + 1]) < ulp:
            high = middle
        else:
            low = middle
        middle = (low + high) >> 1
    return high


def _head(p: arb_poly, factor: arb, ulp: arb) -> tuple[arb_poly, arb]:
    """The terms of p that matter in a product with the small ball `factor`, and the error."""
    if len(p) <= 4 or factor.is_zero():
        return p, ZERO
    length = significant(p, len(p), ulp / factor.abs_upper())
    return p.truncate(length), p.right_shift(length)(UNIT) * UNIT * factor


def _sums(a: Sequence[arb_poly], b: Sequence[arb_poly]) -> Sequence[arb_poly]:
    return [p + q for p, q in zip_longest(a, b, fillvalue=NOTHING)] if a and b else a or b


def _midpoints(series: arb_series) -> arb_poly:
    """Without the negligible terms. Its callers bound its error, whatever that is."""
    p = arb_poly([*map(arb.mid, series.coeffs())])
    return p.truncate(significant(p, len(p), power_of_two(-ctx.prec)))


class Model:
    """The functions centre(s) + sum_i x_i slopes[i](s) + e, for s, x_i in [-1, 1] and e in `error`.

    `error` is a ball around 0. An operation encloses its result for every choice of functions from
    its operands, at equal s and x, or raises `Undecided`. Results are cut to the degree `order`.
    Products also count one unit of 2^-precision, so that the verifier's fixed-point arithmetic,
    on a finer grid, comes out no wider.
    """

    __slots__ = ("_cos_sin", "_linear", "_span", "centre", "error", "order", "slopes")

    def __init__(
        self, centre: arb_poly, error: arb = ZERO, slopes: Sequence[arb_poly] = (), order: int = 0
    ) -> None:
        self.centre, self.error, self.slopes, self.order = centre, error, slopes, order
        self._span: arb | None = None
        self._linear = None if slopes else ZERO
        self._cos_sin: tuple[Model, Model] | None = None

    @staticmethod
    def constant(x: arb | int) -> Model:
        if isinstance(x, int):
            return Model(arb_poly([x]))
        return Model(arb_poly([x.mid()]), (x.rad() + power_of_two(-ctx.prec)) * UNIT)

    def _centre_range(self) -> arb:
        if self._span is None:
            self._span = self.centre(UNIT)
        return self._span

    def linear_part(self) -> arb:
        if self._linear is None:
            self._linear = sum((p(UNIT) * UNIT for p in self.slopes), ZERO)
        return self._linear

    def range(self) -> arb:
        return self._centre_range() + self.linear_part() + self.error

    def widened(self, error: arb) -> Model:
        return Model(self.centre, self.error + error * UNIT, self.slopes, self.order)

    def at(self, s: int) -> Model:
        slopes = [arb_poly([p(arb(s))]) for p in self.slopes]
        return Model(arb_poly([self.centre(arb(s))]), self.error, slopes)

    def integral(self, factor: arb) -> Model:
        """`factor` times the integral from -1 to s."""
        primitives = [p.integral() * factor for p in (self.centre, *self.slopes)]
        centre, *slopes = (p - p(-_ONE) for p in primitives)
        return Model(centre, self.error * factor * 2, slopes, self.order)

    def __neg__(self) -> Model:
        return Model(-self.centre, self.error, [-p for p in self.slopes], self.order)

    def __add__(self, other: Any) -> Model:
        if type(other) is not Model:
            return self + Model.constant(other) if isinstance(other, (arb, int)) else NotImplemented
        slopes, order = _sums(self.slopes, other.slopes), max(self.order, other.order)
        return Model(self.centre + other.centre, self.error + other.error, slopes, order)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Model:
        if type(other) is not Model or self.slopes or other.slopes:
            return self.__add__(-other)
        order = max(self.order, other.order)
        return Model(self.centre - other.centre, self.error + other.error, (), order)

    def __rsub__(self, other: Any) -> Model:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Model:
        if type(other) is not Model:
            return self * Model.constant(other) if isinstance(other, (arb, int)) else NotImplemented
        a, b, da, db = self.centre, other.centre, self.error, other.error
        if not (self.slopes or other.slopes) and (len(a) <= 1 or len(b) <= 1):
            return self._times(other) if len(b) <= 1 else other._times(self)
        span_a, span_b = self._centre_range(), other._centre_range()
        error = span_a * db + span_b * da
        ulp, order = power_of_two(-ctx.prec), max(self.order, other.order)
        if len(a) > 1 and len(b) > 16 and abs(span_a) < _SMALL:
            head, lost = _head(b, span_a, ulp)
            products, error = [a * head], error + lost
        elif len(b) > 1 and len(a) > 16 and abs(span_b) < _SMALL:
            head, lost = _head(a, span_b, ulp)
            products, error = [head * b], error + lost
        else:
            products = [a * b]
        if self.slopes or other.slopes:
            la, lb = self.linear_part(), other.linear_part()
            (a, lost_a), (b, lost_b) = _head(a, lb, ulp), _head(b, la, ulp)
            error, da, db = error + lost_a + lost_b, da + la, db + lb
            products += _sums([p * b for p in self.slopes], [a * q for q in other.slopes])
        error = (error + da * db) * _ALLOWANCE + ulp * UNIT
        for i, p in enumerate(products):
            if len(p) > 1 and (length := significant(p, order + 1, ulp)) < len(p):
                error += p.right_shift(length)(UNIT) * UNIT
                products[i] = p.truncate(length)
        return Model(products[0], error, products[1:], order)

    __rmul__ = __mul__

    def _times(self, factor: Model) -> Model:
        """The product with a constant, if there are no symbols. Most products are of this kind."""
        c, span, ulp = factor.centre[0], self._centre_range(), power_of_two(-ctx.prec)
        error = (span * factor.error + (c + factor.error) * self.error) * _ALLOWANCE + ulp * UNIT
        p, order = self.centre * factor.centre, max(self.order, factor.order)
        if len(p) > 4 and abs(c) < _SHORTENS:
            length = significant(p, len(p), ulp)
            p, error = p.truncate(length), error + p.right_shift(length)(UNIT) * UNIT
        return Model(p, error, (), order)

    # Each function takes Arb's series of f(centre) as a guess, bounds the guess's error by its
    # residual, and then accounts for the slopes and the error.

    def _bare(self, p: arb_poly) -> Model:
        return Model(p, order=self.order)

    def _series(self, p: arb_poly) -> arb_series:
        return arb_series(p.coeffs(), prec=self.order + 1 if len(p) > 1 else 1)

    def _guess(self, p: arb_poly, function: Callable[[arb_series], arb_series]) -> Model:
        """The series of function(p). If p is short, the series may be so too."""
        length = len(p) + 8
        if len(p) > 4 and length < self.order:
            y = _midpoints(function(arb_series(p.coeffs(), prec=length)))
            if len(y) <= length - 4:
                return self._bare(y)
        return self._bare(_midpoints(function(self._series(p))))

    def _finish(self, value: Model, slope: Callable[[], Model], first: arb, second: arb) -> Model:
        """`first` and `second` bound |f'| and |f''| on the range."""
        linear = self.linear_part()
        if self.slopes:
            value = value + slope() * Model(NOTHING, ZERO, self.slopes, self.order)
        rest = first * self.error + second * linear * linear / 2
        return value.widened(finite(rest) * _ALLOWANCE)

    def _positive(self, what: str) -> arb:
        """A positive lower bound of the range."""
        least = finite(self.range()).lower()
        if not least > 0:
            raise Undecided(f"the argument of {what} may be zero or negative")
        return least

    def inv(self) -> Model:
        least = finite(self.range()).abs_lower()
        if not least > 0:
            raise Undecided("a divisor may be zero")
        y = self._guess(self.centre, arb_series.inv)
        value = y.widened(
            (y * self._bare(self.centre) - 1).range() / least + power_of_two(-ctx.prec)
        )
        first = 1 / (least * least)
        return self._finish(value, lambda: -(value * value), first, 2 * first / least)

    def sqrt(self) -> Model:
        least = self._positive("a square root")
        y = self._guess(self.centre, arb_series.sqrt)
        y._positive("a square root")
        first = 1 / (2 * least.sqrt())
        residual = (y * y - self._bare(self.centre)).range()
        value = y.widened(residual * 2 * first + power_of_two(-ctx.prec))
        return self._finish(value, lambda: (value * 2).inv(), first, first / (2 * least))

    def log(self) -> Model:
        least, inverse = self._positive("a logarithm"), self._bare(self.centre).inv()
        rise = (self._bare(self.centre.derivative()) * inverse).integral(_ONE)
        value = rise + (self.centre[0].log() - rise.centre[0] + rise.error)
        return self._finish(value, lambda: inverse, 1 / least, 1 / (least * least))

    def _varying(self, what: str) -> arb_poly:
        """The centre without its constant term."""
        if not finite(self.range()).rad() < 32:
            raise TooWide(f"the argument of {what} varies too much")
        return self.centre.right_shift(1).left_shift(1)

    def exp(self) -> Model:
        rest = self._varying("exp")
        y = self._guess(rest, arb_series.exp)
        residual = self._bare(y.centre.derivative()) - self._bare(rest.derivative()) * y
        # Gronwall's factor is exp(2 |rest|); the verifier rounds it up to a power of 2.
        growth = 2 * (rest(UNIT).abs_upper() * 2.125).exp()
        value = y.widened((residual.range() * UNIT + (y.centre[0] - 1)) * growth)
        value = value * functions.exp(self.centre[0])
        most = value.range().abs_upper() * (2 * (self.linear_part() + self.error).abs_upper()).exp()
        return self._finish(value, lambda: value, most, most)

    def cos_sin(self) -> tuple[Model, Model]:
        if self._cos_sin is None:  # a field often asks for one and then for the other
            self._cos_sin = self._rotation()
        return self._cos_sin

    def _rotation(self) -> tuple[Model, Model]:
        rest = self._varying("sin or cos")
        s, c = (self._bare(_midpoints(y)) for y in self._series(rest).sin_cos())
        speed = self._bare(rest.derivative())
        error = (self._bare(c.centre.derivative()) + speed * s).range() * UNIT
        error += (self._bare(s.centre.derivative()) - speed * c).range() * UNIT
        error += (c.centre[0] - 1) * UNIT + s.centre[0] * UNIT
        c, s, (s0, c0) = c.widened(error), s.widened(error), self.centre[0].sin_cos()
        cos, sin = c * c0 - s * s0, c * s0 + s * c0
        return self._finish(cos, lambda: -sin, _ONE, _ONE), self._finish(
            sin, lambda: cos, _ONE, _ONE
        )

    def above(self, level: float) -> Model:
        return Model.constant(int(self.centre[0].mid() > level))

    def absolute(self) -> Model:
        if not finite(self.range()).abs_lower() > 0:
            raise Undecided("the argument of abs may be zero")
        return self if self.centre[0] > 0 else -self

    def size(self) -> Model:
        return Model.constant(size(self.range()))

    def far_exp(self, bits: int) -> Model:
        """`exp` for format 3, where an argument below -bits may vary as it likes."""
        if self.range() < -bits:
            return Model.constant(ZERO).widened(power_of_two(-bits))
        if not self._centre_range().rad() < 4:  # beside a steep front, bits would be lost
            raise TooWide("the argument of exp varies too much")
        return self.exp()

    def tanh(self) -> Model:
        sign = -1 if self.centre[0] < 0 else 1  # keeps the exponential small
        return ((self * (-2 * sign)).exp() + 1).inv() * (2 * sign) - sign


def bounds(values: list[Model]) -> list[Interval]:
    return [interval(x.range()) for x in values]
