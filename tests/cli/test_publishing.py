import csv
import sys
from pathlib import Path

import pytest

from tests.cli.running import FROZEN, certify, overstated, unpacked

SOLVE = FROZEN / "solve.zip"


def test_json_and_csv_hold_the_verified_figures():
    verified = certify("verify", SOLVE, "--json").json
    assert certify("report", SOLVE, "--format", "json").json == verified
    rows = csv.DictReader(certify("report", SOLVE, "--format", "csv").out.splitlines())
    assert {row["quantity"]: [row["lower"], row["upper"]] for row in rows} == verified["quantities"]


def test_the_file_name_gives_the_format():
    ran = certify("report", SOLVE, "--output", "paper/figures.tex", "--json")
    assert ran.json["digest"][:16] in Path("paper/figures.tex").read_text()


def test_without_a_format_it_is_the_console_report():
    assert certify("report", SOLVE) == certify("verify", SOLVE)


def test_two_outputs_cannot_share_the_stream():
    assert "--output" in certify("report", SOLVE, "--format", "csv", "--json").json["message"]


def test_nothing_is_written_from_a_false_certificate(tmp_path):
    ran = certify(
        "report", overstated(tmp_path), "--format=json", "--output", "a", "--plot", "a.png"
    )
    assert (ran.code, ran.json["status"]) == (1, "rejected")
    assert not list(Path().glob("a*"))


def test_a_lone_step_has_no_figures(tmp_path):
    ran = certify("report", unpacked("solve", tmp_path) / "exact-000.json", "--format", "csv")
    assert (ran.code, ran.out) == (2, "")
    assert "conditional" in ran.err


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_plots(name, start):
    assert certify("report", SOLVE, "--plot", name).code == 0
    assert Path(name).read_bytes().startswith(start)


def test_the_page_holds_its_plots():
    page = certify("report", FROZEN / "study.zip", "--format", "html").out
    assert page.count('src="data:image/svg+xml') == page.count("src=") == 1


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    plot, page = (certify("report", SOLVE, flag) for flag in ("--plot=a.png", "--format=html"))
    assert (plot.code, page.code) == (2, 0)
    assert "pip install matplotlib" in plot.err
    assert "pip install matplotlib" in page.err
    assert "<table>" in page.out
