"""One polynomial on one piece of a flow: its defect, and how errors grow beside it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count

from ..arithmetic.ball import Ball, approx_log2, coarse, dyadic
from ..arithmetic.chebyshev import Polynomial
from ..arithmetic.discs import Discs
from ..arithmetic.integer_ball import IntegerBall
from ..language.graph import Node, minus, mul, variable, walk
from ..refusal import MAX_MAGNITUDE, Cause, Refusal, require
from .derivative import derivative, direction_of
from .growth.by_norms import one_sided_bound
from .growth.rates import Gauge, rate
from .regrouping import regrouped
from .times import TIME, segments, varies
from .values import PARTIAL, Values

TOO_STIFF = "the one-sided Lipschitz constant of the field may be too large for its stiffness"
_HALF = variable("half the piece")
_RANGE_BITS = 96
_MEAN_TO_INTEGRAL = Fraction(2222, 1000)  # above pi / sqrt(2)


def rounded_up(x: Fraction) -> Fraction:
    """To 64 bits, so that bounds stay short."""
    unit = dyadic(1, approx_log2(x) - 64)
    return -(-x // unit) * unit


@dataclass(frozen=True)
class Segment:
    """Y' = field(TIME, state), without a switch, from the time `start` to `end`."""

    start: Node
    end: Node
    field: Node
    state: Node

    @cached_property
    def is_linear(self) -> bool:
        """Whether the field is a function of the time plus a constant map that is real-linear."""
        change = derivative(self.field)
        return not (change and varies(change))

    @property
    def is_affine(self) -> bool:
        return self.is_linear and TIME.detail not in self.field.inputs

    @cached_property
    def length(self) -> Node:
        return minus(self.end, self.start)

    @cached_property
    def change(self) -> Node | None:
        """The derivative of the field, for a time that runs from 0 to 1."""
        change = derivative(self.field)
        return change and mul(self.length, change)


def segments_of(field: Node, state: Node, start: Node, end: Node) -> list[Segment]:
    return [Segment(a, b, regrouped(f), state) for a, b, f in segments(field, start, end)]


@dataclass(frozen=True)
class Passage:
    """What a piece does to the distance of a solution from its polynomial."""

    defect: Fraction
    growth: Fraction
    tube: Fraction  # `growth` holds while the distance stays below this

    def carry(self, error: Fraction) -> tuple[Fraction, Fraction]:
        """From the distance at the start: the largest on the way, and that at the end."""
        limit = "the error bound passes the limit of 2^4096"
        require(error < 1 << MAX_MAGNITUDE, limit, Cause.GROWTH)
        most = max(Fraction(1), self.growth)
        return most * (error + self.defect), rounded_up(self.growth * error + most * self.defect)


def growth_factor(rates: list[Fraction]) -> Fraction:
    """From the rates on equal parts of a time of length 2."""
    mu = Fraction(sum(rate for rate in rates if rate > 0) or sum(rates), len(rates))
    require(mu <= 1024, TOO_STIFF, Cause.GROWTH)
    return IntegerBall.of([2 * max(mu, Fraction(-1024))], (), 64).exp().most()


class Span:
    """The time between two shares of a segment, as s runs from -1 to 1."""

    def __init__(self, values: Values, segment: Segment, lower: Fraction, upper: Fraction) -> None:
        self.values, self.segment, self.lower, self.upper = values, segment, lower, upper
        span = values.of(segment.length).centre
        self._half = span * span.number((upper - lower) / 2)
        self._middle = values.of(segment.start).centre + span * span.number((upper + lower) / 2)

    def start_and_length(self) -> tuple[Ball, Ball]:
        return self._middle - self._half, self._half + self._half

    def stride(self, y: Ball) -> Fraction:
        """Below the length of the span times the field's largest norm at y, for s = -1, 0 and 1."""
        norms = [Fraction(0)]
        for time in (self._middle - self._half, self._middle, self._middle + self._half):
            with suppress(Refusal):
                values = self.values.within({TIME: Discs(time), self.segment.state: Discs(y)})
                norms.append(values.of(self.segment.field).centre.lower())
        return 2 * self._half.lower() * max(norms)

    def _over(self, reach: Fraction, y: Discs, s: Fraction | int = 0) -> Values:
        """Within `reach` of s."""
        middle, half = (x.at_bits(y.centre.bits) for x in (self._middle, self._half))
        time = Discs(middle + half * half.number(s), abs(half) * half.number(reach))
        return self.values.within({TIME: time, _HALF: Discs(half), self.segment.state: y})

    def smooth_over(self, reach: Fraction, y: Discs, s: Fraction | int = 0) -> Values:
        """The same, if the field is smooth there."""
        values = self._over(reach, y, s)
        for node in walk(self.segment.field):
            if node.op in PARTIAL:
                values.of(node)
        return values

    def _rate(self, values: Values, gauge: Gauge | None) -> Fraction:
        """For the time s. Format 2 has no gauge, and only the bound by norms."""
        segment = self.segment
        if not (change := derivative(segment.field)) or not segment.change:
            return Fraction(0)
        if gauge is None:
            return one_sided_bound(mul(_HALF, change), segment.state, values)
        known = self.values.rates if segment.is_linear else {}
        if (key := (segment.change, gauge)) not in known:
            known[key] = rate(segment.change, segment.state, values, gauge)
        return known[key] * (self.upper - self.lower) / 2

    def growth(self, ranges: Callable[[], Iterable[Values]], gauge: Gauge | None) -> Fraction:
        """Above the factor by which solutions move apart within the ranges of equal parts."""
        # A linear field has one derivative everywhere.
        fixed = self.segment.is_linear if gauge else self.segment.is_affine
        tubes = [self.values.within({_HALF: Discs(self._half)})] if fixed else ranges()
        return growth_factor([self._rate(values, gauge) for values in tubes])


class Piece(Span):
    """A recorded polynomial P(s)."""

    def __init__(
        self, values: Values, segment: Segment, lower: Fraction, upper: Fraction, p: Polynomial
    ) -> None:
        super().__init__(values, segment, lower, upper)
        self.polynomial = p

    def at(self, time: Node) -> Ball:
        """P at a time that lies in the piece."""
        offset = self.values.of(time).centre - self._middle
        return self.polynomial.at(offset * self._half.inv())

    def plan(self, rho: int, level: int) -> tuple[int, Fraction]:
        """How many nodes it takes to interpolate the defect to 2^level, and the remainder."""
        p = self.polynomial
        ellipse = self._over(
            (rho + Fraction(1, rho)) / 2, p.on_ellipse(rho, min(_RANGE_BITS, self.values.bits))
        )
        bound = 8 * ellipse.of(mul(_HALF, self.segment.field)).full_spread().upper()
        for n in count(p.terms):
            if bound <= dyadic(rho**n, level):
                break
            require(n < 4 * p.terms + 32, "the field changes too quickly within one piece")
        return n, rounded_up(bound / rho**n)

    def defects(self, nodes: int) -> Iterator[Ball]:
        """P'(s) - half * field at the Chebyshev nodes."""
        for s, y, slope in self.polynomial.at_nodes(nodes):
            inputs = {TIME: Discs(self._middle + self._half * s), self.segment.state: Discs(y)}
            yield slope - self._half * self.values.within(inputs).of(self.segment.field).centre

    def defect_terms(self) -> Iterator[Ball]:
        """The Chebyshev coefficients of the defect. The field must be affine."""
        field, state = self.segment.field, self.segment.state
        for k, (c, slope) in enumerate(self.polynomial.terms_and_slopes()):
            root, name = (derivative(field), direction_of(state)) if k else (field, state)
            rate = root and self.values.within({name: Discs(c)}).of(root)
            yield slope - self._half * rate.centre if rate else slope

    def defect(self, rho: int, level: int) -> Fraction:
        """Above the integral of the defect's norm."""
        if self.segment.is_affine:
            first, *rest = (rounded_up(d.upper()) ** 2 for d in self.defect_terms())
            square, remainder = first + Fraction(sum(rest), 2), Fraction(0)
        else:
            nodes, remainder = self.plan(rho, level)
            square = sum(rounded_up(d.upper()) ** 2 for d in self.defects(nodes)) / Fraction(nodes)
        mean = IntegerBall.of([square], (), 64).sqrt(nonnegative=True).most()
        return rounded_up(_MEAN_TO_INTEGRAL * mean + 2 * remainder)

    def smooth_near(self, tube: Fraction, parts: int = 1) -> Iterator[Values]:
        """Ranges within `tube` of P, part by part. Refuses unless the field is smooth there."""
        for part, near in enumerate(self.polynomial.on_parts(parts, coarse(self.values.bits))):
            y = Discs(near.centre, near.full_spread() + near.centre.number(tube))
            yield self.smooth_over(Fraction(1, parts), y, Fraction(2 * part + 1, parts) - 1)
