"""Bases on which a field of low rank has a small defect: rational Krylov spaces, grown by need."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from math import exp

import numpy as np

from certify.search.arrays.conversion import (
    Array,
    approx_doubles,
    approx_float,
    as_doubles,
    ball_of,
)
from certify.search.arrays.marching import Found, Marcher, Pace
from certify.search.arrays.resolvents import Resolvents, operator_on
from certify.search.arrays.stiffness import Stiffness
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import DOUBLE, approx_log2
from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.factored.chains import MAX_RANK, chains
from certify.verifier.arrays.factored.projection import MAX_IMAGES, Projection, summands
from certify.verifier.arrays.factorizations import Factors
from certify.verifier.arrays.growth import spectra
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.regrouping import regrouped
from certify.verifier.arrays.terms import tidied
from certify.verifier.arrays.times import TIME, between, rewritten
from certify.verifier.arrays.values import Values
from certify.verifier.arrays.witnesses import MAX_PARTS, read_polynomial
from certify.verifier.language import graph
from certify.verifier.language.sparse import selection
from certify.verifier.refusal import MAX_DENSE, MAX_PIECES, Cause, require

MAX_COLUMNS = 200
_MOST_ENTRIES = 24 << 20  # of both bases together, with their further columns
_MOST_BLOCK = 8  # directions that one round follows
_MOST_WORK = 2000  # pieces of all rounds; one counts once more for each 1000 entries of S
_MOST_EXPONENT = 32  # mu T, past which no digit of a double is left
_NOISE = 1e-16  # the least defect that is sought, over the norms of A T and of the solution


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


def _enlarged(basis: Array, missed: Array, resolvents: Resolvents, hurry: bool) -> Array:
    """In a `hurry` it grows by a half at least, since each round solves the equation anew."""
    goal = basis.shape[1] * 3 // 2 if hurry else 0
    if not resolvents.poles:
        return _joined(basis, missed)
    while True:
        before = basis.shape[1]
        for pole in resolvents.poles:
            known = basis.shape[1]
            basis = _joined(basis, resolvents(pole, missed))
            missed = basis[:, known:] if basis.shape[1] > known else missed
        if not before < basis.shape[1] < goal:
            return basis


def _unpadded(small: Segment) -> Segment:
    """Where a basis has no further columns, its selections are identities that only cost time."""

    def rule(a: graph.Node) -> graph.Node:
        for x, other in (a.parts, a.parts[::-1]) if a.op == "matmul" else ():
            if not x.inputs and tidied(x) is selection(range(x.shape[0]), x.shape[0]):
                return other
        return a

    return replace(small, field=regrouped(rewritten(small.field, rule)))


class _SmallMarcher(Marcher):
    """The Jacobian of A S B is full, so it takes the A E + E B that fits the leading part of S."""

    def _stiffness_at(self, time: float, y: Array) -> Stiffness:
        if (stiffness := super()._stiffness_at(time, y)).fits():
            return stiffness
        change = self.field.linearized(np.array([time]), y[None])
        p, _, w = np.linalg.svd(y)
        u, v = p[:, 0], w[0]
        a = (change(np.eye(len(u))[:, :, None] * v) @ v.conj()).T
        b = u.conj() @ change(u[:, None] * np.eye(len(v))[:, None, :])
        stiffness = Stiffness(change, y)
        stiffness.sides = lambda: (a, b - (u.conj() @ a @ u) * np.eye(len(v)))
        return stiffness


def _check_exponent(exponent: float, source: str) -> None:
    require(
        exponent <= _MOST_EXPONENT,
        f"the bound for {source} lets errors grow by a factor of about e^{exponent:.3g} (that is "
        "mu T), which doubles cannot pay for; a shorter time may help",
        Cause.GROWTH,
    )


def _linear_exponent(segment: Segment) -> float:
    """About mu T for the terms that have X once. It needs no solution."""
    values, total, count = Values(DOUBLE), Fraction(0), 8
    for k in range(count):
        time = values.of(between(segment.start, segment.end, Fraction(2 * k + 1, 2 * count)))
        for term in chains(segment.field):
            if term.chain.count(segment.state) == 1:
                at = term.chain.index(segment.state)
                sides = [term.chain[:at], term.chain[at + 1 :]]
                scalar = graph.mul(segment.length, term.scalar)
                total += spectra.rate(scalar, sides, values.within({TIME: time})) / count
    return approx_float(max(total, Fraction(0)))


@dataclass
class _Galerkin:
    """The solution on the bases as they are."""

    frame: Projection
    pieces: list[Found]

    @classmethod
    def solved(
        cls, segment: Segment, bases: list[Array], start: list[Factors], defect: float, most: int
    ) -> "_Galerkin":
        """It stops short after `most` pieces."""
        is_complex, (u, v) = segment.state.is_complex, (bases[0], bases[-1])
        balls = [ball_of(x, DOUBLE, is_complex) for x in (u, v)]
        frame = Projection(DOUBLE, segment, balls, (u.shape[1], v.shape[1]))
        core = np.zeros(frame.ranks)
        for left, middle, right in ([*map(approx_doubles, x)] for x in start):
            core = core + (u.conj().T @ left) @ middle @ (right.conj().T @ v)
        marcher, pace = _SmallMarcher(frame.values, _unpadded(frame.small), False, True), Pace()
        marcher.compresses = False
        y, pieces = ball_of(core, DOUBLE, is_complex), list[Found]()

        def demand(_: Fraction, share: Fraction) -> tuple[Fraction, Fraction]:
            return (Fraction(defect) * (share + Fraction(1, 32)),) * 2

        while not pieces or (pieces[-1].until < 1 and len(pieces) < most):
            done = pieces[-1].until if pieces else Fraction(0)
            pieces.append(marcher.piece(y, done, pace, demand))
            y = pieces[-1].last.middle()
        return cls(frame, pieces)

    @property
    def _length(self) -> float:
        return float(self.frame.values.of(self.frame.segment.length).centre.upper())

    def _shares(self) -> list[tuple[Found, Fraction, Fraction]]:
        ends = [x.until for x in self.pieces]
        return [*zip(self.pieces, [Fraction(0), *ends], ends, strict=False)]

    @property
    def norm(self) -> float:
        return max(float(x.last.upper()) for x in self.pieces)

    def exponents(self) -> list[tuple[float, int]]:
        """mu T on each piece, and the number of parts past which that hardly falls."""
        found = []
        for x, lower, upper in self._shares():
            p = read_polynomial(x.witness, self.frame.ranks, DOUBLE, x.last.is_complex)
            piece, best = self.frame.piece(p, lower, upper), (np.inf, 1)
            for parts in (1, 8, MAX_PARTS):
                rates = self.frame.rates(piece, Fraction(0), parts)
                exponent = approx_float(Fraction(2 * sum(mu for mu in rates if mu > 0), parts))
                if exponent > best[0] - 0.25:
                    break
                best = exponent, parts
                if exponent < 0.5:
                    break
            found.append(best)
        return found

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


def _room(segment: Segment, sides: list[int]) -> int:
    """The most columns that a basis may have in the step's file."""
    images = sum(len(x.chain) for x in chains(segment.field)) or 1
    entries = sum(sides) * (1 + segment.state.is_complex)
    return min(
        MAX_RANK, _MOST_ENTRIES // entries, min(MAX_DENSE, MAX_IMAGES // images) // max(sides)
    )


class _Search:
    """Rounds of solving on the bases, and of adding to them what the field has outside."""

    def __init__(self, segment: Segment, start: list[Factors]) -> None:
        self._segment, self._start, self._work = segment, start, 0.0
        (m, n), kind = segment.state.shape, complex if segment.state.is_complex else float
        operators = [operator_on(segment, side) for side in (0, 1)]
        shared = m == n and not (operators[0] != operators[1]).nnz  # one basis serves both sides
        self.groups = [(0, 1)] if shared else [(0,), (1,)]
        self._resolvents = [Resolvents(operators[sides[0]]) for sides in self.groups]
        constant = (x.chain for x in chains(segment.field) if segment.state not in x.chain)
        sources = [x for c in constant for x in summands(reduce(graph.matmul, c), Values(DOUBLE))]
        ends = [[approx_doubles(x[2 * side]) for x in start + sources] for side in (0, 1)]
        self.bases = [
            _first_basis([x for side in sides for x in ends[side]], (m, n)[sides[0]], kind)
            for sides in self.groups
        ]
        self.room = _room(segment, [*map(len, self.bases)])
        self._most = min(MAX_COLUMNS, self.room // 2)
        require(
            self._rank <= self._most,
            f"its start and its sources have the rank {self._rank}, which passes the limit of "
            f"{self._most} columns",
            Cause.FULL_RANK,
        )

    @property
    def _rank(self) -> int:
        return max(int(x.shape[1]) for x in self.bases)

    def _solved(self, defect: float) -> _Galerkin:
        cost = 1 + self.bases[0].shape[1] * self.bases[-1].shape[1] / 1000
        most = min(MAX_PIECES, int((_MOST_WORK - self._work) / cost))
        found = _Galerkin.solved(self._segment, self.bases, self._start, defect, most)
        self._work += cost * len(found.pieces)
        require(
            found.pieces[-1].until == 1 and most > 0,
            f"at the rank {self._rank}, the search for factors passes its limit of work, since the "
            "rank grows or the solution oscillates; fewer digits or a shorter time may help",
            Cause.FULL_RANK,
        )
        return found

    def _enlarge(self, misses: list[tuple[Array, float]], least: float, hurry: bool) -> bool:
        """Each basis that misses more than `least`. Returns whether any has grown."""
        grown, size = False, sum(x for _, x in misses)
        for k, sides in enumerate(self.groups):
            if sum(misses[side][1] for side in sides) > least:
                known = self.bases[k].shape[1]
                require(
                    known < self._most or known == len(self.bases[k]),
                    f"its rank passes the limit of {self._most} columns, with a defect of "
                    f"{size:.1e}; fewer digits may help",
                    Cause.FULL_RANK,
                )
                missed = _dominant(np.hstack([misses[side][0] for side in sides]), 0.1)
                basis = _enlarged(self.bases[k], missed, self._resolvents[k], hurry)
                self.bases[k], grown = basis[:, : self._most], grown or basis.shape[1] > known
        return grown

    def finished(self, width: float) -> tuple[_Galerkin, float]:
        """A solution with an error of about `width`, if doubles allow that, and its defect."""
        noise = _NOISE * (20 + max(x.norm for x in self._resolvents))
        norm = float(sum((u @ s).upper() * v.upper() for u, s, v in self._start))
        wanted, size, exponent = width / 4, np.inf, None
        while True:
            # While the bases miss much, a rough solution shows what that is.
            defect = max(wanted, min(size / 100, norm / 1000 or 1e4 * wanted)) / 8
            found = self._solved(defect)
            misses = [found.missed(side) for side in (0, 1)]
            size, before, norm = sum(x for _, x in misses), size, found.norm
            if exponent is None and size < max(norm / 100, wanted):
                exponent = sum(x for x, _ in found.exponents())
                _check_exponent(exponent, "the field")
            wanted = max(width / 4 / exp(exponent or 0), noise * norm)
            least = max(wanted / len(self.groups), size / 30)
            stalled = before / 2 < size < 1e-11 * norm
            if stalled or not self._enlarge(misses, least, hurry=size > before / 2):
                return self._solved(wanted / 8) if defect > wanted / 4 else found, wanted


def factored_step(
    segment: Segment, start: list[Factors], width: Fraction, tube: Callable[[Found], Json]
) -> tuple[Json, Factors]:
    """A step over the whole segment, from the sum `start`, with an error of about `width`."""
    _check_exponent(_linear_exponent(segment), "the linear terms")
    search = _Search(segment, start)
    found, defect = search.finished(float(width))
    pairs = zip(search.bases, search.groups, strict=True)
    wide = [found.widened(x, sides, defect / 4)[:, : search.room] for x, sides in pairs]
    # Rounding does not shrink with the width, so the tube must not either.
    pieces, least = [], approx_log2(Fraction(found.norm)) - 16
    for x, (_, parts) in zip(found.pieces, found.exponents(), strict=True):
        piece = tube(x)
        own = {"until": str(x.until), "parts": parts, "tube": max(piece["tube"], least)}
        pieces.append(piece | own)
    step = {"bases": [*map(as_doubles, wide)], "ranks": [*found.frame.ranks], "pieces": pieces}
    return step, found.frame.solution(found.pieces[-1].last).factors
