"""What is drawn for `solve` and `study`."""

from collections.abc import Mapping
from typing import Any

from certify.report.content.solutions import entries, runs, times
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
    labels = entries(result, "exact")
    curves = [
        Curve(
            f"X{label}" * (len(labels) <= _MOST_LABELS),
            [(time, y[i]) for time, y in points],
            colour=i,
        )
        for i, label in enumerate(labels)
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


def _convergence(result: Result) -> Chart:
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


def _solution(result: Result) -> Chart:
    found, labels = result.quantities, entries(result, "exact")
    if not times(result):
        values = [*map(approx_middle, labels.values())] or [approx_middle(found["exact.norm"])]
        curve = Curve("", [*enumerate(values)], "spot", 0)
        axes = ("entry, row by row", "$X$") if labels else ("", r"$\|X\|$")
        caption = f"{subject(result)} (t_eval gives a plot over time)"
        return Chart("The exact solution at the end time", *axes, [curve], caption)
    columns = {
        at: entries(result, f"{at}exact") or {"": found[f"{at}exact.norm"]} for at in times(result)
    }
    curves = [
        Curve(
            f"X{label}" * (0 < len(labels) <= _MOST_LABELS),
            sorted(
                (approx_middle(t), approx_middle(columns[at][label]))
                for at, t in times(result).items()
            ),
            "marks",
            colour,
        )
        for colour, label in enumerate(labels or [""])
    ]
    axis = "entries of $X$" if labels else r"$\|X\|$"
    return Chart("The exact solution", "$t$", axis, curves, subject(result))


def _over_time(result: Result) -> list[Chart]:
    found, errors, ranks = result.quantities, list[Curve](), list[Curve]()
    points = dict(sorted((approx_middle(t), at) for at, t in times(result).items()))
    for colour, ((method, n), prefix) in enumerate(runs(result).items() if points else ()):
        label = f"{method}, N = {n}"
        errors += error_curves(
            label, {t: found[f"{at}{prefix}error"] for t, at in points.items()}, colour
        )
        sizes = [(t, approx_middle(found[f"{at}{prefix}rank"])) for t, at in points.items()]
        ranks.append(Curve(label, sizes, "marks", colour))
    own = {
        approx_middle(Bounds((time, time))): found[f"compare.{k}.error"]
        for k, time in enumerate(result.parameters.get("compare", []))
    }
    errors += error_curves("your own run", dict(sorted(own.items())), len(ranks))
    title = "Verified errors over time" + ", of runs to a tolerance" * (
        "tolerance" in result.parameters
    )
    charts = [Chart(title, "$t$", "error", errors, subject(result), log_y=True)] if errors else []
    if ranks:
        top = int(max(rank for curve in ranks for _, rank in curve.points))
        ticks = range(0, top + 2, 1 + top // 10)
        charts.append(
            Chart("The rank over time", "$t$", "rank", ranks, subject(result), y_ticks=ticks)
        )
    return charts


def charts(result: Result, tubes: Tubes) -> list[Chart]:
    if result.kind == "study":
        return [_convergence(result), *_over_time(result)]
    if "format" in result.parameters:
        return [_solution(result), *_over_time(result)]
    # Only Taylor models keep the solution between the times that are claimed.
    return [_flow(result, tubes), *(_singular_value(result, tubes, *run) for run in runs(result))]
