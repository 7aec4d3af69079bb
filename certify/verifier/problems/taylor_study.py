"""Kinds "solve" and "study": a problem file, its exact flow and its low-rank approximations."""

from fractions import Fraction
from functools import partial
from itertools import pairwise
from itertools import product as combinations

from ..arithmetic.bounds import frobenius
from ..arithmetic.matrix import Matrix, flat, matmul, minus, rows, transpose
from ..arithmetic.model import Interval, Model
from ..certificate.decoding import Json, canonical, decimal, integer, record, sequence
from ..chains.claim import Confirm, Facts, Position, box
from ..chains.inclusion import State, Witnesses
from ..chains.substeps import SCHEMES, Substep, step
from ..language.format_one import MAX_ENTRIES
from ..language.problem import Problem
from ..refusal import MAX_STEPS, expect, place, require
from .factors import Plain, sigma_min
from .instance import Instance, product
from .taylor_start import Start, near_best


class Study:
    """Tracks METHOD-N hold N steps each. The exact flow is `exact`, or `exact-N` if it uses h."""

    kind = "study"

    def __init__(self, parameters: Json) -> None:
        fields = record(parameters, "parameters", "problem methods steps", "truncations")
        self._read(Problem(fields["problem"]), fields)

    def _read(self, problem: Problem, fields: dict[str, Json]) -> None:
        self.problem = problem
        self.methods = sequence(fields["methods"], "methods", len(SCHEMES))
        known = [name for name in SCHEMES if name in self.methods]
        expect(len(known) == len(self.methods), "methods must be distinct and known")
        self.steps = [integer(n, "steps", 1, MAX_STEPS) for n in sequence(fields["steps"], "N", 64)]
        expect(all(n < m for n, m in pairwise(self.steps)), "steps must increase")
        expect(not self.methods or self.problem.rank is not None, "a method needs a rank")
        self.chart = Plain(self.problem.rank or 1)
        truncated = self.steps if self.methods and "X" in self.problem.initial else []
        keys = " ".join(map(str, truncated))
        self.truncations = record(fields.get("truncations", {}), "truncations", keys)
        if self.kind == "study":
            expect(bool(self.methods and self.steps), "a study needs methods and steps")
        else:
            expect(len(self.methods) <= len(self.steps) <= 1, "solve takes one method and one N")

        self.runs: dict[str, tuple[str | None, int | None]] = {}
        sizes: list[int | None] = [*self.steps] if self.steps else [None]
        for n in sizes:
            self.runs[self._exact(n)] = None, n if self.problem.uses_h else None
            self.runs |= {f"{method}-{n}": (method, n) for method in self.methods}
        self.tracks = {track: n if method else None for track, (method, n) in self.runs.items()}

    def _instance(self, steps: int | None, bits: int) -> Instance:
        return Instance(self.problem, steps, bits)

    def _prefix(self, method: str, steps: int | None) -> str:
        return f"{method}.{steps}." * (self.kind == "study")

    def _exact(self, steps: int | None) -> str:
        return f"exact-{steps}" if self.problem.uses_h else "exact"

    def describe(self) -> dict[str, Json]:
        return {"problem": self.problem.describe(), "methods": self.methods, "steps": self.steps}

    def _factors(self, instance: Instance, steps: int | None) -> list[Matrix[Model]]:
        """U, S and V of the low-rank initial value."""
        rank, shape = self.chart.rank, instance.shape
        expect(len(shape) == 2 and rank <= min(shape), "the rank does not fit the shape of X")
        if instance.factors:
            return instance.factors
        fields, factors = record(self.truncations[str(steps)], "a truncation", "U S V"), []
        for name, height in zip("USV", (shape[0], rank, shape[1]), strict=True):
            entries = [decimal(x, name) for x in sequence(fields[name], name, MAX_ENTRIES)]
            expect(len(entries) == height * rank, f"the truncation's {name} has the wrong size")
            factors.append(rows([instance.scope.model(x) for x in entries], rank))
        return factors

    def initial(self, track: str, bits: int) -> State:
        method, steps = self.runs[track]
        instance = self._instance(steps, bits)
        if method is None:
            return box(instance.x, instance.radius) if instance.radius else instance.x
        u, s, v = self._factors(instance, steps)
        basis, triangle = self.chart.split(flat(transpose(v)))
        k = matmul(matmul(u, s), transpose(rows(triangle, self.chart.rank)))
        return flat(transpose(k)) + flat(basis)

    def advance(self, at: Position, y: State, witnesses: Witnesses, facts: Facts) -> State:
        method, steps = self.runs[at.track]
        instance, rank = self._instance(steps, witnesses.bits), self.chart.rank
        if method is None:
            return witnesses.flow("flow", instance.field, y, at.start, at.end)

        def solve(substep: Substep, x: State, u: Matrix[Model], v: Matrix[Model]) -> State:
            def field(time: Model, tube: State) -> State:
                return self.chart.subflow(substep, u, v, partial(instance.field, time), tube)

            start, end = (at.start + (at.end - at.start) * t for t in (substep.start, substep.end))
            return witnesses.flow(substep.name, field, x, start, end)

        cut = instance.shape[0] * rank
        k, v, after = step(SCHEMES[method], self.chart, y[:cut], self.chart.columns(y[cut:]), solve)
        for name, factors in after.items():
            with place(f"substep {name}"):
                left, right = rows(witnesses.singular_vectors(name, 2 * rank**2), rank**2)
                value = sigma_min(*(rows(x, rank) for x in (factors.S, left, right)))
            facts.at_least("sigma_min", value)
            facts.at_least(f"sigma_min.{name}", value)
        facts.keep("Y", self.chart.matrix(k, v))
        return k + flat(v)

    def _confirm_entries(self, name: str, n: int | None, entries: State, confirm: Confirm) -> None:
        indices = combinations(*map(range, self.problem.at(n).shape or (1,)))
        for index, x in zip(indices, entries, strict=True) if self.kind == "solve" else ():
            confirm(".".join([name, *map(str, index)]), x)

    def _distance(self, n: int | None, bits: int) -> Model:
        """Of the start of a low-rank run from the exact initial values."""
        start = product(*self._factors(self._instance(n, bits), n))
        return frobenius(minus(self.initial(self._exact(n), bits), start))

    def _confirm_run(
        self, method: str, n: int, facts: dict[str, Facts], bits: int, confirm: Confirm
    ) -> list[Interval]:
        """Confirm the figures of one low-rank run. Returns its error and sigma_min as claimed."""
        run, prefix = facts[f"{method}-{n}"], self._prefix(method, n)
        sigma = confirm(f"{prefix}sigma_min", run.minima["sigma_min"])
        if self.truncations:
            confirm(f"{prefix}initial_distance", self._distance(n, bits))
        error = frobenius(minus(run.values["Y"], facts[self._exact(n)].values["end"]))
        return [confirm(f"{prefix}error", error), sigma]

    def _check_starts(self, claimed: list[Interval], bits: int) -> str:
        """Without this, the choice of truncations could produce any observed order."""
        width = min(upper - lower for lower, upper in claimed)
        # Squares of the tolerance must show on the grid.
        bits = max(bits, 2 * int(1 / width).bit_length()) + 128
        recorded: dict[str, Json] = {}
        starts = []
        for n in self.steps:
            instance, own = self._instance(n, bits), self.truncations[str(n)]
            x = canonical([[f"{e.lower():x}", f"{e.upper():x}"] for e in instance.x])
            if x not in recorded:
                recorded[x] = own
                starts.append(Start.of(instance.x, *self._factors(instance, n)))
            require(recorded[x] == own, "the truncations of one X differ between step sizes")
        return near_best(starts, width)

    def _statements(self, claimed: list[Interval], bits: int) -> list[str]:
        lines = ["The exact solution exists from t_start to t_end."]
        if "radius" in self.problem.initial:
            lines.append(
                "That, and its enclosures, hold for every initial value in the box around X."
            )
            if self.methods:
                lines[-1] += (
                    " The low-rank runs do not cover the box: they start from its middle, and "
                    "approx and sigma_min are for that start alone. Errors, orders and "
                    "initial_distance compare them with every exact solution from the box."
                )
        if self.methods:
            lines.append(
                f"With exact subflows, {' and '.join(self.methods)} at "
                f"{', '.join(map(str, self.steps))} steps: every QR factorization has full rank "
                "and the core is nonsingular at the end of every substep. Errors are Frobenius "
                "norms at t_end."
            )
        if self.truncations:
            with place("the truncation of X is not near-best"):
                quality = self._check_starts(claimed, bits)
            lines.append(
                "Each low-rank run starts from a recorded truncation of X, at initial_distance "
                f"from X, and its error includes the effect of that. {quality}"
            )
        if self.problem.uses_h:
            lines.append("The problem itself depends on h: each step size has its own equation.")
        return lines

    def conclude(self, facts: dict[str, Facts], bits: int, confirm: Confirm) -> list[str]:
        claimed: list[Interval] = []
        for method in self.methods:
            errors = {}
            for n in self.steps:
                figures = self._confirm_run(method, n, facts, bits, confirm)
                errors[n] = figures[0]
                claimed += figures
            for n, m in pairwise(self.steps):
                if errors[n][0] > 0 and errors[m][0] > 0:
                    order = _log(errors[n], bits) - _log(errors[m], bits)
                    ratio = Model.of(Fraction(m, n), bits).log()
                    confirm(f"{method}.{n}-{m}.order", order * ratio.inv())
        return self._statements(claimed, bits)


def _log(ends: Interval, bits: int) -> Model:
    """By monotonicity, which stays tight on a wide ball."""
    lower, upper = (Model.of(end, bits).log() for end in ends)
    return Model.between(lower.lower(), upper.upper(), bits)


class Solve(Study):
    """At most one run, with the entries of the solutions at t_end as quantities."""

    kind = "solve"

    def conclude(self, facts: dict[str, Facts], bits: int, confirm: Confirm) -> list[str]:
        for track, (method, n) in self.runs.items():
            name, key = ("approx", "Y") if method else ("exact", "end")
            self._confirm_entries(name, n, facts[track].values[key], confirm)
        return super().conclude(facts, bits, confirm)
