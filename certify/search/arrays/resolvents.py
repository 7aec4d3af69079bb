"""New directions for a basis: shifted inverses of the matrices that act on one side of X."""

from fractions import Fraction
from functools import cached_property, reduce
from math import log
from operator import matmul
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import bicgstab, splu

from certify.search.arrays.approx_field import approx_value
from certify.search.arrays.conversion import Array, approx_doubles
from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arrays.factored.chains import chains
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.times import TIME, between
from certify.verifier.arrays.values import Values
from certify.verifier.language.graph import Node, mul

_POLES = 5
_MOST_FILL = 12 << 20  # entries of one factorization, past which an iteration takes its place
_ITERATIONS = 200
_LONGEST = 2048  # side of a full matrix that is worth a factorization


def _largest(scalar: Node, segment: Segment, values: Values) -> complex:
    """Of its values at a few times."""
    times = (between(segment.start, segment.end, Fraction(k, 7)) for k in (1, 3, 6))
    found = (values.within({TIME: values.of(t)}).of(scalar).centre for t in times)
    largest: complex = max((approx_doubles(x).item() for x in found), key=abs)
    return largest


def operator_on(segment: Segment, side: int) -> Any:
    """The sum of the square matrices that act on this side of X alone, over the whole segment."""
    n, values = segment.state.shape[side], Values(DOUBLE)
    total, others = sparse.csc_array((n, n)), sparse.csc_array((n, n))
    for term in chains(segment.field):
        if term.chain.count(segment.state) == 1:
            k = term.chain.index(segment.state)
            own, other = (term.chain[:k], term.chain[k + 1 :])[:: 1 - 2 * side]
            if own and all(a.op == "sparse" or n == min(a.shape) <= _LONGEST for a in own):
                factors = (approx_value(values.of(x)) for x in own)
                a = reduce(matmul, (x if x.ndim == 2 else sparse.csr_array(x[0]) for x in factors))
                a = a * _largest(mul(term.scalar, segment.length), segment, values)
                a = a.conj().T if side else a
                total, others = (total, others + a) if other else (total + a, others)
    return sparse.csc_array(total if total.nnz else others)


class Resolvents:
    """(p - A)^-1 for a few poles p, which are spread over the decades of A's spectrum."""

    def __init__(self, a: Any) -> None:
        self._a = a
        self.norm = norm = float(abs(a).sum(axis=0).max()) if a.nnz else 0.0
        count = min(_POLES, round(log(norm + 1) / 2))
        self.poles = [*np.geomspace(4, norm / 4, count)] if norm > 30 else []
        self._factors: dict[float, Any] = {}

    @cached_property
    def _fills_in(self) -> bool:
        """On a grid the bandwidth is the size of a cut, whose block of the factors is full."""
        n, pattern = self._a.shape[0], sparse.csr_matrix(abs(self._a) + abs(self._a.T))
        places = np.argsort(reverse_cuthill_mckee(pattern, symmetric_mode=True))
        rows, columns = pattern.nonzero()
        width = int(np.abs(places[rows] - places[columns]).max())
        return bool(min(n * n, 2 * n * width, 50 * width**2) > _MOST_FILL)

    def _solved(self, pole: float, x: Array) -> Array:
        if pole not in self._factors:
            system = sparse.csc_array(pole * sparse.identity(len(x)) - self._a)
            if self._fills_in:
                return np.column_stack(
                    [bicgstab(system, y, atol=0, maxiter=_ITERATIONS)[0] for y in x.T]
                )
            options = {"SymmetricMode": True}
            self._factors[pole] = splu(system, "MMD_AT_PLUS_A", 0.01, options=options)
        solve = self._factors[pole].solve
        is_split = np.iscomplexobj(x) and self._a.dtype.kind != "c"
        return np.asarray(solve(x.real) + 1j * solve(x.imag) if is_split else solve(x))

    def __call__(self, pole: float, x: Array) -> Array:
        """With columns of norm 1. Any directions will do, so x itself serves if that fails."""
        try:
            with np.errstate(all="ignore"):
                y = self._solved(pole, x)
                y = y / np.linalg.norm(y, axis=0)
        except RuntimeError:  # the pole is an eigenvalue
            return x
        return y if np.isfinite(y).all() else x
