"""A problem file, and the equation that it states at one step size."""

from fractions import Fraction
from functools import cached_property
from math import prod

from ..certificate.decoding import Json, shown
from ..refusal import expect, place
from . import format_one
from .array_rules import PENDING, described, entry
from .conditions import TIME
from .data import MAX_DOUBLES, MAX_LARGE_DOUBLES, Data
from .entries import MAX_OPERATIONS, exact_value
from .evaluation import Evaluation, Value, located
from .expression import Tree
from .faults import Fault, expect_at
from .graph import PI, Node, Shape, adjoint, as_function, matmul, minus, mul, number, variable
from .outline import Outline

__all__ = ["Equation", "Problem", "exact_value"]

MAX_TIMES = 1000


class Problem(Outline):
    """`files` has the values of each `load` in the text. Formats 1 and 2 read it alike."""

    def __init__(self, text: Json, files: Json = None, reading: int = 2) -> None:
        super().__init__(text, reading)
        files = {} if files is None else files
        expect(isinstance(files, dict), "files must be an object")
        odd = sorted(files.keys() ^ self.loads.keys())
        expect(not odd, f"files and the calls of load differ in {shown(odd)}")
        self._files: dict[str, Data] = {}
        for key in self.loads:
            with place(f"file {shown(key)}"):
                self._files[key] = Data(files[key], reading)
        count = sum(x.count for x in self._files.values())
        most = MAX_DOUBLES if reading < 3 else MAX_LARGE_DOUBLES
        expect(count <= most, f"the files pass the limit of {most} numbers")
        self.loaded: dict[str, Node] = {}
        for key, doubles in self._files.items():
            with place(f"file {shown(key)}"):
                self.loaded[key] = doubles.decoded()

        self.rank_tolerance: Fraction | None = None
        if tree := self.options.get("rank_tolerance"):
            evaluation = Evaluation(self.loaded, version=reading)
            value = evaluation.node(tree, {})
            with located("rank_tolerance"):
                self.rank_tolerance = evaluation.arrays.fraction(value, "it")
                expect(self.rank_tolerance > 0, "it must be positive")
        self._equations: dict[int | None, Equation] = {}

    def at(self, steps: int | None) -> "Equation":
        expect(steps is not None or not self.uses_h, "the problem uses h but has no steps")
        return self._equation(steps if self.uses_h else None)

    def _equation(self, steps: int | None) -> "Equation":
        if steps not in self._equations:
            equation = Equation(self, steps, roots=False)
            if equation.version == 2 and equation.evaluation.arrays.met_a_root:
                equation = Equation(self, steps, roots=True)
            self._equations[steps] = equation
        return self._equations[steps]

    @property
    def first_look(self) -> "Equation":
        """The equation with h left open. If it uses h, only its shapes have a meaning."""
        return self._equation(None)

    @property
    def version(self) -> int:
        return self.first_look.version

    def describe(self) -> dict[str, Json]:
        files = {key: doubles.describe() for key, doubles in self._files.items()}
        return {
            "name": self.name,
            "rank": self.rank,
            "t_start": self.t_start.written(),
            "t_end": self.t_end.written(),
            "field": self.field.written(),
            "let": {name: tree.written() for name, tree in self.lets.items()},
            "initial": {name: tree.written() for name, tree in self.initial.items()},
            "depends_on_h": self.uses_h,
            **{key: tree.written() for key, tree in self.options.items()},
            **({"files": files} if files else {}),
        }


class Equation:
    """X' = field(t, X) from x at t_start. Signs and orders of inexact values are not checked."""

    def __init__(self, problem: Problem, steps: int | None, roots: bool) -> None:
        self.problem = problem
        self.evaluation = Evaluation(problem.loaded, roots, problem.reading)
        self._names: dict[str, Value] = {}
        self._define(pi=PI)
        self._read_times()
        span = minus(self.t_end, self.t_start)
        self._define(h=mul(span, number(Fraction(1, steps))) if steps else PENDING)
        self._read_initial()

        # As a complex unknown it stands for a real one too.
        self.state = variable("problem.X", self.shape, is_complex=True)
        self._define(t=TIME, X=self.state)
        self.rate = self._node(problem.field)
        fits = self.rate.shape == self.shape or (not self.rate.shape and self.state.size == 1)
        found = f"{described(self.rate.shape)} but X is {described(self.shape)}"
        expect_at("field", fits, f"the field is {found}", Fault.FIELD_SHAPE)
        rate = self.evaluation.arrays.broadcast(self.rate, self.shape)
        self._field = as_function(rate, TIME, self.state)
        real = variable("problem.X", self.shape)
        self.is_complex = self.x.is_complex or self.field(TIME, real).is_complex

        unused = problem.lets.keys() - problem.used - problem.options.keys()
        for key in sorted(unused & {"t_eval", "rank_tolerance"}):  # free names in format 1
            message = "a top-level key has no effect under [let]"
            expect_at(f"let.{key}", self.version == 1, message, Fault.MISPLACED)

    def field(self, t: Node, x: Node) -> Node:
        return self._field(t, x)

    def _node(self, tree: Tree) -> Node:
        return self.evaluation.node(tree, self._names)

    def _define(self, **names: Node) -> None:
        """Add `names`, and every [let] entry that can then be evaluated."""
        self._names |= names
        for name, tree in self.problem.lets.items():
            if name not in self._names and self.problem.needs[name] <= self._names.keys():
                self._names[name] = self.evaluation.value(tree, self._names)

    def _read_times(self) -> None:
        problem = self.problem
        self.t_start, self.t_end = self._node(problem.t_start), self._node(problem.t_end)
        for key, t in (("t_start", self.t_start), ("t_end", self.t_end)):
            expect_at(key, not t.shape, f"a time is one number, not {described(t.shape)}")
            expect_at(key, not t.is_complex, "a time is real")
        with located("t_end"):
            (self._span,) = self.evaluation.arrays.exact.within_reach(
                minus(self.t_end, self.t_start)
            )
            apart = self._span != 0 and self.t_end is not self.t_start
            expect(apart, "it equals t_start", Fault.NO_SPAN)
        self.t_eval: list[Node] = []
        if "t_eval" in problem.options:
            times = self._node(problem.options["t_eval"])
            with located("t_eval"):
                expect(len(times.shape) < 2 and not times.is_complex, "it lists real times")
                expect(times.size <= MAX_TIMES, f"it passes the limit of {MAX_TIMES} times")
            self.t_eval = [entry(times, i) for i in range(times.size)]

    def _read_initial(self) -> None:
        given = {name: self._node(tree) for name, tree in self.problem.initial.items()}
        self.factors = None if "X" in given else _factors(given, self.problem.rank)
        if self.factors:
            u, s, v = self.factors
            given["X"] = matmul(matmul(u, s), adjoint(v))
        self.x = given["X"]
        self.shape: Shape = self.x.shape
        self.radius = given.get("radius")
        if self.radius:
            found = f"{described(self.radius.shape)} but X is {described(self.shape)}"
            with located("initial.radius"):
                fits = self.radius.shape in ((), self.shape)
                expect(fits, f"the radius is {found}", Fault.RADIUS_SHAPE)
                expect(not self.radius.is_complex, "a radius is real")
            self.radius = self.evaluation.arrays.broadcast(self.radius, self.shape)

    @cached_property
    def operations(self) -> int:
        """What format 1 charges for the text, if it has all its forms."""
        exact, record = self.evaluation.arrays.exact, self.evaluation.record
        return sum(format_one.operations(step, exact) for step in record) + prod(self.shape) + 3

    @cached_property
    def version(self) -> int:
        """The first format that has this equation. Inexact times count as running forward."""
        if self.problem.reading >= 3:
            return self.problem.reading
        rank = self.problem.rank
        first = (
            not self.problem.options
            and (self._span is None or self._span > 0)
            and max(prod(self.shape), rank or 1) <= format_one.MAX_ENTRIES
            and (not self.factors or rank in (None, self.factors[1].shape[0]))
            and all(map(format_one.has, self.evaluation.record))
            and self.operations <= MAX_OPERATIONS
        )
        return 1 if first else 2


def _factors(given: dict[str, Node], rank: int | None) -> tuple[Node, Node, Node]:
    for key in "USV":
        found = f"expected a matrix, not {described(given[key].shape)}"
        expect_at(f"initial.{key}", len(given[key].shape) == 2, found, Fault.NO_MATRIX)
    r, columns = given["S"].shape
    expect_at("initial.S", r == columns, f"S must be square, not {described((r, columns))}")
    for key in "UV":
        found = f"{key} is {described(given[key].shape)} but S is {r} x {r}"
        expect_at(f"initial.{key}", given[key].shape[1] == r, found, Fault.COLUMNS)
    expect_at("rank", r <= (rank or r), f"the rank is {rank} but S is {r} x {r}", Fault.RANK)
    return given["U"], given["S"], given["V"]
