"""Strang steps and full flows of the family, enclosed on Taylor models or on jets of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from flint import arb

from certify.certificate.encoding import StepRecord
from certify.certificate.tracks import Findings
from certify.counterexample.equations import Equations, turning
from certify.errors import Undecided
from certify.lowrank.matrices import Matrix, entries, reshaped
from certify.lowrank.substeps import STRANG, Factors, Result, Subflow, Substep, take_step
from certify.taylor.balls import TooWide, interval, precision, root
from certify.taylor.functions import Number, Vector, dot
from certify.taylor.guess import Field
from certify.taylor.integrator import Flow, Pace, Piece
from certify.taylor.jet import Jet, flatten, gather
from certify.taylor.model import Model
from certify.taylor.ranges import minimum, shortened

SIGNS = {"plus": 1, "minus": -1}
# z* = (k1, p, w, v1, v2) of Y = E11 + h^3 E22.
Z_STAR = (1, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 1, 0)
Lift = Callable[[Number], Number]


def _rank_margin(flow: Subflow, piece: Piece) -> arb:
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


@dataclass
class Block:
    """One block of four steps, or a part of it. Witnesses go to `record`, margins to `findings`.

    Unknowns are wanted to 2^-level. An error in w or Delta reaches Y only after a product with a
    number of size h, so they may have `relief` bits fewer.
    """

    h: Number
    eta: int
    switch_off: bool
    level: int
    relief: int
    record: StepRecord
    paces: dict[str, Pace]
    findings: Findings = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.equations = Equations(self.h, self.eta)
        self._length = len(self.h.terms) if type(self.h) is Jet else 1

    def _enclose(
        self,
        name: str,
        build: Callable[[Equations, Lift, Number, Number], Field],
        y: Vector,
        slow: int,
        span: tuple[Fraction, Fraction],
        bases: Vector,
    ) -> tuple[Vector, list[Piece]]:
        def system(convert: Callable[[Model], Number], theta: Number) -> Field:
            def lift(x: Number) -> Number:
                return Jet([convert(t) for t in x.terms]) if type(x) is Jet else convert(x)

            equations = Equations(lift(self.h), self.eta)
            rates = build(equations, lift, *turning(theta, self.switch_off))
            return lambda x: flatten(rates(gather(x, self._length)))

        levels = [self.level - self.relief * (i >= slow) for i in range(len(y))] * self._length
        pace = self.paces.setdefault(f"{name[0]}{self.switch_off}", Pace(caution=4))
        pace.length = Fraction(1)
        try:
            pieces = Flow(system, *span, levels, flatten([self.h, *bases])).enclose(
                flatten(y), pace
            )
        except Undecided as error:
            raise TooWide(f"substep {name}: {error}") from None
        self.record.add(name, pieces)
        return gather(pieces[-1].tube.end, self._length), pieces

    def matrix(self, z: Vector) -> Vector:
        return self.equations.matrix(z[:7], reshaped(z[7:], 2))

    def full_flow(self, x: Vector) -> Vector:
        """The exact flow over the four steps."""
        span = Fraction(0), Fraction(4)
        return self._enclose(
            "flow", lambda equations, _, a, b: equations.full(a, b), x, 9, span, []
        )[0]

    def strang(self, phase: int, z: Vector) -> tuple[Vector, Result]:
        """The step that begins at theta = `phase`, from and to z = (k1, p, w, v1, v2)."""

        def solve(substep: Substep, y: Vector, factors: Factors) -> Vector:
            def build(equations: Equations, lift: Lift, a: Number, b: Number) -> Field:
                u: Matrix = [[lift(x) for x in column] for column in factors.U]
                v: Matrix = [[lift(x) for x in column] for column in factors.V]
                return equations.subflow(substep, u, v, a, b)

            span = Fraction(phase + substep.start), Fraction(phase + substep.end)
            slow = 3 if substep.flow is Subflow.S else 4
            bases = entries(factors.U + factors.V)
            y, pieces = self._enclose(f"{substep.name}.{phase}", build, y, slow, span, bases)
            margins = [interval(_rank_margin(substep.flow, piece)) for piece in pieces]
            prefix = "switch_off_margin" if self.switch_off else "margin"
            for name in dict.fromkeys((substep.flow.value, substep.name)):
                self.findings.setdefault(f"{prefix}.{name}", []).extend(margins)
            return y

        result = take_step(STRANG, self.equations, z[:7], reshaped(z[7:], 2), solve)
        return result.K + entries(result.V), result
