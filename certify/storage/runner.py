"""Writing tracks of steps side by side, and going on from those that a folder already holds.

Nothing here knows a format or a kind of arithmetic. Only the caller touches files.
"""

import json
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from certify.errors import InputError, Undecided
from certify.storage.files import MANIFEST
from certify.storage.journal import Journal, encoded, packed, unpack
from certify.verifier.audit import STEP_FILE
from certify.verifier.refusal import MAX_STEPS

# A worker stands idle between two tasks of a track, so quick steps share a task.
_TASK_STEPS, _TASK_SECONDS = 4, 1.0


@dataclass(frozen=True)
class Cursor:
    """Where a track stands. It starts at `Cursor()`, and ends when `done` is 1."""

    index: int = 0  # of the next step
    done: Fraction = Fraction(0)
    state: Any = None


class Track(Protocol):
    """A chain of steps. It is pickled to reach a worker, and keeps nothing between calls."""

    @property
    def key(self) -> Any:
        """As JSON, everything that determines its bytes."""

    @property
    def weight(self) -> float:
        """Its cost, relative to the other tracks."""

    def advance(self, cursor: Cursor) -> tuple[bytes, Any, Cursor]:
        """The file of step `cursor.index`, its findings, and the next cursor; or `Undecided`.

        Findings and states always pass through JSON, so an interruption cannot change them.
        """


@dataclass(frozen=True)
class Outcome:
    """Each track is in one of the two, in the order in which the tracks were given."""

    findings: dict[str, list[Any]]  # of the finished tracks, one item for each step
    failures: dict[str, Undecided]

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(found) for name, found in self.findings.items()}

    def undecided(self, reason: object) -> Undecided:
        """The error with which to give up. It names the tracks that did finish."""
        error = Undecided(str(reason))
        error.finished = self.counts
        return error


def _packed(cursor: Cursor) -> bytes:
    return packed([cursor.index, *map(hex, cursor.done.as_integer_ratio()), cursor.state])


def _unpacked(data: bytes | None) -> Cursor:
    if data is None:
        return Cursor()
    index, numerator, denominator, state = unpack(data)
    return Cursor(index, Fraction(int(numerator, 16), int(denominator, 16)), state)


@dataclass
class _Stretch:
    """Some steps of a track, as files and findings, and where or why they end."""

    track: str
    cursor: bytes | None
    done: Fraction = Fraction(0)
    steps: list[tuple[bytes, bytes]] = field(default_factory=list)
    failure: Undecided | None = None

    @property
    def last(self) -> bool:
        return self.done >= 1 or self.failure is not None


def _advance(track: Track, name: str, start: bytes | None, most: int) -> _Stretch:
    stretch, deadline = _Stretch(name, start), time.monotonic() + _TASK_SECONDS
    for _ in range(most):
        try:
            data, found, cursor = track.advance(_unpacked(stretch.cursor))
        except Undecided as failure:
            stretch.failure = failure
        else:
            stretch.steps.append((data, encoded(found)))
            stretch.cursor, stretch.done = _packed(cursor), cursor.done
        if stretch.last or time.monotonic() > deadline:
            break
    return stretch


def _in_turn(
    tracks: Mapping[str, Track], starts: dict[str, bytes | None]
) -> Generator[_Stretch, None, None]:
    for name, start in starts.items():
        stretch = _Stretch(name, start)
        while not stretch.last:
            yield (stretch := _advance(tracks[name], name, stretch.cursor, 1))


def _side_by_side(
    tracks: Mapping[str, Track], starts: dict[str, bytes | None], executor: Executor
) -> Generator[_Stretch, None, None]:
    finished: SimpleQueue[Future[_Stretch]] = SimpleQueue()
    running: set[Future[_Stretch]] = set()

    def submit(name: str, cursor: bytes | None) -> None:
        future = executor.submit(_advance, tracks[name], name, cursor, _TASK_STEPS)
        running.add(future)
        future.add_done_callback(finished.put)

    try:
        for name, start in starts.items():
            submit(name, start)
        while running:
            try:
                future = finished.get(timeout=0.5)  # on Windows, Ctrl-C cannot end a longer wait
            except Empty:
                continue
            running.remove(future)
            stretch = future.result()
            if not stretch.last:
                submit(stretch.track, stretch.cursor)
            yield stretch
    finally:
        for future in running:
            future.cancel()


def _clear(folder: Path, journals: dict[str, Journal]) -> None:
    """Remove the manifest, and every step that was not taken up."""
    kept = {j.file(i).name for j in journals.values() for i in range(len(j.findings))}
    (folder / MANIFEST).unlink(missing_ok=True)
    for file in folder.iterdir():
        if STEP_FILE.fullmatch(file.name) and file.name not in kept:
            file.unlink()


def run_tracks(
    folder: Path,
    tracks: Mapping[str, Track],
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
    binary: bool = False,
) -> Outcome:
    """Take each track to its end, or to the step at which it is undecided.

    Intact steps that `folder` holds under the same key are taken up. On return it holds the steps
    of these tracks, no others, and no manifest. `progress` gets the share that is done.
    """
    journals = {name: Journal(folder, name, track.key, binary) for name, track in tracks.items()}
    _clear(folder, journals)
    done = {name: _unpacked(journal.cursor).done for name, journal in journals.items()}
    starts = {name: journal.cursor for name, journal in journals.items() if done[name] < 1}
    weights = {name: track.weight for name, track in tracks.items()}
    failures: dict[str, Undecided] = {}

    def report() -> None:
        if progress:
            progress(sum(float(done[n]) * w for n, w in weights.items()) / sum(weights.values()))

    report()
    work = _side_by_side(tracks, starts, executor) if executor else _in_turn(tracks, starts)
    with closing(work):
        for stretch in work:
            if stretch.steps and stretch.cursor:
                journals[stretch.track].add(stretch.steps, stretch.cursor)
            if stretch.failure:
                failures[stretch.track] = stretch.failure
            done[stretch.track] = Fraction(1) if stretch.last else stretch.done
            if sum(len(journal.findings) for journal in journals.values()) > MAX_STEPS:
                raise InputError(f"the certificate would pass the limit of {MAX_STEPS} steps")
            report()
    return Outcome(
        {n: [*map(json.loads, j.findings)] for n, j in journals.items() if n not in failures},
        {name: failures[name] for name in tracks if name in failures},
    )
