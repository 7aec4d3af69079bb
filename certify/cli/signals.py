"""Requests to stop become an exception, so that scratch folders are removed on the way out."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

STOPS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number


def _interrupt(number: int, _frame: object) -> None:
    # A second Ctrl-C must not cut short the cleaning up after the first.
    handled = sys.exception()
    while handled is not None and not isinstance(handled, Interrupted):
        handled = handled.__context__
    if handled is None:
        raise Interrupted(number)


@contextmanager
def as_exceptions() -> Iterator[None]:
    """Raise `Interrupted` on each stop signal that the caller, `nohup` say, does not ignore."""
    heeded = [number for number in STOPS if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, _interrupt) for number in heeded}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def hold(held: bool) -> None:
    """Delay the stop signals, or deliver them again, where the system can."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, STOPS)
