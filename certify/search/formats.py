"""Which way a `solve` or `study` is proved: the first that can state it and get through."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING

from certify.checking import Progress
from certify.errors import CertifyError, InputError, Undecided
from certify.inputs.reading import Problem
from certify.result import Result
from certify.search.taylor.models.integrator import SHORTEST, Outlook
from certify.search.taylor.studies.instance import Instance, fits_format_three
from certify.search.taylor.studies.taylor_study import Study
from certify.search.taylor.studies.taylor_tracks import ExactTrack
from certify.search.taylor.tracks import MAX_STEPS
from certify.search.taylor.writer import TaylorWriter
from certify.storage.files import JOURNAL
from certify.verifier.arrays.calls import REMEDY
from certify.verifier.refusal import Cause

if TYPE_CHECKING:
    from certify.search.arrays.array_study import ArrayStudy

_PROBE_STEPS = 6
_FEW = 16  # entries, up to which models are the quicker way


class Way(Enum):
    FIRST = auto()  # Taylor models, in format 1
    THIRD = auto()  # Taylor models, in format 3
    MODELS = auto()  # the lower of those two that can state the problem
    ARRAYS = auto()  # whole arrays


_ANY = object()
_HOPELESS = object()  # a low-rank run that an explicit integrator would not get through either
# After a way has failed for a cause, these are tried, unless they have been or cannot state the
# problem. A failure that has no row is final.
_NEXT: dict[tuple[Way, object], tuple[Way, ...]] = {
    (Way.FIRST, Cause.RANGE): (Way.THIRD, Way.ARRAYS),  # format 3 keeps exponents apart
    (Way.FIRST, Outlook.BLURRED): (Way.THIRD, Way.ARRAYS),  # and buys more precision
    (Way.FIRST, Outlook.NEAR_POLE): (Way.THIRD,),  # and takes shorter pieces
    (Way.FIRST, Cause.SHORT_PIECES): (Way.ARRAYS,),  # whose integrator is implicit
    (Way.FIRST, Outlook.STIFF): (Way.ARRAYS,),
    (Way.THIRD, _ANY): (Way.ARRAYS,),
    (Way.ARRAYS, _HOPELESS): (),
    (Way.ARRAYS, _ANY): (Way.MODELS,),  # short pieces may yet grow, and boxes stay small
}
# Failures of models that say more about the way than about the problem.
_OF_THE_WAY = (Cause.SHORT_PIECES, Outlook.STIFF)


def _fits_format_one(problem: Problem, steps: tuple[int, ...]) -> bool:
    return max(problem.version_at(n) for n in steps or (None,)) == 1


def fits_models(problem: Problem, steps: tuple[int, ...], has_methods: bool) -> bool:
    """Whether Taylor models can state the problem, at all these numbers of steps."""
    return _fits_format_one(problem, steps) or fits_format_three(problem, steps, has_methods)


def _parts(study: Study, finished: Collection[str]) -> Iterator[Study]:
    compared = [n for n in study.steps if "exact" in finished or f"exact-{n}" in finished]
    if study.kind == "solve" and compared:
        yield replace(study, methods=())
    for method in study.methods:
        if runs := tuple(n for n in compared if f"{method}-{n}" in finished):
            yield replace(study, methods=(method,), steps=runs)


class _Start(Enum):
    """How the first pieces of the exact solution go."""

    STUCK = auto()  # there is none
    STEEP = auto()  # they are short beside a singularity, where an implicit method gains nothing
    SHORT = auto()  # they are too short for the limit of steps, as in a stiff problem
    GOOD = auto()


def _start_at(instance: Instance, level: int) -> _Start:
    done, length = Fraction(0), Fraction(0)
    for cursor in ExactTrack(instance, level).probe(_PROBE_STEPS):
        done, length = cursor.done, cursor.done - done
        if 2 * length * MAX_STEPS > 1 << 8:
            return _Start.GOOD
        if done < SHORTEST:
            return _Start.STEEP
    if not done or length * MAX_STEPS >= 2:
        return _Start.GOOD if done else _Start.STUCK
    from certify.search.taylor.studies.forecast import approx_repels

    repels = approx_repels(instance.program, cursor.approx_middle(), done * instance.segments)
    return _Start.STEEP if repels else _Start.SHORT


def _start(instance: Instance) -> _Start:
    if instance.overflows():  # at its end, perhaps
        return _Start.STUCK
    # Cancellation shortens the pieces too, but only at a low precision.
    rough = _start_at(instance, 32)
    fine = rough if rough is _Start.GOOD else _start_at(instance, 256)
    return _Start.GOOD if fine is _Start.SHORT and rough is not fine else fine


def _reported(failures: dict[Way, CertifyError]) -> CertifyError:
    """Of the failures of all ways that were tried, the one that tells most about the problem."""
    on_arrays = failures.get(Way.ARRAYS)
    on_models = failures.get(Way.THIRD) or failures.get(Way.FIRST)
    if not (on_arrays and on_models):
        return next(reversed(failures.values()))
    if on_models.cause is Outlook.STIFF and isinstance(on_arrays, Undecided):
        on_arrays.args = (f"{on_models}. An implicit method failed too: {on_arrays}",)
    tells = isinstance(on_models, Undecided) and on_models.cause not in _OF_THE_WAY
    return on_models if tells else on_arrays


@dataclass(frozen=True)
class LowestFormat:
    """A study for which `fits_models` holds. `on_arrays` gives the same on whole arrays."""

    study: Study
    on_arrays: Callable[[], "ArrayStudy"]
    arrays: bool = False

    def _can_state(self, way: Way) -> bool:
        problem, steps = self.study.problem, self.study.steps
        if way is Way.THIRD:
            return fits_format_three(problem, steps, bool(self.study.methods))
        return way is Way.ARRAYS or _fits_format_one(problem, steps)

    @property
    def _lowest(self) -> Way:
        return Way.FIRST if self._can_state(Way.FIRST) else Way.THIRD

    def _instance(self, way: Way) -> Instance:
        steps = self.study.steps[-1] if self.study.problem.uses_h else None
        return Instance(self.study.problem, steps, 1 if way is Way.FIRST else 3)

    def _first_way(self, folder: Path) -> Way:
        if (folder / JOURNAL / "job").exists() and self.on_arrays().is_begun(folder):
            return Way.ARRAYS
        large = bool(self.study.methods) or prod(self.study.problem.shape) > _FEW
        if self._lowest is Way.THIRD and large and not self._instance(Way.THIRD).boxed:
            return Way.ARRAYS
        for way in filter(self._can_state, (Way.FIRST, Way.THIRD)):
            if (start := _start(self._instance(way))) is not _Start.STUCK:
                return Way.ARRAYS if start is _Start.SHORT else way
        return self._lowest

    def _after(self, way: Way, error: CertifyError) -> tuple[Way, ...]:
        cause: object = error.cause
        if way is Way.ARRAYS:
            from certify.search.arrays.marching import is_hopeless

            cause = _HOPELESS if self.study.methods and is_hopeless(error) else cause
        ways = _NEXT.get((way, cause), _NEXT.get((way, _ANY), ()))
        return tuple(self._lowest if way is Way.MODELS else way for way in ways)

    def _on_models(
        self, way: Way, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        instance = self._instance(way)
        study = replace(self.study, version=instance.version)
        try:
            writer = TaylorWriter(study, lambda finished: _parts(study, finished))
            result = writer.write(folder, executor, progress, verify)
        except (InputError, Undecided) as error:
            if error.cause is Cause.SINGULAR:
                error.args = (f"{error}; {REMEDY}",)
            raise
        if not self.arrays:
            return result
        from certify.search.taylor.studies.saved_arrays import approx_arrays

        return replace(result, arrays=approx_arrays(result, instance.shape, instance.approx_end()))

    def write(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        arguments = folder, executor, progress, verify
        ways, failures = [self._first_way(folder)], dict[Way, CertifyError]()
        for way in ways:
            if way in failures or not self._can_state(way):
                continue
            try:
                if way is Way.ARRAYS:
                    return self.on_arrays().write(*arguments)
                return self._on_models(way, *arguments)
            except (InputError, Undecided) as error:
                failures[way] = error
                ways += self._after(way, error)
        raise _reported(failures) from None
