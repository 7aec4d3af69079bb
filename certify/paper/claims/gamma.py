"""Matrices over Q(gamma), gamma = cos(pi/8), which holds nu at every half step."""

from fractions import Fraction

from certify.paper.claims.algebra import Vector
from certify.verifier.arithmetic.ring import Element, Exact, Ring

RING = Ring()
(GAMMA,) = RING.symbols("gamma")
RING.algebraic("gamma", 4, GAMMA * GAMMA - Fraction(1, 8))  # cos(4x) = 0 at x = pi/8
ROOT2 = GAMMA * GAMMA * 4 - 2  # 2 cos(pi/4)
NOUGHT = RING.constant(0)


def matrix(**entries: Element | Exact) -> Vector:
    """Row by row, from entries such as e12=1."""
    return [NOUGHT + entries.get(f"e{a}{b}", 0) for a in "123" for b in "123"]


E11, H = matrix(e11=1), matrix(e13=1, e31=1)


def scaled(x: Vector, factor: Element | Exact) -> Vector:
    return [entry * factor for entry in x]


def total(*terms: Vector) -> Vector:
    return [sum(entries, NOUGHT) for entries in zip(*terms, strict=True)]


def _cos(eighths: int) -> Element:
    """cos(eighths * pi / 8), by Chebyshev's recurrence."""
    now, following = NOUGHT + 1, GAMMA
    for _ in range(abs(eighths)):
        now, following = following, GAMMA * following * 2 - now
    return now


def projector(half_steps: int) -> Vector:
    """E11 + W(half_steps / 2)."""
    nu = [NOUGHT, _cos(half_steps), _cos(4 - half_steps)]
    return total(E11, [x * y for x in nu for y in nu])
