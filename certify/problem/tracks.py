"""The chains of steps for a problem file: its exact flow, and its low-rank runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from math import prod

from flint import arb, arb_poly

from certify.certificate.encoding import StepRecord, models
from certify.certificate.tracks import MAX_STEPS, Cursor, Findings
from certify.errors import InputError, Undecided
from certify.lowrank.matrices import Matrix, entries, product, reshaped, transposed
from certify.lowrank.plain import PlainFactors
from certify.lowrank.scheme import METHODS, Factors, Substep, take_step
from certify.problem.linear import Rational, sigma_min
from certify.problem.program import Data
from certify.problem.reading import Problem
from certify.taylor.balls import (
    ZERO,
    TooWide,
    ball,
    interval,
    precision,
)
from certify.taylor.dyadic import Dyadic
from certify.taylor.functions import FUNCTIONS, Number, Vector
from certify.taylor.guess import Field
from certify.taylor.integrator import GUARD, MAX_ORDER, Flow, Pace, Stalled
from certify.taylor.lohner import reduced
from certify.taylor.model import NOTHING, Model

Truncation = tuple[Rational, Rational, Rational]  # U, S and V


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


@dataclass(frozen=True)
class Instance:
    """A problem at one step size. Time runs over u in [0, 1]."""

    problem: Problem
    steps: int | None

    def data(self) -> Data[Model]:
        data = self.problem.program(self.steps).data(_Arithmetic())
        if not (data.t_end - data.t_start).range() > 0:
            raise InputError("t_end must be greater than t_start, and that could not be confirmed")
        if any(r.range() < 0 for r in data.radius or []):
            raise InputError("initial.radius is negative; give a radius of 0 or more")
        return data

    def exact_start(self) -> list[Model]:
        """X at t_start. A box has one symbol for each entry."""
        data = self.data()
        x = data.X or matrix_of(data.U, data.S, data.V)
        for i, radius in enumerate(data.radius or []):
            slope = arb_poly([radius.range().abs_upper()])
            x[i] += Model(NOTHING, ZERO, [NOTHING] * i + [slope] + [NOTHING] * (len(x) - i - 1))
        return x

    def field(self, data: Data[Model], lift: Callable[[Model], Number], u: Number) -> Field:
        """dX / du."""
        span = lift(data.t_end - data.t_start)
        rates = self.problem.program(self.steps).field(
            _Arithmetic(lift), lift(data.t_start) + span * u
        )
        return lambda x: [f * span for f in rates(x)]

    @contextmanager
    def explained(self, what: str, reached: Fraction, state: list[Dyadic]) -> Iterator[None]:
        """Add the time reached to any failure."""
        try:
            yield
        except Undecided as error:
            data, u = self.data(), error.time if isinstance(error, Stalled) else reached
            time = (data.t_start + (data.t_end - data.t_start) * ball(u)).range()
            wide = "radius" not in self.problem.initial_keys and _accuracy(state) < 20
            kind = TooWide if wide or isinstance(error, TooWide) else Undecided
            raise kind(
                f"{what} reached t = {float(time.mid()):.15g} and no further: {error}"
            ) from None


def matrix_of(u: Matrix | None, s: Matrix | None, v: Matrix | None) -> list[Model]:
    return entries(product(product(u or [], s or []), transposed(v or [])))


def _magnitude(state: list[Dyadic]) -> int:
    """Bits before the point."""
    return max(0, *(sum(x.centre).bit_length() - x.scale for x in state))


def _accuracy(state: list[Dyadic]) -> int:
    """Correct bits, relative to the size of the state."""
    widths = ((x.radius + sum(abs(sum(p)) for p in x.slopes)).bit_length() - x.scale for x in state)
    return _magnitude(state) - max(widths)


def _opening(cursor: Cursor, level: int, kept: int, symbols: bool) -> StepRecord:
    """The record of a step. With `symbols`, the radii of its start become symbols."""
    start, mixing = reduced(cursor.state, kept) if symbols else (cursor.state, None)
    return StepRecord((cursor.done, Fraction(1)), level + GUARD + _magnitude(start), start, mixing)


def _pace(level: int, length: Fraction) -> Pace:
    return Pace(limit=min(24 + level // 2, MAX_ORDER - 2), length=length)


def _bounds(values: list[Model]) -> list[tuple[Fraction, Fraction]]:
    return [interval(x.range()) for x in values]


@dataclass(frozen=True)
class ExactTrack:
    """The exact flow, in steps as long as the integrator can validate."""

    instance: Instance
    level: int
    weight: float

    def begin(self) -> list[Dyadic]:
        with precision(self.level + GUARD + 256):
            return [Dyadic.around(x, self.level) for x in self.instance.exact_start()]

    def advance(self, cursor: Cursor) -> tuple[StepRecord, Findings]:
        size, state = prod(self.instance.problem.shape), cursor.state
        kept = size if "radius" in self.instance.problem.initial_keys else 0
        # Symbols cost a factor of about 2 * size, so plain boxes serve until they have wrapped.
        lost = max(x.radius.bit_length() - x.scale for x in state) + self.level
        symbols = bool(state[0].slopes) or lost > 8 + 3 * size
        record = _opening(cursor, self.level, kept, symbols and cursor.index > 0)
        with (
            precision(record.precision),
            self.instance.explained("the exact solution", cursor.done, state),
        ):
            if cursor.index >= MAX_STEPS:
                raise Undecided(
                    f"the limit of {MAX_STEPS} steps is used up; the problem may be stiff"
                )
            if _accuracy(state) < 10 and not kept:
                raise TooWide("the enclosure became too wide")
            data, y = self.instance.data(), [x.model() for x in record.start]
            flow = Flow(
                lambda lift, u: self.instance.field(data, lift, u),
                Fraction(0),
                Fraction(1),
                [self.level] * size,
            )
            pace = cursor.paces.setdefault("flow", _pace(self.level, Fraction(1, 4)))
            piece = flow.piece(y, cursor.done, pace)
            record.interval = cursor.done, piece.until
            record.add("flow", [piece])
            record.substeps["flow"]["pieces"][0]["until"] = "1"
            record.end = [Dyadic.around(x, self.level) for x in piece.end]
            last = piece.until == 1
            return record, {"A": _bounds([x.model() for x in record.end])} if last else {}


@dataclass(frozen=True)
class LowRankTrack:
    """`instance.steps` steps of one method, with exact subflows."""

    instance: Instance
    method: str
    steps: int
    rank: int
    level: int
    symbols: bool
    truncation: Truncation | None

    @property
    def weight(self) -> float:
        return self.steps * len(METHODS[self.method]) * (20 if self.symbols else 2)

    def factors(self) -> tuple[Matrix, ...]:
        if self.truncation:
            return tuple([[Model.constant(ball(x)) for x in r] for r in m] for m in self.truncation)
        data = self.instance.data()
        return data.U or [], data.S or [], data.V or []

    def begin(self) -> list[Dyadic]:
        with (
            precision(self.level + GUARD + 256),
            self.instance.explained(self.method, Fraction(0), []),
        ):
            u, s, v = self.factors()
            basis, triangle = PlainFactors(self.rank).qr(entries(transposed(v)))
            k = product(product(u, s), transposed(reshaped(triangle, self.rank)))
            return [Dyadic.around(x, self.level) for x in entries(transposed(k)) + entries(basis)]

    def advance(self, cursor: Cursor) -> tuple[StepRecord, Findings]:
        instance, chart, n = self.instance, PlainFactors(self.rank), cursor.index
        record = _opening(cursor, self.level, 0, self.symbols and n > 0)
        record.interval = Fraction(n, self.steps), Fraction(n + 1, self.steps)
        what = f"{self.method} with {self.steps} steps"
        with precision(record.precision), instance.explained(what, cursor.done, cursor.state):
            data, y = instance.data(), [x.model() for x in record.start]

            def solve(substep: Substep, x: Vector, factors: Factors) -> Vector:
                def system(lift: Callable[[Model], Number], time: Number) -> Field:
                    u, v = ([[lift(e) for e in c] for c in m] for m in (factors.U, factors.V))
                    return chart.subflow(substep, u, v, instance.field(data, lift, time))

                start, end = (Fraction(n + t, self.steps) for t in (substep.start, substep.end))
                bases = entries(factors.U + factors.V)
                flow = Flow(system, start, end, [self.level] * len(x), bases)
                pace = cursor.paces.setdefault(substep.name, _pace(self.level, Fraction(1)))
                pieces = flow.enclose(x, pace)
                record.add(substep.name, pieces)
                return pieces[-1].end

            cut = instance.problem.shape[0] * self.rank
            result = take_step(
                METHODS[self.method], chart, y[:cut], reshaped(y[cut:], self.rank), solve
            )
            found: Findings = {"sigma_min": []}
            for name, factors in result.after.items():
                value, witnesses = sigma_min(reshaped([x.range() for x in factors.S], self.rank))
                record.substeps[name]["singular_vectors"] = models(witnesses)
                found["sigma_min"].append(interval(value))
            record.end = [Dyadic.around(x, self.level) for x in result.K + entries(result.V)]
            if n + 1 == self.steps:
                found["Y"] = _bounds(chart.matrix(result.K, result.V))
        return record, found
