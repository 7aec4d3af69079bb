"""The reports on problems, through the commands."""

import json
import re

import pytest

from certify import solve, study
from certify.report.plots.by_kind import charts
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
    assert "method steps error order rank sigma_min residual" in words
    assert "my-own, N = 2, over t_eval t error rank" in words
    assert "The exact runs" not in words
    page = certify("report", "c", "--format", "html").out
    assert ("[bold]&lt;b&gt;" in page, "<b>$x" in page) == (True, False)
    assert "$x_1" not in certify("report", "c", "--format", "latex").out
    step = certify("inspect", "c", "--step", "bug-2-1", "--json").json["step"]
    assert [call["call"] for call in step["calls"]] == ["flow", "orth"] * 2 + ["flow", "sigma_min"]
    assert "degrees of its pieces" in certify("inspect", "c", "--step", "exact-0").out
    assert "proves nothing alone" in certify("verify", "c/exact-000.json").err


def test_an_exact_solve_lists_complex_entries():
    words = " ".join(
        certify("solve", "p.toml", "--method", "lie", "--steps", 1, "--digits", 3).out.split()
    )
    assert "The exact run of lie, N = 1" in words
    assert "X[0, 0] re [" in words
    assert "Y[2, 2] im [" in words
    assert "residual" not in words


def test_error_and_rank_are_drawn_over_time():
    convergence, errors, ranks = charts(study("p.toml", "bug", [1, 2], tolerance=1e-9), None)
    assert "to a tolerance" in convergence.title
    assert "to a tolerance" in errors.title
    assert [curve.points for curve in ranks.curves] == [[(0, 1), (0.2, 1)]] * 2
    (entries,) = charts(solve("p.toml", digits=3), None)
    assert len(entries.curves) == 18
    assert entries.curves[0].points[0] == pytest.approx((0, 1))


def test_a_loose_claim_is_not_shown_as_one_number(tmp_path):
    solve("p.toml", "prk2", 1, tolerance=1e-9, out="c")
    assert " 0.2 [" in " ".join(certify("verify", "c").out.split())
    loose = {"at.1.t": ["0", "100"], "at.1.rank": ["0", "7"]}
    edit(tmp_path / "c" / "manifest.json", lambda manifest: manifest["claims"].update(loose))
    assert re.search(r"\[0, 100\] +\[.*\] +\[0, 7\]", certify("verify", "c").out)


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
