"""What is drawn for `solve` and `study`."""

from collections.abc import Mapping
from itertools import product
from typing import Any

from certify.report.content.summary import subject
from certify.report.plots.chart import GAP, Chart, Curve, Point
from certify.report.plots.samples import Tubes, approx, approx_middle
from certify.result import Bounds, Result

_TIME = r"$(t - t_\mathrm{start})\ /\ (t_\mathrm{end} - t_\mathrm{start})$"
_MOST_LABELS = 9
_MOST_STEPS = 64


def _flow(result: Result, tubes: Tubes) -> Chart:
    counts = tubes.manifest["steps"]
    track = next(track for track in counts if track.startswith("exact"))
    steps = tubes.approx_steps(track, range(counts[track]), 16 if counts[track] < 500 else 2)
    points = [point for step in steps for point in step.substeps["flow"]]
    names = (name.split(".")[1:] for name in result.quantities if name.startswith("exact."))
    entries = sorted([*map(int, index)] for index in names)
    curves = [
        Curve(
            f"X{index}" if len(entries) <= _MOST_LABELS else "",
            [(time, y[i]) for time, y in points],
            colour=i,
        )
        for i, index in enumerate(entries)
    ]
    return Chart("The exact solution", _TIME, "entries of $X$", curves, subject(result))


def _singular_value(result: Result, tubes: Tubes, method: str, n: int) -> Chart:
    steps = tubes.approx_steps(f"{method}-{n}", range(0, n, -(-n // _MOST_STEPS)), 2)
    points = [(step.end, step.sigma_min) for step in steps if step.sigma_min]
    values = [value for _, value in points] or [1.0]
    return Chart(
        "The least retained singular value in a step",
        _TIME,
        r"$\sigma_\min$",
        [Curve(f"{method}, N = {n}", points, "marks", 0)],
        subject(result),
        log_y=max(values) > 100 * min(values),
    )


def solution(result: Result, tubes: Tubes) -> list[Chart]:
    runs = product(result.parameters["methods"], result.parameters["steps"])
    return [_flow(result, tubes), *(_singular_value(result, tubes, *run) for run in runs)]


def _slope(order: int, anchor: Point, last: int) -> Curve:
    n, error = anchor[0], anchor[1] * 0.6
    points = [(n, error), (last, error * (n / last) ** order)]
    return Curve(f"slope {order}", points, "guide" if order == 1 else "dotted")


def error_curves(method: str, errors: Mapping[Any, Bounds], colour: int) -> list[Curve]:
    """A bar over each enclosure and a line through their middles, or a mark where 0 is inside."""
    known = {n: e for n, e in errors.items() if e.lower > 0}
    middles = [(n, approx_middle(errors[n])) if n in known else GAP for n in errors]
    bars = [p for n, e in known.items() for p in ((n, approx(e.lower)), (n, approx(e.upper)), GAP)]
    bounded = [(n, approx(e.upper)) for n, e in errors.items() if n not in known]
    curves = [Curve(method, middles, "marks", colour), Curve("", bars, "line", colour)]
    ceiling = Curve(f"{method}: at most, may be 0", bounded, "ceiling", colour)
    return [*(curves if known else []), *([ceiling] if bounded else [])]


def convergence_chart(result: Result) -> Chart:
    steps, curves, firsts = result.parameters["steps"], [], []
    for colour, method in enumerate(result.parameters["methods"]):
        errors = {n: result.quantities[f"{method}.{n}.error"] for n in steps}
        curves += error_curves(method, errors, colour)
        firsts += [(n, approx_middle(e)) for n, e in errors.items() if e.lower > 0][:1]
    if firsts and len(steps) > 1:
        # Each guide starts beside the method that is likeliest to follow it.
        by_error = sorted(firsts, key=lambda point: point[1])
        curves += [_slope(1, by_error[-1], steps[-1]), _slope(2, by_error[0], steps[-1])]
    title, axes = "Verified errors at the end time, with bars", ("number of steps", "error")
    if "tolerance" in result.parameters:
        title = "Verified errors of runs to a tolerance, at the end time"
    return Chart(title, *axes, curves, subject(result), log_x=True, log_y=True, x_ticks=steps)


def convergence(result: Result, tubes: Tubes) -> list[Chart]:
    return [convergence_chart(result)]
