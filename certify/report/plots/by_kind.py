"""The plots of each kind of result."""

from concurrent.futures import Executor
from pathlib import Path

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
}


def charts(result: Result, path: Path, executor: Executor | None = None) -> list[Chart]:
    """For the `result` of verifying the whole certificate at `path`."""
    return _CHARTS[result.kind](result, Tubes(path, executor))
