"""Stand-ins for a field's derivative, with which implicit systems are cheap to solve."""

from collections.abc import Callable
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from certify.search.arrays.approx_field import ApproxField, apply, in_full
from certify.search.arrays.conversion import Array
from certify.search.arrays.jacobian import sparse_jacobian
from certify.verifier.arrays.derivative import DIRECTION, direction_of
from certify.verifier.arrays.terms import terms
from certify.verifier.language.graph import Node, fold

_WHOLE = 160  # real unknowns, up to which A is the whole Jacobian
_LONGEST = 1024  # side, up to which A and B may be full
_PROBES = 1 << 20  # entries of the directions that are tried at one time


def _schur(a: Array) -> tuple[Array, Array]:
    """Diffusion has real eigenvectors, which cost a quarter as much to apply."""
    if np.linalg.norm(a - a.conj().T) < 1e-9 * np.linalg.norm(a):
        values, vectors = np.linalg.eigh(a)
        return np.diag(values), vectors
    triangle, vectors = linalg.schur(a, "complex")
    return triangle, vectors


def approx_norm(change: Callable[[Array], Array], y: Array, rounds: int) -> float:
    """Of a linear map that takes and gives many arrays like `y` at once, by the power method."""
    e, norm = np.random.default_rng(0).standard_normal((1, *y.shape)).astype(y.dtype), 0.0
    for _ in range(rounds):
        e = change(e / (np.linalg.norm(e) or 1))
        norm = max(norm, float(np.linalg.norm(e)))
    return norm


class Stiffness:
    """E -> A E + E B, for the linear map `change`."""

    def __init__(self, change: Callable[[Array], Array], y: Array) -> None:
        self._change, self._y = change, y
        self._whole = y.size * (1 + np.iscomplexobj(y)) <= _WHOLE
        self.norm = approx_norm(change, y, 4)
        self.sides: Callable[[], tuple[Array, Array] | None] | None = None  # spares the probing

    def fits(self) -> bool:
        """A E + E B leaves nothing of u v^T outside the rows u and the columns v."""
        if self._whole or self._y.ndim < 2 or max(self._y.shape) > _LONGEST:
            return self._whole
        u, v = (np.random.default_rng(k).choice([-1, 1], k) / np.sqrt(k) for k in self._y.shape)
        rest = self._change(np.outer(u, v)[None].astype(self._y.dtype))[0]
        rest = rest - np.outer(u, u @ rest)
        return bool(np.linalg.norm(rest - np.outer(rest @ v, v)) < self.norm / 256)

    def _as_matrices(self, x: Array) -> Array:
        if self._whole:  # on real and imaginary parts, since the map may conjugate
            return np.ascontiguousarray(x).reshape(len(x), -1).view(float)[:, :, None]
        return x.reshape(len(x), self._y.shape[0], -1)

    def _as_unknowns(self, x: Array) -> Array:
        if self._whole or not np.iscomplexobj(self._y):
            x = np.ascontiguousarray(x.real).reshape(len(x), -1).view(self._y.dtype)
        return x.reshape(len(x), *self._y.shape)

    def _probed(self, left: Array, right: Array, read: Callable[[Array], Array]) -> Array:
        """What `read` sees of the map on each product of a row of `left` and one of `right`."""
        count = max(len(left), len(right))
        left, right = (np.broadcast_to(x, (count, x.shape[1])) for x in (left, right))
        batches = np.array_split(np.arange(count), min(count, 1 + count * self._y.size // _PROBES))
        directions = (left[k, :, None] * right[k, None, :] for k in batches)
        kind = float if self._whole else self._y.dtype
        images = (self._change(self._as_unknowns(e.astype(kind))) for e in directions)
        return np.vstack([read(self._as_matrices(x)) for x in images])

    @cached_property
    def _forms(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """If the map is A E + E B, directions of rank one recover A and B up to a shift."""
        if self.sides and not self._whole and (found := self.sides()):
            return _schur(found[0]), _schur(found[1])
        _, m, n = self._as_matrices(self._y[None]).shape
        u, v = (np.random.default_rng(k).choice([-1, 1], k) / np.sqrt(k) for k in (m, n))
        a = self._probed(np.eye(m), v[None], lambda x: x @ v).T
        b = self._probed(u[None], np.eye(n), lambda x: u @ x) - (u @ a @ u) * np.eye(n)
        return _schur(a), _schur(b)

    def solve(self, schur: tuple[Array, Array], half: float, right: Array) -> Array:
        """W - half Q (A W + W B) = right, where Q, in the form `schur`, acts on the first axis."""
        if self.norm * abs(half) < 1:
            return right
        (triangle, z), ((ta, za), (tb, zb)) = schur, self._forms
        x = np.tensordot(z.conj().T, za.conj().T @ self._as_matrices(right) @ zb, 1)
        normal = abs(half) * sum(np.linalg.norm(np.triu(t, 1)) for t in (ta, tb)) < 0.1
        sums, images = np.add.outer(ta.diagonal(), tb.diagonal()), np.zeros_like(x)
        for k in reversed(range(len(x))):
            known = x[k] + half * np.tensordot(triangle[k, k + 1 :], images[k + 1 :], 1)
            tau = half * triangle[k, k]
            if normal:
                x[k] = known / (1 - tau * sums)
            else:
                x[k], scale, _ = linalg.lapack.ztrsyl(np.eye(len(ta)) - tau * ta, -tau * tb, known)
                x[k] /= scale
            images[k] = (x[k] - known) / tau
        x = np.tensordot(z, x, 1)
        real = not any(map(np.iscomplexobj, (za, zb, self._y)))
        return self._as_unknowns(za @ (x.real.copy() if real else x) @ zb.conj().T)


class SparseStiffness(Stiffness):
    """The Jacobian itself, with one sparse factorization for each node of a piece."""

    def __init__(self, change: Callable[[Array], Array], y: Array, jacobian: Any) -> None:
        super().__init__(change, y)
        self._jacobian = sparse.csc_array(jacobian)
        self._key: object = None
        self._factors: list[Any] = []

    def solve(self, schur: tuple[Array, Array], half: float, right: Array) -> Array:
        if self.norm * abs(half) < 1:
            return right
        triangle, z = schur
        taus = half * triangle.diagonal()
        if self._key != (key := (half, len(z))):
            unit, self._factors = sparse.identity(self._y.size, format="csc"), []
            systems = (sparse.csc_array(unit - tau * self._jacobian) for tau in taus)
            self._key = key
            self._factors = [splu(x, "MMD_AT_PLUS_A", relax=1, panel_size=2) for x in systems]
        x = z.conj().T @ right.reshape(len(z), -1)
        images = np.zeros_like(x)
        for k in reversed(range(len(x))):
            known = x[k] + half * triangle[k, k + 1 :] @ images[k + 1 :]
            x[k] = self._factors[k].solve(known)
            images[k] = (x[k] - known) / taus[k]
        x = (z @ x).reshape(right.shape)
        return x if np.iscomplexobj(self._y) else np.ascontiguousarray(x.real)


def _one_sided(field: ApproxField, at: tuple[Array, Array]) -> tuple[Array, Array] | None:
    """A and B, if the derivative is written as a sum of terms A E and E B."""
    y, direction = at[1][0], direction_of(field.segment.state)
    if y.ndim < 2 or not field.change:
        return None
    known, sides = field.coefficients(*at), [np.zeros((n, n), y.dtype) for n in y.shape]
    for term in terms(field.change, DIRECTION, True):
        if direction not in (term.chain[0], term.chain[-1]):
            return None
        k, (scalar,) = int(term.chain[0] is direction), fold(term.scalar, _number, known)
        factors = [in_full(known[x])[0] for x in term.chain if x is not direction]
        sides[k] += scalar * reduce(np.matmul, factors or [np.eye(len(sides[k]))])
    return sides[0], sides[1]


def _number(node: Node, parts: list[Array]) -> Array:
    return apply(node, parts) if parts else np.array([float(node.detail[0])])


def stiffness_of(field: ApproxField, time: float, y: Array) -> Stiffness:
    at = np.array([time]), y[None]
    simple = Stiffness(change := field.linearized(*at), y)
    simple.sides = partial(_one_sided, field, at)
    if not field.change or simple.fits():
        return simple
    jacobian = sparse_jacobian(field.change, field.coefficients(*at))
    return simple if jacobian is None else SparseStiffness(change, y, jacobian)
