"""The reports on problems, through the commands."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from certify import Bounds, solve, study, verify
from certify.overview.numbers import as_time
from certify.report.content.times import times
from certify.report.plots.by_kind import charts
from certify.report.plots.chart import GAP
from certify.verifier.language.scheme import BUILT_IN
from tests.cli.running import certify, edit

TEXT = """rank = 1
t_end = 0.5
t_eval = [0, 0.2]
field = "1j * X + X**2 / 4"
[initial]
X = [[1, 0.5, 0], [0.5, 0.5, 0.1], [0, 0.2, 0.3]]
"""
MINE = BUILT_IN["prk2"].replace("Projected", "[bold]<b>$x_1\\\\%")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(TEXT)
    (tmp_path / "my own.scheme").write_text(MINE)


def test_a_study_to_a_tolerance_never_passes_for_the_exact_scheme():
    flags = "--method", "bug,my own.scheme", "--steps", "1,2", "--tolerance", "1e-9", "--out", "c"
    words = " ".join(certify("study", "p.toml", *flags).out.split())
    assert words.startswith("PROVED: errors and observed orders, with runs to a tolerance")
    assert all(" ".join(line.split())[:40] in words for line in MINE.splitlines())
    assert "method steps rank sigma_min residual" in words
    assert '"my-own", N = 2, over t_eval t rank error' in words
    assert "Exact runs" not in words
    page = certify("report", "c", "--format", "html").out
    assert ("[bold]&lt;b&gt;" in page, "<b>$x" in page) == (True, False)
    assert "$x_1" not in certify("report", "c", "--format", "latex").out
    step = certify("inspect", "c", "--step", "bug-2-1", "--json").json["step"]
    assert [call["call"] for call in step["calls"]] == ["flow", "orth"] * 2 + ["flow", "sigma_min"]
    assert "degrees of its pieces" in certify("inspect", "c", "--step", "exact-0").out
    assert "proves nothing alone" in certify("verify", "c/exact-000.bin").err


def test_an_exact_solve_lists_complex_entries():
    words = " ".join(
        certify("solve", "p.toml", "--method", "lie", "--steps", 1, "--digits", 3).out.split()
    )
    assert "Exact runs: the schemes in exact arithmetic. method steps error" in words
    assert "X[0, 0] re [" in words
    assert "Y[2, 2] im [" in words
    assert "residual" not in words


def test_error_and_rank_are_drawn_over_time():
    convergence, errors, ranks = charts(study("p.toml", "bug", [1, 2], tolerance=1e-9), None)
    assert all("to a tolerance" in chart.footnotes[0] for chart in (convergence, errors, ranks))
    assert [curve.points for curve in ranks.curves] == [[(0, 1), (0.2, 1)]] * 2
    (entries,) = charts(solve("p.toml", digits=3), None)
    assert len(entries.curves) == 18
    assert entries.curves[0].points[0] == pytest.approx((0, 1))


def test_a_loose_claim_is_not_shown_as_one_number(tmp_path):
    solve("p.toml", "prk2", 1, tolerance=1e-9, out="c")
    loose = {"at.1.t": ["0", "100"], "at.1.rank": ["0", "7"], "at.0.rank": ["0.1", "1.8"]}
    loose |= {"at.1.error": ["0.00001", "5"], "residual": ["0", "0.3"]}
    edit(tmp_path / "c" / "manifest.json", lambda manifest: manifest["claims"].update(loose))
    out = certify("verify", "c").out
    assert re.search(r"\n +0 +1 .*\n(.*\n)? +0.2 +\[0, 7\] +\[1.0e-5, 5.0e0\]", out)
    assert re.search(r"prk2 +1 +1 +>= \S+ +<= 1e-9\n", out)
    _, errors, ranks = charts(verify("c"), None)
    assert [curve.points for curve in ranks.curves] == [[(0, 1), GAP], [(0.2, 0), (0.2, 7), GAP]]
    assert errors.curves[1].points == [(0.2, 1e-5), (0.2, 5), GAP]


def test_tiny_times_keep_their_digits():
    problem = {"t_end": "1e-12", "t_eval": "[0, a, 2 * a, 1 / 3e60]", "let": {"a": "1e-13"}}
    result = solve(problem | {"field": "-X", "initial": {"X": [1]}}, digits=3)
    shown = [as_time(ends) for ends in times(result).values()]
    assert shown == ["0", "1e-13", "2e-13", "3.3333333333333333e-61"]


def test_times_from_a_file_are_shown_as_they_are_claimed():
    np.save("T.npy", [0.25, 0.5])
    problem = {"t_end": 1, "t_eval": "T", "let": {"T": "load('T.npy')"}}
    result = solve(problem | {"field": "-X", "initial": {"X": [1]}}, digits=7)
    loose = replace(result, quantities={**result.quantities, "at.0.t": Bounds(("0", "20"))})
    assert [as_time(ends) for ends in times(loose).values()] == ["[0, 20]", "0.5"]
    (line, bar) = charts(loose, None)[0].curves
    assert [x for x, _ in line.points if x == x] == [0.5]
    assert {x for x, _ in bar.points if x == x} == {0, 20}


def test_the_built_in_schemes():
    assert [line.split()[0] for line in certify("schemes").out.splitlines()] == list(BUILT_IN)
    assert certify("schemes", "rk-bug2").out == BUILT_IN["rk-bug2"]
    assert (
        json.loads(certify("schemes", "lie", "--json").out)["schemes"]["lie"]["text"]
        == BUILT_IN["lie"]
    )
    assert "did you mean `strang`" in certify("schemes", "strung").err


def test_a_mistake_in_a_scheme_names_its_file_and_line(tmp_path):
    (tmp_path / "bad.scheme").write_text("def step(F, t, h, U, S, V):\n    return U @ V, S, V\n")
    ran = certify("solve", "p.toml", "--method", "bad.scheme", "--steps", 1)
    assert (ran.code, "bad.scheme: line 2" in ran.err) == (2, True)
