"""A program that was written against the first release, commit 5d0f242, keeps working.

`data/release1` holds that release's examples, and what it answered to the commands below. Never
rewrite those files. `verifier/test_frozen.py` has its certificates.
"""

import csv
import inspect
import io
import json
import os
import pickle
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest

import certify
from tests.cli import running
from tests.expected import reference

RELEASE = Path(__file__).parent / "data" / "release1"
DECAY = {"name": "Decay", "t_end": 1, "field": "-X", "initial": {"X": [1]}}
BLOW_UP = {"t_end": 1, "field": "1 / X", "initial": {"X": 0}}
FILES = {
    "decay.toml": running.DECAY,
    "singular.toml": 't_end = 1\nfield = "1 / X"\n[initial]\nX = 0\n',
    "small.toml": (
        't_start = 0\nt_end = 0.25\nrank = 1\nfield = "c - X**2"\n[let]\nc = "h"\n'
        "[initial]\nX = [[1, 0.5], [0.25, 0.25]]\nradius = 1e-9\n"
    ),
}
# Each is run with --json, in this order and in one folder.
COMMANDS = [
    "run --j 3 --digits 3 --cross-check --jobs 1 --out ran --no-verify",
    "run --j 2",
    "theorem --j 2",
    "solve decay.toml",
    "solve decay.toml --no-verify --out unverified",
    "solve small.toml --method bug --steps 1 --digits 3 --jobs 1",
    "solve singular.toml",
    "solve missing.toml",
    "study small.toml --method strang,lie --steps 1,2 --digits 3 --jobs 1",
    "study small.toml --method bug --steps 1 --digits 3 --no-verify --out studied",
    "verify certificates/decay --jobs 1",
    "verify certificates/small-bug-1/manifest.json",
    "verify certificates/small-study",
    "verify ran/plus-001.json",
    "verify solve.zip solve missing",
    "verify solve",
    "inspect theorem.zip",
    "inspect ran --step plus-0",
    "inspect solve --step lie-2-001.json",
    "report solve.zip --jobs 1",
    "report solve.zip --output report.tex --format latex --plot plot.svg",
    "nonsense",
]
SIGNATURES = {
    "prove": lambda j, *, digits=30, out=None, executor=None: None,
    "prove_theorem": lambda j=None, *, out=None, executor=None: None,
    "solve": lambda problem, method=None, steps=None, *, digits=15, out=None, executor=None: None,
    "study": lambda problem, methods, steps, *, digits=15, out=None, executor=None: None,
    "verify": lambda path, *, executor=None: None,
}


def keys(value, path=""):
    """Every path into a JSON value, with the type of what stands there."""
    found = {f"{path}: {type(value).__name__}"}
    if isinstance(value, dict):
        return found.union(*(keys(item, f"{path}/{key}") for key, item in value.items()))
    if isinstance(value, list):
        return found.union(*(keys(item, f"{path}[]") for item in value))
    return found


def prepare(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    for name in ("solve.zip", "theorem.zip"):
        (folder / name).write_bytes((running.FROZEN / name).read_bytes())
    running.overstated(folder)


def answer(command):
    ran = running.certify(*command.split(), "--json")
    path = ran.json.get("path") and Path(ran.json["path"]).as_posix()
    return {"outcome": [ran.code, ran.json["status"], path], "keys": sorted(keys(ran.json))}


@pytest.fixture(autouse=True)
def _in_a_prepared_folder(tmp_path, monkeypatch):
    prepare(tmp_path)
    monkeypatch.chdir(tmp_path)


def test_every_command_flag_json_key_and_exit_code(monkeypatch):
    # The plain solution of --cross-check is slow. Its own test finds exactly these quantities.
    plain = {name: Fraction(value) for name, value in reference("j3").items()}
    monkeypatch.setattr("certify.paper.reference.comparison.approx_quantities", lambda *_: plain)
    recorded = json.loads((RELEASE / "answers.json").read_text())
    assert list(recorded) == COMMANDS
    assert {before["outcome"][0] for before in recorded.values()} == {0, 1, 2, 3}
    for command, before in recorded.items():
        now = answer(command)
        assert now["outcome"] == before["outcome"], command
        assert set(before["keys"]) - set(now["keys"]) == set(), command
    assert "\\documentclass" in Path("report.tex").read_text()
    assert "<svg" in Path("plot.svg").read_text()


def test_the_theorem_and_the_claims(monkeypatch):
    """Both take long, so something smaller stands in for their work. `claims/` has the rest."""
    from certify import proving
    from certify.paper import claims

    asked = []
    job = proving.solve_job(DECAY, None, None, 3)
    monkeypatch.setattr(proving, "theorem_job", lambda j: asked.append(j) or job)
    assert answer("theorem")["outcome"] == [0, "proved", "certificates/theorem"]
    assert answer("theorem --j 9 --jobs 1")["outcome"] == [0, "proved", "certificates/theorem-j9"]
    assert answer("theorem --out t --no-verify")["outcome"] == [0, "unverified", "t"]
    assert certify.prove_theorem(j=7, out="u", executor=None).path == Path("u")
    assert asked == [None, 9, None, 7]

    part = claims.Part("text", "enclosed", "basis", {"x": ("1", "2")})
    statements = (claims.Statement("name", "title", (part,)),)
    monkeypatch.setattr("certify.cli.paper_claims.check_all", lambda *_: statements)
    code, out, _ = running.certify("claims", "--jobs", "1", "--json")
    fields = {"text": "", "standing": "", "basis": "", "quantities": {"x": [""]}, "remark": ""}
    statement = {"name": "", "title": "", "parts": [fields]}
    before = {"status": "", "quantities": {"x": [""]}, "statements": [statement]}
    assert code == 0
    assert keys(before) <= keys(json.loads(out))


def test_reports_help_and_version():
    def report(*flags):
        ran = running.certify("report", "solve.zip", *flags)
        assert ran.code == 0
        return ran.out

    rows = list(csv.DictReader(io.StringIO(report("--format", "csv").lstrip("\ufeff"))))
    assert list(rows[0])[:4] == ["quantity", "lower", "upper", "subject"]
    assert json.loads(report("--format", "json"))["status"] == "proved"
    assert "<html" in report("--format", "html")
    assert report().startswith("PROVED")
    for flag in ("-h", "--help"):
        assert running.certify(flag).code == running.certify("run", flag).code == 0
    assert re.fullmatch(r"certify \S+\n", running.certify("--version").out)


def test_the_exported_verifier():
    assert running.certify("export-verifier", "v.pyz").code == 0
    recorded = json.loads((RELEASE / "answers.json").read_text())
    for paths, code in (("solve.zip solve missing", 2), ("solve", 1), ("solve.zip", 0)):
        line = [sys.executable, "-I", "-S", "v.pyz", *paths.split(), "--json"]
        ran = subprocess.run(line, capture_output=True)
        before = recorded[f"verify {paths}" if code else "report solve.zip --jobs 1"]
        assert ran.returncode == code
        assert set(before["keys"]) <= keys(json.loads(ran.stdout))


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")
def test_the_exit_codes_of_a_signal_and_a_closed_pipe():
    for number in (signal.SIGINT, signal.SIGTERM):
        program = (
            "import signal, certify.cli, certify.proving\n"
            f"certify.proving.run_job = lambda *_: signal.raise_signal({int(number)})\n"
            "certify.cli.main(['run', '--json'])"
        )
        ran = subprocess.run([sys.executable, "-c", program], capture_output=True)
        assert (ran.returncode, json.loads(ran.stdout)["status"]) == (128 + number, "error")
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*running.COMMAND, "--version"], stdout=writer)
    os.close(writer)
    assert ran.returncode == 141


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_argument_keeps_its_name_place_and_default(name):
    before = inspect.signature(SIGNATURES[name]).parameters
    now = inspect.signature(getattr(certify, name)).parameters
    assert name in certify.__all__
    for index, old in enumerate(before.values()):
        new = now[old.name]
        assert old.kind is old.KEYWORD_ONLY or list(now)[index] == old.name
        assert new.kind in (old.kind, new.POSITIONAL_OR_KEYWORD)
        # A default may become None, where that stands for the old value; see the next test.
        assert new.default == old.default or (new.default is None and old.name == "digits")
    added = [now[key] for key in now.keys() - before.keys()]
    assert all(new.default is not new.empty for new in added)


def test_results_and_bounds():
    with ThreadPoolExecutor(1) as pool:
        result = certify.solve(DECAY, out="decay", executor=pool)
        again = certify.verify(path="decay", executor=pool)
        studied = certify.study("small.toml", ["lie"], [1], digits=3, out="s", executor=pool)
    assert isinstance(result, certify.Result)
    assert (result.status, result.kind, result.conditional) == ("proved", "solve", False)
    assert (result.path, result.digest, result.steps) == (Path("decay"), again.digest, again.steps)
    assert result.parameters["problem"]["name"] == "Decay"
    assert "exists" in result.statements[0]
    assert pickle.loads(pickle.dumps(result)) == result
    assert "<table>" in result._repr_html_()
    assert "lie.1.error" in studied.quantities
    assert "error" in certify.solve(Path("small.toml"), "lie", 1, digits=3).quantities

    bounds = result.quantities["exact.0"]
    assert isinstance(bounds, certify.Bounds)
    assert tuple(bounds) == (bounds.lower, bounds.upper) == tuple(map(Fraction, bounds.decimals))
    assert Fraction(1, 10**17) < bounds.width <= Fraction(1, 10**15)
    assert "0.36787944117144232160" in bounds
    assert 0.5 not in certify.Bounds(("0", "0.25"))


def test_failures():
    cases = [
        (certify.Rejected, "rejected", 1, lambda: certify.verify("solve")),
        (certify.InputError, "error", 2, lambda: certify.prove(2, digits=3)),
        (certify.Undecided, "undecided", 3, lambda: certify.solve(BLOW_UP)),
    ]
    for kind, status, code, call in cases:
        with pytest.raises(certify.CertifyError) as caught:
            call()
        assert (type(caught.value), kind.status, kind.exit_code) == (kind, status, code)
    classes = {"Bounds", "Result", "CertifyError", "InputError", "Rejected", "Undecided"}
    assert classes <= set(certify.__all__)


@pytest.mark.parametrize("name", ["allen_cahn", "exactness", "lorenz", "rotating", "sylvester"])
def test_an_example_of_the_release_opens_and_means_the_same(name):
    """Its time is cut short, so that solving it is quick."""
    Path("short.toml").write_text(shortened(name))
    found = certify.solve("short.toml", steps=4 if name == "rotating" else None, digits=8)
    before = json.loads((RELEASE / "quantities.json").read_text())[f"examples/{name}"]
    for quantity, ends in before.items():
        lower, upper = map(Fraction, ends)
        assert lower <= found.quantities[quantity].upper
        assert found.quantities[quantity].lower <= upper


def shortened(name):
    text = (RELEASE / "examples" / f"{name}.toml").read_text()
    return re.sub(r"(?m)^t_end = .*", "t_end = 0.03125", text, count=1)
