"""The minimum of a Taylor model over time."""

import heapq
from itertools import count

from flint import arb, arb_poly

from certify.search.taylor.models.balls import UNIT, ZERO, floor_scaled, power_of_two
from certify.search.taylor.models.model import Model, significant

_HALVES = (arb_poly([-0.5, 0.5]), arb_poly([0.5, 0.5]))
_ONE = arb(1)


def shortened(x: Model, level: int) -> Model:
    """x without its symbols, and without the high terms that are below 2^-level."""
    small = power_of_two(-level)
    length = significant(x.centre, len(x.centre), small, slack=1)
    while not (tail := x.centre.right_shift(length)(UNIT)).abs_upper() < small:
        length += 1
    error = x.error + x.linear_part() + tail * UNIT
    return Model(x.centre.truncate(length), error, order=2 * length)


def _bounds(p: arb_poly) -> tuple[arb, arb]:
    """A lower bound of p, and a value that it takes."""
    slope, at_ends = p.derivative(), p(-_ONE).min(p(_ONE))
    curve = slope.derivative()
    bend = curve(UNIT)
    if slope(UNIT).abs_lower() > 0 or bend <= 0:  # monotone or concave
        return at_ends, at_ends
    lower, s = p(UNIT).lower(), ZERO
    if bend > 0:  # p lies above a parabola that touches it where Newton's method ends
        for _ in range(4):
            s = (s - slope(s) / curve(s)).mid().max(-_ONE).min(_ONE).mid()
        lower = lower.max(p(s) - slope(s) * slope(s) / (2 * bend.lower()))
    return lower, at_ends.min(p(s))


def minimum(x: Model, level: int = 33) -> arb:
    """Enclose the minimum over s, to about 2^-level plus the width of x, by bisection."""
    ticket, width = count(), power_of_two(-level) + x.range().rad() * power_of_two(-level)
    error = x.error + x.linear_part()
    best = x.centre[0].upper()
    parts: list[tuple[int, int, arb, arb_poly]] = []
    pending = [x.centre]
    for _ in range(200):
        for p in pending:
            bound, value = _bounds(p)
            lower, best = bound.lower(), best.min(value.upper()).upper()
            heapq.heappush(parts, (floor_scaled(lower, 2 * level), next(ticket), lower, p))
        lowest = arb(parts[0][0]) * power_of_two(-2 * level)
        if best - lowest < width + error.rad():
            break
        p = heapq.heappop(parts)[3]
        pending = [p(half) for half in _HALVES]
    return lowest.union(best) + error
