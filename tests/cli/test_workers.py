import json
import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from certify.cli import workers
from tests.cli.running import COMMAND, certify

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture
def busy():
    """A long proof on two workers, once it has begun to write."""
    with subprocess.Popen(
        [*COMMAND, "run", "--j", "9", "--digits", "3", "--jobs", "2", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it
    ) as process:
        while process.poll() is None and not list(Path().glob("certificates/*/*.json")):
            time.sleep(0.02)
        yield process
        process.kill()


def _ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)


def _kill_a_worker(process):
    psutil.Process(process.pid).children()[0].kill()


@pytest.mark.parametrize(
    ("stop", "code", "cause"),
    [
        (_ctrl_c, 130, "SIGINT"),
        (subprocess.Popen.terminate, 143, "SIGTERM"),
        (_kill_a_worker, 2, "--jobs 1"),
    ],
)
def test_a_stopped_proof_ends_cleanly(busy, stop, code, cause):
    stop(busy)
    out, err = busy.communicate(timeout=120)  # the pipes stay open while any worker lives
    assert (busy.returncode, err) == (code, b"")
    assert json.loads(out)["status"] == "error"
    assert cause in json.loads(out)["message"]


def test_workers_do_not_outlive_a_killed_parent(busy):
    assert len(psutil.Process(busy.pid).children()) == 2
    busy.kill()
    assert busy.communicate(timeout=120) == (b"", b"")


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
