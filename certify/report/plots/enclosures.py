"""Enclosures as curves. An author chooses a claim's middle, so a wide one is drawn whole."""

from collections.abc import Sequence
from fractions import Fraction

from certify.overview.numbers import Ends
from certify.report.plots.chart import GAP, LEAST_SHARE, TINY, Curve, Point
from certify.report.plots.samples import approx

Span = tuple[float, float]
Box = tuple[Span, Span]  # of x and of y
_NARROW_RATIO = 1.02  # on a logarithmic axis
_NARROW_SHARE = 0.004  # of a linear axis


def span(ends: Ends | int) -> Span:
    lower, upper = (Fraction(ends),) * 2 if isinstance(ends, int) else ends
    return approx(lower), approx(upper)


def hair(spans: Sequence[Span]) -> float:
    """A width that the eye cannot see on a linear axis which holds all these spans."""
    low, high = min(a for a, _ in spans), max(b for _, b in spans)
    return _NARROW_SHARE * max(high - low, LEAST_SHARE * max(-low, high))


def is_narrow(y: Span) -> bool:
    """On a logarithmic axis."""
    return y[0] > TINY and y[1] <= _NARROW_RATIO * y[0]


def _outline(box: Box) -> list[Point]:
    (left, right), (low, high) = box
    if left == right or low == high:
        return [(left, low), (right, high), GAP]
    return [(left, low), (left, high), (right, high), (right, low), (left, low), GAP]


def enclosed(
    series: Sequence[tuple[str, Sequence[Box]]], log_y: bool = False, joined: bool = True
) -> list[Curve]:
    """For each label, a line through the narrow boxes, and the outline of each wide one.

    On a logarithmic axis, a box that reaches down to 0 is marked at its top.
    """
    every = [box for _, boxes in series for box in boxes]
    thin_x, thin_y = (hair([box[k] for box in every]) if every else 0 for k in range(2))
    curves = []
    for colour, (label, boxes) in enumerate(series):
        line, wide, tops = list[Point](), list[Point](), list[Point]()
        for x, y in sorted(boxes):
            narrow = is_narrow(y) if log_y else y[1] - y[0] <= thin_y
            if narrow and x[1] - x[0] <= thin_x:
                line += [(x[0] / 2 + x[1] / 2, y[0] / 2 + y[1] / 2), *[GAP] * (not joined)]
                continue
            line.append(GAP)
            if not log_y or y[0] > TINY:
                wide += _outline((x, y))
            elif y[1] > 0:
                tops += _outline((x, (max(y[1], TINY),) * 2))
        named = any(point is not GAP for point in line)
        curves += [Curve(label, line, "marks", colour)] if named else []
        curves += [Curve("" if named else label, wide, "bars", colour)] if wide else []
        curves += [Curve(f"{label}: at most, may be 0", tops, "ceiling", colour)] if tops else []
    return curves
