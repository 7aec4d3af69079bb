"""One polynomial on one piece of a flow: its defect, and how errors grow beside it."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from ..arithmetic import elementary
from ..arithmetic.array_ball import Ball, approx_log2, dyadic
from ..arithmetic.chebyshev import Polynomial
from ..arithmetic.discs import Discs
from ..language.graph import Node, minus, mul, variable, walk
from ..refusal import MAX_MAGNITUDE, require
from . import growth
from .derivative import derivative, direction_of
from .regrouping import regrouped
from .times import STATE, TIME, segments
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

    @property
    def is_affine(self) -> bool:
        """Whether the field is a constant plus a constant linear map, over the reals."""
        change = derivative(self.field)
        return TIME.detail not in self.field.inputs and not (change and STATE in change.inputs)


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
        require(error < 1 << MAX_MAGNITUDE, "the error bound passes the limit of 2^4096")
        most = max(Fraction(1), self.growth)
        return most * (error + self.defect), rounded_up(self.growth * error + most * self.defect)


class Piece:
    """The polynomial P(s), for s from -1 to 1, between two shares of a segment."""

    def __init__(
        self, values: Values, segment: Segment, lower: Fraction, upper: Fraction, p: Polynomial
    ) -> None:
        self.values, self.segment, self.polynomial = values, segment, p
        span = values.of(minus(segment.end, segment.start)).centre
        self._half = span * span.number((upper - lower) / 2)
        self._middle = values.of(segment.start).centre + span * span.number((upper + lower) / 2)

    def _over(self, reach: Fraction, y: Discs, s: Fraction | int = 0) -> Values:
        """Within `reach` of s."""
        middle, half = (x.at_bits(y.centre.bits) for x in (self._middle, self._half))
        time = Discs(middle + half * half.number(s), abs(half) * half.number(reach))
        return self.values.within({TIME: time, _HALF: Discs(half), self.segment.state: y})

    def at(self, time: Node) -> Ball:
        """P at a time that lies in the piece."""
        offset = self.values.of(time).centre - self._middle
        return self.polynomial.at(offset * elementary.inv(self._half))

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
        mean = elementary.sqrt(Ball.of([square], (), growth.BITS), nonnegative=True).most()
        return rounded_up(_MEAN_TO_INTEGRAL * mean + 2 * remainder)

    def smooth_near(self, tube: Fraction, parts: int = 1) -> Iterator[Values]:
        """Ranges within `tube` of P, part by part. Refuses unless the field is smooth there."""
        for part, near in enumerate(self.polynomial.on_parts(parts, growth.BITS)):
            y = Discs(near.centre, near.full_spread() + near.centre.number(tube))
            values = self._over(Fraction(1, parts), y, Fraction(2 * part + 1, parts) - 1)
            for node in walk(self.segment.field):
                if node.op in PARTIAL:
                    values.of(node)
            yield values

    def growth(self, tube: Fraction, parts: int = 1) -> Fraction:
        """Above the factor by which solutions move apart, while they are within `tube` of P.

        That is over the whole piece. Over a part of it, the factor is below this or below 1.
        """
        change, state, rates = derivative(self.segment.field), self.segment.state, []
        if self.segment.is_affine:  # with one derivative everywhere
            parts, tubes = 1, iter([self.values.within({_HALF: Discs(self._half)})])
        else:
            tubes = self.smooth_near(tube, parts)
        for values in tubes:
            rates.append(growth.one_sided_bound(mul(_HALF, change), state, values) if change else 0)
        mu = Fraction(sum(rate for rate in rates if rate > 0) or sum(rates), parts)
        require(mu <= 1024, TOO_STIFF)
        return elementary.exp(Ball.of([2 * max(mu, Fraction(-1024))], (), growth.BITS)).most()
