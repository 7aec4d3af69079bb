"""What is drawn for `solve` and `study` in format 2. Every point is a verified quantity."""

from certify.report.content.array_solutions import entries, runs, times
from certify.report.content.summary import subject
from certify.report.plots.chart import Chart, Curve
from certify.report.plots.problem_charts import convergence_chart, error_curves
from certify.report.plots.samples import approx_middle
from certify.result import Bounds, Result

_MOST_LABELS = 9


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


def array_charts(result: Result) -> list[Chart]:
    first = convergence_chart(result) if result.kind == "study" else _solution(result)
    return [first, *_over_time(result)]
