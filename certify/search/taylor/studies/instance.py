"""A problem at one step size, as numbers that the integrator can use."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from math import prod

from flint import arb, arb_poly, ctx

from certify.checking import translated
from certify.errors import InputError, Undecided
from certify.inputs.reading import Problem
from certify.search.taylor.encoding import VERIFIER_GUARD
from certify.search.taylor.models.balls import ZERO, Interval, ball, precision
from certify.search.taylor.models.functions import FUNCTIONS, PIECEWISE, Number
from certify.search.taylor.models.guess import Field
from certify.search.taylor.models.model import NOTHING, Model
from certify.search.taylor.schemes.matrices import Matrix, entries, product, transposed
from certify.search.taylor.studies.program import Givens, Program
from certify.verifier.language import problem as language
from certify.verifier.language.format_one import MAX_ENTRIES
from certify.verifier.problems.course import Course, FarModels, course_of
from certify.verifier.refusal import Cause, Refusal

_LARGE_EXPONENT = 64
_MOST_CLAIMS = 30_000
_MOST_DATA = 1 << 18  # characters of the data files, which every step repeats


@dataclass(frozen=True)
class _Arithmetic:
    """Runs a problem's program on the number type that `lift` turns models into."""

    lift: Callable[[Model], Number] = lambda x: x
    far: int | None = None  # in format 3, exp counts as 0 below -far

    def constant(self, value: Fraction) -> Number:
        return self.lift(Model.constant(ball(value)))

    def pi(self) -> Number:
        return self.lift(Model.constant(arb.pi()))

    def apply(self, name: str, x: Number) -> Number:
        if self.far and name == "exp" and type(x) is Model:
            return x.far_exp(self.far)
        return (FUNCTIONS.get(name) or PIECEWISE[name])(x)


@dataclass(frozen=True)
class _Exponents(_Arithmetic):
    seen: list[Number] = field(default_factory=list)

    def apply(self, name: str, x: Number) -> Number:
        self.seen.extend([x] * (name == "exp"))
        return super().apply(name, x)


@lru_cache(maxsize=64)
def program(problem: Problem, steps: int | None) -> Program:
    """Raises `InputError` for faults that show only at this h, such as a division by zero."""
    equation = problem.equation(steps)
    if problem.version_at(steps) != 1:
        raise InputError("the problem is past the language or the limits of format 1")
    return Program(equation)


@lru_cache(maxsize=8)
def _third_reading(problem: Problem) -> language.Problem:
    parsed = problem.parsed
    return parsed if parsed.reading == 3 else language.Problem(problem.text, problem.files, 3)


_segment_program = lru_cache(maxsize=64)(Program)


def fits_format_three(problem: Problem, steps: tuple[int, ...], has_methods: bool) -> bool:
    """Whether models can state it in format 3, at all these numbers of steps."""
    size = prod(problem.shape)
    claims = (1 + len(problem.parsed.first_look.t_eval)) * (2 + size)
    if size > MAX_ENTRIES or claims > _MOST_CLAIMS or len(str(problem.files)) > _MOST_DATA:
        return False
    try:
        for n in steps or (None,):
            course = course_of(_third_reading(problem).at(n))
            if has_methods:
                course.expect_plain()
    except Refusal:
        return False
    return True


@dataclass(frozen=True)
class Instance:
    """A problem at one step size, on a segment where it is smooth. Time runs over u in [0, 1]."""

    problem: Problem
    steps: int | None
    version: int = 1  # of the format
    segment: int = 0

    @property
    def course(self) -> Course:
        """Only in format 3."""
        return course_of(_third_reading(self.problem).at(self.steps))

    @property
    def segments(self) -> int:
        return 1 if self.version == 1 else len(self.course.segments)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.problem.equation(self.steps).shape

    @property
    def program(self) -> Program:
        if self.version == 1:
            return program(self.problem, self.steps)
        return _segment_program(self.course.equation, self.segment)

    def _arithmetic(self, bits: int, lift: Callable[[Model], Number] = lambda x: x) -> _Arithmetic:
        """For a step of this precision. The verifier must find far whatever we do."""
        return _Arithmetic(lift, None if self.version == 1 else bits + VERIFIER_GUARD + 1)

    def data(self) -> Givens[Model]:
        data = self.program.data(self._arithmetic(ctx.prec))
        span = (data.t_end - data.t_start).range()
        if not (span > 0 or (span < 0 and self.version > 1)):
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
        data: Givens[Model],
        bits: int,
        lift: Callable[[Model], Number],
        u: Number,
        project: Callable[[Field], Field] = lambda field: field,
    ) -> Field:
        """dX / du, or the equation that `project` makes of it, which must be linear in it."""
        span = lift(data.t_end - data.t_start)
        t = lift(data.t_start) + span * u
        rates = project(self.program.field(self._arithmetic(bits, lift), t))
        return lambda x: [f * span for f in rates(x)]

    def overflows(self) -> bool:
        """Whether an exponential that is free of X passes the range, at either end of the time."""
        try:
            with precision(128):
                data = self.data()
                for u in (0, 1):
                    self.field(data, 128, lambda x: x, Model.constant(u))
        except Undecided as error:
            return error.cause is Cause.RANGE
        return False

    def has_large_exponent(self, u: Fraction, x: list[Fraction]) -> bool:
        """Whether an exponential is so large there that fixed point loses its inverse."""
        exponents, time = _Exponents(lambda y: y.centre[0]), self._time(u)
        with suppress(Undecided):
            self.program.field(exponents, time)([*map(ball, x)])
        return any(a > _LARGE_EXPONENT for a in exponents.seen)

    def times(self) -> list[Interval]:
        """Those of t_eval, in format 3."""
        scope = FarModels(1024 + 32)  # no finer than the verifier's grid
        with translated():
            return [scope.model(scope.of(t)[0]).interval() for t in self.course.equation.t_eval]

    def _time(self, u: Fraction) -> arb:
        data = self.data()
        return (data.t_start + (data.t_end - data.t_start) * ball(u)).range().mid()

    def approx_time(self, u: Fraction) -> str:
        """For messages."""
        return f"{float(self._time(u)):.15g}"

    def approx_end(self) -> float:
        with precision(256):
            return float(replace(self, segment=self.segments - 1)._time(Fraction(1)))


def matrix_of(u: Matrix, s: Matrix, v: Matrix) -> list[Model]:
    """U S V^T, row by row."""
    return entries(product(product(u, s), transposed(v)))
