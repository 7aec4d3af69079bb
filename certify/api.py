"""The public functions. Each raises a `CertifyError` unless the verifier has confirmed its result.

With `out`, the certificate is kept in that folder. With `executor`, the work runs on it; otherwise
it runs in the calling thread. The prover is imported on first use, so verifying never loads Arb.
"""

from collections.abc import Sequence
from concurrent.futures import Executor

from certify.result import Result
from certify.sources import PathLike, ProblemSource


def prove(
    j: int, *, digits: int = 30, out: PathLike | None = None, executor: Executor | None = None
) -> Result:
    """Prove the paper's claims at one j, with enclosures at most 10^-digits wide."""
    from certify import proving

    return proving.produce(proving.run_job(j, digits), out, executor)


def prove_theorem(
    j: int | None = None, *, out: PathLike | None = None, executor: Executor | None = None
) -> Result:
    """Prove the theorem for every j >= 3. With `j`, also enclose the scaled errors at that j."""
    from certify import proving

    return proving.produce(proving.theorem_job(j), out, executor)


def solve(
    problem: ProblemSource,
    method: str | None = None,
    steps: int | None = None,
    *,
    digits: int = 15,
    out: PathLike | None = None,
    executor: Executor | None = None,
) -> Result:
    """Enclose a problem's exact flow and, with `method` and `steps`, its low-rank solution."""
    from certify import proving

    return proving.produce(proving.solve_job(problem, method, steps, digits), out, executor)


def study(
    problem: ProblemSource,
    methods: str | Sequence[str],
    steps: Sequence[int],
    *,
    digits: int = 15,
    out: PathLike | None = None,
    executor: Executor | None = None,
) -> Result:
    """Enclose the errors of `methods` at each number of `steps`, and their observed orders."""
    from certify import proving

    return proving.produce(proving.study_job(problem, methods, steps, digits), out, executor)


def verify(path: PathLike, *, executor: Executor | None = None) -> Result:
    """Check a certificate: a folder, a zip of it, its manifest, or one step's file."""
    from certify import checking

    return checking.check(path, executor)
