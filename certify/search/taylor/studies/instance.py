"""A problem at one step size, as numbers that the integrator can use."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_poly

from certify.errors import InputError
from certify.inputs.reading import Problem
from certify.search.taylor.models.balls import (
    ZERO,
    ball,
)
from certify.search.taylor.models.functions import FUNCTIONS, Number
from certify.search.taylor.models.guess import Field
from certify.search.taylor.models.model import NOTHING, Model
from certify.search.taylor.schemes.matrices import Matrix, entries, product, transposed
from certify.search.taylor.studies.program import Data, Program


@dataclass(frozen=True)
class _Arithmetic:
    """Runs a problem's program on the number type that `lift` turns models into."""

    lift: Callable[[Model], Number] = lambda x: x

    def constant(self, value: Fraction) -> Number:
        return self.lift(Model.constant(ball(value)))

    def pi(self) -> Number:
        return self.lift(Model.constant(arb.pi()))

    def apply(self, name: str, x: Number) -> Number:
        return FUNCTIONS[name](x)


@lru_cache(maxsize=64)
def program(problem: Problem, steps: int | None) -> Program:
    """Raises `InputError` for faults that show only at this h, such as a division by zero."""
    equation = problem.equation(steps)
    if problem.version_at(steps) != 1:
        raise InputError("the problem is past the language or the limits of format 1")
    return Program(equation)


@dataclass(frozen=True)
class Instance:
    """A problem at one step size. Time runs over u in [0, 1]."""

    problem: Problem
    steps: int | None

    def data(self) -> Data[Model]:
        data = program(self.problem, self.steps).data(_Arithmetic())
        if not (data.t_end - data.t_start).range() > 0:
            raise InputError("t_end must differ from t_start, and that could not be confirmed")
        if any(r.range() < 0 for r in data.radius or []):
            raise InputError("initial.radius is negative; give a radius of 0 or more")
        return data

    @property
    def boxed(self) -> bool:
        return "radius" in self.problem.initial_keys

    def factors(self) -> tuple[Matrix, ...]:
        """U, S and V, if the problem gives them."""
        data = self.data()
        return tuple(m for m in (data.U, data.S, data.V) if m)

    def exact_start(self) -> list[Model]:
        """X at t_start. A box has one symbol for each entry."""
        data = self.data()
        x = data.X or matrix_of(*self.factors())
        for i, radius in enumerate(data.radius or []):
            slope = arb_poly([radius.range().abs_upper()])
            x[i] += Model(NOTHING, ZERO, [NOTHING] * i + [slope] + [NOTHING] * (len(x) - i - 1))
        return x

    def field(
        self,
        data: Data[Model],
        lift: Callable[[Model], Number],
        u: Number,
        project: Callable[[Field], Field] = lambda field: field,
    ) -> Field:
        """dX / du, or the equation that `project` makes of it, which must be linear in it."""
        span = lift(data.t_end - data.t_start)
        t = lift(data.t_start) + span * u
        rates = project(program(self.problem, self.steps).field(_Arithmetic(lift), t))
        return lambda x: [f * span for f in rates(x)]

    def approx_time(self, u: Fraction) -> str:
        """For messages."""
        data = self.data()
        t = data.t_start + (data.t_end - data.t_start) * ball(u)
        return f"{float(t.range().mid()):.15g}"


def matrix_of(u: Matrix, s: Matrix, v: Matrix) -> list[Model]:
    """U S V^T, row by row."""
    return entries(product(product(u, s), transposed(v)))
