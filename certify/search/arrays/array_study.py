"""The job behind `solve` and `study` in format 2. The verifier's evaluation gives its claims."""

import re
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, cast

from certify.checking import Progress, check, translated, unverified
from certify.errors import CertifyError, Rejected, Undecided
from certify.result import Result
from certify.search.arrays.array_tracks import (
    ArrayTrack,
    ComparedTrack,
    ExactRunTrack,
    SolutionTrack,
    ToleranceTrack,
)
from certify.search.arrays.solution_arrays import approx_arrays
from certify.search.taylor.encoding import Claims, Json, claim, manifest_bytes
from certify.search.taylor.models.balls import TooWide
from certify.storage.files import MANIFEST
from certify.storage.journal import recall, remember
from certify.storage.runner import Outcome, run_tracks
from certify.verifier.arithmetic.array_ball import approx_log2
from certify.verifier.arithmetic.model import Interval
from certify.verifier.arrays.array_step import ArrayChain
from certify.verifier.arrays.conclusion import conclude
from certify.verifier.arrays.factorizations import product
from certify.verifier.arrays.setting import COMPARE, Setting
from certify.verifier.audit import Memory, follow_arrays
from certify.verifier.certificate.source import opened
from certify.verifier.step import claim_of, subject

ATTEMPTS = 5
MAX_EXTRA = 2048  # bits
_SPARE_PLACES = 24  # of a claim, beyond those that were asked for
_MOST_PLACES = 400
_SIZES = ("error", "residual", "sigma_min", "norm", "distance")
_FAILED_TRACK = re.compile(r"([a-z0-9-]+)-[0-9]+\.json: ")
Chains = dict[str, ArrayChain]


@dataclass
class _Effort:
    """What a track has come to need beyond the first estimate, in bits."""

    width: int = 0
    room: int = 0
    rounds: int = 0  # of being too wide, or of failing with short balls
    retries: int = 0  # after a failure, as opposed to a result that was too wide


class _Work(NamedTuple):
    """Where and by whom a certificate is written, and what is checked of it already."""

    folder: Path
    executor: Executor | None
    progress: Progress
    memory: Memory


@dataclass(frozen=True)
class ArrayStudy:
    subject: Json
    digits: int
    compared: tuple[list[Json], ...] = ()
    arrays: bool = False  # whether the result is to have them

    @cached_property
    def _about(self) -> str:
        return subject(self.subject)

    @property
    def setting(self) -> Setting:
        return cast(Setting, claim_of(self._about))

    @property
    def _key(self) -> list[object]:
        return [self._about, self.digits]

    @property
    def _boxed(self) -> bool:
        return "radius" in self.setting.problem.initial

    @property
    def _sharp_orders(self) -> bool:
        return len(self.setting.steps) > 1 and not (self.setting.tolerance or self._boxed)

    def _track(self, name: str, effort: _Effort) -> ArrayTrack:
        # An order needs its errors to as many digits, and those are often near 1e-6.
        common = self._about, name, Fraction(1, 10**self.digits << effort.width + 3)
        sharp = self._about, name, common[2] / (1 << 20 * self._sharp_orders)
        careful = effort.retries > 0
        if name == COMPARE:
            return ComparedTrack(*common, self.compared)
        if not self.setting.runs[name][0]:
            return SolutionTrack(
                *sharp,
                Fraction(4 if self._boxed else 1024) * 2**effort.room,
                effort.rounds,
                careful or effort.rounds > 2,
            )
        if self.setting.tolerance:
            return ToleranceTrack(*common, careful, hasty=not (effort.rounds or careful))
        return ExactRunTrack(*sharp, spare=64 * effort.retries**2)

    def _claims(self, chains: Chains) -> Claims:
        claims: Claims = {}

        def confirm(name: str, value: Interval) -> Interval:
            lower, upper = value
            if name.endswith("rank"):
                claims[name] = str(lower), str(upper)
            else:
                # Room for another verifier, or a later one, whose bounds are a little wider.
                room = (upper - lower) / 8 * (not name.endswith(("order", "residual")))
                most = max(upper, min(upper * 9 / 8, self.setting.tolerance or upper))
                value = lower - room, most if name.endswith("residual") else upper + room
                shown = 2 - approx_log2(upper - lower) * 3 // 10 if lower < upper else 0
                places = min(max(shown, self.digits + 2), self.digits + _SPARE_PLACES)
                if name.endswith(("residual", "error")):  # however small they are
                    places = max(places, min(shown, _MOST_PLACES))
                claims[name] = claim(value, places, nonnegative=name.endswith(_SIZES))
            return Fraction(claims[name][0]), Fraction(claims[name][1])

        conclude(self.setting, chains, confirm)
        return claims

    def _shortfalls(
        self, outcome: Outcome, chains: Chains, efforts: dict[str, _Effort]
    ) -> str | None:
        """Raise the efforts of the tracks that are too wide, and say why, if there are any."""
        reason, allowed = None, Fraction(1, 8 * 10**self.digits)
        strayed = [name for name, chain in chains.items() if chain.excess >= 1]
        if self._sharp_orders and not strayed:
            claims, steps = self._claims(chains), self.setting.steps
            names = (f"{method}.{n}.error" for method in self.setting.methods for n in steps)
            least = min([Fraction(1), *filter(None, (Fraction(claims[x][0]) for x in names))])
            # An order is a difference of logarithms of errors, over log(m / n) >= (m - n) / m.
            allowed *= least / 2 * min(Fraction(m - n, m) for n, m in pairwise(steps))
        for name, chain in chains.items():
            balls = [*chain.values.values(), *map(product, chain.run.factors.values())]
            lower, upper = chain.run.sigma_min or (0, 0)
            excess = max(Fraction(upper - lower) / 4, *(x.error() for x in balls)) / allowed
            if self._boxed and name.startswith("exact") and name in self.setting.runs:
                excess = Fraction(0)
            if name in strayed:
                more = approx_log2(chain.excess) + 3
                efforts[name].room += more
                excess = excess if self._boxed else max(excess, Fraction(2) ** (more + 8))
                reason = "errors of the exact solution may grow until they leave its tube"
                reason += "; a smaller radius may help" * self._boxed
            elif excess > 1:
                reason = f"the track {name} is wider than 1e-{self.digits}"
            if excess > 1:
                # In doubles a track may have been far better than it was asked to be.
                asked = approx_log2(self._track(name, efforts[name]).width) - 5
                ahead = asked - max(filter(None, outcome.findings[name]), default=asked)
                efforts[name].width += approx_log2(excess) + 4 + max(0, ahead)
                efforts[name].rounds += 1
        return reason

    def _follow(self, work: _Work, outcome: Outcome) -> Chains:
        folder, executor, progress, memory = work
        (folder / MANIFEST).write_bytes(manifest_bytes(self.subject, outcome.counts, {}))

        def report(done: int, total: int) -> None:
            progress("verifying", done / total)

        try:
            with translated(), opened(folder) as source:
                counts = outcome.counts
                followed = follow_arrays(source, self._about, counts, executor, report, memory)
        finally:
            (folder / MANIFEST).unlink()
        return {track: chain for track, (chain, _) in followed.items()}

    def _partly(self, work: _Work, outcome: Outcome, reason: object) -> Undecided:
        """The error with which to give up, with the figures of the tracks that did finish."""
        error, setting, figures = outcome.undecided(reason), self.setting, Claims()
        with suppress(CertifyError), translated():
            chains = self._follow(work, outcome)
            solved = [n for n in setting.steps if setting.exact(n) in chains]
            parts = [
                ([m], [n for n in solved if setting.track(m, n) in chains]) for m in setting.methods
            ]
            for methods, steps in parts if setting.kind == "study" else [([], solved)]:
                given = {k: v for k, v in self.subject["parameters"].items() if k != COMPARE}
                given |= {"methods": methods, "steps": steps}
                given["schemes"] = {name: setting.texts[name] for name in methods}
                if steps:
                    figures |= replace(self, subject=self.subject | {"parameters": given})._claims(
                        chains
                    )
        error.unverified = figures
        return error

    def _prove(self, work: _Work) -> tuple[Outcome, Chains]:
        folder, executor, progress, _ = work
        names, key = self.setting.tracks, self._key
        # An interrupted run goes on with the attempt that it had reached.
        first, stored = recall(folder, key) or (0, {name: {} for name in names})
        efforts = {name: _Effort(**effort) for name, effort in stored.items()}
        for attempt in range(first, ATTEMPTS):
            remember(folder, key, [attempt, {name: vars(x) for name, x in efforts.items()}])
            tracks = {name: self._track(name, efforts[name]) for name in names}
            outcome = run_tracks(folder, tracks, executor, partial(progress, "proving"))  # type: ignore[arg-type]
            reason: object = None
            for name, reason in outcome.failures.items():
                if not isinstance(reason, TooWide):
                    raise self._partly(work, outcome, reason)
                efforts[name].retries += 1
            if outcome.failures:
                continue
            try:
                chains = self._follow(work, outcome)
            except Rejected as error:
                # Doubles misjudged a defect, or the problem is out of reach.
                failed, reason = _FAILED_TRACK.match(str(error)), error
                if not failed or efforts[failed[1]].retries or not self.setting.runs[failed[1]][0]:
                    raise outcome.undecided(error) from None
                short = [k for k, x in tracks.items() if x.begins_short]
                if failed[1] in short:  # the others would fail too, each in an attempt of its own
                    for name in short:
                        efforts[name].rounds += 1
                else:
                    efforts[failed[1]].retries += 1
                continue
            if not (reason := self._shortfalls(outcome, chains, efforts)):
                return outcome, chains
            if max(effort.width for effort in efforts.values()) > MAX_EXTRA:
                raise outcome.undecided(f"{reason}; it would take over {MAX_EXTRA} further bits")
        raise outcome.undecided(f"{reason}; more precision did not help")

    def is_begun(self, folder: Path) -> bool:
        return recall(folder, self._key) is not None

    def write(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        memory: Memory = {}
        outcome, chains = self._prove(_Work(folder, executor, progress, memory))
        claims = self._claims(chains)
        (folder / MANIFEST).write_bytes(manifest_bytes(self.subject, outcome.counts, claims))
        if verify:
            result = check(folder, executor, progress, memory)
        else:
            result = unverified(self.subject, claims, sum(outcome.counts.values()))
        return (
            replace(result, arrays=approx_arrays(self.setting, chains)) if self.arrays else result
        )
