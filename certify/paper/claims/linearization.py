"""M and its derivative at E11, exactly, by running the verifier's q on dual numbers."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from certify.paper.claims.algebra import Vector
from certify.paper.claims.gamma import E11, NOUGHT, ROOT2
from certify.verifier.arithmetic.matrix import dot, rows
from certify.verifier.arithmetic.ring import Element, Exact, same
from certify.verifier.paper.block import rate
from certify.verifier.paper.identities import commutator


@dataclass(frozen=True)
class Dual:
    """A value and a derivative. Each function is known only at the argument that E11 gives it."""

    value: Element
    slope: Element = NOUGHT

    def __neg__(self) -> Dual:
        return self * -1

    def __add__(self, other: Dual | Exact) -> Dual:
        other = _dual(other)
        return Dual(self.value + other.value, self.slope + other.slope)

    def __sub__(self, other: Dual | Exact) -> Dual:
        return self + -other

    def __mul__(self, other: Dual | Exact) -> Dual:
        other = _dual(other)
        return Dual(self.value * other.value, self.value * other.slope + self.slope * other.value)

    def inv(self) -> Dual:
        inverse = self.value * Fraction(1, 2)
        same([inverse * self.value], [1], "an exact inverse")
        return Dual(inverse, -(inverse * inverse * self.slope))

    def sqrt(self) -> Dual:
        same([ROOT2 * ROOT2], [self.value], "an exact square root")
        return Dual(ROOT2, self.slope * Dual(ROOT2).inv().value * Fraction(1, 2))

    def tanh(self) -> Dual:
        same([self.value], [0], "an exact tanh")
        return self


def _dual(x: Dual | Exact) -> Dual:
    return x if isinstance(x, Dual) else Dual(NOUGHT + x)


def linearized(eta: int, z: Vector) -> tuple[Vector, Vector]:
    """M(E11) and DM(E11)[Z], from the verifier's q."""
    x = [Dual(*pair) for pair in zip(E11, z, strict=True)]
    q: Dual = rate(eta)(x[6], dot(x, x))
    m = [q * Dual(*pair) for pair in zip(*(commutator(rows(y, 3)) for y in (E11, z)), strict=True)]
    return [entry.value for entry in m], [entry.slope for entry in m]
