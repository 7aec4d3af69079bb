"""The public functions. Each raises a `CertifyError` unless the verifier has confirmed its result.

With `out`, the certificate is kept in that folder. With `executor`, the work runs on it; otherwise
it runs in the calling thread. The prover is imported on first use, so verifying never loads Arb.
"""

from collections.abc import Sequence
from concurrent.futures import Executor

from certify.result import Result
from certify.sources import PathLike, ProblemSource, RunSource, Tolerance


def prove(
    j: int, *, digits: int = 30, out: PathLike | None = None, executor: Executor | None = None
) -> Result:
    """Prove the ranks and the error bound at one j, with enclosures at most 10^-digits wide."""
    from certify import proving

    return proving.produce(proving.run_job(j, digits), out, executor)


def prove_theorem(
    j: int | None = None, *, out: PathLike | None = None, executor: Executor | None = None
) -> Result:
    """Prove the theorem for every j >= 3. With `j`, also enclose the scaled errors at that j."""
    from certify import proving

    return proving.produce(proving.theorem_job(j), out, executor)


def prove_order_one(*, out: PathLike | None = None, executor: Executor | None = None) -> Result:
    """Prove that Strang's scheme has robust order exactly one."""
    from certify import proving

    return proving.produce(proving.order_one_job(), out, executor)


def solve(
    problem: ProblemSource,
    method: PathLike | None = None,
    steps: int | None = None,
    *,
    digits: int | None = None,
    tolerance: Tolerance | None = None,
    compare: RunSource | None = None,
    save: PathLike | bool = False,
    out: PathLike | None = None,
    executor: Executor | None = None,
) -> Result:
    """Enclose a problem's exact flow and, with `method` and `steps`, its low-rank solution.

    With `tolerance`, the low-rank solution is that of a recorded run, not of the exact scheme.
    `compare` is a run of your own. With `save`, the result has `arrays`; a path also gets them.
    """
    from certify import proving

    options = proving.Options(tolerance, compare, bool(save))
    job = proving.solve_job(problem, method, steps, digits, options)
    return proving.produce(job, out, executor, save=None if isinstance(save, bool) else save)


def study(
    problem: ProblemSource,
    methods: PathLike | Sequence[PathLike],
    steps: Sequence[int],
    *,
    digits: int | None = None,
    tolerance: Tolerance | None = None,
    compare: RunSource | None = None,
    save: PathLike | bool = False,
    out: PathLike | None = None,
    executor: Executor | None = None,
) -> Result:
    """Enclose the errors of `methods` at each number of `steps`, and their observed orders."""
    from certify import proving

    options = proving.Options(tolerance, compare, bool(save))
    job = proving.study_job(problem, methods, steps, digits, options)
    return proving.produce(job, out, executor, save=None if isinstance(save, bool) else save)


def verify(path: PathLike, *, executor: Executor | None = None) -> Result:
    """Check a certificate: a folder, a zip of it, its manifest, or one step's file."""
    from certify import checking

    return checking.check(path, executor)
