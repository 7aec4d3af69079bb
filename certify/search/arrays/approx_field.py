"""A flow's field in doubles, at many times at once."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from certify.search.arrays.conversion import Array, approx_doubles
from certify.verifier.arithmetic.discs import Discs, Sparse
from certify.verifier.arrays.derivative import DIRECTION, derivative, direction_of
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.times import STATE, TIME
from certify.verifier.arrays.values import PARTIAL, Values
from certify.verifier.language.graph import Node, fold, minus, walk

_ENTRYWISE: dict[str, Callable[[Array], Array]] = {
    "neg": np.negative,
    "inv": np.reciprocal,
    "abs2": lambda x: x.real**2 + x.imag**2,
    **{op: getattr(np, op) for op in ("conj", "real", "imag", "abs", "exp", "log", "sqrt")},
    **{op: getattr(np, op) for op in ("sin", "cos", "tanh", "arctan")},
}
_VARYING = frozenset((TIME.detail, STATE, DIRECTION))


def approx_value(x: Discs) -> Any:
    """An array with one more axis in front, or a sparse matrix."""
    if isinstance(x, Sparse):
        places = np.divmod(np.array(x.positions), x.shape[1])
        return sparse.csr_array((approx_doubles(x.values), places), x.shape)
    return approx_doubles(x.centre)[None]


def _matmul(node: Node, a: Any, b: Any) -> Array:
    left, right = (x.shape for x in node.parts)
    if sparse.issparse(a):
        return np.stack([a @ x for x in in_full(b)])
    if sparse.issparse(b):
        return np.stack([x @ b for x in a])
    a, b = a.reshape(len(a), -1, left[-1]), b.reshape(len(b), right[0], -1)
    result = a.reshape(-1, left[-1]) @ b[0] if len(b) == 1 else a @ b
    return np.reshape(result, (-1, *node.shape))


def in_full(x: Any) -> Array:
    return np.asarray(x.toarray()[None] if sparse.issparse(x) else x)


def apply(node: Node, parts: list[Array]) -> Array:
    """Every array has one more axis in front, of length 1 if it is the same at all times."""
    parts = parts if node.op == "matmul" else [*map(in_full, parts)]
    match node.op:
        case "reshape":
            return parts[0].reshape(-1, *node.shape)
        case "add" | "mul":
            a, b = (x.reshape(x.shape + (1,) * (1 + len(node.shape) - x.ndim)) for x in parts)
            combined: Array = a + b if node.op == "add" else a * b
            return combined
        case "matmul":
            return _matmul(node, *parts)
        case "transpose":
            return parts[0].swapaxes(1, 2)
        case "sum":
            return np.asarray(parts[0].reshape(len(parts[0]), -1).sum(axis=1))
        case "gather":
            count = max(map(len, parts))
            flat = [x.reshape(len(x), -1) for x in (*parts, np.zeros(1))]
            entries = np.hstack([np.broadcast_to(x, (count, x.shape[1])) for x in flat])
            return entries[:, list(node.detail)].reshape(count, *node.shape)
    return _ENTRYWISE[node.op](parts[0])


def _degree(node: Node, degrees: list[float]) -> float:
    if _VARYING.isdisjoint(node.inputs):
        return 0
    if node.op == "input":
        return 1 if node.detail == STATE else np.inf
    if node.op in ("mul", "matmul", "abs2"):
        return sum(degrees) * (2 if node.op == "abs2" else 1)
    linear = ("add", "neg", "conj", "real", "imag", "transpose", "gather", "sum", "reshape")
    return max(degrees) if node.op in linear else np.inf


class ApproxField:
    def __init__(self, values: Values, segment: Segment) -> None:
        self.segment, self.change = segment, derivative(segment.field)
        self.times = [
            values.of(x).centre for x in (segment.start, minus(segment.end, segment.start))
        ]
        self.start, self.span = (float(approx_doubles(x)) for x in self.times)
        # As a polynomial in the unknown; infinite if it is none, or if it depends on the time.
        self.degree: float = fold(segment.field, _degree, {})
        self.is_linear = STATE not in (self.change or TIME).inputs and not any(
            x.op in PARTIAL and STATE in x.inputs for x in walk(segment.field)
        )
        roots = [x for x in (segment.field, self.change) if x]
        varying = [x for root in roots for x in walk(root) if x.inputs & _VARYING]
        used = reduce(set.union, ({*x.parts} for x in varying), {*roots})
        self.constants = {x: values.of(x) for x in used if not x.inputs & _VARYING}
        self._fixed = {x: approx_value(value) for x, value in self.constants.items()}

    def _inputs(self, times: Array, y: Array) -> dict[Node, Array]:
        return self._fixed | {TIME: times, self.segment.state: y}

    def __call__(self, times: Array, y: Array) -> Array:
        return np.broadcast_to(
            in_full(fold(self.segment.field, apply, self._inputs(times, y))), y.shape
        )

    def coefficients(self, times: Array, y: Array) -> dict[Node, Array]:
        """The parts of the derivative at `y` that do not depend on the direction."""
        known = self._inputs(times, y)
        for x in walk(self.change, known) if self.change else ():
            if DIRECTION not in x.inputs:
                fold(x, apply, known)
        return known

    def linearized(self, times: Array, y: Array) -> Callable[[Array], Array]:
        """The derivative at `y`, as a map of directions."""
        change, known = self.change, self.coefficients(times, y)
        if change is None:
            return np.zeros_like
        direction = direction_of(self.segment.state)
        return lambda e: np.broadcast_to(fold(change, apply, known | {direction: e}), e.shape)
