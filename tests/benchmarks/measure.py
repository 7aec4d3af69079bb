"""Run one command and measure it, on Linux or macOS."""

import compileall
import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass

import psutil

SAMPLE_SECONDS = 0.1


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float  # User and system seconds, workers included.
    memory: int  # Peak bytes resident in the process tree; shared pages count once per process.


class Failed(Exception):
    """A command failed, or its values are wrong."""


@functools.cache
def _compile(checkout):
    """As an installation would. With PYTHONDONTWRITEBYTECODE, every run would compile anew."""
    compileall.compile_dir(os.path.join(checkout, "certify"), quiet=2)


def measure(command, cwd):
    """Return the standard output of a successful command, and its cost."""
    _compile(cwd)
    memory, cpu, done = [0], {}, threading.Event()

    def sample(root):
        while not done.wait(SAMPLE_SECONDS):
            with contextlib.suppress(psutil.Error):  # A process may end while it is being read.
                tree = [root, *root.children(recursive=True)]
                memory.append(sum(member.memory_info().rss for member in tree))
                cpu.update({member.pid: sum(member.cpu_times()[:2]) for member in tree})

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=cwd, stdout=output, stderr=errors)
        sampler = threading.Thread(target=sample, args=[psutil.Process(process.pid)], daemon=True)
        sampler.start()
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        done.set()
        sampler.join()
        output.seek(0)
        errors.seek(0)
        text = output.read()
        if process.returncode != 0:
            raise Failed(
                f"{' '.join(command)} exited with {process.returncode}\n"
                f"{text[-2000:]}{errors.read()[-2000:]}"
            )
    # Samples miss short peaks; the kernel's totals miss workers that nobody waited for.
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    seconds = max(usage.ru_utime + usage.ru_stime, sum(cpu.values()))
    return text, Cost(wall, seconds, max(largest, *memory))
