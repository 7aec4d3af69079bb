"""The minimum of a Taylor model over time."""

import heapq
from itertools import count

from flint import arb, arb_poly

from certify.taylor.balls import UNIT, ZERO, floor_scaled, power_of_two
from certify.taylor.model import Model, significant

_HALVES = (arb_poly([-0.5, 0.5]), arb_poly([0.5, 0.5]))
_ENDS = (arb(-1), ZERO, arb(1))


def shortened(x: Model, level: int) -> Model:
    """x without its symbols, and without the high terms that are below 2^-level."""
    small = power_of_two(-level)
    length = significant(x.centre, len(x.centre), small, slack=1)
    while not (tail := x.centre.right_shift(length)(UNIT)).abs_upper() < small:
        length += 1
    error = x.error + x.linear_part() + tail * UNIT
    return Model(x.centre.truncate(length), error, order=2 * length)


def _lower(p: arb_poly) -> arb:
    """A lower bound of p. Where p is monotone or concave, its least value is at an end."""
    slope = p.derivative()
    if slope(UNIT).abs_lower() > 0 or slope.derivative()(UNIT) <= 0:
        return p(_ENDS[0]).min(p(_ENDS[-1])).lower()
    return p(UNIT).lower()


def minimum(x: Model, level: int = 33) -> arb:
    """Enclose the minimum over s, to about 2^-level plus the width of x, by bisection."""
    ticket, width = count(), power_of_two(-level) + x.range().rad() * power_of_two(-level)
    error = x.error + x.linear_part()
    best = x.centre[0].upper()
    parts: list[tuple[int, int, arb, arb_poly]] = []
    pending = [x.centre]
    for _ in range(200):
        for p in pending:
            lower = _lower(p)
            for s in _ENDS:
                best = best.min(p(s).upper()).upper()
            heapq.heappush(parts, (floor_scaled(lower, 2 * level), next(ticket), lower, p))
        lowest = arb(parts[0][0]) * power_of_two(-2 * level)
        if best - lowest < width + error.rad():
            break
        p = heapq.heappop(parts)[3]
        pending = [p(half) for half in _HALVES]
    return lowest.union(best) + error
