"""A pool of processes that can be stopped at any moment.

The standard library's pool may hang when a worker is killed, and leaks its semaphores unless it is
waited for. Here each worker has a pipe of its own, which simply ends.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, TypeVar

from certify.cli import signals
from certify.errors import InputError

T = TypeVar("T")


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(pipe: Connection) -> None:
    # A terminal signals the whole group, but the parent alone decides what Ctrl-C means. On
    # Windows it can only do so once the worker that it waits for has ended.
    for number in signals.STOPS:
        fatal = number == signal.SIGTERM or sys.platform == "win32"
        signal.signal(number, signal.SIG_DFL if fatal else signal.SIG_IGN)
    signals.hold(False)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        while True:
            task = pipe.recv()
            answer: tuple[Any, Exception | None]
            try:
                answer = task(), None
            except Exception as error:
                answer = None, error
            pipe.send(answer)
    except (EOFError, OSError):
        os._exit(1)


class Pool(ThreadPoolExecutor):
    """Each thread hands its task to a process, started in the platform's default way."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._workers: list[multiprocessing.Process] = []
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        try:
            if os.name == "posix" and multiprocessing.get_start_method() != "fork":
                resource_tracker.ensure_running()  # later, it would undo the delay of signals
            with signals.delayed():  # until each worker has its own handlers
                for _ in range(count):
                    self._start()
        except OSError as error:
            self.stop()
            raise InputError(f"cannot start {count} processes ({error}); try --jobs 1") from None

    def _start(self) -> None:
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            worker = multiprocessing.Process(target=_serve, args=(theirs,), daemon=True)
            worker.start()
        self._workers.append(worker)
        self._idle.put(ours)

    def _call(self, task: Callable[[], Any]) -> Any:
        pipe = self._idle.get()
        try:
            pipe.send(task)
            value, error = pipe.recv()
        except (EOFError, OSError):
            message = "a worker process was killed, perhaps for lack of memory; try --jobs 1"
            raise InputError(message) from None
        finally:
            self._idle.put(pipe)
        if error is not None:
            raise error
        return value

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return super().submit(self._call, partial(fn, *args, **kwargs))

    def stop(self) -> None:
        """End the workers now, whatever they are doing."""
        for worker in self._workers:
            worker.kill()
        self.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.join()
        while not self._idle.empty():
            self._idle.get().close()
