"""Call F on stand-ins, write down what it did, and compare that with F."""

import warnings
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import isfinite, prod
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from certify.errors import InputError
from certify.inputs.reading import read_problem
from certify.inputs.recording import arithmetic, rearranging  # noqa: F401, as they fill a table
from certify.inputs.recording.comparison import compare
from certify.inputs.recording.constants import copied
from certify.inputs.recording.factored import MAX_DENSE, Factored
from certify.inputs.recording.script import RECORDING, Recording, Unrecordable, called
from certify.inputs.recording.stand_ins import StandIn, operand
from certify.inputs.recording.terms import TIME, Shape, reshaped, term
from certify.inputs.recording.writing import data, exactly, written
from certify.verifier.language.outline import MAX_TEXT

Function = Callable[[Any, Any], Any]


def from_function(
    F: Function,
    t_span: Any,
    X0: Any,
    *,
    rank: int | None = None,
    name: str | None = None,
    flat: bool = False,
) -> dict[str, Any]:
    """Record the equation X' = F(t, X) from a function that is written in NumPy.

    F is called on stand-ins for t and X, which note what is done with them. Whatever F computes
    without them becomes data, and every float is taken as the exact double that it is. The record
    is then compared with F at a few points. A certificate holds the record, and never F.

    Args:
        F: The right-hand side. docs/from-function.md lists what it may do with t and X.
        t_span: The first and the last time. A `Fraction`, a `Decimal` or a string such as
            "pi / 2" gives a time that is no double.
        X0: The initial value: a number, a vector, a dense or sparse matrix, or a tuple
            `(U, S, V)` for U S V^H, where S is a matrix or its diagonal. With factors, nothing
            of the size of a large X is formed.
        rank: The rank of low-rank runs, if there are to be any.
        name: A title for reports.
        flat: Whether F takes and returns `X.ravel()`, as `solve_ivp` wants. X0 stays a matrix.

    Returns:
        The problem as a mapping, which `solve`, `study` and `table` take in place of a file.

    Raises:
        InputError: An argument is wrong, F does something that cannot be recorded, F fails, or
            the record differs from F. The message has the line of F, where there is one.

    >>> import numpy as np
    >>> A = np.array([[0.0, 1.0], [-1.0, 0.0]])
    >>> problem = from_function(lambda t, X: A @ X - np.cos(t) * X**3, (0, 1), np.eye(2))
    >>> problem["field"]
    'A @ X - cos(t) * X**3'
    """
    if not callable(F):
        raise InputError(f"F must be a function of t and X, not a {type(F).__name__}")
    if rank is not None and (isinstance(rank, bool) or not isinstance(rank, Integral) or rank < 1):
        raise InputError(f"rank must be a positive integer, not {rank!r}")
    t_start, t_end = _times(t_span)
    initial, start = _start(X0, rank)
    if flat and isinstance(start, Factored):
        raise InputError("X is too large to be flat; let F take and return the matrix")
    shape = start.shape
    given = (prod(shape),) if flat else shape

    is_complex = np.iscomplexobj(start.left if isinstance(start, Factored) else start)
    field, lets, gives_complex = _recorded(F, shape, given, is_complex)
    if gives_complex and not is_complex:  # then X does not stay real, and F may treat it otherwise
        start = start * (1 + 0j)
        field, lets, _ = _recorded(F, shape, given, True)
    problem = {
        "name": name,
        "rank": None if rank is None else int(rank),
        "t_start": None if t_start == "0" else t_start,
        "t_end": t_end,
        "field": field,
        "let": lets or None,
        "initial": initial,
    }
    problem = {key: value for key, value in problem.items() if value is not None}

    def on_numbers(t: Any, x: Any) -> Any:
        result = called(F, t, x.reshape(given) if flat else x if shape else x[()], "numbers")
        if isinstance(result, Factored) or sparse.issparse(result):
            return result
        try:
            return np.asarray(result, complex).reshape(shape)
        except (TypeError, ValueError, Unrecordable):
            raise InputError("on numbers, F does not return an array like X") from None

    equation = read_problem(problem).equation()
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        compare(equation, on_numbers, start)
    return problem


def _recorded(
    function: Function, shape: Shape, given: Shape, is_complex: bool
) -> tuple[str, dict[str, Any], bool]:
    """The field, its [let], and whether it is complex. F gets X in the shape `given`."""
    recording = Recording()
    token = RECORDING.set(recording)
    try:
        x = StandIn(reshaped(term("name", (), shape, "X"), given), is_complex, by_rows=True)
        returned = called(function, StandIn(TIME, False), x, "stand-ins for t and X")
        if returned is None:
            raise InputError("F returns nothing; end it with a return statement")
        result = operand(returned)
        if result.shape != given and not result.size == x.size == 1:
            remedy = "; set flat=True if F works on a vector" * (result.shape == (x.size,))
            raise InputError(f"F returns the shape {result.shape}, but X has {given}{remedy}")
        field, lets = written(reshaped(result.term, shape), recording.names)
    except (Unrecordable, ValueError) as error:
        raise InputError(f"the result of F: {error}") from None
    finally:
        RECORDING.reset(token)
        for array, values in reversed(recording.blanked):
            array[...] = values
    if sum(len(x) for x in lets.values() if isinstance(x, str)) > MAX_TEXT:
        long = f"the record of F passes the limit of {MAX_TEXT} characters"
        raise InputError(f"{long}; replace its loops with operations on whole arrays")
    return field, lets, result.is_complex


def _times(t_span: Any) -> list[Any]:
    try:
        first, last = [] if isinstance(t_span, str) else t_span
    except (TypeError, ValueError):
        raise InputError("t_span must be a pair, the first and the last time") from None
    times: list[Any] = []
    for t in (first, last):
        if isinstance(t, str | Fraction | Decimal):
            times.append(t)
        elif isinstance(t, Real) and isfinite(t):
            times.append(exactly(float(t) + 0.0))
        else:
            raise InputError(f"t_span: a time is a finite real number, not {t!r}")
    return times


def _start(given: Any, rank: int | None) -> tuple[dict[str, Any], Any]:
    """The table [initial], and X0 as an array, or as factors if it is large."""
    if isinstance(given, tuple) and len(given) == 3 and any(np.ndim(x) == 2 for x in given):
        return _factors(given, rank)
    try:
        x = copied(given, "X0")
    except ValueError:
        raise InputError("X0 is neither an array nor a tuple (U, S, V)") from None
    if not (x.nnz if sparse.issparse(x) else x.any()) and x.ndim == 2 and x.dtype == float:
        initial: dict[str, Any] = {"X": f"zeros({x.shape})"}
    else:
        initial = {"X": data(x)}
    if not sparse.issparse(x):
        return initial, x
    if prod(x.shape) <= MAX_DENSE:
        return initial, x.toarray()
    if x.nnz:
        raise InputError(f"X0 has more than {MAX_DENSE} entries; give it as (U, S, V)")
    return initial, Factored(np.zeros((x.shape[0], 1), x.dtype), np.zeros((1, x.shape[1])))


def _factors(given: tuple[Any, ...], rank: int | None) -> tuple[dict[str, Any], Any]:
    arrays = (x.toarray() if sparse.issparse(x) else x for x in given)
    u, s, v = (copied(x, f"X0: {key}") for key, x in zip("USV", arrays, strict=True))
    s = np.diag(s) if s.ndim == 1 else s
    if not u.ndim == s.ndim == v.ndim == 2 or not u.shape[1] == v.shape[1] == len(s) == s.shape[1]:
        found = f"U, S and V have the shapes {u.shape}, {s.shape} and {v.shape}"
        raise InputError(f"X0: {found}, but U S V^H needs m x r, r x r and n x r; is V transposed?")
    if rank is not None and len(s) > rank:
        raise InputError(f"X0: the factors have {len(s)} columns, but the rank is {rank}")
    left, right = (u @ s).astype(np.result_type(u, s, v)), v.conj().T
    start = left @ right if len(u) * len(v) <= MAX_DENSE else Factored(left, right)
    return {"U": data(u), "S": data(s), "V": data(v)}, start
