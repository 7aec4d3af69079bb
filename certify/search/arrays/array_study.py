"""The job behind `solve`, `study` and `table` on whole arrays: which form its certificate takes."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, floor, log, log10
from pathlib import Path
from typing import cast

from certify.checking import Progress, check, unverified
from certify.errors import CertifyError, InputError, Undecided
from certify.inputs.reading import Problem
from certify.result import Result
from certify.search.arrays.attempts import Attempts, Work
from certify.search.arrays.claiming import claims_of
from certify.search.arrays.conversion import Array, approx_doubles
from certify.search.arrays.solution_arrays import approx_arrays
from certify.search.arrays.survey import Survey, norms_suffice, surveyed
from certify.search.taylor.encoding import Json, manifest_bytes
from certify.storage.files import JOURNAL, MANIFEST
from certify.verifier.arrays.conclusion import MAX_LISTED
from certify.verifier.arrays.factored.chains import chains
from certify.verifier.arrays.setting import Setting
from certify.verifier.arrays.values import constant
from certify.verifier.refusal import MAX_DENSE, Cause, Refusal
from certify.verifier.step import claim_of, subject

# Entries of X.
FEW = MAX_LISTED  # up to which integers are quick, and spare the trust in doubles
MODERATE = 1 << 14  # up to which integers take minutes
MANY = 1 << 20  # past which a stiff problem is better kept in factors
_STIFF = 400  # the stiffness that counts as stiff there
_INTEGER_WORK = 25 << 20  # entries times stiffness, up to which integers are tried on more
_MILD = 50_000  # stiffness, up to which integers take minutes on a moderate size
_HOPELESS = 40  # mu T, past which integers are tried only on few entries
_LEAST_TOLERANCE = 1e-13  # for doubles
# After a form has failed for one of these causes, the next is tried: factors, doubles, integers.
_OF_THE_FORM = (
    Cause.FULL_RANK,
    Cause.RANGE,
    Cause.WIDTH,
    Cause.TUBE,
    Cause.RESIDUAL,
    Cause.PLATFORM,
)


@dataclass(frozen=True)
class ArrayStudy:
    problem: Problem
    kind: str
    parameters: Json  # as format 3 has them, without `doubles`
    digits: int
    chosen: bool  # whether the user asked for these digits
    compared: tuple[tuple[Array, ...], ...] = ()
    arrays: bool = False  # whether the result is to have them

    def _subject(self, version: int = 3, **more: object) -> Json:
        return {"version": version, "kind": self.kind, "parameters": self.parameters | more}

    @cached_property
    def setting(self) -> Setting:
        """Reading a large problem takes time, so this is the one most likely to be needed."""
        on_doubles = self._size > FEW and not self._is_exact
        about = subject(self._subject(doubles=True) if on_doubles else self._subject())
        return cast(Setting, claim_of(about))

    @property
    def _is_exact(self) -> bool:
        """Whether it has exact runs of schemes, which only integers check."""
        return bool(self.parameters.get("methods")) and "tolerance" not in self.parameters

    @property
    def _size(self) -> int:
        return self.problem.parsed.first_look.x.size

    @cached_property
    def _looks(self) -> dict[str, Survey | Refusal]:
        """At each exact track, unless X is too large to be held in full."""
        looks = dict[str, Survey | Refusal]()
        for track, (method, n) in self.setting.runs.items():
            if not method and self._size <= MAX_DENSE:
                try:
                    looks[track] = surveyed(self.setting.case(n))
                except Refusal as refusal:
                    looks[track] = refusal
        return looks

    @property
    def _surveys(self) -> dict[str, Survey]:
        return {track: x for track, x in self._looks.items() if isinstance(x, Survey)}

    @property
    def _worst(self) -> Survey:
        return max(self._surveys.values(), key=lambda x: x.exponent + x.loss, default=Survey())

    @property
    def _integers_serve(self) -> bool:
        if self._worst.exponent > _HOPELESS and self._size > MODERATE // 4:
            return False
        work = self._size * (20 + min(2000, sum(self._worst.stiffness)))
        return self._size <= MODERATE or work <= _INTEGER_WORK

    @property
    def _binding(self) -> bool:
        """The usual digits give way where only doubles can serve in good time."""
        is_mild = self._size <= MODERATE // 4 or sum(self._worst.stiffness) <= _MILD
        return self.chosen or (self.kind != "table" and is_mild and self._integers_serve)

    def _obstacle_to_factors(self) -> str | None:
        try:
            for n in self.setting.steps or (None,):
                case = self.setting.case(n)
                if case.equation.radius:
                    return "a radius does not keep a low rank"
                for x in case.segments:
                    chains(x.field)
        except Refusal as refusal:
            return f"in the field, {refusal}"
        try:
            chains(case.equation.x)
        except Refusal as refusal:
            return f"in the initial value, {refusal}"
        return None

    def _obstacle_to_doubles(self) -> Undecided | None:
        """Estimates that err on the hopeful side."""
        worst, tolerance = self._worst, self.setting.tolerance
        for look in self._looks.values():
            if isinstance(look, Refusal):
                return Undecided(f"on doubles, {look}; the problem is too large for integers")
        if tolerance and tolerance < _LEAST_TOLERANCE:
            reason = f"doubles cannot meet a tolerance below {_LEAST_TOLERANCE}"
            return Undecided(f"{reason}, and the problem is too large for integers")
        width = 10.0**-self.digits if self._binding else worst.norm / 100
        spare = log(width / (worst.noise / 16 or width / 1e300)) - worst.loss
        if worst.exponent <= spare or not worst.noise:
            return None
        digits = floor(-log10(8 * worst.noise * exp(min(worst.exponent + worst.loss, 600))))
        fewer = f"; --digits {digits} may work" * (digits > 0)
        if spare < 2 or worst.exponent < 8:
            reason = f"doubles cannot reach {self.digits} digits here"
            return Undecided(f"{reason}, and the problem is too large for integers{fewer}")
        equation = self.setting.first_case.equation
        start, end = (
            float(approx_doubles(constant(t, 72))) for t in (equation.t_start, equation.t_end)
        )
        reached = start + (end - start) * max(0.1 * spare, spare - 5) / worst.exponent
        return Undecided(
            f"the best bound lets errors grow by a factor of about e^{worst.exponent:.0f} (that is "
            "mu T, judged at the start), which doubles cannot pay for, and the problem is too "
            f"large for integers; t_end = {reached:.2g} may be within reach{fewer}"
        ).because(Cause.GROWTH)

    def _on_integers(self) -> Attempts:
        setting, older = self.setting, self._subject(2)
        if not (setting.tolerance or setting.floor or self.kind == "table"):
            with suppress(Refusal):
                if self.problem.fits_format_two(setting.steps or [None]):
                    second = cast(Setting, claim_of(subject(older)))
                    cases = ((second.case(second.runs[k][1]), x) for k, x in self._surveys.items())
                    if all(norms_suffice(*pair) for pair in cases):
                        return Attempts(older, self.digits, self._binding, self.compared)
        return Attempts(self._subject(), self.digits, self._binding, self.compared, self._surveys)

    def _too_large(self, obstacle: str | None) -> InputError:
        sides = " x ".join(map(str, self.problem.shape))
        large = f"X is {sides}, which passes the limit of {MAX_DENSE} entries for a full array"
        if self.setting.methods:
            return InputError(
                f"{large}, so --method cannot follow it; run the scheme with your own code, and "
                "give its factors to `certify table`"
            )
        return InputError(f"{large}, and it cannot be kept in factors: {obstacle}")

    def _forms(self) -> Iterator[Attempts]:
        """In the order in which they are tried. It raises if there is none."""
        setting, size, on_doubles = self.setting, self._size, self._subject(doubles=True)
        obstacle = self._obstacle_to_factors() if size > MANY and not setting.methods else "none"
        if size > MAX_DENSE and obstacle:
            raise self._too_large(obstacle)
        if not obstacle and (size > MAX_DENSE // 4 or sum(self._worst.stiffness) > _STIFF):
            digits = self.digits if self.chosen else 6
            yield Attempts(on_doubles, digits, self.chosen, self.compared, in_factors=True)
            if size > MAX_DENSE:
                return
        tries_doubles = size > FEW and not self._is_exact
        refusal = self._obstacle_to_doubles() if tries_doubles else None
        if tries_doubles and not refusal:
            within_reach = max(1, min(self.digits, round(9 - log10(self._worst.norm or 1))))
            digits = self.digits if self._binding else within_reach
            yield Attempts(on_doubles, digits, self._binding, self.compared, self._surveys)
        if self._integers_serve:
            yield self._on_integers()
        elif self._is_exact:
            raise InputError(
                "an exact run is checked on integers, which would take too long on this problem; "
                "give --tolerance, such as 1e-8"
            )
        elif refusal:
            raise refusal

    def is_begun(self, folder: Path) -> bool:
        with suppress(CertifyError):
            return any(form.is_begun(folder) for form in self._forms())
        return False

    def _written(self, form: Attempts, work: Work, verify: bool) -> Result:
        outcome, chains = form.prove(work)
        claims = claims_of(form.setting, chains, form.digits)
        (work.folder / MANIFEST).write_bytes(manifest_bytes(form.subject, outcome.counts, claims))
        if verify:
            result = check(*work)
        else:
            result = unverified(form.subject, claims, sum(outcome.counts.values()))
        return (
            replace(result, arrays=approx_arrays(form.setting, chains)) if self.arrays else result
        )

    def write(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        failure: CertifyError = Undecided("no form of certificate can hold it")
        resumes = (folder / JOURNAL / "job").exists() and self.is_begun(folder)
        for form in self._forms():
            if resumes and not form.is_begun(folder):
                continue  # it failed before the interruption
            try:
                return self._written(form, Work(folder, executor, progress, {}), verify)
            except CertifyError as error:
                failure, resumes = error, False
                in_full = form.in_factors and error.cause is Cause.GROWTH  # may have better bounds
                if error.cause not in _OF_THE_FORM and not in_full:
                    break
        raise failure
