import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import COMMAND, DECAY, FROZEN, certify, overstated, unpacked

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


@pytest.mark.parametrize(
    "line",
    [
        "report c --output c/manifest.json",
        "report c --output c/exact-000.json",
        "report c --output c/Exact-000.JSON",
        "report c --output c/report-2026.json",
        "report c --output link/report-2026.json",
        "report c --output c/report-2026.json/a.tex",
        "report c --output manifest.json",
        "report c --output c.zip --format csv",
        "report c --output a.tex --plot step.png",
        "report c --output lone.json",
        "report c.zip --output c.zip --format latex",
        "report c.zip --output c/manifest.json",
        "report renamed/m.json --output renamed/report-2026.json",
        "export-verifier c.zip",
        "export-verifier c/manifest.json",
        "solve decay.toml --out c/mine-001.json",
    ],
)
def test_nothing_is_written_over_a_certificate(tmp_path, line):
    unpacked("solve", tmp_path).rename("c")
    shutil.copytree("c", "renamed")
    Path("renamed/manifest.json").rename("renamed/m.json")
    shutil.copy(SOLVE, "c.zip")
    shutil.copy("c/exact-000.json", "lone.json")
    Path("link").symlink_to("c")
    Path("step.png").symlink_to("c/exact-000.json")

    def files():
        return {file: file.is_file() and file.read_bytes() for file in Path().rglob("*")}

    before, ran = files(), certify(*line.split())
    assert (ran.code, files()) == (2, before)
    assert "would destroy a certificate" in ran.err


def test_harmless_names_near_a_certificate_are_allowed(tmp_path):
    unpacked("solve", tmp_path).rename("c")
    shutil.copy(SOLVE, "c.zip")
    for name in ("report-2026.json", "c/report.json") * 2:
        assert certify("report", "c.zip", "--output", name).code == 0
    assert certify("verify", "c").code == 0


def test_the_plot_does_not_take_the_place_of_the_report():
    ran = certify("report", SOLVE, "--format=html", "--output=a.svg", "--plot=./a.svg")
    assert (ran.code, Path("a.svg").exists()) == (2, False)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
def test_a_replaced_file_keeps_its_mode():
    Path("a.csv").touch(0o600)
    assert certify("report", SOLVE, "--output", "a.csv").code == 0
    assert Path("a.csv").stat().st_mode & 0o777 == 0o600


def test_a_plot_from_a_notebook():
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    line = [*COMMAND, "report", SOLVE, "--plot", "a.svg", "--jobs", "1"]
    assert subprocess.run(line, env=environment).returncode == 0
    assert Path("a.svg").read_bytes().startswith(b"<?xml")


def test_csv_is_marked_utf8_whatever_the_console_uses():
    Path("named.toml").write_text(DECAY.replace("Decay", "Schrödinger 波"), encoding="utf-8")
    certify("solve", "named.toml", "--digits", 3, "--out", "c")
    certify("report", "c", "--output", "a.csv")
    line = [*COMMAND, "report", "c", "--format", "csv", "--jobs", "1"]
    ran = subprocess.run(line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert ran.stdout == Path("a.csv").read_bytes()
    assert ran.stdout.startswith(b"\xef\xbb\xbfquantity")
    assert "Schrödinger 波" in ran.stdout.decode()
