"""Writing the certificate of a job on Taylor models, and raising the precision where needed."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

from certify.checking import Progress, check, unverified
from certify.errors import InputError, Undecided
from certify.result import Result
from certify.search.taylor.encoding import Claims, Json, manifest_bytes, models, step_bytes
from certify.search.taylor.models.balls import TooWide
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.integrator import Outlook, TaylorPace
from certify.search.taylor.tracks import (
    Exhausted,
    Findings,
    Shortfall,
    TaylorCursor,
    TaylorJob,
    TaylorTrack,
)
from certify.storage import runner
from certify.storage.files import MANIFEST
from certify.storage.journal import recall, remember
from certify.verifier.refusal import Cause

MAX_STEP_BYTES = 7 << 20  # below half the verifier's limit, so that UTF-16 still fits
MAX_STEP_VALUES = 900_000
ATTEMPTS = 4  # at taking all tracks to their ends, and as many at the widths of the claims
MAX_EXTRA = 4096  # bits


def _ratio(x: Fraction) -> list[str]:
    """In hexadecimal, since Python limits the length of decimal integers."""
    return [*map(hex, x.as_integer_ratio())]


def _integers(texts: list[str]) -> list[int]:
    return [int(text, 16) for text in texts]


def _fraction(ratio: list[str]) -> Fraction:
    return Fraction(*_integers(ratio))


def _dyadic(model: Json) -> Dyadic:
    slopes = [*map(_integers, model.get("slopes", []))]
    return Dyadic(model["scale"], _integers(model["centre"]), slopes, int(model["radius"], 16))


def _gathered(steps: list[Json]) -> Findings:
    findings: Findings = {}
    for found in steps:
        for name, bounds in found.items():
            findings.setdefault(name, []).extend((_fraction(a), _fraction(b)) for a, b in bounds)
    return findings


def _settings(holder: Any) -> list[Any]:
    """The numbers and names in a dataclass. All else in a job or track follows from the subject."""
    values = (getattr(holder, field.name) for field in fields(holder))
    return [type(holder).__name__, *(str(x) for x in values if isinstance(x, Real | str))]


def _check_size(data: bytes, bits: int) -> None:
    """Never write a step that the verifier's limits would refuse."""
    values = sum(map(data.count, b",:[{"))
    if len(data) > MAX_STEP_BYTES or values > MAX_STEP_VALUES or values * bits > 1 << 29:
        raise InputError(
            f"one step passes the limit of {MAX_STEP_BYTES >> 20} MiB or {MAX_STEP_VALUES} values; "
            "take more steps, fewer digits or a smaller problem"
        ).because(Cause.SHORT_PIECES)


def _why_not_again(before: float, now: float) -> str | None:
    """After the usual attempts, from the shares of a track that the last two have reached."""
    if not now > 1.25 * before > 0:
        return "; more precision did not help"
    return "; more precision takes it further, but too slowly" if now < 1 / 16 else None


@dataclass(frozen=True)
class _Encoded:
    """A track as the runner takes it, with files, findings and states in JSON."""

    track: TaylorTrack
    name: str
    subject: Json
    key: Any

    @property
    def weight(self) -> float:
        return self.track.weight

    def _cursor(self, at: runner.Cursor) -> TaylorCursor:
        if at.state is None:
            return TaylorCursor(self.track.begin())
        state, paces = at.state
        paces = {k: TaylorPace(**p | {"length": _fraction(p["length"])}) for k, p in paces.items()}
        return TaylorCursor([*map(_dyadic, state)], at.index, at.done, paces)

    def advance(self, at: runner.Cursor) -> tuple[bytes, Json, runner.Cursor]:
        cursor = self._cursor(at)
        record, findings = self.track.advance(cursor)
        document = record.document(self.subject, self.name, at.index)
        data = step_bytes(document)
        _check_size(data, document["bits"])
        found = {k: [[*map(_ratio, pair)] for pair in bounds] for k, bounds in findings.items()}
        paces = {k: vars(p) | {"length": _ratio(p.length)} for k, p in cursor.paces.items()}
        state = [models(record.end), paces]
        return data, found, runner.Cursor(at.index + 1, record.interval[1], state)


@dataclass(frozen=True)
class TaylorWriter:
    job: TaylorJob
    # Smaller jobs that need only the named tracks. They give the figures of an undecided job.
    parts: Callable[[Collection[str]], Iterable[TaylorJob]] = lambda finished: ()

    def _more(self, extra: int, error: Undecided) -> int:
        step = error.bits + 16 if isinstance(error, Shortfall) else (self.job.bits + extra) // 2
        if isinstance(error, Exhausted) and error.cause is Outlook.BLURRED:
            # A solution that fades may go on at the same rate.
            step = max(step, int(4 * step * (1 / max(error.reached, Fraction(1, 4)) - 1)))
        return extra + step

    def _undecided(self, outcome: runner.Outcome, failure: Undecided, more: str = "") -> Undecided:
        error = outcome.undecided(f"{failure}{more}").because(failure.cause)
        figures: Claims = {}
        findings = {name: _gathered(steps) for name, steps in outcome.findings.items()}
        for part in self.parts(findings):
            with suppress(Undecided):
                figures |= part.claims(findings)
        error.unverified = figures
        return error

    def _prove(
        self, folder: Path, executor: Executor | None, progress: Progress
    ) -> tuple[dict[str, int], Claims]:
        subject, tracks_with = self.job.subject, cache(self.job.tracks)
        key = [subject, _settings(self.job)]
        # An interrupted run goes on with the attempt that it had reached.
        fresh = dict.fromkeys(tracks_with(0), 0), {"tracks": 0, "claims": 0}, dict[str, float]()
        extras, attempts, reached = recall(folder, key) or fresh
        while True:
            tracks = {}
            for name, extra in extras.items():
                track = tracks_with(extra)[name]
                tracks[name] = _Encoded(track, name, subject, [key, extra, _settings(track)])
            outcome = runner.run_tracks(folder, tracks, executor, partial(progress, "proving"))
            failures, stage = outcome.failures, "tracks"
            if not failures:
                findings = {name: _gathered(steps) for name, steps in outcome.findings.items()}
                try:
                    return outcome.counts, self.job.claims(findings)
                except Undecided as error:
                    failures, stage = dict.fromkeys(tracks, error), "claims"
            for failure in failures.values():
                if not isinstance(failure, TooWide):
                    raise self._undecided(outcome, failure)
            for name, failure in failures.items():
                extras[name] = self._more(extras[name], failure)
                if extras[name] > MAX_EXTRA:
                    more = f"; it would take more than {MAX_EXTRA} further bits"
                    raise self._undecided(outcome, failure, more)
            attempts[stage] += 1
            for name, failure in failures.items():
                now = float(failure.reached) if isinstance(failure, Exhausted) else 0
                reason, reached[name] = _why_not_again(reached.get(name, 0), now), now
                if reason and attempts[stage] >= ATTEMPTS:
                    raise self._undecided(outcome, failure, reason)
            remember(folder, key, [extras, attempts, reached])

    def write(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        counts, claims = self._prove(folder, executor, progress)
        (folder / MANIFEST).write_bytes(manifest_bytes(self.job.subject, counts, claims))
        if verify:
            return check(folder, executor, progress)
        return unverified(self.job.subject, claims, sum(counts.values()))
