"""The public functions. Each raises a `CertifyError` unless the verifier has confirmed its result.

With `out`, the certificate is kept in that folder. With `executor`, the work runs on it; otherwise
it runs in the calling thread. The prover is imported on first use, so verifying never loads Arb.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from certify.result import Result
from certify.sources import PathLike, ProblemSource, RunSource, RunsSource, Tolerance

if TYPE_CHECKING:
    from certify.inputs.recording import from_function as from_function


def __getattr__(name: str) -> object:
    """`from_function` needs NumPy and SciPy, so it too is imported on first use."""
    if name != "from_function":
        raise AttributeError(f"module 'certify.api' has no attribute {name!r}")
    from certify.inputs.recording import from_function

    return from_function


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


def table(
    problem: ProblemSource,
    runs: RunsSource,
    *,
    digits: int | None = None,
    out: PathLike | None = None,
    executor: Executor | None = None,
) -> Result:
    """Enclose the errors of your own results at `t_end`, and their observed orders.

    Args:
        problem: The path of a problem file, or a mapping with the same keys.
        runs: For each name and number of steps, an array or `(U, S, V)` with X = U S V^H, where
            S is a matrix or its diagonal. Or else the paths of files that are named `NAME-N` or
            `NAME_N`, or of folders of them.
        digits: Make the enclosures at most 10^-digits wide. By default every error gets three
            significant digits, as far as they can be reached.
        out: The folder that keeps the certificate.
        executor: Where the work runs, instead of in the calling thread.

    Returns:
        A verified result with the quantities `NAME.N.error`, `NAME.N.relative_error`,
        `NAME.N-M.order`, `exact.norm` and `best.R.error`. A run with NaN or infinite entries is
        only listed, in `parameters["not_finite"]`. Nothing is proved about how the arrays arose.

    Raises:
        InputError: The problem or a run cannot be read, or a run has the wrong shape.
        Undecided: The exact solution could not be enclosed.

    Example:
        >>> import certify
        >>> decay = {"t_end": 1, "field": "-X", "initial": {"X": [[1, 0], [0, 2]]}}
        >>> euler = {n: [[(1 - 1 / n) ** n, 0], [0, 2 * (1 - 1 / n) ** n]] for n in (10, 20)}
        >>> result = certify.table(decay, {"euler": euler})
        >>> round(float(result.quantities["euler.10-20.order"].lower), 1)
        1.0
    """
    from certify import proving

    return proving.produce(proving.table_job(problem, runs, digits), out, executor)


def verify(
    path: PathLike,
    *,
    executor: Executor | None = None,
    arithmetic: str | None = None,
    budget: bool = True,
) -> Result:
    """Check a certificate: a folder, a zip of it, its manifest, or one step's file.

    Args:
        path: The certificate.
        executor: Where the work runs, instead of in the calling thread.
        arithmetic: "integers" trusts only Python, and can check every certificate. "doubles" is
            much faster, and checks those that were made for it. By default, doubles are used
            where they can be. `Result.arithmetic` says which it was.
        budget: Whether to refuse at once a certificate whose check would take far more time or
            memory than its size explains.

    Raises:
        Rejected: The certificate does not prove its claims.
        InputError: It cannot be read, or passes a limit or the budget.
    """
    from certify import checking

    return checking.check(path, executor, arithmetic=arithmetic, budget=budget)
