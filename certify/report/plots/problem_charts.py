"""What is drawn for `solve`, `study` and `table`."""

from collections.abc import Sequence
from dataclasses import replace
from math import log

from certify.overview.numbers import as_error, whole
from certify.overview.runs import ListedRun, compared, floors, labels, runs
from certify.report.content.solutions import entries
from certify.report.content.times import times
from certify.report.plots.chart import GAP, TINY, Chart, Curve, Level, Point
from certify.report.plots.enclosures import Box, enclosed, hair, is_narrow, span
from certify.report.plots.samples import Tubes
from certify.result import Result

_TIME = r"$(t - t_\mathrm{start})\ /\ (t_\mathrm{end} - t_\mathrm{start})$"
_MOST_LABELS = 9
_MOST_STEPS = 64
_FAR_BELOW = 1e-4  # of the least error; a floor down there would squeeze all curves together
_FAR_ABOVE = 1000  # times the norm of the exact solution
Series = list[tuple[str, Sequence[Box]]]


def _flow(result: Result, tubes: Tubes) -> Chart:
    counts = tubes.manifest["steps"]
    track = next(track for track in counts if track.startswith("exact"))
    steps = tubes.approx_steps(track, range(counts[track]), 16 if counts[track] < 500 else 2)
    points = [point for step in steps for point in step.substeps["flow"]]
    spreads = [spread for step in steps for spread in step.spreads["flow"]]
    names, curves = entries(result)["exact"], []
    thin = hair([(min(y), max(y)) for _, y in points])
    for i, name in enumerate(names):
        label = f"X{name}" * (len(names) <= _MOST_LABELS)
        signs = (-1, 1) if max(r[i] for r in spreads) > thin else (0,)
        line: list[Point] = []
        for sign in signs:
            line += [(t, y[i] + sign * r[i]) for (t, y), r in zip(points, spreads, strict=True)]
            line += [GAP] * (sign < 0)
        curves.append(Curve(label and label + ", both bounds" * (len(signs) > 1), line, colour=i))
    return Chart("The exact solution", _TIME, "entries of $X$", curves)


def _singular_value(tubes: Tubes, run: ListedRun) -> Chart:
    n = run.steps
    steps = tubes.approx_steps(f"{run.method}-{n}", range(0, n, -(-n // _MOST_STEPS)), 2)
    points = [(step.end, step.sigma_min) for step in steps if step.sigma_min]
    values = [value for _, value in points] or [1.0]
    return Chart(
        "The least retained singular value in a step",
        _TIME,
        r"lower bound of $\sigma_\min$",
        [Curve(f"{run.label}, N = {n}", points, "marks", 0)],
        log_y=max(values) > 100 * min(values),
    )


def _solution(result: Result) -> Chart:
    found, each, when = result.quantities, entries(result), times(result)
    names = each["exact"]
    if not when:
        values = [*names.values()] or [found["exact.norm"]]
        curves = enclosed([("", [(span(k), span(x)) for k, x in enumerate(values)])], joined=False)
        axes = ("entry, row by row", "$X$") if names else ("", r"$\|X\|$")
        ticks = range(0, len(values), 1 + len(values) // 10)
        caption = "With t_eval, this is a plot over time."
        return Chart("The exact solution at the end time", *axes, curves, caption, x_ticks=ticks)
    columns = {at: each[f"{at}exact"] or {"": found[f"{at}exact.norm"]} for at in when}
    series: Series = [
        (
            f"X{name}" * (0 < len(names) <= _MOST_LABELS),
            [(span(t), span(columns[at][name])) for at, t in when.items()],
        )
        for name in names or [""]
    ]
    axis = "entries of $X$" if names else r"$\|X\|$"
    return Chart("The exact solution", "$t$", axis, enclosed(series))


def _literal(label: str) -> str:
    return label.replace("$", r"\$")


def _over_time(result: Result) -> list[Chart]:
    found, when = result.quantities, times(result)
    errors: Series = []
    ranks: Series = []
    for run in runs(result) if when and result.kind != "table" else ():
        label, each = (
            f"{run.label}, N = {run.steps}",
            [(at + run.prefix, t) for at, t in when.items()],
        )
        errors.append((label, [(span(t), span(found[f"{at}error"])) for at, t in each]))
        ranks.append((label, [(span(t), span(whole(found[f"{at}rank"]))) for at, t in each]))
    if own := [(span((t, t)), span(found[name])) for t, name in compared(result)]:
        errors.append(("given arrays", own))
    charts = []
    if errors:
        curves = enclosed(errors, log_y=True)
        charts.append(Chart("Errors over time", "$t$", "error", curves, log_y=True))
    if ranks:
        charts.append(Chart("The rank over time", "$t$", "rank", enclosed(ranks), whole_y=True))
    return charts


def _slopes(series: Series) -> list[Curve]:
    """Each starts beside the method that follows it most closely, and ends with the errors."""
    narrow = [[(x[0], y[0]) for x, y in boxes if is_narrow(y)] for _, boxes in series]
    ends = [(line[0], line[-1]) for line in narrow if len(line) > 1]
    orders = [((log(e) - log(f)) / log(m / n), n, e) for (n, e), (m, f) in ends]
    if not orders:
        return []
    last = max(n for line in narrow for n, _ in line)
    least = min(error for line in narrow for _, error in line) / 4
    curves = []
    for order in (1, 2):
        _, n, error = min((abs(seen - order), n, error) for seen, n, error in orders)
        start = 0.6 * error
        end = min(last, n * (start / least) ** (1 / order))
        points = [(n, start), (end, start * (n / end) ** order)]
        curves.append(Curve(f"slope {order}", points, "guide" if order == 1 else "dotted"))
    return curves


def _named(listed: list[ListedRun]) -> str:
    first = ", ".join(f"{run.label} at {run.steps} steps" for run in listed[:_MOST_LABELS])
    return first + f" and {len(listed) - _MOST_LABELS} more" * (len(listed) > _MOST_LABELS)


def _far_above(result: Result, listed: list[ListedRun]) -> list[ListedRun]:
    """Runs that blew up and stayed finite. They would squeeze all the others together."""
    found = result.quantities
    if "exact.norm" not in found:
        return []
    top = _FAR_ABOVE * found["exact.norm"].upper
    above = [run for run in listed if found[f"{run.prefix}error"].lower > top]
    return above if len(above) < len(listed) else []


def _convergence(result: Result) -> Chart:
    found, listed = result.quantities, [run for run in runs(result) if run.finite]
    above = _far_above(result, listed)
    noisy, listed = (
        [run for run in listed if run.noise],
        [run for run in listed if run not in above],
    )
    series: Series = [
        (
            _literal(label),
            [(span(r.steps), span(found[f"{r.prefix}error"])) for r in listed if r.method == name],
        )
        for name, label in labels(result).items()
    ]
    least = min((y[0] if y[0] > 0 else y[1] for _, boxes in series for _, y in boxes), default=0)
    levels, notes = [], []
    for rank, name in floors(result).items():
        lower, upper = span(found[name])
        if upper > max(_FAR_BELOW * least, TINY):
            label = f"best at rank {rank}" + ", at most" * (lower <= TINY)
            levels.append(Level(label, lower * (lower > TINY), upper))
        else:
            notes.append(f"The best error at rank {rank}, {as_error(found[name])}, lies far below.")
    if levels:
        notes.insert(0, "No matrix of a given rank has an error below the best.")
    if any(y[1] <= 0 for _, boxes in series for _, y in boxes):
        notes.append("An error of 0 is not drawn.")
    if above:
        notes.append(f"Not drawn, with errors over {_FAR_ABOVE} times ||X||: {_named(above)}.")
    if noisy:
        notes.append(f"These runs have an order that is noise: {_named(noisy)}.")
    curves = [*enclosed(series, log_y=True), *_slopes(series)]
    chart = Chart("Errors at the end time", "number of steps", "error", curves, " ".join(notes))
    steps = result.parameters["steps"]
    return replace(chart, log_x=True, log_y=True, x_ticks=steps, levels=levels)


def charts(result: Result, tubes: Tubes) -> list[Chart]:
    if result.kind != "solve":
        return [_convergence(result), *_over_time(result)]
    if "format" in result.parameters:
        return [_solution(result), *_over_time(result)]
    # Only Taylor models keep the solution between the times that are claimed.
    return [_flow(result, tubes), *(_singular_value(tubes, run) for run in runs(result))]
