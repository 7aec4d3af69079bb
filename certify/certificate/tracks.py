"""Proving the tracks of a certificate side by side, and raising the precision when needed."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Protocol

from certify.certificate.encoding import Claims, Json, StepRecord, manifest_bytes, step_bytes
from certify.certificate.folder import MANIFEST, step_name
from certify.errors import InputError, Undecided
from certify.taylor.balls import Interval, TooWide
from certify.taylor.dyadic import Dyadic
from certify.taylor.integrator import Pace

MAX_STEPS = 10_000
MAX_STEP_BYTES = 7 << 20  # below half the verifier's limit, so that UTF-16 still fits
MAX_STEP_VALUES = 900_000
ATTEMPTS = 4
MAX_EXTRA = 4096  # bits
# Bounds by name. Each step adds to the lists.
Findings = dict[str, list[Interval]]
Progress = Callable[[float], None]


@dataclass
class Cursor:
    """Where a track stands. It travels to a worker and back, so it holds no Arb object."""

    state: list[Dyadic]
    index: int = 0
    done: Fraction = Fraction(0)
    paces: dict[str, Pace] = field(default_factory=dict)


class Track(Protocol):
    """A chain of steps, each of which starts where the one before ends."""

    def begin(self) -> list[Dyadic]: ...

    def advance(self, cursor: Cursor) -> tuple[StepRecord, Findings]: ...

    @property
    def weight(self) -> float:
        """Its cost, relative to the other tracks, for the progress bar."""


class Shortfall(TooWide):
    """The result is too wide by about `bits` bits."""

    def __init__(self, message: str, bits: int) -> None:
        super().__init__(message, bits)
        self.bits = bits

    def __str__(self) -> str:
        return str(self.args[0])


class Job(Protocol):
    """Everything that one certificate proves."""

    @property
    def subject(self) -> Json:
        """The kind and the parameters."""

    @property
    def bits(self) -> int:
        """About the precision of the first attempt."""

    def tracks(self, extra: int) -> dict[str, Track]:
        """With `extra` bits more than the first estimate."""

    def claims(self, findings: dict[str, Findings]) -> Claims:
        """Raises `Shortfall` if they are too wide, and `Undecided` if the verdict is open."""


_Step = tuple[str, bytes, Findings, Cursor]  # the track, the file, and where it ends


def _check_size(data: bytes, bits: int) -> None:
    """Never write a step that the verifier's limits would refuse."""
    values = sum(map(data.count, b",:[{"))
    if len(data) > MAX_STEP_BYTES or values > MAX_STEP_VALUES or values * bits > 1 << 29:
        raise InputError(
            f"one step passes the limit of {MAX_STEP_BYTES >> 20} MiB or {MAX_STEP_VALUES} values; "
            "take more steps, fewer digits or a smaller problem"
        )


def _work(track: Track, name: str, subject: Json, cursor: Cursor | None) -> _Step:
    cursor = cursor or Cursor(track.begin())
    record, findings = track.advance(cursor)
    document = record.document(subject, name, cursor.index)
    data = step_bytes(document)
    _check_size(data, document["bits"])
    return (
        name,
        data,
        findings,
        Cursor(record.end, cursor.index + 1, record.interval[1], cursor.paces),
    )


def _walk(track: Track, name: str, subject: Json, cursor: Cursor | None) -> Iterator[_Step]:
    while cursor is None or cursor.done < 1:
        step = _work(track, name, subject, cursor)
        cursor = step[3]
        yield step


def _batch(track: Track, name: str, subject: Json, cursor: Cursor | None) -> list[_Step]:
    """A few steps at a time, since a worker stands idle between two tasks of a track."""
    return list(islice(_walk(track, name, subject, cursor), 4))


def _steps(tracks: dict[str, Track], subject: Json, executor: Executor | None) -> Iterator[_Step]:
    """Every step of every track, as it is finished."""
    if executor is None:
        for name, track in tracks.items():
            yield from _walk(track, name, subject, None)
        return
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    running: set[Future[Any]] = set()

    def submit(name: str, cursor: Cursor | None) -> None:
        future = executor.submit(_batch, tracks[name], name, subject, cursor)
        running.add(future)
        future.add_done_callback(finished.put)

    try:
        for name in tracks:
            submit(name, None)
        while running:
            running.remove(future := finished.get())
            steps = future.result()
            name, _, _, cursor = steps[-1]
            if cursor.done < 1:
                submit(name, cursor)
            yield from steps
    finally:
        for future in running:
            future.cancel()


def _attempt(
    job: Job, extra: int, folder: Path, executor: Executor | None, progress: Progress | None
) -> Claims:
    tracks = job.tracks(extra)
    findings: dict[str, Findings] = {name: {} for name in tracks}
    counts, done = dict.fromkeys(tracks, 0), dict.fromkeys(tracks, 0.0)
    for name, data, found, cursor in _steps(tracks, job.subject, executor):
        (folder / step_name(name, cursor.index - 1)).write_bytes(data)
        for key, values in found.items():
            findings[name].setdefault(key, []).extend(values)
        counts[name], done[name] = cursor.index, float(cursor.done) * tracks[name].weight
        if sum(counts.values()) > 2 * MAX_STEPS:
            raise InputError(f"the certificate would pass the limit of {2 * MAX_STEPS} steps")
        if progress:
            progress(sum(done.values()) / sum(track.weight for track in tracks.values()))
    claims = job.claims(findings)
    (folder / MANIFEST).write_bytes(manifest_bytes(job.subject, counts, claims))
    return claims


def write(
    job: Job,
    folder: Path,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Claims:
    """Prove `job` and write its certificate into the empty `folder`, the manifest last."""
    extra = 0
    for _ in range(ATTEMPTS):
        try:
            return _attempt(job, extra, folder, executor, progress)
        except TooWide as error:
            reason = str(error)
            extra += error.bits + 16 if isinstance(error, Shortfall) else (job.bits + extra) // 2
        if extra > MAX_EXTRA:
            raise Undecided(f"{reason}; it would take more than {MAX_EXTRA} further bits")
        for file in folder.iterdir():
            file.unlink()
    raise Undecided(f"{reason}; more precision did not help")


def demand_width(claims: Claims, digits: int) -> None:
    """Raise `Shortfall` unless every claim is at most 10^-digits wide."""
    for name, (lower, upper) in claims.items():
        excess = (Fraction(upper) - Fraction(lower)) * 10**digits
        if excess > 1:
            worst = max(Fraction(b) - Fraction(a) for a, b in claims.values()) * 10**digits
            raise Shortfall(f"{name} is wider than 1e-{digits}", int(worst).bit_length())
