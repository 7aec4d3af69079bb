"""The family of `proofs/order-one.md`: the paper's equations, in a frame that turns with R(t)."""

from fractions import Fraction

from flint import arb

from certify.paper.counterexample.block import Paces, Steps
from certify.paper.counterexample.equations import Equations, Forcing
from certify.search.taylor.encoding import StepRecord
from certify.search.taylor.models.functions import Number, Vector, cos_sin, dot, inv
from certify.search.taylor.models.guess import Field
from certify.search.taylor.models.integrator import TaylorPace
from certify.search.taylor.models.jet import Jet
from certify.search.taylor.schemes.matrices import Matrix
from certify.search.taylor.schemes.substeps import Subflow, Substep

# The forcing oscillates, and bounds of long pieces overrate it. Low degrees keep pieces short.
MAX_DEGREE = 36


def wobbling(theta: Number) -> Forcing:
    """N', by the product rule, where N = nu(theta + lambda) nu(theta - lambda)^T."""
    quarter = arb.pi() / 4
    cos, sin = cos_sin(theta * (quarter * 8))
    lead, slope = (1 - cos) * arb(0.25), sin * (quarter * 2)
    (c1, s1), (c2, s2) = cos_sin((theta + lead) * quarter), cos_sin((theta - lead) * quarter)
    left, right = (1 + slope) * quarter, (1 - slope) * quarter
    cc, cs, sc, ss = c1 * c2, c1 * s2, s1 * c2, s1 * s2
    return (
        left * sc + right * cs,
        right * cc - left * ss,
        left * cc - right * ss,
        left * cs + right * sc,
    )


def _equations(h: Jet) -> Equations:
    cube = h * h * h
    top = cube * cube + 2
    return Equations(h, lambda x31, square: top * (x31 + 1) * inv(square + 1))


class _Frame:
    """The rotation by an angle that is a jet of three terms."""

    def __init__(self, angle: Jet) -> None:
        value, first, second = angle.terms
        (cos, sin), half_square = cos_sin(value), first * first * arb(0.5)
        self.cos = Jet([cos, -(sin * first), -(sin * second + cos * half_square)])
        self.sin = Jet([sin, cos * first, cos * second - sin * half_square])

    def enter(self, x: Vector) -> Vector:
        """R^T x."""
        return [self.cos * x[0] + self.sin * x[2], x[1], self.cos * x[2] - self.sin * x[0]]

    def leave(self, x: Vector) -> Vector:
        """R x."""
        return [self.cos * x[0] - self.sin * x[2], x[1], self.cos * x[2] + self.sin * x[0]]


class RotatingBlock(Steps):
    """A block of four steps, on jets of three terms."""

    first_piece = Fraction(1, 8)

    def __init__(self, h: Jet, level: int, record: StepRecord, paces: Paces) -> None:
        for flow in Subflow:
            paces.setdefault(f"{self.margin}.{flow.value}", TaylorPace(limit=MAX_DEGREE, caution=4))
        super().__init__(_equations(h), level, 0, record, paces)

    def subflow(self, substep: Substep, h: Number, theta: Number, u: Matrix, v: Matrix) -> Field:
        frame = _Frame(h * theta)
        u, v = [*map(frame.enter, u)], [*map(frame.enter, v)]
        inner = _equations(h).subflow(substep, u, v, wobbling(theta))
        if substep.flow is Subflow.S:
            return inner

        def field(y: Vector) -> Vector:
            rates = inner([*frame.enter(y[:3]), y[3], *frame.enter(y[4:])])
            return [*frame.leave(rates[:3]), rates[3], *frame.leave(rates[4:])]

        return field

    def second_column(self, z: Vector) -> Vector:
        return self.equations.second_column(z[:7], dot(z[:3], z[:3]))

    def restarted(self, z: Vector) -> Vector:
        """The state after the four steps as the next block sees it: turned back, and gauged."""
        frame = _Frame(self.h * 4)
        k1, w, v1, v2 = (frame.enter(z[i : i + 3]) for i in (0, 4, 7, 10))
        return [*k1, *(-x for x in (z[3], *w)), *v1, *(-x for x in v2)]
