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
    """Prove the paper's counterexample at one j: the ranks, and the bound of the error.

    Args:
        j: From 3 to 32. The step size is h = 2^-(j^2).
        digits: Make the enclosures at most 10^-digits wide.
        out: The folder that keeps the certificate. Without it, none is kept.
        executor: Where the work runs, instead of in the calling thread.

    Returns:
        A verified result. `error.plus` and `error.minus` are the errors over j h^2, for both signs
        of eta. docs/command-line.md lists the other quantities.

    Raises:
        InputError: An argument is wrong or past its limit, or `out` cannot be written.
        Undecided: The enclosures stayed too wide.

    Example:
        >>> import certify
        >>> result = certify.prove(3, digits=4)
        >>> "0.04455311" in result.quantities["error.plus"]
        True
    """
    from certify import proving

    return proving.produce(proving.run_job(j, digits), out, executor)


def prove_theorem(
    j: int | None = None, *, out: PathLike | None = None, executor: Executor | None = None
) -> Result:
    """Prove the paper's counterexample for every j >= 3.

    Args:
        j: Also enclose the errors at this j, which may be as large as 10^100.
        out: The folder that keeps the certificate. Without it, none is kept.
        executor: Where the work runs, instead of in the calling thread.

    Returns:
        A verified result. `all_j.error.plus` and `all_j.error.minus` hold the errors over j h^2
        for every j. With `j`, `error.plus` and `error.minus` hold those at that j.

    Raises:
        InputError: `j` is wrong or past its limit, or `out` cannot be written.
        Undecided: The enclosures stayed too wide.

    Example:
        >>> import certify
        >>> result = certify.prove_theorem()
        >>> result.quantities["all_j.error.minus"].lower > 0.0438
        True
    """
    from certify import proving

    return proving.produce(proving.theorem_job(j), out, executor)


def prove_order_one(*, out: PathLike | None = None, executor: Executor | None = None) -> Result:
    """Prove that Strang's scheme has robust order exactly one.

    Args:
        out: The folder that keeps the certificate. Without it, none is kept.
        executor: Where the work runs, instead of in the calling thread.

    Returns:
        A verified result. `order_one.ratio` holds error / (t h) for every step size h up to
        `order_one.h0`, and every t = 4kh in (0, 1].

    Raises:
        InputError: `out` cannot be written.
        Undecided: The enclosures stayed too wide.

    Example:
        >>> import certify
        >>> lower, upper = certify.prove_order_one().quantities["order_one.ratio"]
        >>> 0.0220 <= lower < upper <= 0.0222
        True
    """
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
    """Enclose a problem's exact solution and, with `method` and `steps`, one low-rank run.

    Args:
        problem: The path of a problem file, a mapping with the same keys, or what `from_function`
            returns.
        method: The name of a built-in scheme, or the path of a scheme file.
        steps: The number of equal steps of the run.
        digits: Make the enclosures at most 10^-digits wide. The default is 15, or 7 with
            `tolerance` or `compare`. On a large problem it gives way to what doubles can reach.
        tolerance: Prove a recorded run whose relative residuals are at most this, instead of the
            exact scheme. A run on a large problem needs it.
        compare: A run of your own over time, as a file or a mapping of arrays. Its errors are
            enclosed too.
        save: With `True`, the result has the solution in `arrays`. A path of a `.npz` file also
            gets them.
        out: The folder that keeps the certificate. Without it, none is kept.
        executor: Where the work runs, instead of in the calling thread.

    Returns:
        A verified result. A small problem has its entries at `t_end` as `exact.I.J`, a large one
        has `exact.norm`, and a run adds `error`. docs/command-line.md lists all quantities.

    Raises:
        InputError: The problem, the scheme or an argument is wrong or past a limit, or a file
            cannot be read or written.
        Undecided: The solution or the run could not be enclosed, or not to these digits.

    Example:
        >>> import certify
        >>> decay = {"t_end": 1, "field": "-X", "initial": {"X": [1]}}
        >>> certify.solve(decay, digits=6).quantities["exact.0"]
        [0.3678793, 0.3678796]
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
    """Enclose the errors of several schemes at several step sizes, and their observed orders.

    Args:
        problem: The path of a problem file, a mapping with the same keys, or what `from_function`
            returns.
        methods: Names of built-in schemes, or paths of scheme files.
        steps: The numbers of equal steps. Each method runs with each of them.
        digits: As in `solve`.
        tolerance: Prove recorded runs whose relative residuals are at most this, instead of the
            exact schemes. Runs on a large problem need it.
        compare: As in `solve`.
        save: As in `solve`.
        out: The folder that keeps the certificate. Without it, none is kept.
        executor: Where the work runs, instead of in the calling thread.

    Returns:
        A verified result with the quantities `METHOD.N.error` and, for neighbours in `steps`,
        `METHOD.N-M.order`. docs/command-line.md lists the others.

    Raises:
        InputError: The problem, a scheme or an argument is wrong or past a limit, or a file cannot
            be read or written.
        Undecided: The solution or a run could not be enclosed. `finished` names the tracks that
            were.

    Example:
        >>> import certify
        >>> start = {"U": [[1], [0]], "S": [[1]], "V": [[1], [0]]}
        >>> turn = {"t_end": 1, "rank": 1, "field": "[[0, 1], [-1, 0]] @ X", "initial": start}
        >>> result = certify.study(turn, ["bug"], [4, 8], digits=4)
        >>> round(float(result.quantities["bug.4-8.order"].lower), 1)
        1.0
    """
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
        problem: The path of a problem file, a mapping with the same keys, or what `from_function`
            returns.
        runs: For each name and number of steps, an array or `(U, S, V)` with X = U S V^H, where
            S is a matrix or its diagonal. Or else the paths of files that are named `NAME-N` or
            `NAME_N`, or of folders of them.
        digits: Make the enclosures at most 10^-digits wide. By default every error gets three
            significant digits, as far as they can be reached.
        out: The folder that keeps the certificate. Without it, none is kept.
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
    """Check a certificate: a folder, a zip or tar of it, its manifest, or one step's file.

    Args:
        path: The certificate.
        executor: Where the work runs, instead of in the calling thread.
        arithmetic: "integers" trusts only Python, and can check every certificate. "doubles" is
            much faster, and checks those that were made for it. By default, doubles are used
            where they can be. `Result.arithmetic` says which it was.
        budget: Whether to refuse at once a certificate whose check would take far more time or
            memory than its size explains.

    Returns:
        What the certificate proves. For one step's file it is `conditional`, with no quantities.

    Raises:
        Rejected: The certificate does not prove its claims.
        InputError: It cannot be read, or passes a limit or the budget.

    Example:
        >>> import certify
        >>> decay = {"t_end": 1, "field": "-X", "initial": {"X": [1]}}
        >>> made = certify.solve(decay, digits=6, out="decay")
        >>> checked = certify.verify("decay")
        >>> checked.status, checked.digest == made.digest
        ('proved', True)
    """
    from certify import checking

    return checking.check(path, executor, arithmetic=arithmetic, budget=budget)
