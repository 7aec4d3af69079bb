"""The plots of each kind of result."""

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from certify.overview.claim import claim, conditions
from certify.overview.runs import not_finite, whose
from certify.overview.text import clipped, warning_lines
from certify.report.content.summary import subject
from certify.report.plots import counterexample_charts, order_one_charts, problem_charts
from certify.report.plots.chart import Chart
from certify.report.plots.samples import Tubes
from certify.result import Result

_CHARTS = {
    "run": counterexample_charts.one_j,
    "theorem": counterexample_charts.every_j,
    "order-one": order_one_charts.growth,
    "solve": problem_charts.charts,
    "study": problem_charts.charts,
    "table": problem_charts.charts,
}
_ROOM = 1800  # characters of warnings under one chart


def charts(result: Result, path: Path, executor: Executor | None = None) -> list[Chart]:
    """For the `result` of verifying the whole certificate at `path`."""
    footnotes = [" ".join([claim(result), *conditions(result), whose(result)]).strip()]
    footnotes += warning_lines(result.warnings, _ROOM)
    if failed := not_finite(result):
        footnotes.append(clipped(failed, _ROOM // 4))
    if result.parameters.get("problem", {}).get("name"):
        footnotes.append(subject(result, 70))
    drawn = _CHARTS[result.kind](result, Tubes(path, executor))
    return [replace(chart, footnotes=footnotes) for chart in drawn]
