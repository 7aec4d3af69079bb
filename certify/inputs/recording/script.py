"""The user's script: the names that it gives to things, and its line at which something failed."""

import inspect
import linecache
import os
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from traceback import walk_tb
from types import FrameType
from typing import Any

from certify.errors import InputError
from certify.inputs.recording.terms import Recorded

_FOLDER = os.path.dirname(__file__)
LOW_RANK = "write a product of thin constants, such as C @ C.T, as (C + 0 * t) @ C.T"


class Unrecordable(Exception):
    """What F did, and what it could do instead. Whoever called F adds the line."""


@dataclass
class Recording:
    names: dict[Recorded, str] = field(default_factory=dict)  # wishes, which may clash
    refusal: Unrecordable | None = None  # the first, which F may have caught
    blanked: list[tuple[Any, Any]] = field(default_factory=list)  # arrays of F's, with copies


RECORDING: ContextVar[Recording] = ContextVar("recording")


def current() -> Recording:
    return RECORDING.get(Recording())


def refused(what: str, remedy: str = "") -> Unrecordable:
    error = Unrecordable(f"{what}; {remedy}" if remedy else what)
    current().refusal = current().refusal or error
    return error


def module_of(frame: FrameType) -> str:
    return f"{frame.f_globals.get('__name__')}."


def _is_users(frame: FrameType) -> bool:
    ours = os.path.dirname(frame.f_code.co_filename) == _FOLDER
    return not ours and not module_of(frame).startswith(("numpy.", "scipy."))


def variables() -> Iterator[tuple[str, Any]]:
    """What the running lines of F can see, from the innermost function outward."""
    frame = inspect.currentframe()
    while frame and frame.f_code is not called.__code__:
        if _is_users(frame):
            local, used = dict(frame.f_locals), frame.f_code.co_names
            yield from local.items()
            yield from ((key, frame.f_globals[key]) for key in used if key in frame.f_globals)
            for holder in local.values():  # such as self.A
                members = getattr(holder, "__dict__", {}) if not callable(holder) else {}
                yield from ((key, members[key]) for key in used if key in members)
        frame = frame.f_back


def _line(error: BaseException) -> str:
    """The innermost line of the user's on the way to the error."""
    frames = [x for x in walk_tb(error.__traceback__) if _is_users(x[0])]
    if not frames:
        return ""
    frame, number = frames[-1]
    path = frame.f_code.co_filename
    source = linecache.getline(path, number, frame.f_globals).strip()
    return f"{os.path.basename(path)}, line {number}" + (f", in `{source}`" if source else "")


def called(function: Any, t: Any, x: Any, on: str) -> Any:
    """F(t, x). Every failure becomes an `InputError` with its line; `on` says what x is."""
    try:
        result = function(t, x)
    except Exception as caught:
        error = current().refusal or caught
        place = _line(error) or _line(caught) or "F"  # NumPy may have replaced the refusal
    else:
        if (swallowed := current().refusal) is None:
            return result
        error, place = swallowed, _line(swallowed) or "F"
    if isinstance(error, Unrecordable):
        raise InputError(f"{place}: {error}") from None
    if isinstance(error, MemoryError):
        raise InputError(f"{place}: F ran out of memory; {LOW_RANK}") from None
    failure = f"{type(error).__name__}: {error}"
    raise InputError(f"{place}: F failed on {on}, with {failure}") from error
