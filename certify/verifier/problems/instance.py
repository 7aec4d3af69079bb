"""A problem of format 1 on Taylor models, entry by entry."""

from fractions import Fraction
from functools import lru_cache

from ..arithmetic.matrix import Matrix, flat, matmul, rows, transpose
from ..arithmetic.model import Model, pi
from ..chains.inclusion import State, symbols_in
from ..language.conditions import TIME
from ..language.entries import Entries, Exact
from ..language.graph import Node
from ..language.problem import Equation, Problem
from ..refusal import expect, place, require

MAX_FIELD_BITS = 1 << 34  # all models of one evaluation, if each is as large as it can be


class Models(Entries[Model]):
    def __init__(self, bits: int) -> None:
        super().__init__()
        self.bits = bits

    def model(self, x: Fraction | Model) -> Model:
        return x if isinstance(x, Model) else Model.of(x, self.bits)

    def constant(self, node: Node) -> Model:
        return {"pi": pi}[node.op](self.bits)

    def combine(self, op: str, a: Fraction | Model, b: Fraction | Model) -> Model:
        if not isinstance(a, Model):
            a, b = self.model(b), a
        if op == "mul":
            return a * b
        return a + b if b else a  # sparse matrices give many exact zeros

    def function(self, node: Node, x: Fraction | Model) -> Model:
        y = self.model(x)
        if node.op in ("cos", "sin"):
            return y.cos_sin()[node.op == "sin"]
        functions = {"exp": y.exp, "log": y.log, "sqrt": y.sqrt, "tanh": y.tanh, "inv": y.inv}
        return -y if node.op == "neg" else functions[node.op]()


@lru_cache(maxsize=64)
def _rehearse(equation: Equation) -> int:
    """Meet the limits of exact values before any costly work. Returns the number of models."""
    exact, models = Exact(), 0
    for tree, _, result in equation.evaluation.record:
        with place(tree.where):
            models += sum(x is None for x in exact.of(result))
    return models


class Instance:
    """A problem at one step size and on one grid. Time runs over u in [0, 1].

    Everything in the text is evaluated, and so must be defined, even if nothing uses it.
    """

    def __init__(self, problem: Problem, steps: int | None, bits: int) -> None:
        equation = self.equation = problem.at(steps)
        expect(equation.version == 1, "the problem passes the language or the limits of format 1")
        self.shape, self.models = equation.shape, _rehearse(equation)
        scope = self.scope = Models(bits)
        self._evaluate(varying=False)
        (self.t_start,), (t_end,) = scope.of(equation.t_start), scope.of(equation.t_end)
        self.span = scope.add(t_end, -self.t_start)
        require(scope.model(self.span).lower() > 0, "t_start < t_end fails")

        self.factors = [rows(self._models(x), x.shape[1]) for x in equation.factors or ()]
        self.x: State = product(*self.factors) if self.factors else self._models(equation.x)
        self.radius = self._models(equation.radius) if equation.radius else []
        expect(all(r.upper() >= 0 for r in self.radius), "radius is negative")
        self._constants = dict(scope.values)

    def _models(self, node: Node) -> State:
        return [*map(self.scope.model, self.scope.of(node))]

    def _evaluate(self, varying: bool) -> None:
        for tree, _, result in self.equation.evaluation.record:
            if bool(result.inputs) == varying and result not in self.scope.values:
                with place(tree.where):
                    self.scope.of(result)

    def _rates(self, t: Fraction | Model, x: State) -> list[Fraction | Model]:
        self.scope.values = self._constants | {TIME: [t], self.equation.state: [*x]}
        self._evaluate(varying=True)
        return self.scope.of(self.equation.rate)

    def field(self, u: Model, x: State) -> State:
        """dX / du."""
        size = (symbols_in(x) + 1) * (u.order + 1) * (u.bits + 256)
        expect(self.models * size <= MAX_FIELD_BITS, "the field's values pass the limit of memory")
        scope = self.scope
        t = scope.add(self.t_start, scope.mul(self.span, u))
        scope.surcharge = 0
        return [scope.model(scope.mul(self.span, f)) for f in self._rates(t, x)]


def product(u: Matrix[Model], s: Matrix[Model], v: Matrix[Model]) -> State:
    """U S V^T, row by row."""
    return flat(matmul(matmul(u, s), transpose(v)))
