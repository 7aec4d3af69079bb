"""Where the work runs: in this process, on the pool of --jobs, or on the cluster of --scheduler."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path

MAX_WORKERS = 61  # more than a job keeps busy
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")
# A number of processes, the address of a scheduler, or None for all cores.
Where = int | str | None


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # A container sees all cores of its host, whatever share of them it may use.
    with suppress(OSError, ValueError):
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return min(cores or 1, -(-quota // period))
    return cores or 1


@contextmanager
def workers(where: Where) -> Iterator[Executor | None]:
    """A running executor, or None for one job.

    Enter it after the heavy imports, which forked workers inherit, and before any thread starts.
    """
    if isinstance(where, str):
        from certify.cli.cluster import cluster

        with cluster(where) as executor:
            yield executor
    elif (count := min(where or available_cores(), MAX_WORKERS)) == 1:
        yield None
    else:
        from certify.cli.pool import Pool

        pool = Pool(count)
        try:
            yield pool
        finally:
            pool.stop()
