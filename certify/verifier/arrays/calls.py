"""The three operations of a scheme, for an exact run and for a run to a tolerance."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction

from ..arithmetic.array_ball import Ball, identity
from ..arithmetic.decimals import rounded
from ..arithmetic.discs import Discs
from ..arithmetic.model import Interval
from ..certificate.decoding import Json, fraction, record, sequence, shown
from ..language.graph import Node, variable
from ..language.problem import Problem
from ..refusal import MAX_PIECES, expect, place, require
from .factorizations import Factors, Svd, qr_residuals, skew, straightened
from .pieces import Passage, Piece, Segment, segments_of
from .times import TIME, settled, unknown
from .values import Values
from .witnesses import Fit, matrix, shaped

REMEDY = "a run with --tolerance does not need that"


class Calls(ABC):
    """Answers a scheme's calls from the witnesses of one step, which it uses up in order."""

    def __init__(
        self, problem: Problem, is_complex: bool, bits: int, unused: list[Json], tolerance: Fraction
    ) -> None:
        self.problem, self.is_complex, self.bits, self.unused = problem, is_complex, bits, unused
        self.tolerance, self.values = tolerance, Values(bits)
        self.residual = Fraction(0)  # the largest, in a run to a tolerance
        self.open_choices: Counter[str] = Counter()  # calls that other results might satisfy too
        self._given = 0

    def given(self, value: Ball) -> Node:
        self._given += 1
        known = variable(("result", self._given), value.shape, self.is_complex)
        self.values.give(known, Discs(value))
        return known

    def enclose(self, value: Node) -> Ball:
        self._demand_real(value)
        ball = self.values.of(settled(value)).centre
        return ball.as_complex() if self.is_complex else ball  # since it may be widened

    def _demand_real(self, value: Node) -> None:
        expect(self.is_complex or not value.is_complex, "a value is complex, but X is real")

    def _take(self, call: str, keys: str, optional: str = "") -> dict[str, Json]:
        require(bool(self.unused), f"the witness of {call} is missing")
        witness = self.unused.pop(0)
        name = witness.get("call") if isinstance(witness, dict) else None
        require(name == call, f"the witness of {shown(name)} stands in the place of {call}")
        return record(witness, f"the witness of {call}", f"call {keys}", optional)

    def _matrix(self, value: Json) -> Ball:
        return matrix(value, self.bits, self.is_complex)

    def _pieces(self, segments: list[Segment], keys: str) -> Iterator[tuple[Piece, Fit]]:
        lists = sequence(self._take("flow", "segments")["segments"], "segments", MAX_PIECES)
        require(len(lists) == len(segments), f"the flow does not have {len(segments)} segments")
        for segment, entries in zip(segments, lists, strict=True):
            now = Fraction(0)
            for entry in sequence(entries, "pieces", MAX_PIECES):
                fit = Fit.read(entry, segment.state.shape, self.bits, self.is_complex, keys)
                until = fraction(entry["until"], "until")
                require(now < until, "its pieces do not move forward in time")
                yield Piece(self.values, segment, now, until, fit.polynomial), fit
                now = until
            require(now == 1, "its pieces do not end where it does")

    def svd(self, x: Ball, call: str, least: int) -> Svd:
        """With `least` singular values or more."""
        fields = self._take(call, "P s W")
        s = matrix(fields["s"], self.bits, is_complex=False)
        require(s.size >= least, "an SVD has too few singular values")
        return Svd.check(x, self._matrix(fields["P"]), s, self._matrix(fields["W"]))

    def _is_the_rank(self, svd: Svd, rank: int, distance: Fraction) -> bool:
        """For all matrices within `distance` of one that has these singular values."""
        if (allowed := self.problem.rank_tolerance) is None:
            return True
        enough = allowed >= distance and svd.tail(rank) <= (allowed - distance) ** 2
        needed = rank == 1 or svd.tail(rank - 1) > (allowed + distance) ** 2
        return (enough or rank == min(svd.residual.shape)) and needed

    # What a scheme calls.

    def flow(self, f: Callable[[Node, Node], Node], y: Node, a: Node, b: Node, line: int) -> Node:
        state = unknown(y.shape, self.is_complex)
        field = f(TIME, state)
        with place("flow"):
            self._demand_real(field)
            return self.given(self._flow(segments_of(field, state, a, b), self.enclose(y)))

    def orth(self, blocks: list[Node], line: int) -> Node:
        rows = blocks[0].shape[0]
        if sum(x.shape[1] for x in blocks) >= rows:
            return self.given(identity(rows, self.bits))
        with place("orth"):
            return self.given(self._orth([self.enclose(x) for x in blocks]))

    def truncate(self, x: Node, line: int) -> tuple[Node, Node, Node]:
        allowed, rank = self.problem.rank_tolerance, min(self.problem.rank or 1, *x.shape)
        with place("truncate"):
            value = self.enclose(x)
            svd = self.svd(value, "truncate", rank if allowed is None else 1)
            if allowed is not None:
                rank = next(r for r in range(1, len(svd.s) + 1) if svd.tail(r) <= allowed**2)
            u, s, v = map(self.given, self._truncate(value, svd, rank))
        return u, s, v

    def sigma_min(self, core: Ball) -> Interval:
        svd = self.svd(core, "sigma_min", min(core.shape))
        return max(Fraction(0), svd.s[-1] - svd.distance), svd.s[-1] + svd.distance

    @abstractmethod
    def _flow(self, segments: list[Segment], y: Ball) -> Ball: ...

    @abstractmethod
    def _orth(self, blocks: list[Ball]) -> Ball: ...

    @abstractmethod
    def _truncate(self, x: Ball, svd: Svd, rank: int) -> Factors: ...

    @abstractmethod
    def hand_over(self, value: Ball, stated: Json) -> Ball:
        """The factor that the file states as the step's end, once it is seen to be `value`."""


class ExactCalls(Calls):
    """Each result is a ball that holds an exact result, for every member of the input."""

    def _flow(self, segments: list[Segment], y: Ball) -> Ball:
        error = Fraction(0)
        for piece, fit in self._pieces(segments, "until tube"):
            passage = Passage(
                piece.defect(fit.rho, fit.level), piece.growth(fit.tube, fit.parts), fit.tube
            )
            widest, error = passage.carry(error + (y - fit.polynomial.at_end(-1)).upper())
            require(widest < passage.tube, "the solution may leave its tube")
            y = fit.polynomial.at_end(1)
        return y.widened(error)

    def _orth(self, blocks: list[Ball]) -> Ball:
        inverse = sequence(self._take("orth", "inverse")["inverse"], "inverse", len(blocks))
        z, defect = straightened(blocks, [*map(self._matrix, inverse)])
        require(8 * defect <= 1, f"its columns may be dependent; {REMEDY}")
        return z.widened(defect)

    def _truncate(self, x: Ball, svd: Svd, rank: int) -> Factors:
        gap, distance = svd.gap(rank), svd.distance
        require(gap > 2 * distance, f"the singular values may have no gap at the cut; {REMEDY}")
        require(self._is_the_rank(svd, rank, distance), f"the rank may be another one; {REMEDY}")
        p, _, w = svd.leading(rank)
        turn = 3 * distance / (2 * (gap - distance))
        u, v = p.widened(turn + svd.skews[0]), w.widened(turn + svd.skews[1])
        return u, u.adjoint() @ x @ v, v

    def hand_over(self, value: Ball, stated: Json) -> Ball:
        end = shaped(matrix(stated, self.bits, self.is_complex, "radius"), value.shape, "an end")
        require((value - end.middle()).upper() <= end.error(), "the result is not inside its end")
        return end


class ToleranceCalls(Calls):
    """Each result is its witness, and meets its definition up to `tolerance`."""

    def _within(self, residual: Fraction, size: Fraction | int, what: str) -> None:
        if residual:
            require(size > 0, f"{what} is relative to a norm that may be 0")
            relative = rounded(residual / size, 2, up=True)
            require(residual <= self.tolerance * size, f"{what}, {relative}, passes the tolerance")
            self.residual = max(self.residual, residual / size)

    def _flow(self, segments: list[Segment], y: Ball) -> Ball:
        residual, size = Fraction(0), y.lower()
        for piece, fit in self._pieces(segments, "until"):
            residual += (y - fit.polynomial.at_end(-1)).upper() + piece.defect(fit.rho, fit.level)
            y = fit.polynomial.at_end(1)
        self._within(residual, max(size, y.lower()), "its residual")
        return y

    def _orth(self, blocks: list[Ball]) -> Ball:
        fields = self._take("orth", "Q", "inverse")
        q = self._matrix(fields["Q"])
        for block, residual in zip(blocks, qr_residuals(blocks, q), strict=True):
            self._within(residual.upper(), block.lower(), "a block's residual")
        self._within(skew(q), 1, "its loss of orthogonality")
        if "inverse" not in fields:
            self.open_choices["orth"] += 1
            return q
        inverse = [*map(self._matrix, sequence(fields["inverse"], "inverse", len(blocks)))]
        _, defect = straightened(blocks, inverse)
        reach = sum(x.upper() * w.upper() for x, w in zip(blocks, inverse, strict=True))
        require(defect + 2 * self.tolerance * reach < 1, "its inverse does not show a full rank")
        return q

    def _truncate(self, x: Ball, svd: Svd, rank: int) -> Factors:
        self._within(svd.residual.upper(), x.lower(), "its residual")
        self._within(max(svd.skews), 1, "its loss of orthogonality")
        reach = svd.distance + self.tolerance * x.upper()
        if svd.gap(rank) <= 2 * reach or not self._is_the_rank(svd, rank, reach):
            self.open_choices["truncate"] += 1
        return svd.leading(rank)

    def hand_over(self, value: Ball, stated: Json) -> Ball:
        end = shaped(self._matrix(stated), value.shape, "an end")
        self._within((value - end).upper(), value.lower(), "the rounding of its end")
        return end
