"""The problem, as the verifier's reader understands its text, against F at a few points."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from certify.errors import InputError
from certify.inputs.recording.factored import MAX_DENSE, Factored
from certify.inputs.recording.script import Unrecordable
from certify.verifier.language.conditions import TIME
from certify.verifier.language.graph import Node, fold, walk
from certify.verifier.language.problem import Equation

_TOLERANCE = 1e-9  # over the largest entry of F
_ROUNDING = 1e-13  # over the largest entry of a term in a sum, since F may be 0 by cancellation
_RULES: dict[str, Callable[..., Any]] = {
    "pi": lambda: np.pi,
    "i": lambda: 1j,
    "add": np.add,
    "mul": np.multiply,
    "neg": np.negative,
    "inv": lambda x: 1 / x,
    "abs2": lambda x: abs(x) ** 2,
    "where": lambda condition, yes, no: yes if condition else no,
}


def _plain(x: Any) -> Any:
    x = x.left if isinstance(x, Factored) and x.right is None else x
    return x.toarray() if sparse.issparse(x) and np.prod(x.shape) <= MAX_DENSE else x


def _rule(node: Node, parts: list[Any]) -> Any:
    """The value of a node in floating point."""
    match node.op:
        case "exact":
            return np.array(node.detail, float).reshape(node.shape)
        case "data":
            return np.frombuffer(node.detail, "<f8").reshape(node.shape)
        case "sparse":
            positions = np.divmod(np.array(node.detail), node.shape[1])
            return sparse.csr_array((_plain(parts[0]), positions), shape=node.shape)
        case "transpose":
            return parts[0].T
        case "matmul":
            a, b = parts
            return (a if isinstance(a, Factored) or node.size <= MAX_DENSE else Factored(a)) @ b
    parts = [*map(_plain, parts)]
    match node.op:
        case "reshape":
            return parts[0].reshape(node.shape)
        case "gather":
            return np.hstack([*map(np.ravel, parts), 0])[[*node.detail]].reshape(node.shape)
        case "less":
            return parts[0] < parts[1] if node.detail else parts[0] <= parts[1]
    if node.op != "where" and any(map(sparse.issparse, parts)):
        parts = [Factored(x) if sparse.issparse(x) else x for x in parts]
    return (_RULES.get(node.op) or getattr(np, node.op))(*parts)


def _times(equation: Equation) -> list[float]:
    """The start, and a time in each stretch between those at which the field switches."""
    start, end = (float(fold(x, _rule, {})) for x in (equation.t_start, equation.t_end))
    sides = [x for node in walk(equation.rate) if node.op == "less" for x in node.parts]
    breaks = {float(fold(x, _rule, {})) for x in sides if x is not TIME}
    ends = sorted({start, end} | {x for x in breaks if min(start, end) < x < max(start, end)})
    inner = [a + share * (b - a) for a, b in pairwise(ends) for share in (0.382, 0.854)]
    return [start, *inner]


def _points(start: Any, is_complex: bool, random: np.random.Generator) -> Iterator[Any]:
    """The start, then points that keep its signs and points that fill its zeros, in turn."""

    def noise(shape: tuple[int, ...]) -> Any:
        values = random.uniform(0.05, 0.3, shape)
        return values + 1j * random.uniform(-0.3, 0.3, shape) if is_complex else values

    yield start
    while isinstance(start, Factored):
        (m, n), size = start.shape, abs(start.left).max() * abs(start.right).max() or 1
        yield start + Factored(size * noise((m, 2)), noise((2, n)))
    while True:
        yield start * (1 + noise(start.shape)) if start.any() else noise(start.shape)
        yield start + noise(start.shape) * (abs(start).max() or 1)


def compare(equation: Equation, field: Callable[[Any, Any], Any], start: Any) -> None:
    """Raise `InputError` unless the equation's field is `field`, up to rounding, near `start`."""
    random, large = np.random.default_rng(0), isinstance(start, Factored)
    is_complex = np.iscomplexobj(start.left if large else start)
    thin = random.standard_normal((start.shape[1], 3)) if large else None

    def seen(x: Any) -> Any:
        return np.asarray(_plain(x if thin is None else Factored.dot(x, thin)))

    values: dict[Node, Any] = {}
    rate = equation.field(TIME, equation.state)
    results, scale = [], 0.0
    for t, x in zip(_times(equation), _points(start, is_complex, random), strict=False):
        theirs = seen(field(Factored(np.float64(t)) if large else np.float64(t), x.copy()))
        values = {node: value for node, value in values.items() if not node.inputs}
        values |= {TIME: np.float64(t), equation.state: x}
        try:
            ours = seen(fold(rate, _rule, values))
        except Unrecordable as error:
            raise InputError(f"F: {error}") from None
        if np.isfinite(theirs).all():
            summands = [values[a] for node in values if node.op == "add" for a in node.parts]
            sizes = [abs(a).max() for a in summands if isinstance(a, np.ndarray)]
            noise = _ROUNDING * max(filter(np.isfinite, sizes), default=0)
            scale = max(scale, _TOLERANCE * abs(theirs).max(), noise)
            results.append((t, abs(ours - theirs.reshape(ours.shape)).max()))
    if not results:
        raise InputError("F gives NaN or infinite entries at X0 and at all points tried near it")
    for t, difference in results:
        if not difference <= scale:
            raise InputError(
                f"the recorded field differs from F by {difference:.3g} at t = {t:.6g}; F must "
                "give the same result at each call, whatever the types of t and X are, with no "
                "random numbers, no state, and no single precision"
            )
