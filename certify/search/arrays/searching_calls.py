"""The verifier's own calls, each of which first finds the witness that it will then read."""

from fractions import Fraction

from certify.search.arrays.approx_field import ApproxValues
from certify.search.arrays.conversion import encoded
from certify.search.arrays.decompositions import (
    approx_qr,
    approx_qr_in_doubles,
    approx_svd,
    approx_svd_in_doubles,
)
from certify.search.arrays.marching import Demand, Found, Marcher, Pace
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.array_ball import Ball, approx_log2, dyadic
from certify.verifier.arrays.calls import Calls, ExactCalls, ToleranceCalls
from certify.verifier.arrays.factorizations import Factors, Svd
from certify.verifier.arrays.pieces import Piece, Segment
from certify.verifier.arrays.values import Values
from certify.verifier.arrays.witnesses import matrix
from certify.verifier.language.problem import Problem
from certify.verifier.refusal import MAX_PIECES, require

_DOUBLES = Fraction(1, 1 << 50)  # the least accuracy for which LAPACK serves


class _Searching(Calls):
    """`accuracy` is the relative residual to aim for."""

    _values = Values

    def __init__(
        self, problem: Problem, is_complex: bool, bits: int, tolerance: Fraction, accuracy: Fraction
    ) -> None:
        super().__init__(problem, is_complex, bits, [], tolerance)
        self.accuracy, self.careful, self.sigma_width = accuracy, False, Fraction(1)
        self.values = self._values(bits)
        self.witnesses: list[Json] = []

    def _offer(self, witness: Json) -> None:
        self.witnesses.append(witness)
        self.unused.append(witness)

    def _in_doubles(self, accuracy: Fraction) -> bool:
        return self.tolerance > 0 and accuracy >= _DOUBLES

    def svd(self, x: Ball, call: str, least: int) -> Svd:
        accuracy = negligible = self.accuracy
        if x.lower():
            wanted = self.sigma_width if call == "sigma_min" else self.problem.rank_tolerance
            accuracy = min(accuracy, (wanted or x.upper()) / x.upper() / 16)
            negligible = max(accuracy, x.error() / x.lower())
        find = approx_svd_in_doubles if self._in_doubles(accuracy) else approx_svd
        p, s, w = (_stated(factor, accuracy) for factor in find(x, least, negligible))
        self._offer({"call": call, "P": p, "s": s, "W": w})
        return self._checked(x, call, least)

    def _checked(self, x: Ball, call: str, least: int) -> Svd:
        return super().svd(x, call, least)

    def _march(self, segments: list[Segment], y: Ball, norm: Fraction | None) -> list[list[Found]]:
        """With defects relative to `norm`, or else to the solution as it goes."""
        first, paths = y.upper(), []

        def demand(own: Fraction, share: Fraction) -> tuple[Fraction, Fraction]:
            scale = max(first, own) if norm is None else norm
            defect = self.accuracy * scale * max(share, Fraction(1, 32)) / len(segments)
            # To a tolerance, some of the margin may be spent on staying in doubles.
            return defect * (6 if self.tolerance else 1), defect

        for segment in segments:
            paths.append(path := self._path(segment, y, demand))
            y = path[-1].polynomial.at_end(1)
        return paths

    def _path(self, segment: Segment, y: Ball, demand: Demand) -> list[Found]:
        marcher, pace = Marcher(self.values, segment, self.careful, not self.tolerance), Pace()
        path = [marcher.piece(y, Fraction(0), pace, demand)]
        while (last := path[-1]).until < 1:
            many = f"it needs more than {MAX_PIECES} pieces; more steps may help"
            require(len(path) < MAX_PIECES, many)
            path.append(marcher.piece(last.polynomial.at_end(1), last.until, pace, demand))
        return path

    def _blocks(self, blocks: list[Ball]) -> tuple[Ball, list[Ball] | None]:
        return (approx_qr_in_doubles if self._in_doubles(self.accuracy) else approx_qr)(blocks)


def _stated(x: Ball, accuracy: Fraction) -> Json:
    return encoded(x, x.upper() * accuracy / (256 * x.size))


def _piece(found: Found) -> Json:
    return {"until": str(found.until), **found.witness}


class SearchingToTolerance(_Searching, ToleranceCalls):
    def _flow(self, segments: list[Segment], y: Ball) -> Ball:
        """The defects are left to the verifier, which checks all steps side by side."""
        norm: Fraction | None = None
        for _ in range(2):
            paths = self._march(segments, y, norm)
            end = paths[-1][-1].polynomial.at_end(1) if paths else y
            norm = max(y.lower(), end.lower())
            if 2 * sum(found.defect for path in paths for found in path) <= self.tolerance * norm:
                break
        self.witnesses.append({"call": "flow", "segments": [[*map(_piece, p)] for p in paths]})
        return end

    def _needs_check(self, blocks: list[Ball]) -> bool:
        return self.careful or any(x.error() > self.accuracy * x.lower() for x in blocks)

    def _orth(self, blocks: list[Ball]) -> Ball:
        q, inverse = self._blocks(blocks)
        witness: Json = {"call": "orth", "Q": _stated(q, self.accuracy)}
        if inverse:
            reach = sum(x.upper() * w.upper() for x, w in zip(blocks, inverse, strict=True))
            if 4 * self.tolerance * reach < 1:
                witness["inverse"] = [*map(encoded, inverse)]
        if self._needs_check(blocks):
            self._offer(witness)
            return super()._orth(blocks)
        self.witnesses.append(witness)
        return self._matrix(witness["Q"])

    def stated_end(self, factors: Factors) -> list[Json]:
        return [_stated(x, self.accuracy / 256) for x in factors]


class SearchingOnTrial(SearchingToTolerance):
    """Refuses unless the radii of its balls leave most of the tolerance to the witnesses."""

    def _within(self, residual: Fraction, size: Fraction | int, what: str) -> None:
        super()._within(4 * residual, size, what)

    def _path(self, segment: Segment, y: Ball, demand: Demand) -> list[Found]:
        path = super()._path(segment, y, demand)
        p = path[0].polynomial
        whole = Piece(self.values, segment, Fraction(0), Fraction(1), p)
        sample = next(whole.defect_terms() if segment.is_affine else whole.defects(p.terms))
        self._within(2 * sample.error() + y.error(), p.coefficients.upper(), "its radius")
        return path

    def _needs_check(self, blocks: list[Ball]) -> bool:
        return True


class SearchingInDoubles(SearchingToTolerance):
    """For short balls that have passed their trial: doubles are as good, and far quicker."""

    _values = ApproxValues

    def _checked(self, x: Ball, call: str, least: int) -> Svd:
        witness = self.unused.pop()
        s = matrix(witness["s"], self.bits, is_complex=False)
        p, w = (self._matrix(witness[key]) for key in "PW")
        values = [dyadic(entry, s.exponent) for entry in s.parts[0]]
        return Svd(p, values, w, x.number(0), (Fraction(0), Fraction(0)))


class SearchingExactly(_Searching, ExactCalls):
    def _flow(self, segments: list[Segment], y: Ball) -> Ball:
        def with_tube(found: Found) -> Json:
            size = max(found.polynomial.coefficients.upper(), y.upper())
            return _piece(found) | found.tube(approx_log2(size) - 24 if size else 0, fineness=-2)

        paths = self._march(segments, y, None)
        self._offer({"call": "flow", "segments": [[*map(with_tube, path)] for path in paths]})
        return super()._flow(segments, y)

    def _orth(self, blocks: list[Ball]) -> Ball:
        inverse = self._blocks(blocks)[1]
        columns = sum(x.shape[1] for x in blocks)
        # Zeros fail the verifier's test, in its own words.
        zeros = (
            Ball.gathered([x], [-1] * x.shape[1] * columns, (x.shape[1], columns)) for x in blocks
        )
        stated = [encoded(w.middle()) for w in inverse or zeros]
        self._offer({"call": "orth", "inverse": stated})
        return super()._orth(blocks)

    def stated_end(self, factors: Factors) -> list[Json]:
        # An exact factor, such as the identity, would get a coarse unit and so a wide radius.
        balls = (x.widened(x.upper() * self.accuracy / 256) for x in factors)
        return [encoded(x, x.error() / (256 * x.size), radius=True) for x in balls]
