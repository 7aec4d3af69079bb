"""Requests to stop become an exception, so that the work is left in order on the way out."""

from __future__ import annotations

import _thread
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

STOPS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number


def behind(error: BaseException | None) -> Interrupted | None:
    """The interruption that `error` is, or that led to it."""
    while error is not None and not isinstance(error, Interrupted):
        error = error.__context__
    return error


def _interrupt(number: int, _frame: object) -> None:
    # A second Ctrl-C must not cut short the cleaning up after the first.
    if not behind(sys.exception()):
        raise Interrupted(number)


@contextmanager
def as_exceptions() -> Iterator[None]:
    """Raise `Interrupted` on each stop signal that the caller, `nohup` say, does not ignore."""
    usual = sys.unraisablehook

    def again(dropped: sys.UnraisableHookArgs) -> None:
        """Python drops an exception that is raised in a finalizer."""
        import threading

        if isinstance(dropped.exc_value, Interrupted):
            threading.Timer(0.01, _thread.interrupt_main, [dropped.exc_value.number]).start()
        else:
            usual(dropped)

    sys.unraisablehook = again
    heeded = [number for number in STOPS if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, _interrupt) for number in heeded}
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for number, handler in earlier.items():
            signal.signal(number, handler)


def hold(held: bool) -> None:
    """Delay the stop signals, or deliver them again, where the system can."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, STOPS)


@contextmanager
def delayed() -> Iterator[None]:
    hold(True)
    try:
        yield
    finally:
        hold(False)
