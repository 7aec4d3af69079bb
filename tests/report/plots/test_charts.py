import math

import pytest

from certify import Bounds
from certify.report.plots.by_kind import charts
from certify.report.plots.chart import GAP
from certify.report.plots.drawing import draw
from certify.report.plots.problem_charts import error_curves
from tests.cli.running import FROZEN
from tests.report.results import HOSTILE, frozen, named


def _points(*curves):
    return sorted(point for curve in curves for point in curve.points if not math.isnan(point[0]))


def test_the_tubes_of_a_run_follow_the_papers_limits():
    result = frozen("run")
    margins, blocks, direction = drawn = charts(result, FROZEN / "run.zip")
    for chart in (margins, direction):
        *sampled, limit = chart.curves
        pairs = zip(_points(*sampled), _points(limit), strict=True)
        assert max(math.dist(a, b) for a, b in pairs) < 0.03  # a multiple of h = 1 / 512
    least = min(y for _, y in _points(margins.curves[1]))
    assert least == pytest.approx(result.quantities["switch_off_margin.S.plus"].lower, abs=1e-3)
    assert blocks.curves[0].points[-1] == pytest.approx((3, 3 * math.sqrt(2) / 16), abs=1e-3)
    assert draw(drawn, "png").startswith(b"\x89PNG")


def test_the_theorem_stays_above_the_papers_bound():
    growth, *others = charts(frozen("theorem"), FROZEN / "theorem.zip")
    ours, papers = (curve.points for curve in growth.curves)
    assert all(1.98 < a[1] / b[1] < 2 for a, b in zip(ours, papers, strict=True))
    assert len(others) == 2


def test_the_flow_ends_in_its_enclosure():
    result = frozen("solve")
    curve = charts(result, FROZEN / "solve.zip")[0].curves[1]
    time, value = curve.points[-1]
    assert (curve.label, time) == ("X[0, 1]", 1)
    assert value in result.quantities["exact.0.1"]


def test_a_study_has_both_slopes_and_marks_what_is_only_bounded():
    result = frozen("study", **{"bug.2.error": ("0", "0.001")})
    curves = {curve.label: curve for curve in charts(result, FROZEN / "study.zip")[0].curves}
    assert curves["bug: at most, may be 0"].points == [(2, 0.001)]
    for order in (1, 2):
        (n, high), (m, low) = curves[f"slope {order}"].points
        assert math.log(high / low, m / n) == pytest.approx(order)


def test_a_wide_error_gets_a_bar_and_no_line_joins_one_that_may_be_zero():
    errors = {1: Bounds(("1", "3")), 2: Bounds(("0", "0.5")), 4: Bounds(("0.25", "0.75"))}
    middles, bars, ceiling = error_curves("lie", errors, 0)
    assert middles.points == [(1, 2), GAP, (4, 0.5)]
    assert bars.points == [(1, 1), (1, 3), GAP, (4, 0.25), (4, 0.75), GAP]
    assert (ceiling.points, ceiling.style) == ([(2, 0.5)], "ceiling")
    result = frozen("study", **{"bug.2.error": ("0.001", "0.002")})
    drawn = _points(*charts(result, FROZEN / "study.zip")[0].curves)
    assert {(2, 0.001), (2, 0.002)} <= set(drawn)


@pytest.mark.filterwarnings("error::UserWarning")
def test_any_name_is_drawn_and_equal_input_gives_equal_bytes():
    drawn = charts(named("波 $\\nope$ " + HOSTILE), FROZEN / "study.zip")
    first, second = draw(drawn, "svg"), draw(drawn, "svg")
    assert first == second
    assert b"<script" not in first
