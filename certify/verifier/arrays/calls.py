"""The three operations of a scheme, for an exact run and for a run to a tolerance."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction

from ..arithmetic.ball import Ball, identity
from ..arithmetic.decimals import rounded
from ..arithmetic.discs import Discs
from ..arithmetic.model import Interval
from ..certificate.decoding import Json, record, sequence, shown
from ..language.graph import Node, variable
from ..language.problem import Problem
from ..refusal import MAX_PIECES, Cause, Refusal, expect, place, require
from .crossings import Crossing, cross, shares
from .factorizations import Factors, Svd, product, qr_residuals, skew, straightened
from .growth.rates import Gauge
from .pieces import Passage, Segment, Span, rounded_up, segments_of
from .times import TIME, settled, unknown
from .values import Values
from .witnesses import matrix, numbers, shaped

REMEDY = "a run with --tolerance does not need that"
_CALLS = 4  # about so many leave a residual in one step
_OVERESTIMATE = 64  # about the factor by which balls overstate what a plain scheme does to them
LOST = Fraction(1 << 256)  # stands for an allowance that has no bound


class Calls(ABC):
    """Answers a scheme's calls from the witnesses of one step, which it uses up in order."""

    def __init__(
        self, problem: Problem, is_complex: bool, bits: int, unused: list[Json], tolerance: Fraction
    ) -> None:
        self.problem, self.is_complex, self.bits, self.unused = problem, is_complex, bits, unused
        self.tolerance, self.values = tolerance, Values(bits)
        self.residual = Fraction(0)  # the largest, in a run to a tolerance
        self._given = 0
        # For warnings about a run to a tolerance. They decide no claim.
        self.open_choices: Counter[str] = Counter()  # calls that other results might satisfy too
        self.uneven = False  # whether a residual passes the tolerance where it occurs
        self.leeway = Fraction(0)  # the residuals that its flows were allowed, times their growth
        self.used: list[Node] = []  # what its flows and truncations were given
        self._loose = Values(bits)  # each result with the residuals that it was allowed

    def given(self, value: Ball, allowed: Fraction = Fraction(0)) -> Node:
        self._given += 1
        known = variable(("result", self._given), value.shape, self.is_complex)
        self.values.give(known, Discs(value.as_constant()))
        self._loose.give(known, Discs(value.widened(min(allowed, LOST))))
        return known

    def resumed(self, value: Ball, steps: int) -> Node:
        """A factor from the step before, which may hold the residuals of so many steps."""
        return self.given(value, self.tolerance and _CALLS * steps * self.tolerance * value.upper())

    def forget(self) -> None:
        """A scheme's closures would keep the arrays until the next collection."""
        self.values.clear()
        self._loose.clear()
        self.used.clear()

    def spread(self, u: Node, s: Node, v: Node) -> Fraction:
        """How far the scheme's own arithmetic may take the allowed residuals in U S V^H."""
        moved = self._allowed(s) + self.enclose(s).upper() * (self._allowed(u) + self._allowed(v))
        return rounded_up(moved / _OVERESTIMATE)

    def _allowed(self, value: Node) -> Fraction:
        """How far the residuals that earlier calls were allowed can move it."""
        try:
            return self.tolerance and self._loose.of(settled(value)).centre.error()
        except Refusal:
            return LOST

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

    def _crossings(
        self, lists: Json, segments: list[Segment], y: Ball, keys: str
    ) -> Iterator[tuple[Span, Ball, Crossing]]:
        """Each piece of a flow from y, with the value before it."""
        lists = sequence(lists, "segments", MAX_PIECES)
        require(len(lists) == len(segments), f"the flow does not have {len(segments)} segments")
        for segment, entries in zip(segments, lists, strict=True):
            for entry, lower, upper in shares(entries, Fraction(0), Fraction(1)):
                span = Span(self.values, segment, lower, upper)
                crossing = cross(entry, span, y, keys, self.problem.reading, {})
                yield span, y, crossing
                y = crossing.last

    def svd(self, x: Ball, call: str, least: int) -> Svd:
        """With `least` singular values or more."""
        fields = self._take(call, "P s W")
        s = numbers(fields["s"], self.bits)
        require(len(s) >= least, "an SVD has too few singular values")
        p, w = (self._matrix(fields[key]) for key in "PW")
        return Svd.check(x.shape, p, s, w, lambda factors: (x - product(factors)).upper())

    def _is_the_rank(self, svd: Svd, rank: int, distance: Fraction) -> bool:
        """For all matrices within `distance` of one that has these singular values."""
        if (allowed := self.problem.rank_tolerance) is None:
            return True
        enough = allowed >= distance and svd.tail(rank) <= (allowed - distance) ** 2
        needed = rank == 1 or svd.tail(rank - 1) > (allowed + distance) ** 2
        return (enough or rank == min(svd.p.shape[0], svd.w.shape[0])) and needed

    # What a scheme calls.

    def flow(self, f: Callable[[Node, Node], Node], y: Node, a: Node, b: Node, line: int) -> Node:
        state = unknown(y.shape, self.is_complex)
        field = f(TIME, state)
        self.used += [field, y]
        with place("flow"):
            self._demand_real(field)
            end, allowed = self._flow(segments_of(field, state, a, b), self.enclose(y))
            return self.given(end, allowed + self._allowed(y))

    def orth(self, blocks: list[Node], line: int) -> Node:
        rows = blocks[0].shape[0]
        if sum(x.shape[1] for x in blocks) >= rows:
            return self.given(identity(rows, self.bits))
        with place("orth"):
            q = self._orth([self.enclose(x) for x in blocks], [*map(self._allowed, blocks)])
            return self.given(q, self.tolerance)

    def truncate(self, x: Node, line: int) -> tuple[Node, Node, Node]:
        allowed, rank = self.problem.rank_tolerance, min(self.problem.rank or 1, *x.shape)
        self.used.append(x)
        with place("truncate"):
            value = self.enclose(x)
            svd = self.svd(value, "truncate", rank if allowed is None else 1)
            if allowed is not None:
                rank = next(r for r in range(1, len(svd.s) + 1) if svd.tail(r) <= allowed**2)
            moved = self.tolerance and self._allowed(x) + self.tolerance * value.upper()
            u, s, v = self._truncate(value, svd, rank, moved)
        return self.given(u, self.tolerance), self.given(s, moved), self.given(v, self.tolerance)

    def sigma_min(self, core: Ball) -> Interval:
        svd = self.svd(core, "sigma_min", min(core.shape))
        return max(Fraction(0), svd.s[-1] - svd.distance), svd.s[-1] + svd.distance

    @abstractmethod
    def _flow(self, segments: list[Segment], y: Ball) -> tuple[Ball, Fraction]:
        """Its result, and the residual that it was allowed."""

    @abstractmethod
    def _orth(self, blocks: list[Ball], moved: list[Fraction]) -> Ball:
        """`moved` is what `_allowed` says of each input, here and in `_truncate`."""

    @abstractmethod
    def _truncate(self, x: Ball, svd: Svd, rank: int, moved: Fraction) -> Factors: ...

    @abstractmethod
    def hand_over(self, value: Ball, stated: Json) -> Ball:
        """The factor that the file states as the step's end, once it is seen to be `value`."""


class ExactCalls(Calls):
    """Each result is a ball that holds an exact result, for every member of the input."""

    def _flow(self, segments: list[Segment], y: Ball) -> tuple[Ball, Fraction]:
        lists, error = self._take("flow", "segments")["segments"], Fraction(0)
        gauge = Gauge() if self.problem.reading >= 3 else None
        for _, before, crossing in self._crossings(lists, segments, y, "until tube"):
            passage = Passage(crossing.defect, crossing.growth(gauge), crossing.tube)
            widest, error = passage.carry(error + (before - crossing.first).upper())
            require(widest < passage.tube, "the solution may leave its tube", Cause.TUBE)
            y = crossing.last
        return y.widened(error), Fraction(0)

    def _orth(self, blocks: list[Ball], moved: list[Fraction]) -> Ball:
        inverse = sequence(self._take("orth", "inverse")["inverse"], "inverse", len(blocks))
        z, defect = straightened(blocks, [*map(self._matrix, inverse)])
        require(8 * defect <= 1, f"its columns may be dependent; {REMEDY}")
        return z.widened(defect)

    def _truncate(self, x: Ball, svd: Svd, rank: int, moved: Fraction) -> Factors:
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


def _grown(growth: Fraction, crossing: Crossing) -> Fraction:
    """The most by which a residual, from anywhere in the flow so far, may have grown."""
    try:
        return min(LOST, rounded_up(max(Fraction(1), growth * crossing.growth(Gauge()))))
    except Refusal:
        return LOST


class ToleranceCalls(Calls):
    """Each result is its witness, and meets its definition up to `tolerance`."""

    def _within(self, residual: Fraction, size: Fraction | int, what: str) -> None:
        if residual:
            require(size > 0, f"{what} is relative to a norm that may be 0", Cause.RESIDUAL)
            passes = f"{what}, {rounded(residual / size, 2, up=True)}, passes the tolerance"
            require(residual <= self.tolerance * size, passes, Cause.RESIDUAL)
            self.residual = max(self.residual, residual / size)

    def _locally(self, residual: Fraction, span: Span, before: Ball, after: Ball) -> None:
        """A later norm counts only as far as the field, at the earlier value, can explain it."""
        size, strict = before.lower(), self.problem.reading >= 3
        if residual > (self.residual if strict else self.tolerance) * size:  # or it changes nothing
            size = max(size, min(after.lower(), span.stride(before)))
        if strict:
            self._within(residual, size, "the residual of a piece")
        self.uneven |= residual > self.tolerance * size

    def _flow(self, segments: list[Segment], y: Ball) -> tuple[Ball, Fraction]:
        states_end = self.problem.reading >= 3  # since computed pieces depend on the arithmetic
        fields = self._take("flow", "segments" + " end" * states_end)
        residual, size, growth, worst = Fraction(0), y.lower(), Fraction(1), Fraction(1)
        for span, before, crossing in self._crossings(fields["segments"], segments, y, "until"):
            own, y = (before - crossing.first).upper() + crossing.defect, crossing.last
            self._locally(own, span, before, y)
            residual += own
            if worst < LOST:
                worst = max(worst, growth := _grown(growth, crossing))
        if states_end:
            end = shaped(self._matrix(fields["end"]), (1, y.size), "its end").run(0, y.shape)
            self._within(jump := (y - end).upper(), y.lower(), "the rounding of its end")
            residual, y = residual + jump, end
        size = max(size, y.lower())
        self._within(residual, size, "its residual")
        self.leeway = rounded_up(self.leeway + worst * self.tolerance * size)
        return y, self.tolerance * size

    def _orth(self, blocks: list[Ball], moved: list[Fraction]) -> Ball:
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
        earlier = sum(x * w.upper() for x, w in zip(moved, inverse, strict=True))
        if defect + 2 * (self.tolerance * reach + earlier) >= 1:
            self.open_choices["orth"] += 1
        return q

    def _truncate(self, x: Ball, svd: Svd, rank: int, moved: Fraction) -> Factors:
        self._within(svd.residual, x.lower(), "its residual")
        self._within(max(svd.skews), 1, "its loss of orthogonality")
        reach = svd.distance + moved
        if svd.gap(rank) <= 2 * reach or not self._is_the_rank(svd, rank, reach):
            self.open_choices["truncate"] += 1
        return svd.leading(rank)

    def hand_over(self, value: Ball, stated: Json) -> Ball:
        end = shaped(self._matrix(stated), value.shape, "an end")
        self._within((value - end).upper(), value.lower(), "the rounding of its end")
        return end
