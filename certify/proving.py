"""From a user's request to a job, and from a job to a verified certificate in its place."""

import operator
import os
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from certify.certificate.folder import publish, staged
from certify.certificate.taylor_writer import TaylorWriter
from certify.certificate.tracks import MAX_STEPS
from certify.certificate.tracks import Job as TaylorJob
from certify.checking import Progress, as_path
from certify.counterexample.all_j import AllJ
from certify.counterexample.one_j import OneJ
from certify.errors import InputError
from certify.lowrank.substeps import METHODS
from certify.result import Result
from certify.sources import ProblemSource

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


def _problem_job(
    kind: str, source: ProblemSource, methods: list[Any], steps: list[Any], digits: int
) -> Job:
    # Imported here because it loads mpmath, which `run` does not need.
    from certify.problem.reading import read_problem
    from certify.solving.taylor_study import Study

    for method in methods:
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    counts = sorted({_whole(n, "steps", 1, MAX_METHOD_STEPS) for n in steps})
    chosen, digits = tuple(dict.fromkeys(methods)), _whole(digits, "digits", 1, MAX_DIGITS)
    if len(chosen) * sum(counts) > MAX_STEPS or len(counts) > 32:
        raise InputError(f"a study is limited to 32 step sizes and {MAX_STEPS} steps in all")
    problem = read_problem(source)
    if chosen and problem.rank is None:
        raise InputError("a method needs a rank; add `rank = ...` to the problem, or drop --method")
    if counts and not chosen and not problem.uses_h:
        raise InputError("--steps needs --method, since this problem does not use h")
    for n in tuple(counts) or (None,):
        problem.program(n)  # faults that show only at this h
    study = Study(problem, chosen, tuple(counts), digits, kind)

    def parts(finished: Collection[str]) -> Iterator[Study]:
        compared = [n for n in counts if "exact" in finished or f"exact-{n}" in finished]
        if kind == "solve" and compared:
            yield replace(study, methods=())
        for method in chosen:
            if runs := tuple(n for n in compared if f"{method}-{n}" in finished):
                yield replace(study, methods=(method,), steps=runs)

    return TaylorWriter(study, parts)


def solve_job(source: ProblemSource, method: str | None, steps: int | None, digits: int) -> Job:
    if method is not None and steps is None:
        raise InputError("--method needs --steps, the number of steps from t_start to t_end")
    methods, counts = ([] if x is None else [x] for x in (method, steps))
    return _problem_job("solve", source, methods, counts, digits)


def study_job(
    source: ProblemSource, methods: str | Iterable[str], steps: Iterable[int], digits: int
) -> Job:
    names, counts = (
        [*x] if isinstance(x, Iterable) and not isinstance(x, str) else [x]
        for x in (methods, steps)
    )
    if not names or not counts:
        raise InputError("a study needs at least one method and one number of steps")
    return _problem_job("study", source, names, counts, digits)


def produce(
    job: Job | TaylorJob,
    out: str | os.PathLike[str] | None,
    executor: Executor | None,
    progress: Progress | None = None,
    verify: bool = True,
) -> Result:
    """Prove `job`, verify it, and only then move its certificate to `out`, if that is given."""
    writer = job if isinstance(job, Job) else TaylorWriter(job)
    target = None if out is None else as_path(out, "out")
    report = progress or (lambda stage, share: None)
    with staged(target, partial(report, "waiting for another run", 0)) as folder:
        result = writer.write(folder, executor, report, verify)
        return replace(result, path=target, earlier=publish(folder, target) if target else None)
