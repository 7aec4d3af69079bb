"""The process pool behind --jobs."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from certify.cli import signals
from certify.errors import InputError

MAX_WORKERS = 61  # the most that Windows allows, and more than a job keeps busy
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # A container sees all cores of its host, whatever share of them it may use.
    with suppress(OSError, ValueError):
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return min(cores or 1, -(-quota // period))
    return cores or 1


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    # A terminal signals the whole group, but the parent alone decides what Ctrl-C means.
    for number in signals.STOPS:
        signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
    signals.hold(False)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _kill_workers() -> None:
    # The pool's own thread may trip over cancelled tasks when it finds its workers gone.
    threading.excepthook = lambda _: None
    for worker in multiprocessing.active_children():
        worker.kill()


def _started(count: int) -> Executor:
    method = "fork" if "fork" in multiprocessing.get_all_start_methods() else None
    signals.hold(True)  # until each worker has its own handlers
    try:
        pool = ProcessPoolExecutor(count, multiprocessing.get_context(method), _start_worker)
        pool.submit(int)  # the first task forks them all
    except (OSError, NotImplementedError) as error:
        _kill_workers()
        raise InputError(f"cannot start {count} processes ({error}); try --jobs 1") from None
    finally:
        signals.hold(False)
    return pool


@contextmanager
def workers(jobs: int | None) -> Iterator[Executor | None]:
    """A running pool, or None for one job.

    Enter it after the heavy imports, which the workers then inherit, and before any thread starts.
    """
    count = min(jobs or available_cores(), MAX_WORKERS)
    if count == 1:
        yield None
        return
    pool: Executor | None = _started(count)
    try:
        yield pool
    except (signals.Interrupted, BrokenExecutor):
        pool = None  # waiting for it could take forever
        _kill_workers()
        raise
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
