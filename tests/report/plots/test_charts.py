import io
import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from certify import Bounds, solve
from certify.report.plots import counterexample_charts
from certify.report.plots.by_kind import charts
from certify.report.plots.chart import GAP
from certify.report.plots.drawing import draw
from certify.report.plots.enclosures import enclosed
from tests.cli.running import FROZEN
from tests.report.results import ERRORS, HOSTILE, frozen, named, table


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
    assert curves["bug: at most, may be 0"].points[0] == (2, 0.001)
    for order in (1, 2):
        (n, high), (m, low) = curves[f"slope {order}"].points
        assert math.log(high / low, m / n) == pytest.approx(order)


def test_a_wide_error_gets_a_bar_and_no_line_joins_one_that_may_be_zero():
    boxes = [((n, n), y) for n, y in {1: (1, 3), 2: (0, 0.5), 4: (0.25, 0.25)}.items()]
    line, bars, ceiling = enclosed([("lie", boxes)], log_y=True)
    assert line.points == [GAP, GAP, (4, 0.25)]
    assert bars.points == [(1, 1), (1, 3), GAP]
    assert (set(_points(ceiling)), ceiling.style) == ({(2, 0.5)}, "ceiling")
    result = frozen("study", **{"bug.2.error": ("0.001", "0.002")})
    drawn = _points(*charts(result, FROZEN / "study.zip")[0].curves)
    assert {(2, 0.001), (2, 0.002)} <= set(drawn)
    assert (2, 0.0015) not in drawn


def test_wide_claims_of_a_run_are_drawn_whole():
    result = frozen("run", **{"e12.difference": ("0", "1")})
    total = counterexample_charts._accumulation(result).curves[1]
    assert (total.label, _points(total)) == ("global error", [(3, 0), (3, 3)])


def test_a_wide_flow_is_drawn_as_two_bounds(tmp_path):
    problem = {"t_end": 1, "field": "-X", "initial": {"X": [1], "radius": 0.25}}
    (curve,) = charts(solve(problem, digits=3, out=tmp_path / "c"), tmp_path / "c")[0].curves
    low, high = (y for t, y in _points(curve) if t == 0)
    assert (low <= 0.75, high >= 1.25, curve.label) == (True, True, "X[0], both bounds")


def test_a_table_has_its_floor_and_names_what_blew_up():
    (chart,) = charts(table(ERRORS), None)
    (level,) = chart.levels
    assert (level.label, level.lower) == ("best at rank 2", pytest.approx(2e-5, rel=1e-5))
    assert [n for n, _ in _points(chart.curves[0])] == [10, 20, 80, 160]
    assert 'Not finite, and so left out: "mine v1.2" at 40 steps.' in chart.footnotes
    (chart,) = charts(table(ERRORS, floor="1e-30"), None)
    assert (chart.levels, chart.caption) == (
        [],
        "The best error at rank 2, 1.00e-30, lies far below.",
    )


def test_a_run_that_blew_up_and_stayed_finite_is_named_and_not_drawn():
    (chart,) = charts(table({"a": {1: "1e80", 2: "0.5", 4: "0.1"}}, floor=None), None)
    assert [n for n, _ in _points(chart.curves[0])] == [2, 4]
    assert chart.caption == 'Not drawn, with errors over 1000 times ||X||: "a" at 1 steps.'


def test_the_words_under_a_plot_are_in_the_image():
    (chart,) = charts(table(ERRORS, warnings=("W" * 500,)), None)
    grey = imread(io.BytesIO(draw([chart], "png")))[:, :, 0]
    assert all(band.min() < 0.5 for band in np.array_split(grey[len(grey) // 2 :], 8))


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_extreme_claims_and_names_are_drawn():
    huge, tiny = "9" * 3000, "0." + "0" * 3000 + "1"
    result = table({"_$\\nope$": {1: "1", 2: "0.5", 3: "0.1", 4: "0.2"}, "none": {1: None}})
    claims = {
        "1.error": (tiny, huge),
        "2.error": ("0", "0"),
        "3.error": ("0." + "0" * 245 + "1", huge),
    }
    found = {f"_$\\nope$.{name}": Bounds(ends) for name, ends in claims.items()}
    found["best.2.error"] = Bounds(("-" + huge, huge))
    wild = replace(result, quantities=result.quantities | found)
    drawn = [*charts(wild, None), *charts(table({"none": {1: None}}, floor=None), None)]
    assert "An error of 0 is not drawn" in drawn[0].caption
    assert b"nope" in draw(drawn, "svg")


@pytest.mark.filterwarnings("error::UserWarning")
def test_any_name_is_drawn_and_equal_input_gives_equal_bytes():
    drawn = charts(named("波 $\\nope$ " + HOSTILE), FROZEN / "study.zip")
    first, second = draw(drawn, "svg"), draw(drawn, "svg")
    assert first == second
    assert b"<script" not in first
