"""Which format a `solve` or `study` is proved in: the first that can hold it and get through."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from certify.checking import Progress
from certify.errors import InputError, Undecided
from certify.inputs.reading import Problem
from certify.result import Result
from certify.search.taylor.studies.instance import Instance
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


def fits_models(problem: Problem, steps: tuple[int, ...], has_methods: bool) -> bool:
    """Whether Taylor models can state the problem, at all these numbers of steps."""
    return max(problem.version_at(n) for n in steps or (None,)) == 1


def _parts(study: Study, finished: Collection[str]) -> Iterator[Study]:
    compared = [n for n in study.steps if "exact" in finished or f"exact-{n}" in finished]
    if study.kind == "solve" and compared:
        yield replace(study, methods=())
    for method in study.methods:
        if runs := tuple(n for n in compared if f"{method}-{n}" in finished):
            yield replace(study, methods=(method,), steps=runs)


def _seems_stiff(study: Study, level: int) -> bool:
    """Whether the first pieces, at this precision, are too short for the limit of steps."""
    steps = study.steps[-1] if study.problem.uses_h else None
    done, length = Fraction(0), Fraction(1)
    for cursor in ExactTrack(Instance(study.problem, steps), level).probe(_PROBE_STEPS):
        done, length = cursor.done, cursor.done - done
        if 2 * length * MAX_STEPS > 1 << 8:
            return False
    return length * MAX_STEPS < 2


@dataclass(frozen=True)
class LowestFormat:
    """A study that format 1 can state. `on_arrays` gives the same in format 2."""

    study: Study
    on_arrays: Callable[[], "ArrayStudy"]
    arrays: bool = False

    def _in_format_one(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        study = self.study
        try:
            writer = TaylorWriter(study, lambda finished: _parts(study, finished))
            result = writer.write(folder, executor, progress, verify)
        except (InputError, Undecided) as error:
            if error.cause is Cause.SINGULAR:
                error.args = (f"{error}; {REMEDY}",)
            raise
        if not self.arrays:
            return result
        from certify.search.arrays.solution_arrays import approx_arrays_of_entries

        equation = study.problem.equation(*study.steps)
        arrays = approx_arrays_of_entries(result, equation, study.problem.rank or 1)
        return replace(result, arrays=arrays)

    def write(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        arguments = folder, executor, progress, verify
        begun = (folder / JOURNAL / "job").exists() and self.on_arrays().is_begun(folder)
        # Cancellation shortens the pieces too, but only at a low precision.
        if begun or all(_seems_stiff(self.study, level) for level in (32, 256)):
            try:
                return self.on_arrays().write(*arguments)
            except Undecided as error:
                from certify.search.arrays.marching import is_hopeless

                if begun or is_hopeless(error):
                    raise
                with suppress(Undecided):  # the pieces of format 1 may yet grow
                    return self._in_format_one(*arguments)
                raise error from None
        try:
            return self._in_format_one(*arguments)
        except (InputError, Undecided) as error:
            if error.cause is not Cause.SHORT_PIECES:
                raise
        return self.on_arrays().write(*arguments)
