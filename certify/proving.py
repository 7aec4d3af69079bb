"""From a user's request to a job, and from a job to a verified certificate in its place."""

import operator
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from certify.checking import Progress, as_path
from certify.errors import InputError
from certify.inputs.cautions import collected
from certify.paper.counterexample.all_j import AllJ
from certify.paper.counterexample.one_j import OneJ
from certify.paper.counterexample.order_one import OrderOne
from certify.result import Result
from certify.search.taylor.tracks import MAX_STEPS, TaylorJob
from certify.search.taylor.writer import TaylorWriter
from certify.sources import PathLike, ProblemSource, RunSource, RunsSource, Tolerance
from certify.storage.files import resolved
from certify.storage.folder import publish, staged
from certify.storage.saving import spare_certificates, write_whole

MAX_J = 32
MAX_DIGITS = 200
MAX_METHOD_STEPS = 4096


@runtime_checkable
class Job(Protocol):
    """Everything that one certificate proves."""

    def write(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        """Write the whole certificate into `folder`, and return what the verifier says of it.

        The folder may hold steps of an interrupted run, which `run_tracks` sorts out.
        """


@dataclass(frozen=True)
class _Warned:
    """A job whose input gave warnings. They are no part of the certificate."""

    job: Job
    warnings: tuple[str, ...]

    def write(
        self, folder: Path, executor: Executor | None, progress: Progress, verify: bool
    ) -> Result:
        result = self.job.write(folder, executor, progress, verify)
        return replace(result, warnings=(*self.warnings, *result.warnings))


def warned(job: Job, warnings: list[str]) -> Job:
    """The same job, with these warnings first in its result."""
    return _Warned(job, tuple(warnings)) if warnings else job


def _whole(value: Any, name: str, lowest: int, highest: int, remedy: str = "") -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < lowest:
        raise InputError(f"{name} must be at least {lowest}")
    if number > highest:
        limit = highest if highest < 10**9 else f"1e{len(str(highest)) - 1}"
        raise InputError(f"{name} is past the limit of {limit}{remedy}")
    return number


def run_job(j: int, digits: int) -> Job:
    j = _whole(j, "j", 3, MAX_J, "; `certify theorem --j N` covers every larger j")
    return TaylorWriter(OneJ(j, _whole(digits, "digits", 1, MAX_DIGITS)))


def theorem_job(j: int | None) -> Job:
    return TaylorWriter(AllJ(None if j is None else _whole(j, "j", 3, 10**100)))


def order_one_job() -> Job:
    return TaylorWriter(OrderOne())


@dataclass(frozen=True)
class Options:
    """What `solve` and `study` share."""

    tolerance: Tolerance | None = None
    compare: RunSource | None = None
    save: bool = False  # whether the result is to have arrays


_PLAIN = Options()


def _problem_job(
    kind: str,
    source: ProblemSource,
    methods: list[Any],
    steps: list[Any],
    digits: int | None,
    options: Options,
) -> Job:
    # Imported here because `run` does not need them.
    from certify.inputs.reading import read_problem
    from certify.search.request import Request

    counts = tuple(sorted({_whole(n, "steps", 1, MAX_METHOD_STEPS) for n in steps}))
    digits = None if digits is None else _whole(digits, "digits", 1, MAX_DIGITS)
    distinct = len({*map(str, methods)})
    if distinct * sum(counts) > MAX_STEPS or max(len(counts), distinct) > 32:
        limits = f"32 methods, 32 step sizes and {MAX_STEPS} steps in all"
        raise InputError(f"a study is limited to {limits}")
    given = options.tolerance, options.compare, options.save
    with collected() as warnings:
        job = Request(kind, read_problem(source), methods, counts, digits, *given).job()
    return warned(job, warnings)


def solve_job(
    source: ProblemSource,
    method: PathLike | None,
    steps: int | None,
    digits: int | None,
    options: Options = _PLAIN,
) -> Job:
    if method is not None and steps is None:
        raise InputError("--method needs --steps, the number of steps from t_start to t_end")
    methods, counts = ([] if x is None else [x] for x in (method, steps))
    return _problem_job("solve", source, methods, counts, digits, options)


def study_job(
    source: ProblemSource,
    methods: PathLike | Iterable[PathLike],
    steps: Iterable[int],
    digits: int | None,
    options: Options = _PLAIN,
) -> Job:
    names, counts = (
        [*x] if isinstance(x, Iterable) and not isinstance(x, str) else [x]
        for x in (methods, steps)
    )
    if not names or not counts:
        raise InputError("a study needs at least one method and one number of steps")
    return _problem_job("study", source, names, counts, digits, options)


def table_job(source: ProblemSource, runs: RunsSource, digits: int | None) -> Job:
    from certify.inputs.reading import read_problem
    from certify.inputs.table_runs import read_runs
    from certify.search import request

    digits = None if digits is None else _whole(digits, "digits", 1, MAX_DIGITS)
    with collected() as warnings:
        problem = read_problem(source)
        values = read_runs(runs, problem.shape)
        job = request.table_job(problem, values, digits)
    return warned(job, warnings)


def _arrays_file(save: PathLike, out: Path | None, verify: bool) -> Path:
    """Refuses now, and not after the proof."""
    file = as_path(save, "save")
    if file.suffix.lower() != ".npz":
        raise InputError("--save needs a file name that ends in .npz")
    if not verify:
        raise InputError("--save writes verified bounds, so it excludes --no-verify")
    if out and resolved(out) in resolved(file).parents:
        raise InputError(f"{file} would lie among the certificate's files; give another place")
    spare_certificates(file)
    return file


def produce(
    job: Job | TaylorJob,
    out: str | os.PathLike[str] | None,
    executor: Executor | None,
    progress: Progress | None = None,
    verify: bool = True,
    save: PathLike | None = None,
) -> Result:
    """Prove `job`, verify it, and only then move its certificate to `out`, if that is given."""
    writer = job if isinstance(job, Job) else TaylorWriter(job)
    target = None if out is None else as_path(out, "out")
    file = None if save is None else _arrays_file(save, target, verify)
    report = progress or (lambda stage, share: None)
    with staged(target, partial(report, "waiting for another run", 0)) as folder:
        result = writer.write(folder, executor, report, verify)
        result = replace(result, path=target, earlier=publish(folder, target) if target else None)
    if file:
        from certify.search.arrays.solution_arrays import as_npz

        try:
            write_whole(file, as_npz(result))
        except InputError as error:
            kept = f"; the certificate is in {target}" if target else ""
            raise InputError(f"{error}{kept}") from None
    return result
