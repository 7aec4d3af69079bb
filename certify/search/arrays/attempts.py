"""Attempts at one certificate on whole arrays. After each, a table says what to change."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from math import log
from pathlib import Path
from typing import NamedTuple, cast

from certify.checking import Progress, translated
from certify.errors import CertifyError, InputError
from certify.search.arrays.array_tracks import ArrayTrack, ComparedTrack, FloorTrack
from certify.search.arrays.claiming import claims_of
from certify.search.arrays.conversion import Array, approx_doubles, approx_float
from certify.search.arrays.floor import floor_witness
from certify.search.arrays.run_tracks import ExactRunTrack, ToleranceTrack
from certify.search.arrays.solution_tracks import FactoredTrack, SolutionTrack
from certify.search.arrays.survey import Survey
from certify.search.taylor.encoding import Claims, Json, manifest_bytes
from certify.search.taylor.models.balls import TooWide
from certify.storage.files import MANIFEST
from certify.storage.journal import recall, remember
from certify.storage.runner import Outcome, run_tracks
from certify.verifier.arithmetic.ball import approx_log2
from certify.verifier.arithmetic.model import Interval
from certify.verifier.arrays.array_step import ArrayChain
from certify.verifier.arrays.factored.low_rank import distance
from certify.verifier.arrays.factorizations import product
from certify.verifier.arrays.setting import COMPARE, FLOOR, Setting
from certify.verifier.arrays.times import between
from certify.verifier.arrays.values import constant
from certify.verifier.audit import Memory, follow_arrays
from certify.verifier.certificate.decoding import parse
from certify.verifier.certificate.source import opened
from certify.verifier.refusal import Cause, Refusal
from certify.verifier.step import claim_of, subject

ATTEMPTS = 5
MAX_EXTRA = 2048  # bits
_FINEST_TABLE = Fraction(1, 10**40)  # an error may be exactly 0
Chains = dict[str, ArrayChain]


@dataclass
class _Effort:
    """What a track has come to need beyond the first estimate."""

    width: int = 0  # bits
    room: int = 0  # bits, by which its tubes are wider
    rounds: int = 0  # of being too wide
    retries: int = 0  # after a failure, as opposed to a result that was too wide


class _Setback(NamedTuple):
    track: str
    cause: object
    reason: str
    bits: int = 0  # by which it fell short
    optional: bool = False  # whether the certificate will do as it is


def _narrower(effort: _Effort, bits: int) -> None:
    effort.width, effort.rounds = effort.width + bits + 4, effort.rounds + 1


def _wider_tube(effort: _Effort, bits: int) -> None:
    effort.room += bits + 3


def _more_care(effort: _Effort, _: int) -> None:
    effort.retries += 1


_MISJUDGED = "the verifier refused a step of a run"  # a cause, beside those of refusals
# What to change after a setback, and how often it is tried on integers and on doubles.
# A setback that has no row is final.
_REMEDIES: dict[object, tuple[Callable[[_Effort, int], None], int, int]] = {
    Cause.WIDTH: (_narrower, ATTEMPTS, 2),
    Cause.TUBE: (_wider_tube, ATTEMPTS, 2),
    TooWide: (_more_care, ATTEMPTS, 0),  # an exact run has lost more bits than its pilot did
    _MISJUDGED: (_more_care, 1, 1),
}


class Work(NamedTuple):
    """Where and by whom a certificate is written, and what is checked of it already."""

    folder: Path
    executor: Executor | None
    progress: Progress
    memory: Memory


@dataclass(frozen=True)
class Attempts:
    """Unless `binding`, the digits are only an aim. Each error of a table then gets three."""

    subject: Json
    digits: int
    binding: bool
    compared: tuple[tuple[Array, ...], ...] = ()
    surveys: dict[str, Survey] = field(default_factory=dict)  # by the track
    in_factors: bool = False

    @cached_property
    def _about(self) -> str:
        return subject(self.subject)

    @property
    def setting(self) -> Setting:
        return cast(Setting, claim_of(self._about))

    @property
    def _key(self) -> list[object]:
        return [self._about, self.digits, self.binding, self.in_factors]

    @property
    def _boxed(self) -> bool:
        return "radius" in self.setting.problem.initial

    @property
    def _sharp_orders(self) -> bool:
        return len(self.setting.steps) > 1 and not (self.setting.tolerance or self._boxed)

    def _track(self, name: str, effort: _Effort) -> ArrayTrack:
        setting, careful = self.setting, effort.retries > 0
        common = self._about, name, Fraction(1, 10**self.digits << effort.width + 3)
        # An order needs its errors to as many digits, and those are often near 1e-6.
        sharp = self._about, name, common[2] / (1 << 20 * self._sharp_orders)
        room = Fraction(4 if self._boxed else 1024) * 2**effort.room
        room *= 2 ** (effort.width * setting.doubles)  # rounding does not shrink with the width
        if name == COMPARE:
            return ComparedTrack(*common, self.compared)
        if setting.runs[name][0] and setting.tolerance:
            return ToleranceTrack(*common, careful)
        if setting.runs[name][0]:
            return ExactRunTrack(*sharp, spare=64 * effort.retries**2)
        if self.in_factors:
            return FactoredTrack(*common, room, effort.rounds)
        survey, careful = self.surveys.get(name, Survey()), careful or effort.rounds > 2
        return SolutionTrack(*sharp, room, effort.rounds, careful, survey)

    def _allowed(self, chains: Chains) -> Fraction:
        """The radius that the results may have."""
        setting = self.setting
        allowed = Fraction(1, (5 if setting.doubles else 8) * 10**self.digits)
        if setting.table and not self.binding:
            exact, given = chains["exact"].values[0], chains[COMPARE].values.values()
            blurred = [e[1] for x in given if not _has_three_digits(e := distance(exact, x))]
            return max(_FINEST_TABLE, min(blurred) / (1 << 16)) if blurred else exact.error()
        if self._sharp_orders:
            steps, errors = setting.steps, [Fraction(1)]
            for track, (method, n) in setting.runs.items():
                if method:
                    y = product(chains[track].run.factors[0])
                    errors.append(distance(y, chains[setting.exact(n)].values[0])[0])
            least = min(filter(None, errors))
            # An order is a difference of logarithms of errors, over log(m / n) >= (m - n) / m.
            allowed *= least / 2 * min(Fraction(m - n, m) for n, m in pairwise(steps))
        return allowed

    def _strays(self, chains: Chains) -> Iterator[_Setback]:
        for name, chain in chains.items():
            if chain.excess >= 1:
                reason = "errors of the exact solution may grow until they leave its tube"
                reason += "; a smaller radius may help" if self._boxed else _by_growth(chain)
                yield _Setback(name, Cause.TUBE, reason, bits := approx_log2(chain.excess))
                if not self._boxed:
                    yield _Setback(name, Cause.WIDTH, reason, bits + 11)

    def _shortfalls(
        self, outcome: Outcome, chains: Chains, tracks: dict[str, ArrayTrack]
    ) -> Iterator[_Setback]:
        allowed = self._allowed(chains)
        for name, chain in chains.items():
            is_exact = name in self.setting.runs and not self.setting.runs[name][0]
            if (self._boxed and is_exact) or not (
                self.binding or (self.setting.table and is_exact)
            ):
                continue
            values = [*chain.values.values(), *map(product, chain.run.factors.values())]
            lower, upper = chain.run.sigma_min or (0, 0)
            radius = max([Fraction(upper - lower) / 4, *(x.error() for x in values)])
            if radius > allowed:
                # In doubles a track may have been far better than it was asked to be.
                asked = approx_log2(tracks[name].width) - 5
                ahead = max(0, asked - max(filter(None, outcome.findings[name]), default=asked))
                reason = f"the track {name} is wider than 1e-{self.digits}"
                if self.setting.doubles:
                    reason += f": doubles reach a width of {approx_float(5 * radius):.1e}"
                    reason += _by_growth(chain)
                bits = approx_log2(radius / allowed) + ahead
                yield _Setback(name, Cause.WIDTH, reason, bits, not self.binding)

    def _follow(self, work: Work, outcome: Outcome) -> Chains:
        folder, executor, progress, memory = work
        (folder / MANIFEST).write_bytes(manifest_bytes(self.subject, outcome.counts, {}))

        def report(done: int, total: int) -> None:
            progress("verifying", done / total)

        try:
            with opened(folder) as source:
                given = self._about, outcome.counts, executor, report, memory
                followed = follow_arrays(source, *given, self.setting.doubles)
        finally:
            (folder / MANIFEST).unlink()
        return {track: chain for track, (chain, _) in followed.items()}

    def _figures(self, work: Work, outcome: Outcome) -> Claims:
        """Of the tracks that did finish."""
        setting, figures = self.setting, Claims()
        with suppress(Refusal):
            chains = self._follow(work, outcome)
            solved = [n for n in setting.steps if setting.exact(n) in chains]
            parts = [
                ([m], [n for n in solved if setting.track(m, n) in chains]) for m in setting.methods
            ]
            for methods, steps in parts if setting.kind == "study" else [([], solved)]:
                if steps:
                    given = self.subject["parameters"] | {"methods": methods, "steps": steps}
                    given = {k: v for k, v in given.items() if k not in (COMPARE, "floor")}
                    given["schemes"] = {name: setting.texts[name] for name in methods}
                    part = Setting(setting.kind, given, setting.version)
                    figures |= claims_of(part, chains, self.digits)
        return figures

    def _write(self, work: Work, tracks: dict[str, ArrayTrack]) -> Outcome:
        progress, binary = partial(work.progress, "proving"), self.setting.version >= 3
        return run_tracks(work.folder, tracks, work.executor, progress, binary)  # type: ignore[arg-type]

    def _refused(self, folder: Path, refusal: Refusal) -> _Setback:
        file = refusal.places[0]
        name = file.rpartition("-")[0]
        method, n = self.setting.runs.get(name, (None, None))
        if method and self.setting.doubles and refusal.cause is Cause.RESIDUAL:
            remedy = "if doubles round too much here, more steps or a larger tolerance will help"
            return _Setback(name, _MISJUDGED, f"{refusal}; {remedy}")
        if method or refusal.cause is not Cause.GROWTH:
            return _Setback(name, _MISJUDGED if method else refusal.cause, refusal.message)
        segments = self.setting.case(n).segments
        k, share = divmod(
            Fraction(parse((folder / file).read_bytes())["interval"][0]) * len(segments), 1
        )
        time = approx_doubles(constant(between(segments[k].start, segments[k].end, share), 72))
        reason = (
            f"the exact solution: from t = {time:.6g} on, the bound on the growth of errors is of "
            "no use, as the field's one-sided Lipschitz constant may be too large for its stiffness"
        )
        return _Setback(name, Cause.GROWTH, reason)

    def _attempt(
        self, work: Work, tracks: dict[str, ArrayTrack]
    ) -> tuple[Outcome, Chains, list[_Setback]]:
        outcome = self._write(work, tracks)
        if outcome.failures:
            failed = outcome.failures.items()
            causes = {name: TooWide if isinstance(x, TooWide) else x.cause for name, x in failed}
            return outcome, {}, [_Setback(name, causes[name], str(x)) for name, x in failed]
        try:
            chains = self._follow(work, outcome)
        except Refusal as refusal:
            if refusal.status != "rejected" or not refusal.places:
                raise InputError(refusal.message).because(refusal.cause) from None
            return outcome, {}, [self._refused(work.folder, refusal)]
        return (
            outcome,
            chains,
            [*self._strays(chains)] or [*self._shortfalls(outcome, chains, tracks)],
        )

    def _give_up(self, work: Work, outcome: Outcome, setback: _Setback) -> CertifyError:
        tried = setback.cause in (Cause.WIDTH, Cause.TUBE, TooWide) and not self.setting.doubles
        error = outcome.undecided(setback.reason + "; more precision did not help" * tried)
        error.unverified = self._figures(work, outcome) if outcome.failures else {}
        causes = {_MISJUDGED: Cause.RESIDUAL, TooWide: Cause.WIDTH}
        return error.because(cast(Cause | None, causes.get(setback.cause, setback.cause)))

    def _with_floor(
        self, work: Work, tracks: dict[str, ArrayTrack], chains: Chains
    ) -> tuple[Outcome, Chains]:
        width, is_complex = (
            Fraction(1, 8 * 10**self.digits),
            self.setting.first_case.equation.is_complex,
        )
        exact = chains["exact"].values[0]
        width = width if self.binding else min(width, exact.error() or width)
        floor = FloorTrack(self._about, FLOOR, width, *floor_witness(exact, is_complex, width))
        outcome = self._write(work, tracks | {FLOOR: floor})
        with translated():
            return outcome, self._follow(work, outcome)

    def is_begun(self, folder: Path) -> bool:
        return recall(folder, self._key) is not None

    def prove(self, work: Work) -> tuple[Outcome, Chains]:
        """Leaves all steps in the folder, or raises an error with its cause."""
        names = [name for name in self.setting.tracks if name != FLOOR]
        # An interrupted run goes on with the attempt that it had reached.
        first, stored = recall(work.folder, self._key) or (0, {name: {} for name in names})
        efforts = {name: _Effort(**effort) for name, effort in stored.items()}
        good = None  # efforts whose results will do, though they are wider than was hoped
        for attempt in range(first, ATTEMPTS + 1):
            remember(work.folder, self._key, [attempt, {k: vars(x) for k, x in efforts.items()}])
            tracks = {name: self._track(name, efforts[name]) for name in names}
            outcome, chains, setbacks = self._attempt(work, tracks)
            blocking = [x for x in setbacks if not x.optional]
            if not blocking and efforts == good:
                break
            if blocking and good and efforts != good:
                efforts = good
                continue
            good = None if blocking else deepcopy(efforts)
            final = [x for x in setbacks if not self._remedy(x, efforts[x.track], attempt)]
            if blocking := [x for x in final if not x.optional]:
                raise self._give_up(work, outcome, blocking[0])
            if len(final) == len(setbacks):
                break
        return self._with_floor(work, tracks, chains) if self.setting.floor else (outcome, chains)

    def _remedy(self, setback: _Setback, effort: _Effort, attempt: int) -> bool:
        """Changes `effort`, if the table has a remedy left."""
        remedy, *limits = _REMEDIES.get(setback.cause, (_more_care, 0, 0))
        spent = effort.retries if remedy is _more_care else effort.rounds
        if spent >= limits[self.setting.doubles] or attempt + 1 >= ATTEMPTS:
            return False
        remedy(effort, setback.bits)
        return effort.width <= MAX_EXTRA


def _has_three_digits(error: Interval) -> bool:
    """With the room that its claim will have."""
    lower, upper = error
    return len({f"{approx_float(x):.2e}" for x in (2 * lower - upper, 2 * upper - lower)}) == 1


def _by_growth(chain: ArrayChain) -> str:
    exponent = log(chain.growth.numerator) - log(chain.growth.denominator)
    return f", as the bounds let errors grow by a factor of e^{exponent:.0f}" * (exponent > 8)
