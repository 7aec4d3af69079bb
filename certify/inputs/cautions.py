"""Warnings about input that was read in one of two possible ways.

They arise deep in the readers, whose results have no place for them, so they are collected aside.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_found: ContextVar[list[str]] = ContextVar("warnings")


def warn(sentence: str) -> None:
    if sentence not in (found := _found.get([])):
        found.append(sentence)


@contextmanager
def collected() -> Iterator[list[str]]:
    """The list gets the warnings of the block."""
    token = _found.set([])
    try:
        yield _found.get()
    finally:
        _found.reset(token)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the file or the run in each warning of the block."""
    with collected() as found:
        yield
    for sentence in found:
        warn(f"{subject}: {sentence}")
