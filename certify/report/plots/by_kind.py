"""The plots of each kind of result."""

from concurrent.futures import Executor
from pathlib import Path

from certify.report.plots import counterexample_charts, order_one_charts, problem_charts
from certify.report.plots.array_charts import array_charts
from certify.report.plots.chart import Chart
from certify.report.plots.samples import Tubes
from certify.result import Result

_CHARTS = {
    "run": counterexample_charts.one_j,
    "theorem": counterexample_charts.every_j,
    "order-one": order_one_charts.growth,
    "solve": problem_charts.solution,
    "study": problem_charts.convergence,
}


def charts(result: Result, path: Path, executor: Executor | None = None) -> list[Chart]:
    """For the `result` of verifying the whole certificate at `path`."""
    if result.parameters.get("format") == 2:
        return array_charts(result)
    return _CHARTS[result.kind](result, Tubes(path, executor))
