"""Bases on which a field of low rank has a small defect: rational Krylov spaces, grown by need."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import log
from operator import matmul
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from certify.search.arrays.approx_field import approx_value
from certify.search.arrays.conversion import Array, approx_doubles, as_doubles, ball_of
from certify.search.arrays.marching import Found, Marcher, Pace
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.factored.chains import chains
from certify.verifier.arrays.factored.projection import Projection, summands
from certify.verifier.arrays.factorizations import Factors
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.times import TIME, between
from certify.verifier.arrays.values import Values
from certify.verifier.arrays.witnesses import read_polynomial
from certify.verifier.language import graph
from certify.verifier.refusal import MAX_PIECES, Cause, require

MAX_COLUMNS = 200
_MOST_ENTRIES = 12 << 20  # of both bases together
_MOST_BLOCK = 8  # directions that one round follows
_POLES = 5


def _dominant(x: Array, negligible: float) -> Array:
    """Orthonormal columns that hold all of the tall x that is not `negligible`."""
    q, r = np.linalg.qr(x)
    p, s, _ = np.linalg.svd(r)
    held: Array = q @ p[:, : int(np.sum(s > negligible))]
    return held


def _outside(basis: Array, x: Array) -> Array:
    for _ in range(2):
        x = x - basis @ (basis.conj().T @ x)
    return x


def _joined(basis: Array, x: Array, negligible: float = 1e-13) -> Array:
    """With the new directions of x, whose columns have norms of at most about 1."""
    new = _dominant(_outside(basis, x), negligible)
    return np.hstack([basis, np.linalg.qr(_outside(basis, new))[0]]) if new.size else basis


def _operator(segment: Segment, side: int) -> Any:
    """The sum of the sparse matrices that act on this side of X alone, over the whole segment."""
    n, values = segment.state.shape[side], Values(DOUBLE)
    at = values.within({TIME: values.of(between(segment.start, segment.end, Fraction(1, 2)))})
    total, others = sparse.csc_array((n, n)), sparse.csc_array((n, n))
    for term in chains(segment.field):
        if term.chain.count(segment.state) == 1:
            k = term.chain.index(segment.state)
            own, other = (term.chain[:k], term.chain[k + 1 :])[:: 1 - 2 * side]
            if own and all(a.op == "sparse" for a in own):
                scalar = approx_doubles((at.of(term.scalar) * at.of(segment.length)).centre)
                a = reduce(matmul, (approx_value(values.of(x)) for x in own)) * scalar.item()
                a = a.conj().T if side else a
                total, others = (total, others + a) if other else (total + a, others)
    return sparse.csc_array(total if total.nnz else others)


class _Resolvents:
    """(p - A)^-1 for a few poles p, which are spread over the decades of A's spectrum."""

    def __init__(self, a: Any) -> None:
        self._a = a
        norm = float(abs(a).sum(axis=0).max()) if a.nnz else 0.0
        count = min(_POLES, round(log(norm + 1) / 2))
        self.poles = [*np.geomspace(4, norm / 4, count)] if norm > 30 else []
        self._factors: dict[float, Any] = {}

    def __call__(self, pole: float, x: Array) -> Array:
        if pole not in self._factors:
            system = sparse.csc_array(pole * sparse.identity(len(x)) - self._a)
            options = {"SymmetricMode": True}
            self._factors[pole] = splu(system, "MMD_AT_PLUS_A", 0.01, options=options)
        solve = self._factors[pole].solve
        is_split = np.iscomplexobj(x) and self._a.dtype.kind != "c"
        y: Array = solve(x.real) + 1j * solve(x.imag) if is_split else solve(x)
        return np.asarray(y / np.linalg.norm(y, axis=0))

    def enlarged(self, basis: Array, missed: Array) -> Array:
        if not self.poles:
            return _joined(basis, missed)
        for pole in self.poles:
            known = basis.shape[1]
            basis = _joined(basis, self(pole, missed))
            missed = basis[:, known:] if basis.shape[1] > known else missed
        return basis


@dataclass
class _Galerkin:
    """The solution on the bases as they are."""

    frame: Projection
    pieces: list[Found]

    @classmethod
    def solved(
        cls, segment: Segment, bases: list[Array], start: list[Factors], defect: Fraction
    ) -> "_Galerkin":
        is_complex, (u, v) = segment.state.is_complex, (bases[0], bases[-1])
        balls = [ball_of(x, DOUBLE, is_complex) for x in (u, v)]
        frame = Projection(DOUBLE, segment, balls, (u.shape[1], v.shape[1]))
        core = np.zeros(frame.ranks)
        for left, middle, right in ([*map(approx_doubles, x)] for x in start):
            core = core + (u.conj().T @ left) @ middle @ (right.conj().T @ v)
        marcher, pace = Marcher(frame.values, frame.small, False, True), Pace()
        marcher.compresses = False
        y, pieces = ball_of(core, DOUBLE, is_complex), list[Found]()
        while not pieces or pieces[-1].until < 1:
            require(len(pieces) < MAX_PIECES, f"it needs more than {MAX_PIECES} pieces")
            done = pieces[-1].until if pieces else Fraction(0)
            pieces.append(
                marcher.piece(y, done, pace, lambda _, x: (defect * (x + Fraction(1, 32)),) * 2)
            )
            y = pieces[-1].last.middle()
        return cls(frame, pieces)

    @property
    def _length(self) -> float:
        return float(self.frame.values.of(self.frame.segment.length).centre.upper())

    def _shares(self) -> list[tuple[Found, Fraction, Fraction]]:
        ends = [x.until for x in self.pieces]
        return [*zip(self.pieces, [Fraction(0), *ends], ends, strict=False)]

    def growth(self) -> float:
        total = 1.0
        for found, lower, upper in self._shares():
            p = read_polynomial(found.witness, self.frame.ranks, DOUBLE, found.last.is_complex)
            piece = self.frame.piece(p, lower, upper)
            total *= max(1.0, float(min(self.frame.growth(piece, Fraction(0), 1), Fraction(1e9))))
        return total

    def missed(self, side: int) -> tuple[Array, float]:
        """Columns whose span holds what the field has outside one basis, and about its integral."""
        frame, weighted = self.frame, []
        sides = [(x.left, x.right)[:: 1 - 2 * side] for x in frame.products]
        used = [k for k, (own, _) in enumerate(sides) if own.missed.shape]
        if not used:
            return np.zeros((frame.segment.state.shape[side], 1)), 0.0
        q, r = np.linalg.qr(np.hstack([approx_doubles(sides[k][0].missed) for k in used]))
        for found, lower, upper in self._shares():
            at, blocks = self._values_at(found), []
            for k in used:
                middle = approx_doubles(at.of(frame.products[k].middle).centre)
                other = approx_doubles(at.of(sides[k][1].held).centre)
                blocks.append((middle.conj().T if side else middle) @ other.conj().T)
            weighted.append(r @ np.vstack(blocks) * self._length * float(upper - lower))
        p, s, _ = np.linalg.svd(np.hstack(weighted), full_matrices=False)
        count = min(_MOST_BLOCK, int(np.sum(s >= s[0] / 100)))
        return q @ p[:, :count], float(sum(map(np.linalg.norm, weighted)))

    def widened(self, basis: Array, sides: tuple[int, ...], defect: float) -> Array:
        """With further columns, which hold the field up to `defect`."""
        times = [self._values_at(found) for found in self.pieces]
        blocks = []
        for x in self.frame.products:
            size = self._length * max(float(at.of(x.middle).centre.upper()) for at in times)
            for own, other in ((x.left, x.right)[:: 1 - 2 * side] for side in sides):
                if own.missed.shape:
                    blocks.append(approx_doubles(own.missed) * size * float(other.norm))
        for block in blocks:
            if scale := float(np.linalg.norm(block)):
                basis = _joined(basis, block / scale, max(1e-15, defect / len(blocks) / scale))
        return basis

    def _values_at(self, found: Found) -> Values:
        segment, values = self.frame.small, self.frame.values
        time = values.of(between(segment.start, segment.end, found.until))
        return values.within({TIME: time, segment.state: Discs(found.last)})


def _first_basis(blocks: list[Array], n: int, kind: type) -> Array:
    columns = [x / norm for x in blocks if (norm := np.linalg.norm(x))] or [
        np.ones((n, 1)) / n**0.5
    ]
    return _joined(np.zeros((n, 0), kind), np.hstack(columns))


def factored_step(
    segment: Segment, start: list[Factors], width: Fraction, tube: Callable[[Found], Json]
) -> tuple[Json, Factors]:
    """A step over the whole segment, from the sum `start`, with an error of about `width`."""
    (m, n), kind = segment.state.shape, complex if segment.state.is_complex else float
    operators = [_operator(segment, side) for side in (0, 1)]
    shared = m == n and not (operators[0] != operators[1]).nnz  # so one basis serves both sides
    groups = [(0, 1)] if shared else [(0,), (1,)]
    resolvents = [_Resolvents(operators[sides[0]]) for sides in groups]
    constant = [x for x in chains(segment.field) if segment.state not in x.chain]
    sources = [
        x for term in constant for x in summands(reduce(graph.matmul, term.chain), Values(DOUBLE))
    ]
    ends = [[approx_doubles(x[2 * side]) for x in start + sources] for side in (0, 1)]
    bases = [
        _first_basis([x for side in sides for x in ends[side]], (m, n)[sides[0]], kind)
        for sides in groups
    ]
    most = min(MAX_COLUMNS, _MOST_ENTRIES // (sum(map(len, bases)) * (1 + (kind is complex))))
    wanted, size = float(width) / 4, np.inf
    while True:
        defect = Fraction(max(wanted, min(size, 1e6 * wanted) / 1e4) / 8)
        found = _Galerkin.solved(segment, bases, start, defect)
        misses = [found.missed(side) for side in (0, 1)]
        size, before = sum(x for _, x in misses), size
        if size < 1e4 * float(width):
            wanted = float(width) / 4 / found.growth()
        enlarged = [
            grow.enlarged(basis, _dominant(np.hstack([misses[k][0] for k in sides]), 0.1))
            if sum(misses[k][1] for k in sides) > max(wanted / len(groups), size / 30)
            else basis
            for grow, basis, sides in zip(resolvents, bases, groups, strict=True)
        ]
        stalled = before / 2 < size < 1e-11 * float(found.pieces[-1].last.upper())
        if stalled or all(a.shape == b.shape for a, b in zip(bases, enlarged, strict=True)):
            break
        bases = enlarged
        rank = f"its rank passes the limit of {most} columns, with a defect of {size:.1e}"
        require(
            max(x.shape[1] for x in bases) <= most,
            f"{rank}; fewer digits may help",
            Cause.FULL_RANK,
        )
    if defect > wanted / 4:
        found = _Galerkin.solved(segment, bases, start, Fraction(wanted / 8))
    wide = [found.widened(x, sides, wanted / 4) for x, sides in zip(bases, groups, strict=True)]
    pieces = [{"until": str(x.until)} | tube(x) for x in found.pieces]
    step = {"bases": [*map(as_doubles, wide)], "ranks": [*found.frame.ranks], "pieces": pieces}
    return step, found.frame.solution(found.pieces[-1].last).factors
