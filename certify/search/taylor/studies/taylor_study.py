"""The jobs behind `certify solve` and `certify study`."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise, product
from math import prod

from flint import arb

from certify.errors import InputError
from certify.inputs.reading import Problem
from certify.search.taylor.encoding import Claims, Json, claim, decimal
from certify.search.taylor.models.balls import (
    Interval,
    ball,
    between,
    frobenius,
    interval,
    precision,
)
from certify.search.taylor.schemes.matrices import difference, reshaped
from certify.search.taylor.studies.instance import Instance, matrix_of
from certify.search.taylor.studies.singular_values import Rational, approx_svd
from certify.search.taylor.studies.taylor_budget import Budget
from certify.search.taylor.studies.taylor_tracks import ExactTrack, LowRankTrack, Truncation
from certify.search.taylor.tracks import Findings, TaylorTrack, demand_width
from certify.verifier.refusal import Cause

_PROBE_BITS = 1400  # for the first look at the singular values
_ORDER_BITS = 22  # so that the first attempt serves for errors down to about 1e-5
_ROUGH_LEVEL, _ROUGH_STEPS = 40, 16  # for a first look at the exact solution
_TIME_PLACES = 20  # beyond the digits, so that a time gives its nearest double
_SMALLEST = 400  # bits; below this, a singular value of the initial value counts as 0


def _places_lost(n: int, m: int, error: Fraction) -> int:
    """From an error to the order between n and m steps."""
    # 1 / log(m / n) <= m / (m - n), and the order's width is about that many times the relative
    # widths of its errors, each of which is at most 4 in its last place.
    return len(str(int(20 * Fraction(m, m - n) / error)))


@dataclass(frozen=True)
class _Start:
    """What the initial value at one step size asks of a low-rank run."""

    smallness: int  # bits from 1, or from the largest singular value, down to the smallest
    u: Rational  # the retained singular vectors, as rows
    values: list[Fraction]
    v: Rational


@dataclass(frozen=True)
class Study:
    """Every method at every number of steps, and the exact flow to measure their errors by."""

    problem: Problem
    methods: tuple[str, ...]
    steps: tuple[int, ...]
    digits: int
    kind: str = "study"  # or "solve", which also claims the entries of the solutions
    version: int = 1  # or 3, which has the quantities of whole arrays

    def _instance(self, steps: int | None) -> Instance:
        return Instance(self.problem, steps, self.version)

    @cached_property
    def _starts(self) -> dict[int, _Start]:
        if not self.methods:
            return {}
        if not self.problem.uses_h:  # one SVD serves every step size
            return dict.fromkeys(self.steps, self._look_at_start(self.steps[0]))
        return {n: self._look_at_start(n) for n in self.steps}

    def _look_at_start(self, steps: int) -> _Start:
        rank = self.problem.rank or 1
        with precision(_PROBE_BITS + 8 * self.digits):
            x = [entry.centre[0] for entry in self._instance(steps).exact_start()]
            u, values, v = approx_svd(reshaped(x, self.problem.shape[0]))
        if values[rank - 1] * 2**_SMALLEST < max(1, values[0]):
            raise InputError(
                f"initial: singular value number {rank} of the initial value is 0, or below the "
                f"limit of 2^-{_SMALLEST}; lower the rank, or give a nonsingular S and "
                "independent columns in U and V"
            ).because(Cause.SINGULAR)
        smallness = int(max(Fraction(1), values[0]) / values[rank - 1]).bit_length()
        return _Start(smallness, u[:rank], values[:rank], v[:rank])

    @cached_property
    def _places(self) -> int:
        """Of the truncations, whose rounding must stay far below the last place of any error."""
        smallness = max(start.smallness for start in self._starts.values())
        largest = max(int(start.values[0]) for start in self._starts.values())
        places = self.digits + smallness // 3 + 8 + len(str(largest // 10)) - 1
        # An error of 10^-digits is claimed to as many digits again, for the sake of its orders.
        return places + (self.digits + 8 if self._sharp_orders else 0)

    def _truncation(self, steps: int) -> Truncation | None:
        if "X" not in self.problem.initial_keys:
            return None

        def rounded(rows: Rational) -> Rational:
            return [[round(x, self._places) for x in column] for column in zip(*rows, strict=True)]

        start = self._starts[steps]
        core = [[x * (i == k) for k in range(len(start.u))] for i, x in enumerate(start.values)]
        return rounded(start.u), rounded(core), rounded(start.v)

    @property
    def _boxed(self) -> bool:
        return "radius" in self.problem.initial_keys

    @property
    def _sharp_orders(self) -> bool:
        """Whether there are orders on which `digits` makes a demand."""
        return len(self.steps) > 1 and not self._boxed

    @cached_property
    def subject(self) -> Json:
        parameters: Json = {"problem": self.problem.text}
        parameters |= {"methods": list(self.methods), "steps": list(self.steps)}
        for n in self._starts:
            if truncation := self._truncation(n):
                parameters.setdefault("truncations", {})[str(n)] = {
                    name: [decimal(int(x * 10**self._places), self._places) for r in m for x in r]
                    for name, m in zip("USV", truncation, strict=True)
                }
        if self.version == 1:
            return {"kind": self.kind, "parameters": parameters}
        parameters["models"] = True
        if self.problem.files:
            parameters["files"] = self.problem.files
        return {"version": self.version, "kind": self.kind, "parameters": parameters}

    @property
    def _digits(self) -> int:
        """With a method, digits count from the smallest singular value, so that it shows."""
        return self.digits + max((s.smallness * 3 // 10 for s in self._starts.values()), default=0)

    @cached_property
    def _order_bits(self) -> int:
        """Orders need their errors to more places, but to fewer if those are sure to be large.

        No run can come closer to the exact solution than the first singular value that it drops.
        """
        rank = self.problem.rank or 1
        if self.problem.uses_h or rank >= min(self.problem.shape):
            return _ORDER_BITS
        track = ExactTrack(self._instance(None), _ROUGH_LEVEL)
        ends = [cursor.state for cursor in track.probe(_ROUGH_STEPS) if cursor.done == 1]
        if not ends:
            return _ORDER_BITS
        with precision(_ROUGH_LEVEL):
            x = [entry.model().centre[0] for entry in ends[0]]
            least = approx_svd(reshaped(x, self.problem.shape[0]))[1][rank]
        least -= sum(Fraction(entry.radius, 1 << entry.scale) for entry in ends[0])
        if least <= 0:
            return _ORDER_BITS
        lost = max(_places_lost(n, m, least) for n, m in pairwise(self.steps))
        return min(_ORDER_BITS, lost * 10 // 3)

    @property
    def _wanted(self) -> int:
        """The bits that the claims need at the end of every track."""
        for_orders = self.digits * 10 // 3 + self._order_bits if self._sharp_orders else 0
        return max(self._digits * 10 // 3, for_orders) + 6

    @property
    def bits(self) -> int:
        return self._wanted + 10

    def _exact(self, steps: int | None) -> str:
        return f"exact-{steps}" if self.problem.uses_h else "exact"

    def _low_rank(self, method: str, steps: int, extra: int) -> LowRankTrack:
        rank, smallness = self.problem.rank or 1, self._starts[steps].smallness
        budget = Budget(self._wanted, steps, sum(self.problem.shape) * rank, extra)
        instance = self._instance(steps)
        return LowRankTrack(instance, method, rank, smallness, budget, self._truncation(steps))

    def tracks(self, extra: int) -> dict[str, TaylorTrack]:
        tracks: dict[str, TaylorTrack] = {}
        for n, method in product(reversed(self.steps), self.methods):
            tracks[f"{method}-{n}"] = self._low_rank(method, n, extra)
        level = self.bits + extra + 28 + min(3 * prod(self.problem.shape), 20)
        least = None
        if self.methods and not extra and not self._boxed:
            # Where there are low-rank runs, the flow is seldom chaotic. Try with few bits to spare.
            level, least = self._wanted + 24, self._wanted
        for steps in self.steps or (None,):
            instance = self._instance(steps if self.problem.uses_h else None)
            tracks[self._exact(steps)] = ExactTrack(instance, level, least=least)
        return tracks

    def _run(self, method: str, n: int, findings: dict[str, Findings]) -> dict[str, arb]:
        own, exact = findings[f"{method}-{n}"], findings[self._exact(n)]["A"]
        lower, upper = map(min, zip(*own["sigma_min"], strict=True))
        error = frobenius(difference([*map(between, own["Y"])], [*map(between, exact)]))
        values = {"error": error, "sigma_min": between((lower, upper))}
        track = self._low_rank(method, n, 0)
        if track.truncation or self.version > 1:
            gap = difference(track.instance.exact_start(), matrix_of(*track.factors()))
            values["initial_distance"] = frobenius([x.range() for x in gap])
        return values

    def _entries(self, name: str, bounds: list[tuple[Fraction, Fraction]]) -> Claims:
        indices = product(*map(range, self.problem.shape or (1,)))
        return {
            ".".join([name, *map(str, index)]): claim(x, self._digits + 1)
            for index, x in zip(indices, bounds, strict=True)
        }

    def _exact_claims(self, steps: int | None, findings: Findings) -> Claims:
        claims, values = Claims(), {"": findings["A"]}
        several, size = self.problem.uses_h and len(self.steps) > 1, len(findings["A"])
        for k, time in enumerate(self._instance(steps).times() if self.version > 1 else ()):
            zeros = len(str(int(1 / max(map(abs, time))))) if time[0] * time[1] > 0 else 0
            claims[f"at.{k}.t"] = claim(time, self.digits + _TIME_PLACES + min(zeros, 100))
            # Each piece that may hold the time has added all entries.
            hulls = ([*chain(*findings[f"at.{k}"][i::size])] for i in range(size))
            values[f"at.{k}."] = [(min(ends), max(ends)) for ends in hulls]
        for at, entries in values.items():
            if self.version > 1:
                norm = interval(frobenius([*map(between, entries)]))
                name = f"{at}exact.{steps}.norm" if several else f"{at}exact.norm"
                claims[name] = claim(norm, self._digits + 1, True)
            if self.kind == "solve":
                claims |= self._entries(f"{at}exact", entries)
        return claims

    def _orders(self, method: str, errors: dict[int, Interval]) -> Claims:
        """The orders, and their errors again to as many places as the orders need."""
        places = dict.fromkeys(self.steps, self._digits + 1)
        lowest = {n: Fraction(claim(errors[n], places[n])[0]) for n in self.steps}
        pairs = [(n, m) for n, m in pairwise(self.steps) if lowest[n] > 0 and lowest[m] > 0]
        claims: Claims = {}
        for n, m in pairs if self._sharp_orders else ():
            for k in (n, m):
                places[k] = max(places[k], self.digits + _places_lost(n, m, errors[k][0]))
        for n, error in errors.items():
            if places[n] > self._digits + 1:
                demand_width({f"{method}.{n}.error": claim(error, places[n] + 2)}, places[n])
            claims[f"{method}.{n}.error"] = claim(error, places[n], True)
        for n, m in pairs:
            (a, b), (c, d) = (map(Fraction, claims[f"{method}.{k}.error"]) for k in (n, m))
            order = ball(a / d).log().union(ball(b / c).log()) / ball(Fraction(m, n)).log()
            claims[f"{method}.{n}-{m}.order"] = claim(interval(order), self.digits + 1)
        return claims

    def claims(self, findings: dict[str, Findings]) -> Claims:
        claims: Claims = {}
        errors: dict[str, dict[int, Interval]] = {method: {} for method in self.methods}
        with precision(2 * self.bits + 2048):
            for steps in self.steps or (None,):
                claims |= self._exact_claims(steps, findings[self._exact(steps)])
            for method, n in product(self.methods, self.steps):
                prefix = f"{method}.{n}." if self.kind == "study" else ""
                if self.kind == "solve":
                    claims |= self._entries("approx", findings[f"{method}-{n}"]["Y"])
                if self.version > 1:
                    claims[f"{prefix}rank"] = str(self.problem.rank), str(self.problem.rank)
                values = self._run(method, n, findings)
                errors[method][n] = interval(values["error"])
                for name, value in values.items():
                    claims[prefix + name] = claim(interval(value), self._digits + 1, True)
            demand_width(self._promised(claims), self._digits)
            if self.kind == "study":
                for method in self.methods:
                    claims |= self._orders(method, errors[method])
        demand_width(self._promised(claims), self.digits)
        return claims

    def _promised(self, claims: Claims) -> Claims:
        """Those whose width does not depend on a box."""
        return {k: v for k, v in claims.items() if not self._boxed or "approx" in k or "sigma" in k}
