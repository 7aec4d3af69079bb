import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from certify import study
from certify.cli import workers
from tests.cli.running import COMMAND, LOW_RANK, SPAWNING, certify

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


LINE = ["study", "small.toml", "--method", "lie", "--steps", "2,16", "--digits", "3", "--json"]
UNFINISHED = Path("certificates/small-study.unfinished")


@contextmanager
def busy(command):
    """A proof on two workers, once it has finished some steps."""
    with subprocess.Popen(
        [*command, *LINE, "--jobs", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it
    ) as process:
        while process.poll() is None and not list(UNFINISHED.glob(".journal/*.cursor")):
            time.sleep(0.002)
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def digest(tmp_path_factory):
    (problem := tmp_path_factory.mktemp("whole") / "small.toml").write_text(LOW_RANK)
    return study(problem, "lie", [2, 16], digits=3).digest


def _ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)


def _kill_a_worker(process):
    psutil.Process(process.pid).children()[-1].kill()


@pytest.mark.parametrize(
    ("command", "stop", "code", "cause"),
    [
        (COMMAND, _ctrl_c, 130, "SIGINT"),
        (SPAWNING, _ctrl_c, 130, "SIGINT"),
        (COMMAND, subprocess.Popen.terminate, 143, "SIGTERM"),
        (COMMAND, _kill_a_worker, 2, "--jobs 1"),
        (COMMAND, subprocess.Popen.kill, -9, None),
    ],
)
def test_a_stopped_proof_ends_cleanly_and_goes_on(digest, command, stop, code, cause):
    with busy(command) as process:
        stop(process)
        out, err = process.communicate(timeout=120)  # the pipes stay open while any worker lives
    assert (process.returncode, err) == (code, b"")
    if cause:
        assert json.loads(out)["status"] == "error"
        assert cause in json.loads(out)["message"]
        assert str(UNFINISHED) in json.loads(out)["message"]
    first = [f"{cursor.stem}-000.json" for cursor in UNFINISHED.glob(".journal/*.cursor")]
    for name in first:
        os.utime(UNFINISHED / name, (0, 0))
    assert certify(*LINE).json["digest"] == digest
    assert {Path("certificates/small-study", name).stat().st_mtime for name in first} == {0}
    assert os.listdir("certificates") == ["small-study"]


def test_spawned_workers_write_the_same_certificate(digest):
    ran = subprocess.run([*SPAWNING, *LINE, "--jobs", "2"], capture_output=True)
    assert (json.loads(ran.stdout)["digest"], ran.stderr) == (digest, b"")


def test_the_pool_starts_in_the_default_way_with_one_blas_thread():
    code = """import multiprocessing, os
from certify import study
from certify.cli import entry, workers
def command(_):
    with workers.workers(2) as pool:
        print(pool.submit(os.getenv, "OPENBLAS_NUM_THREADS").result())
        print(pool.submit(eval, "hasattr(__import__('os'), 'inherited')").result())
os.inherited, entry._dispatch = True, command
multiprocessing.set_start_method("spawn")
entry.main([])"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "8"}
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, env=environment)
    assert (ran.stdout, ran.stderr) == (b"1\nFalse\n", b"")


def test_a_terminal_gets_a_progress_bar_and_the_pool_changes_nothing():
    line = ["solve", "small.toml", "--method", "lie", "--steps", "2", "--digits", "3", "--json"]
    screen, terminal = os.openpty()
    ran = subprocess.run(
        [*COMMAND, *line, "--jobs", "2"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"},
    )
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"working" in shown
    assert b"left:" in shown
    assert json.loads(ran.stdout) == certify(*line).json


def test_one_job_needs_no_pool():
    with workers.workers(1) as pool:
        assert pool is None


def test_a_container_quota_limits_the_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(workers, "_CPU_QUOTA", quota := tmp_path / "cpu.max")
    for text, cores in [("150000 100000", 2), ("max 100000", 64)]:
        quota.write_text(text)
        assert workers.available_cores() == cores
