import errno
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from certify.cli import output
from certify.cli.commands import app
from tests.cli.running import COMMAND, DECAY, FROZEN, certify

MANUAL = Path(__file__).parents[2] / "docs" / "command-line.md"


def test_help_loads_nothing_heavy():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert ran.returncode == 0
    assert "click" in loaded
    assert not loaded & {"flint", "mpmath", "rich", "matplotlib", "certify.verifier"}


def test_version():
    assert re.fullmatch(r"certify \d+\.\d+\S*\n", certify("--version").out)


def test_no_command_shows_the_commands():
    ran = certify()
    assert ran.code == 2
    assert "export-verifier" in ran.err


@pytest.mark.parametrize("name", [*app.commands])
def test_the_manual_has_every_command_and_flag(name):
    manual = MANUAL.read_text()
    flags = set(re.findall(r"--[a-z-]+", certify(name, "--help").out)) - {"--help"}
    assert f"certify {name}" in manual
    assert flags <= set(re.findall(r"--[a-z-]+", manual))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("frobnicate", "frobnicate"),
        ("run --nope", "--nope"),
        ("run --j three", "--j"),
        ("run --j 2", "at least 3"),
        ("run --j 1000", "certify theorem"),
        ("run --digits 100000", "limit"),
        ("run --jobs 0", "--jobs"),
        ("run --j 21 --cross-check", "j <= 20"),
        ("run --digits 61 --cross-check", "60 digits"),
        ("run --out decay.toml", "is a file"),
        ("theorem --j 2", "at least 3"),
        ("run --jobs 2 --scheduler tcp://127.0.0.1:1", "exclude each other"),
        ("run --scheduler=", "needs an address"),
        ("verify x --timeout 0", "positive"),
        ("verify x --timeout nan", "positive"),
        ("verify", "PATH"),
        ("verify nowhere", "nowhere"),
        ("inspect decay.toml", "JSON"),
        ("solve nowhere.toml", "nowhere.toml"),
        ("solve small.toml --method euler --steps 2", "euler"),
        ("study small.toml --method lie", "--steps"),
        ("study small.toml --method lie --steps 1,two", "8,16,32"),
        ("report x --format word", "latex"),
        ("report x --output notes.txt", "latex"),
        ("report x --plot picture.bmp", ".svg"),
    ],
)
def test_wrong_usage_is_an_error_that_names_its_cause(line, cause):
    plain, as_json = certify(*line.split()), certify(*line.split(), "--json")
    assert (plain.code, plain.out, as_json.code, as_json.err) == (2, "", 2, "")
    assert plain.err.startswith("ERROR: ")
    assert cause in plain.err
    assert as_json.json == {"status": "error", "message": plain.err[7:-1], "quantities": {}}
    assert not Path("certificates").exists()


def test_a_bug_does_not_read_as_a_verdict(monkeypatch):
    monkeypatch.setattr("certify.proving.run_job", lambda j, digits: 1 / 0)
    ran = certify("run", "--json")
    assert ran.code == 2
    assert "ZeroDivisionError" in ran.json["message"]


def test_control_characters_in_a_message_do_nothing():
    assert "\x1b" not in certify("solve", "\x1b[2J.toml").err


def test_output_survives_an_ascii_stream():
    Path("named.toml").write_text(DECAY.replace("Decay", "Schrödinger 波"), encoding="utf-8")
    ran = subprocess.run(
        [*COMMAND, "solve", "named.toml", "--digits", "3", "--jobs", "1"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii:strict"},
    )
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert rb"Schr\xf6dinger \u6ce2" in ran.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    line = [*COMMAND, "verify", FROZEN / "solve.zip", "--jobs", "2"]
    ran = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, b"")


def test_a_closed_pipe_as_windows_reports_it():
    class Closed(io.StringIO):
        def flush(self):
            raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(BrokenPipeError):
        output.write("text", Closed())


CTRL_C_AT_IMPORT = """import os, runpy, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
module, how = sys.argv.pop(1), sys.argv.pop(1)
def plain():
    os.kill(os.getpid(), signal.SIGINT)
def wrapped():
    try:
        plain()
    finally:
        raise ImportError
def dropped():
    type("Finalized", (), {"__del__": lambda _: plain()})()
    for _ in range(500):
        time.sleep(0.01)
class Finder:
    def find_spec(self, name, *_):
        if name == module:
            sys.meta_path.remove(self)
            globals()[how]()
sys.meta_path.insert(0, Finder())
runpy.run_module("certify", run_name="__main__")"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "when", ["json plain", "click plain", "dataclasses plain", "flint wrapped", "click dropped"]
)
def test_ctrl_c_while_the_program_loads(when):
    line = [sys.executable, "-c", CTRL_C_AT_IMPORT, *when.split(), "run", "--jobs", "1"]
    ran = subprocess.run(line, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (130, "ERROR: stopped by SIGINT; nothing is claimed\n")


def test_run_and_verify_load_neither_numpy_nor_scipy():
    for line in (["run", "--digits", "1"], ["verify", FROZEN / "solve.zip"]):
        command = [sys.executable, "-X", "importtime", *COMMAND[1:], *line, "--jobs", "1"]
        ran = subprocess.run(command, capture_output=True, text=True, check=True)
        loaded = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
        assert "certify.verifier.audit" in loaded
        assert not loaded & {"numpy", "scipy", "distributed"}


@pytest.mark.parametrize("two", ["2", "2.0", " 2", "+2.00"])
def test_an_integer_may_be_written_as_a_float(two):
    assert certify("run", "--j", two, "--json").json["message"] == "j must be at least 3"
    assert "must be an integer" in certify("run", "--j", f"{two}.5", "--json").json["message"]
