"""Strang steps and full flows of the family, enclosed on Taylor models or on jets of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_poly, ctx

from certify.errors import Undecided
from certify.paper.counterexample.equations import Equations, Forcing, rate, turning
from certify.search.taylor.encoding import StepRecord
from certify.search.taylor.models.balls import TooWide, interval, precision, root
from certify.search.taylor.models.functions import Number, Vector, dot
from certify.search.taylor.models.guess import Expand, Field, approx_expansion
from certify.search.taylor.models.integrator import Flow, TaylorPace, TubePiece
from certify.search.taylor.models.jet import Jet, flatten, gather
from certify.search.taylor.models.model import Model
from certify.search.taylor.models.ranges import minimum, shortened
from certify.search.taylor.schemes.matrices import Matrix, entries, reshaped
from certify.search.taylor.schemes.substeps import (
    STRANG,
    Arrival,
    Factors,
    Subflow,
    Substep,
    take_step,
)
from certify.search.taylor.tracks import Findings

SIGNS = {"plus": 1, "minus": -1}
# z* = (k1, p, w, v1, v2) of Y = E11 + h^3 E22.
Z_STAR = (1, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 1, 0)
Lift = Callable[[Number], Number]
Paces = dict[str, TaylorPace]


def _rank_margin(flow: Subflow, piece: TubePiece) -> arb:
    """The minimum of ||w|| or Delta, after checking Lemma A.2's bounds."""
    with precision(64):
        gamma = (arb.pi() / 8).cos()
        y = [shortened(x, 44) for x in piece.tube.image[: 4 if flow is Subflow.S else 7]]
        if flow is Subflow.S:
            lead, margin = y[0].range(), minimum(y[3])
            enough = 4 * margin > 3 * gamma - 1
        else:
            lead, margin = root(dot(y[:3], y[:3]).range()), root(minimum(dot(y[4:], y[4:])))
            enough = 2 * margin * lead > gamma
        if not (enough and 2 * lead > 1):
            raise TooWide("a rank margin of Lemma A.2 could not be confirmed")
        return margin


@lru_cache(maxsize=128)
def _turning_over(times: tuple[float, ...], order: int, switch_off: bool, bits: int) -> Forcing:
    """Substeps share their times, within a step and between the two signs."""
    with precision(bits):
        return turning(Model(arb_poly([*times]), order=order), switch_off)


def _turning(theta: Number, switch_off: bool) -> Forcing:
    if type(theta) is Model and theta.error.is_zero():
        times = tuple(map(float, theta.centre.coeffs()))
        if all(c == t for c, t in zip(theta.centre.coeffs(), times, strict=True)):
            return _turning_over(times, theta.order, switch_off, ctx.prec)
    return turning(theta, switch_off)


class Steps(ABC):
    """Strang steps of either family. Witnesses go to `record`, margins to `findings`.

    Unknowns are wanted to 2^-level. An error in w or Delta reaches Y only after a product with a
    number of size h, so they may have `relief` bits fewer.
    """

    margin = "margin"  # how the names of the findings begin
    first_piece = Fraction(4)  # the longest that is tried at the start of a substep, in theta

    def __init__(
        self, equations: Equations, level: int, relief: int, record: StepRecord, paces: Paces
    ) -> None:
        self.equations, self.level, self.relief = equations, level, relief
        self.record, self.paces, self.h = record, paces, equations.h
        self.findings: Findings = {}
        self._length = len(self.h.terms) if type(self.h) is Jet else 1

    @abstractmethod
    def subflow(self, substep: Substep, h: Number, theta: Number, u: Matrix, v: Matrix) -> Field:
        """The field of a substep at the time theta."""

    def search(self, flow: Subflow | None, u: Matrix, v: Matrix) -> Expand:
        """What finds the tubes of a substep, or without `flow` those of the full equation."""
        return approx_expansion

    def _enclose(
        self,
        name: str,
        build: Callable[[Lift, Number], Field],
        y: Vector,
        slow: int,
        span: tuple[Fraction, Fraction],
        bases: Vector,
        expand: Expand,
    ) -> tuple[Vector, list[TubePiece]]:
        def system(convert: Callable[[Model], Number], theta: Number) -> Field:
            def lift(x: Number) -> Number:
                return Jet([convert(t) for t in x.terms]) if type(x) is Jet else convert(x)

            rates = build(lift, theta)
            return lambda x: flatten(rates(gather(x, self._length)))

        levels = [self.level - self.relief * (i >= slow) for i in range(len(y))] * self._length
        pace = self.paces.setdefault(f"{self.margin}.{name[0]}", TaylorPace(caution=4))
        pace.length = min(Fraction(1), self.first_piece / (span[1] - span[0]))
        try:
            flow = Flow(system, *span, levels, flatten([self.h, *bases]), expand)
            pieces = flow.enclose(flatten(y), pace)
        except Undecided as error:
            raise TooWide(f"substep {name}: {error}") from None
        self.record.add(name, pieces)
        return gather(pieces[-1].tube.end, self._length), pieces

    def matrix(self, z: Vector) -> Vector:
        return self.equations.matrix(z[:7], reshaped(z[7:], 2))

    def strang(self, phase: int, z: Vector) -> tuple[Vector, Arrival]:
        """The step that begins at theta = `phase`, from and to z = (k1, p, w, v1, v2)."""

        def solve(substep: Substep, y: Vector, factors: Factors) -> Vector:
            def build(lift: Lift, theta: Number) -> Field:
                u: Matrix = [[lift(x) for x in column] for column in factors.U]
                v: Matrix = [[lift(x) for x in column] for column in factors.V]
                return self.subflow(substep, lift(self.h), theta, u, v)

            span = Fraction(phase + substep.start), Fraction(phase + substep.end)
            slow = 3 if substep.flow is Subflow.S else 4
            bases = entries(factors.U + factors.V)
            expand, name = self.search(substep.flow, factors.U, factors.V), substep.name
            y, pieces = self._enclose(f"{name}.{phase}", build, y, slow, span, bases, expand)
            margins = [interval(_rank_margin(substep.flow, piece)) for piece in pieces]
            for name in dict.fromkeys((substep.flow.value, substep.name)):
                self.findings.setdefault(f"{self.margin}.{name}", []).extend(margins)
            return y

        result = take_step(STRANG, self.equations, z[:7], reshaped(z[7:], 2), solve)
        return result.K + entries(result.V), result


class Block(Steps):
    """One block of four steps of the paper's family, or a part of it."""

    def __init__(
        self,
        h: Number,
        eta: int,
        switch_off: bool,
        level: int,
        relief: int,
        record: StepRecord,
        paces: Paces,
    ) -> None:
        super().__init__(Equations(h, rate(eta)), level, relief, record, paces)
        self.eta, self.switch_off = eta, switch_off
        if switch_off:
            self.margin = "switch_off_margin"

    def subflow(self, substep: Substep, h: Number, theta: Number, u: Matrix, v: Matrix) -> Field:
        equations = Equations(h, self.equations.q, self.relief)
        return equations.subflow(substep, u, v, _turning(theta, self.switch_off))

    def full_flow(self, x: Vector) -> Vector:
        """The exact flow over the four steps."""

        def build(lift: Lift, theta: Number) -> Field:
            return Equations(lift(self.h), self.equations.q).full(_turning(theta, self.switch_off))

        span = Fraction(0), Fraction(4)
        return self._enclose("flow", build, x, 9, span, [], self.search(None, [], []))[0]
