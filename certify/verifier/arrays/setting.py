"""The parameters of a `solve`, `study` or `table` on whole arrays, and the tracks they demand."""

import re
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from ..certificate.decoding import Json, decimal, integer, record, sequence, shown
from ..language.graph import Node, number
from ..language.problem import Equation, Problem
from ..language.scheme import BUILT_IN, Scheme
from ..refusal import MAX_DENSE, MAX_SAMPLED, MAX_STEPS, expect, place, require
from .pieces import Segment, segments_of
from .times import TIME, order, unknown

COMPARE, FLOOR = "compare", "best"  # tracks
MAX_METHODS = 32
MAX_COMPARED = 1000
TOO_MANY_TIMES = "too many times for a solution of this size"
RESERVED = ("exact", "at", COMPARE, FLOOR)  # they begin the names of other quantities
_NAME = re.compile(r"(?!(exact|compare|at)$)[a-z][a-z0-9_-]{0,63}")


class Case:
    """The equation at one step size, and the times at which its solution is wanted."""

    def __init__(self, equation: Equation, compared: list[Node]) -> None:
        self.equation, start, end = equation, equation.t_start, equation.t_end
        self.direction = order(end, start)
        require(self.direction != 0, "t_end equals t_start")
        self.times = [end, *equation.t_eval, *compared]
        inside = all(self.not_after(t, end) for t in equation.t_eval)
        expect(inside, "t_eval: a time lies past t_end")
        expect(all(self.not_after(start, t) for t in self.times), "a time lies before t_start")
        self.last = end
        for time in compared:
            self.last = time if self.not_after(self.last, time) else self.last

    def not_after(self, a: Node, b: Node) -> bool:
        return order(b, a) != -self.direction

    def due(self, start: Node, end: Node, first: bool, count: int) -> list[int]:
        """Which of the leading times come after `start`, unless that is the first, up to `end`."""
        times = enumerate(self.times[:count])
        return [
            k
            for k, t in times
            if self.not_after(t, end) and (first or not self.not_after(t, start))
        ]

    @cached_property
    def segments(self) -> list[Segment]:
        equation = self.equation
        state = unknown(equation.shape, equation.is_complex)
        return segments_of(equation.field(TIME, state), state, equation.t_start, self.last)


def _runs(value: Json) -> dict[str, list[int]]:
    """The names of a table, in their order, each with its numbers of steps."""
    runs = {}
    for entry in sequence(value, "runs", MAX_METHODS):
        fields = record(entry, "a run", "name steps")
        name, steps = fields["name"], sequence(fields["steps"], "steps", 64)
        allowed = isinstance(name, str) and 0 < len(name) <= 64 and name.isprintable()
        expect(allowed and name.split(".")[0] not in RESERVED, "a run's name is not allowed")
        expect(name not in runs, "names must be distinct")
        runs[name] = [integer(n, "steps", 1, 10**9) for n in steps]
        expect(all(n < m for n, m in pairwise(runs[name])), "steps must increase")
    return runs


class Setting:
    def __init__(self, kind: str, parameters: Json, version: int = 2) -> None:
        keys = "problem methods schemes steps", "files tolerance compare"
        keys = ("problem runs not_finite", "files") if kind == "table" else keys
        given = record(
            parameters, "parameters", keys[0], keys[1] + " doubles floor" * (version > 2)
        )
        fields: dict[str, Json] = {"methods": [], "schemes": {}, "steps": []} | given
        self.kind, self.version = kind, version
        self.problem = Problem(fields["problem"], fields.get("files"), version)
        self.methods: list[str] = sequence(fields["methods"], "methods", MAX_METHODS)
        self.texts, self.schemes = self._read_schemes(fields["schemes"])
        self.steps = [integer(n, "steps", 1, MAX_STEPS) for n in sequence(fields["steps"], "N", 64)]
        expect(all(n < m for n, m in pairwise(self.steps)), "steps must increase")
        if kind == "study":
            expect(bool(self.methods and self.steps), "a study needs methods and steps")
        else:
            expect(len(self.methods) <= len(self.steps) <= 1, "solve takes one method and one N")
        self.tolerance = (
            decimal(fields["tolerance"], "tolerance") if "tolerance" in fields else None
        )
        expect(self.tolerance is None or 0 < self.tolerance < 1, "tolerance must be in (0, 1)")
        times = sequence(fields.get("compare", []), "compare", MAX_COMPARED)
        self.compared: list[Fraction] = [decimal(t, "a time") for t in times]
        self._given: dict[str, Json] = {
            key: fields[key] for key in ("tolerance", "compare") if key in fields
        }
        self._cases: dict[int | None, Case] = {}

        # The method, or None for the exact solution, and the number of steps.
        self.runs: dict[str, tuple[str | None, int | None]] = {}
        sizes: list[int | None] = [*self.steps] if self.steps else [None]
        for n in sizes:
            self.runs[self.exact(n)] = None, n
            self.runs |= {self.track(method, n): (method, n) for method in self.methods}
        self.tracks = {track: n if method else None for track, (method, n) in self.runs.items()}
        if self.compared:
            expect(self.exact(sizes[0]) == self.exact(sizes[-1]), "compare needs one equation")
            self.tracks[COMPARE] = len(self.compared)
        self.table, self.not_finite = (_runs(fields.get(x, [])) for x in ("runs", "not_finite"))
        for name, steps in self.not_finite.items():
            expect({*steps}.isdisjoint(self.table.get(name, ())), "a run is listed twice")
        if count := sum(map(len, self.table.values())):
            self.tracks[COMPARE] = count
        self.doubles = "doubles" in fields  # whether they suffice to check it
        expect(fields.get("doubles", True) is True, "doubles must be true if it is there")
        exactly = bool(self.methods and not self.tolerance)
        expect(not (self.doubles and exactly), "an exact run is not checked on doubles")
        ranks = sequence(fields.get("floor", []), "floor", 1 + MAX_METHODS)
        self.floor = [integer(rank, "a rank", 1, MAX_DENSE) for rank in ranks]
        if self.floor:
            fits = not self.problem.uses_h and len(self.problem.at(None).shape) == 2
            expect(fits, "the floor needs one equation, for a matrix")
            expect(FLOOR not in self.methods, f"the floor excludes a method named {FLOOR}")
            self.tracks[FLOOR] = 1
        if self.methods:
            expect(bool(self.problem.rank or self.problem.rank_tolerance), "a method needs a rank")
            self._equation(sizes[0])

    def _read_schemes(self, value: Json) -> tuple[dict[str, str], dict[str, Scheme]]:
        named = all(isinstance(name, str) and _NAME.fullmatch(name) for name in self.methods)
        expect(named, "a method's name is not allowed")
        distinct = len({self.track(name, 0) for name in self.methods}) == len(self.methods)
        expect(distinct, "methods must be distinct")
        texts, schemes = record(value, "schemes", " ".join(self.methods)), {}
        for name, text in texts.items():
            own = BUILT_IN.get(name, text) == text
            require(own, f"the scheme under the name {shown(name)} is not that built-in scheme")
            with place(f"the scheme {name}"):
                schemes[name] = Scheme(text, self.version)
        return texts, schemes

    @staticmethod
    def track(method: str, steps: int | None) -> str:
        return f"{method.replace('_', '-')}-{steps}"

    def exact(self, steps: int | None) -> str:
        return f"exact-{steps}" if self.problem.uses_h else "exact"

    def _equation(self, steps: int | None) -> Equation:
        """Unlike a case, it evaluates nothing inexact, so it may come before the budget."""
        equation = self.problem.at(steps)  # whose shape may depend on h
        fits = len(equation.shape) == 2 and (self.problem.rank or 1) <= min(equation.shape)
        expect(fits or not self.methods, "the rank does not fit X")
        sampled = (1 + len(equation.t_eval) + len(self.compared)) * equation.x.size
        # Format 3 counts once it knows how the solution is held.
        expect(self.version >= 3 or sampled <= MAX_SAMPLED, TOO_MANY_TIMES)
        return equation

    def case(self, steps: int | None) -> Case:
        key = steps if self.problem.uses_h else None
        if key not in self._cases:
            self._cases[key] = Case(self._equation(key), [*map(number, self.compared)])
        return self._cases[key]

    @property
    def first_case(self) -> Case:
        return self.case(min(self.steps, default=None))

    def describe(self) -> dict[str, Json]:
        foreign = {name: self.texts[name] for name in self.methods if name not in BUILT_IN}
        described: dict[str, Json] = {"problem": self.problem.describe(), "methods": self.methods}
        described |= {"steps": self.steps, "format": self.version, **self._given}
        if self.kind == "table":
            steps = {n for runs in (self.table, self.not_finite) for x in runs.values() for n in x}
            described |= {"methods": [*(self.table | self.not_finite)], "steps": sorted(steps)}
            described |= {"runs": self.table, "not_finite": self.not_finite}
        return described | ({"schemes": foreign} if foreign else {})
