"""The verifier's own reading of a problem file: its times, its initial value and its field."""

import re
import tomllib
from fractions import Fraction
from math import prod

from ..arithmetic.matrix import Matrix, flat, matmul, rows, transpose
from ..arithmetic.model import Model
from ..certificate.decoding import Json, integer, record, shown
from ..chains.inclusion import State, symbols_in
from ..refusal import Refusal, expect, place, require
from .evaluation import REHEARSAL, UNKNOWN, Array, Scalar, Scope
from .expression import FUNCTIONS, Tree, literal, read

MAX_TEXT = 1 << 17
MAX_ENTRIES = 144
MAX_FIELD_BITS = 1 << 34  # all models of one evaluation, if each is as large as it can be
# The TOML reader takes quadratic time and memory on keys such as a.a.a.a.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){128}""")


class Problem:
    """The text of a problem file, as trees."""

    def __init__(self, text: Json) -> None:
        expect(isinstance(text, str), "the problem must be a string")
        expect(len(text) <= MAX_TEXT, f"the problem passes the limit of {MAX_TEXT} characters")
        expect(not _LONG_KEY.search(text), "the problem has a key past the limit of 128 parts")
        try:
            table = tomllib.loads(text, parse_float=literal)
        except (ValueError, RecursionError) as error:
            raise Refusal("error", f"the problem is not valid TOML: {shown(str(error))}") from None
        table = record(table, "the problem", "t_end field initial", "name t_start rank let")
        self.name = table.get("name", "")
        expect(isinstance(self.name, str), "the problem's name must be a string")
        self.rank = integer(table["rank"], "rank", 1, MAX_ENTRIES) if "rank" in table else None
        lets, initial = table.get("let", {}), table["initial"]
        expect(isinstance(lets, dict) and isinstance(initial, dict), "[let] or [initial]: no table")
        for name in lets:
            taken = name in ("X", "t", "pi", "h", *FUNCTIONS)
            expect(name.isascii() and name.isidentifier() and not taken, "a [let] name is invalid")
        misplaced = {"name", "t_start", "rank"} & lets.keys() - table.keys()
        expect(not misplaced, "a top-level key stands under [let], where it has no effect")
        record(initial, "[initial]", *(("X", "radius") if "X" in initial else ("U S V",)))
        self.lets = {name: read(value) for name, value in lets.items()}
        self.initial = {name: read(value) for name, value in initial.items()}
        self.t_start, self.t_end = read(table.get("t_start", 0)), read(table["t_end"])
        self.field = read(table["field"])

        self.needs: dict[str, set[str]] = {name: {name} for name in ("X", "t", "h")}
        self.needs["pi"] = set()
        for name, tree in self.lets.items():
            self.needs[name] = self.depends_on(tree)
        trees = (self.field, *self.lets.values(), *self.initial.values())
        self.uses_h = "h" in set().union(*map(self.depends_on, trees))
        self._models: dict[int | None, int] = {}

    def depends_on(self, tree: Tree) -> set[str]:
        """Which of X, t and h the tree depends on."""
        unknown = sorted(name for name in tree.names() if name not in self.needs)
        expect(not unknown, f"the problem uses unknown names {shown(unknown)}")
        return set().union(*(self.needs[name] for name in tree.names()))

    def rehearse(self, steps: int | None) -> int:
        """Meet the limit of operations before the costly ones. Returns the field's models."""
        if steps not in self._models:
            instance = Instance(self, steps, REHEARSAL)
            instance.field(UNKNOWN, [UNKNOWN] * len(instance.x))
            self._models[steps] = instance.scope.models
        return self._models[steps]

    def describe(self) -> dict[str, Json]:
        return {
            "name": self.name,
            "rank": self.rank,
            "t_start": self.t_start.written(),
            "t_end": self.t_end.written(),
            "field": self.field.written(),
            "let": {name: tree.written() for name, tree in self.lets.items()},
            "initial": {name: tree.written() for name, tree in self.initial.items()},
            "depends_on_h": self.uses_h,
        }


class Instance:
    """A problem at one step size and on one grid. Time runs over u in [0, 1]."""

    def __init__(self, problem: Problem, steps: int | None, bits: int) -> None:
        expect(steps is not None or not problem.uses_h, "the problem uses h but has no steps")
        self.problem = problem
        self.models = problem.rehearse(steps) if bits else 0
        scope = self.scope = Scope(bits)
        self._define({})
        self.t_start, t_end = (self._scalar(scope, t) for t in (problem.t_start, problem.t_end))
        self.span = scope.add(t_end, -self.t_start)
        require(scope.model(self.span).lower() > 0, "t_start < t_end fails")
        if steps:
            self._define({"h": Array((), [scope.multiply(self.span, Fraction(1, steps))])})
        with place("[initial]"):
            self._read_initial(scope)
        self._constants, self._operations = dict(scope.names), scope.operations

    def _define(self, names: dict[str, Array]) -> None:
        """Add `names` to the scope, and every [let] entry that can then be evaluated."""
        known = self.scope.names
        known |= names
        for name, tree in self.problem.lets.items():
            if name not in known and self.problem.needs[name] <= known.keys():
                with place(f"[let] {name}"):
                    known[name] = self.scope.evaluate(tree)

    def _scalar(self, scope: Scope, tree: Tree) -> Scalar:
        value = scope.evaluate(tree)
        expect(not value.shape, "t_start and t_end must be scalars")
        return value.entries[0]

    def _read_initial(self, scope: Scope) -> None:
        arrays = {name: scope.evaluate(tree) for name, tree in self.problem.initial.items()}
        values = {name: [scope.model(x) for x in a.entries] for name, a in arrays.items()}
        self.factors: list[Matrix[Model]] = []  # U, S and V, if the problem gives them
        if "X" in arrays:
            self.shape = arrays["X"].shape
        else:
            u, s, v = (arrays[name].shape for name in "USV")
            r = self.problem.rank or prod(s[:1])
            expect((u[1:], s, v[1:]) == ((r,), (r, r), (r,)), "U, S and V do not fit the rank")
            self.shape, self.factors = (u[0], v[0]), [rows(values[name], r) for name in "USV"]
        expect(prod(self.shape) <= MAX_ENTRIES, f"X passes the limit of {MAX_ENTRIES} entries")
        self.x: State = values["X"] if "X" in values else product(*self.factors)
        self.radius = values.get("radius", [])
        if self.radius:
            shape = arrays["radius"].shape
            expect(shape in ((), self.shape), "radius must be a scalar or have the shape of X")
            expect(all(r.upper() >= 0 for r in self.radius), "radius is negative")
            self.radius = self.radius if shape else self.radius * len(self.x)

    def field(self, u: Model, x: State) -> State:
        """dX / du."""
        size = (symbols_in(x) + 1) * (u.order + 1) * (u.bits + 256)
        expect(self.models * size <= MAX_FIELD_BITS, "the field's values pass the limit of memory")
        scope = self.scope
        scope.names, scope.operations = dict(self._constants), self._operations
        t = scope.add(self.t_start, scope.multiply(self.span, u))
        self._define({"t": Array((), [t]), "X": Array(self.shape, [*x])})
        with place("field"):
            f = scope.evaluate(self.problem.field)
            fits = f.shape == self.shape or (not f.shape and len(x) == 1)
            expect(fits, "its shape is not that of X")
        return [scope.model(scope.multiply(self.span, entry)) for entry in f.entries]


def product(u: Matrix[Model], s: Matrix[Model], v: Matrix[Model]) -> State:
    """U S V^T, row by row."""
    return flat(matmul(matmul(u, s), transpose(v)))
