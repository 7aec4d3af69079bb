"""The time limit behind --timeout."""

import _thread
import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from certify.cli.signals import Interrupted

_LONGEST = 1e6  # seconds; no timer takes every float


class TimedOut(Interrupted):
    pass


def _expire(number: int, _frame: object) -> None:
    raise TimedOut(number)


def _wake() -> None:
    _thread.interrupt_main(signal.SIGABRT)
    for worker in multiprocessing.active_children():  # the main thread may be waiting for one
        worker.kill()


@contextmanager
def deadline(seconds: float | None) -> Iterator[None]:
    """Raise `TimedOut` in the block after `seconds`."""
    if seconds is None or seconds > _LONGEST:
        yield
        return
    # An alarm also reaches into one long product of integers. Windows has none.
    alarm = hasattr(signal, "setitimer")
    number, timer = signal.SIGALRM if alarm else signal.SIGABRT, threading.Timer(seconds, _wake)
    earlier = signal.signal(number, _expire)
    try:
        if alarm:
            signal.setitimer(signal.ITIMER_REAL, seconds)
        else:
            timer.start()
        yield
    finally:
        if alarm:
            signal.setitimer(signal.ITIMER_REAL, 0)
        timer.cancel()
        signal.signal(number, earlier)
