"""The family of `proofs/order-one.md`: the paper's equations, in a frame that turns with R(t)."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Generic

from ..arithmetic.jet import Jet, pack, unpack
from ..arithmetic.matrix import Matrix, N
from ..arithmetic.model import Model, pi
from ..chains.inclusion import Witnesses
from ..chains.substeps import HALF, Substep
from .block import GAUGE, Steps, forcing
from .family import Family, Forcing

TERMS = 3  # of a jet in h


def rational_rate(h: N) -> Callable[[N, N], N]:
    """q as a function of x31 in the turning frame and of ||X||^2."""
    h3 = h * h * h
    top = h3 * h3 + 2
    return lambda x31, square: top * (x31 + 1) * (square + 1).inv()


def wobble(theta: Model) -> Forcing[Model]:
    """N'. N is W, plus half of the rotation by phi = pi lambda / 2, minus half of the identity."""
    half_turn = pi(theta.bits)
    cos, sin = (half_turn * theta * 2).cos_sin()
    phi = half_turn * (-cos + 1) * Fraction(1, 8)
    half_speed = half_turn * half_turn * sin * Fraction(1, 8)
    c, s = (half_speed * x for x in phi.cos_sin())
    (w22, w23), (w32, w33) = forcing(theta, switch_off=False)
    return [[w22 - s, w23 - c], [w32 + c, w33 - s]]


def cos_sin(angle: Jet) -> tuple[Jet, Jet]:
    value, first, second = angle.terms
    (cos, sin), bend = value.cos_sin(), first * first * HALF
    return (
        Jet([cos, -(sin * first), -(sin * second + cos * bend)]),
        Jet([sin, cos * first, cos * second - sin * bend]),
    )


class Rotation(Generic[N]):
    """R = exp(angle Omega)."""

    def __init__(self, cos: N, sin: N) -> None:
        self.cos, self.sin = cos, sin

    def inverse(self) -> "Rotation[N]":
        return Rotation(self.cos, -self.sin)

    def vector(self, x: list[N]) -> list[N]:
        return [self.cos * x[0] - self.sin * x[2], x[1], self.sin * x[0] + self.cos * x[2]]

    def tall(self, y: list[N]) -> list[N]:
        """The coordinates of R K, from those of K."""
        return [*self.vector(y[:3]), y[3], *self.vector(y[4:])]

    def subflow(
        self,
        family: Family[N],
        substep: Substep,
        u: Matrix[N],
        v: Matrix[N],
        forcing: Forcing[N],
        y: list[N],
    ) -> list[N]:
        """The field of a substep for X -> R F(R^T X R) R^T, where `family` has that of F."""
        back = self.inverse()
        u, v = [*map(back.vector, u)], [*map(back.vector, v)]
        if substep.flow == "S":
            return family.subflow(substep, u, v, forcing, y)
        return self.tall(family.subflow(substep, u, v, forcing, back.tall(y)))

    def restart(self, z: list[N]) -> list[N]:
        """The state of R^T Y R, in the other gauge."""
        back = self.inverse()
        turned = back.tall(z[:7]) + back.vector(z[7:10]) + back.vector(z[10:])
        return [x * sign for x, sign in zip(turned, GAUGE, strict=True)]


class RotatingBlock(Steps[Jet]):
    """Four steps, on jets in h."""

    def __init__(self, h: Jet, witnesses: Witnesses) -> None:
        family = Family(h, rational_rate(h))
        super().__init__(family, witnesses, pack, partial(unpack, length=TERMS))

    def rotation(self, theta: Model) -> Rotation[Jet]:
        """R(h theta)."""
        return Rotation(*cos_sin(Jet([x * theta for x in self.family.h.terms])))

    def subflow(
        self, substep: Substep, u: Matrix[Jet], v: Matrix[Jet], theta: Model, y: list[Jet]
    ) -> list[Jet]:
        zero = Model.of(0, theta.bits)
        steady = [[Jet([x, zero, zero]) for x in row] for row in wobble(theta)]
        return self.rotation(theta).subflow(self.family, substep, u, v, steady, y)
