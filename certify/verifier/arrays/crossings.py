"""The way of a flow across one piece, whether its polynomials are recorded or computed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from ..arithmetic.ball import Ball
from ..arithmetic.discs import Discs
from ..certificate.decoding import Json, fraction, integer, record, sequence
from ..language.graph import Node
from ..refusal import MAX_PIECES, expect, require
from .expansions import Expansion
from .growth.rates import Gauge
from .pieces import Piece, Segment, Span, rounded_up
from .times import between, order
from .values import Values
from .witnesses import Fit, read_tube

MAX_TAYLOR_DEGREE = 64
MAX_REACH = 1 << 10


@dataclass(frozen=True)
class Crossing:
    """A path from `first` to `last`, whose jumps and defects add up to at most `defect`."""

    first: Ball
    last: Ball
    defect: Fraction
    tube: Fraction
    # Above the factor by which solutions move apart while they are within `tube` of the path.
    # That is over the whole piece. Over a part of it, the factor is below this or below 1.
    growth: Callable[[Gauge | None], Fraction]
    samples: dict[int, Ball]  # the path at the times that were asked for


class Path:
    """Taylor polynomials, one after another, on parts of a segment of equal length."""

    def __init__(
        self, values: Values, segment: Segment, lower: Fraction, share: Fraction, y: Ball
    ) -> None:
        self.values, self.segment, self.share = values, segment, share
        self.lower = self.upper = lower
        self.first = self.last = (y.as_complex() if segment.state.is_complex else y).middle()
        self.defect = Fraction(0)
        self.way = Fraction(0)  # above the length of the path of any one entry
        self.samples: dict[int, Ball] = {}

    def _time(self, share: Fraction) -> Node:
        return between(self.segment.start, self.segment.end, share)

    def add(
        self,
        is_last: Callable[[Expansion], bool],
        defect_of: Callable[[Expansion], Fraction],
        times: Mapping[int, Node],
    ) -> None:
        """One more polynomial. It is sampled at those of `times` that are not past its end."""
        segment, until = self.segment, self.upper + self.share
        start, length = Span(self.values, segment, self.upper, until).start_and_length()
        expansion = Expansion(self.values, segment.field, segment.state, start, length, self.last)
        past = order(segment.end, segment.start) if times else 0
        due = [k for k in times.keys() - self.samples if order(times[k], self._time(until)) != past]
        places = {k: (self.values.of(times[k]).centre - start) * length.inv() for k in due}
        powers, samples = dict(places), dict.fromkeys(places, expansion.last)
        end, way = expansion.last, self.last.error()
        while not (expansion.degree and is_last(expansion)):
            c = expansion.extend()
            end, way = end + c, way + (0 if segment.is_linear else c.largest())
            for k, s in places.items():
                samples[k], powers[k] = samples[k] + c * powers[k], powers[k] * s
        self.defect = rounded_up(self.defect + defect_of(expansion))
        self.upper, self.last, self.way = until, end, rounded_up(self.way + way)
        self.samples = self.samples | samples

    @property
    def span(self) -> Span:
        return Span(self.values, self.segment, self.lower, self.upper)

    def smooth_near(self, tube: Fraction) -> Iterable[Values]:
        """No point of a path is farther from the middle of its ends than half its length."""
        middle = (self.first + self.last) * self.values.number(Fraction(1, 2))
        spread = middle.zeros() + self.values.number(self.way / 2 + tube)
        return [self.span.smooth_over(Fraction(1), Discs(middle, spread))]

    def crossing(self, tube: Fraction) -> Crossing:
        growth = partial(self.span.growth, partial(self.smooth_near, tube))
        return Crossing(self.first, self.last, self.defect, tube, growth, self.samples)


def _computed(
    stated: Json, span: Span, y: Ball | None, keys: str, times: Mapping[int, Node]
) -> Crossing:
    fields = record(stated, "a piece", f"degrees {keys}", "reach")
    listed = sequence(fields["degrees"], "degrees", MAX_PIECES)
    degrees = [integer(p, "a degree", 1, MAX_TAYLOR_DEGREE) for p in listed]
    reach = integer(fields.get("reach", 2), "reach", 2, MAX_REACH)
    expect(bool(degrees), "a piece has no degrees")
    require(y is not None, "a piece that is to be computed has no start")
    share = (span.upper - span.lower) / len(degrees)
    path = Path(span.values, span.segment, span.lower, share, y or span.values.number(0))
    for p in degrees:
        path.add(partial(_has_degree, p), partial(Expansion.defect, reach=reach), times)
    return path.crossing(read_tube(fields))


def _has_degree(degree: int, expansion: Expansion) -> bool:
    return expansion.degree == degree


def shares(pieces: Json, now: Fraction, end: Fraction) -> list[tuple[Json, Fraction, Fraction]]:
    """Each piece with the shares of its segment between which it lies."""
    found = []
    for stated in sequence(pieces, "pieces", MAX_PIECES):
        expect(isinstance(stated, dict), "a piece must be an object")
        until = fraction(stated.get("until"), "until")
        require(now < until, "its pieces do not move forward in time")
        found.append((stated, now, now := until))
    require(now == end, "its pieces do not end where it does")
    return found


def cross(
    stated: Json, span: Span, y: Ball | None, keys: str, version: int, times: Mapping[int, Node]
) -> Crossing:
    """The piece `stated`, which also has `keys`. If it is to be computed, it starts near y."""
    if version >= 3 and isinstance(stated, dict) and "degrees" in stated:
        return _computed(stated, span, y, keys, times)
    state, values = span.segment.state, span.values
    fit = Fit.read(stated, state.shape, values.bits, state.is_complex, keys, version)
    piece = Piece(values, span.segment, span.lower, span.upper, p := fit.polynomial)
    growth = partial(piece.growth, partial(piece.smooth_near, fit.tube, fit.parts))
    samples = {k: piece.at(time) for k, time in times.items()}
    defect = piece.defect(fit.rho, fit.level)
    return Crossing(p.at_end(-1), p.at_end(1), defect, fit.tube, growth, samples)
