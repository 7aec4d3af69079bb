"""The verifier's own calls, each of which first finds the witness that it will then read."""

from fractions import Fraction

from certify.search.arrays.conversion import as_row, encoded
from certify.search.arrays.decompositions import (
    approx_qr,
    approx_qr_in_doubles,
    approx_svd,
    approx_svd_in_doubles,
)
from certify.search.arrays.flows import PieceFinder
from certify.search.arrays.marching import Demand, Found, Pace
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import DOUBLE, Ball, approx_log2, dyadic
from certify.verifier.arrays.calls import Calls, ExactCalls, ToleranceCalls
from certify.verifier.arrays.factorizations import Factors, Svd
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.witnesses import LEAST
from certify.verifier.language.graph import Node
from certify.verifier.language.problem import Problem
from certify.verifier.refusal import MAX_PIECES, Cause, Refusal, require

_DOUBLES = Fraction(1, 1 << 50)  # the least accuracy for which LAPACK serves


class _Searching(Calls):
    """`accuracy` is the relative residual to aim for."""

    def __init__(
        self, problem: Problem, is_complex: bool, bits: int, tolerance: Fraction, accuracy: Fraction
    ) -> None:
        super().__init__(problem, is_complex, bits, [], tolerance)
        self.accuracy, self.careful, self.sigma_width = accuracy, False, Fraction(1)
        self.witnesses: list[Json] = []

    def _offer(self, witness: Json) -> None:
        self.witnesses.append(witness)
        self.unused.append(witness)

    def _in_doubles(self, accuracy: Fraction) -> bool:
        return self.bits == DOUBLE or (self.tolerance > 0 and accuracy >= _DOUBLES)

    def svd(self, x: Ball, call: str, least: int) -> Svd:
        accuracy = negligible = self.accuracy
        if x.lower():
            wanted = self.sigma_width if call == "sigma_min" else self.problem.rank_tolerance
            accuracy = min(accuracy, (wanted or x.upper()) / x.upper() / 16)
            negligible = max(accuracy, x.error() / x.lower())
        find = approx_svd_in_doubles if self._in_doubles(accuracy) else approx_svd
        p, s, w = (_stated(factor, accuracy) for factor in find(x, least, negligible))
        self._offer({"call": call, "P": p, "s": s, "W": w})
        return super().svd(x, call, least)

    def _allowed(self, value: Node) -> Fraction:
        return Fraction(0)  # warnings are left to the verifier

    def _march(self, segments: list[Segment], y: Ball, norm: Fraction | None) -> list[list[Found]]:
        """With defects relative to the solution as it goes, or to `norm` where that is less."""
        first, paths = y.upper(), []

        def demand(own: Fraction, share: Fraction) -> tuple[Fraction, Fraction]:
            scale = min(own, norm or own) if self.tolerance else max(first, own)
            defect = self.accuracy * scale * max(share, Fraction(1, 32)) / len(segments)
            # To a tolerance, some of the margin may be spent on staying in doubles.
            return defect * (6 if self.tolerance else 1), defect

        for segment in segments:
            paths.append(path := self._path(segment, y, demand))
            y = path[-1].last
        return paths

    def _path(self, segment: Segment, y: Ball, demand: Demand) -> list[Found]:
        flow, pace = PieceFinder(self.values, segment, self.careful, not self.tolerance), Pace()
        path = [flow.piece(y, Fraction(0), pace, demand)]
        while (last := path[-1]).until < 1:
            many = f"it needs more than {MAX_PIECES} pieces; more steps may help"
            require(len(path) < MAX_PIECES, many)
            path.append(flow.piece(last.last, last.until, pace, demand))
        return path

    def _blocks(self, blocks: list[Ball]) -> tuple[Ball, list[Ball] | None]:
        return (approx_qr_in_doubles if self._in_doubles(self.accuracy) else approx_qr)(blocks)


def _stated(x: Ball, accuracy: Fraction) -> Json:
    return encoded(x, x.upper() * accuracy / (256 * x.size))


def _piece(found: Found) -> Json:
    return {"until": str(found.until), **found.witness}


class SearchingToTolerance(_Searching, ToleranceCalls):
    def _flow(self, segments: list[Segment], y: Ball) -> tuple[Ball, Fraction]:
        """The defects are left to the verifier, which checks all steps side by side."""
        norm: Fraction | None = None
        for _ in range(2):
            paths = self._march(segments, y, norm)
            end = paths[-1][-1].last if paths else y
            norm = max(y.lower(), end.lower())
            if 2 * sum(found.defect for path in paths for found in path) <= self.tolerance * norm:
                break
        stated, pieces = as_row(end), [[*map(_piece, path)] for path in paths]
        self.witnesses.append({"call": "flow", "segments": pieces, "end": stated})
        return self._matrix(stated).run(0, y.shape), Fraction(0)

    def _needs_check(self, blocks: list[Ball]) -> bool:
        return self.careful or any(x.error() > self.accuracy * x.lower() for x in blocks)

    def _orth(self, blocks: list[Ball], moved: list[Fraction]) -> Ball:
        q, inverse = self._blocks(blocks)
        witness: Json = {"call": "orth", "Q": _stated(q, self.accuracy)}
        if inverse:
            reach = sum(x.upper() * w.upper() for x, w in zip(blocks, inverse, strict=True))
            if 4 * self.tolerance * reach < 1:
                witness["inverse"] = [*map(encoded, inverse)]
        if self._needs_check(blocks):
            self._offer(witness)
            return super()._orth(blocks, moved)
        self.witnesses.append(witness)
        return self._matrix(witness["Q"])

    def stated_end(self, factors: Factors) -> list[Json]:
        return [_stated(x, self.accuracy / 256) for x in factors]


class SearchingExactly(_Searching, ExactCalls):
    def _flow(self, segments: list[Segment], y: Ball) -> tuple[Ball, Fraction]:
        def with_tube(found: Found) -> Json:
            size = max(dyadic(1, found.peak) * (found.peak > LEAST), y.upper())
            return _piece(found) | found.tube(approx_log2(size) - 24 if size else 0, fineness=-2)

        paths = self._march(segments, y, None)
        self._offer({"call": "flow", "segments": [[*map(with_tube, path)] for path in paths]})
        try:
            return super()._flow(segments, y)
        except Refusal as refusal:
            refusal.cause = Cause.UNSTABLE if refusal.cause is Cause.GROWTH else refusal.cause
            raise

    def _orth(self, blocks: list[Ball], moved: list[Fraction]) -> Ball:
        inverse = self._blocks(blocks)[1]
        columns = sum(x.shape[1] for x in blocks)
        # Zeros fail the verifier's test, in its own words.
        zeros = (
            x.gathered([x], [-1] * x.shape[1] * columns, (x.shape[1], columns)) for x in blocks
        )
        stated = [encoded(w.middle()) for w in inverse or zeros]
        self._offer({"call": "orth", "inverse": stated})
        return super()._orth(blocks, moved)

    def stated_end(self, factors: Factors) -> list[Json]:
        # An exact factor, such as the identity, would get a coarse unit and so a wide radius.
        balls = (x.widened(x.upper() * self.accuracy / 256) for x in factors)
        return [encoded(x, x.error() / (256 * x.size), radius=True) for x in balls]
