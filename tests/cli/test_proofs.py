import math
from fractions import Fraction
from pathlib import Path

import pytest

from certify import Undecided
from certify.search.taylor.studies.taylor_tracks import LowRankTrack
from tests.cli.running import DECAY, certify


def test_solve_prints_what_verify_prints_and_the_path():
    solved = certify("solve", "decay.toml", "--digits", 6, "--json")
    assert (solved.code, solved.err) == (0, "")
    path = str(Path("certificates/decay"))
    assert solved.json == certify("verify", path, "--json").json | {"path": path}
    lower, upper = map(Fraction, solved.json["quantities"]["exact.0"])
    assert lower < math.exp(-1) < upper


def test_run_with_its_cross_check(monkeypatch):
    # The plain solution is slow, and has its own tests.
    plain = {"e12.difference": Fraction("0.088361677609751")}
    monkeypatch.setattr("certify.paper.reference.comparison.approx_quantities", lambda *_: plain)
    ran = certify("run", "--j", 3, "--digits", 3, "--cross-check", "--no-verify", "--json")
    assert (ran.code, ran.json["status"], ran.json["digest"]) == (0, "unverified", None)
    assert ran.json["cross_check"]["e12.difference"] == "0.08836168"
    assert Path("certificates/j3/manifest.json").is_file()


def test_unverified_figures_are_not_called_proved():
    ran = certify("study", "small.toml", "--method", "lie,bug", "--steps", "1, 2", "--no-verify")
    assert ran.code == 0
    assert ran.out.startswith("UNVERIFIED")
    assert "proved" not in ran.out.lower()
    assert "depends on h" in ran.out


def test_a_blow_up_is_undecided_and_leaves_nothing():
    Path("pole.toml").write_text(DECAY.replace('"-X"', '"1 / (X - 1)"'))
    ran = certify("solve", "pole.toml", "--digits", 3, "--json")
    assert (ran.code, ran.json["status"], ran.json["quantities"]) == (3, "undecided", {})
    assert not list(Path("certificates").iterdir())


def test_an_undecided_study_shows_what_finished_and_goes_on(monkeypatch):
    line, real = (
        ["study", "small.toml", "--method", "lie,bug", "--steps", "1,2", "--digits", "4"],
        LowRankTrack.advance,
    )

    def advance(track, cursor):
        if (track.method, cursor.index) == ("lie", 1):
            raise Undecided("a pole")
        return real(track, cursor)

    monkeypatch.setattr(LowRankTrack, "advance", advance)
    shown, ran = certify(*line), certify(*line, "--json")
    assert (shown.code, ran.code, ran.json["quantities"]) == (3, 3, {})
    assert set(ran.json["finished"]) == {"lie-1", "bug-1", "bug-2", "exact-1", "exact-2"}
    assert shown.out.startswith("UNDECIDED")
    assert "bug.1-2.order" in shown.out
    assert "proved" not in shown.out.lower()
    assert shown.err.startswith("UNDECIDED: a pole\nThe finished steps are kept in ")
    monkeypatch.setattr(LowRankTrack, "advance", real)
    proved = certify(*line, "--json").json["quantities"]
    lower, upper = map(Fraction, ran.json["unverified"]["lie.1.error"])
    assert upper - lower < 1e-4
    assert lower < sum(map(Fraction, proved["lie.1.error"])) / 2 < upper
    assert "lie.2.error" not in ran.json["unverified"]


def test_two_problems_with_one_stem_keep_both_certificates():
    first = certify("solve", "decay.toml", "--digits", 3, "--json").json
    Path("decay.toml").write_text(DECAY.replace("-X", "X"))
    ran = certify("solve", "decay.toml", "--digits", 3, "--json")
    assert ran.json["earlier"] in ran.err
    assert certify("verify", ran.json["earlier"], "--json").json["digest"] == first["digest"]


@pytest.mark.parametrize(
    ("line", "folder"),
    [
        ("run --j 4", "certificates/j4"),
        ("run --out here", "here"),
        ("theorem", "certificates/theorem"),
        ("theorem --j 1000000", "certificates/theorem-j1000000"),
        ("theorem --order-one", "certificates/order-one"),
        ("solve small.toml --steps 2", "certificates/small-2"),
        ("solve small.toml --method bug --steps 2", "certificates/small-bug-2"),
        ("study small.toml --method bug --steps 2,4", "certificates/small-study"),
    ],
)
def test_where_certificates_go(line, folder, monkeypatch):
    calls = []
    monkeypatch.setattr("certify.cli.proofs.prove", lambda job, *rest, **_: calls.append(rest[:3]))
    certify(*line.split())
    certify(*line.split(), "--no-verify", "--jobs", 3)
    assert calls == [(Path(folder), True, None), (Path(folder), False, 3)]


def test_the_order_one_theorem_has_no_j():
    ran = certify("theorem", "--order-one", "--j", 4)
    assert (ran.code, "exclude each other" in ran.err) == (2, True)
