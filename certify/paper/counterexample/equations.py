"""The desingularized equations of the paper's Appendix A.1, in scaled time theta = t / h.

A tall factor is (k1, p, w) and a core is (s11, s12, s21, Delta). The lines run on balls, series,
Taylor models and jets. What does not depend on the unknowns is computed once, outside the field.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager

from flint import arb, ctx

from certify.search.taylor.models.balls import precision
from certify.search.taylor.models.functions import Number, Vector, cos_sin, dot, inv, sqrt, tanh
from certify.search.taylor.models.guess import Field
from certify.search.taylor.schemes.matrices import Matrix
from certify.search.taylor.schemes.substeps import Subflow, Substep

# (a, b, c, d), where the lower right 2 x 2 block of the forcing is [[-a, b], [c, d]].
Forcing = tuple[Number, Number, Number, Number]
Rate = Callable[[Number, Number], Number]  # q, from x31 and |X|^2


def cross(a: Vector, b: Vector) -> Vector:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def rate(eta: int) -> Rate:
    """The paper's q."""

    def q(x31: Number, square: Number) -> Number:
        bias = tanh(x31) if eta > 0 else -tanh(x31)
        return (bias + 1) * inv(sqrt(square + 1))

    return q


def phase_and_speed(theta: Number, switch_off: bool) -> tuple[Number, Number]:
    """The phase, and its derivative times pi / 4."""
    phase, speed = theta, arb.pi() / 4
    if switch_off:
        x = theta * arb(0.25)
        cube = x * x * x
        phase = (x + cube * x * (((x * -10 + 34) * x - 39) * x + 15)) * 4
        speed = (cube * (((x * -70 + 204) * x - 195) * x + 60) + 1) * speed
    return phase, speed


def turning(theta: Number, switch_off: bool) -> Forcing:
    """The paper's forcing, d W(phase) / d theta."""
    phase, speed = phase_and_speed(theta, switch_off)
    cos, sin = cos_sin(phase * (arb.pi() / 2))
    a, b = sin * speed, cos * speed
    return a, b, b, a


def _rotation(basis: Matrix) -> Number:
    """The (1, 2) entry of V^T Omega V."""
    return basis[0][2] * basis[1][0] - basis[0][0] * basis[1][2]


def _forced(basis: Matrix, a: Number, b: Number, c: Number, d: Number) -> Matrix:
    """The forcing times each column, without the first entries, which are 0."""
    return [[b * z - a * y, c * y + d * z] for _, y, z in basis]


class Equations:
    """The equations at one step size and for one q.

    What reaches k1, p or S only after a product with h is computed with `relief` bits fewer.
    """

    def __init__(self, h: Number, q: Rate, relief: int = 0) -> None:
        self.h, self.h3, self.q, self.relief = h, h * h * h, q, relief

    def _relieved(self) -> AbstractContextManager[None]:
        return precision(max(ctx.prec - self.relief, min(ctx.prec, 32)))

    def second_column(self, tall: Vector, square: Number) -> Vector:
        k1, p, w = tall[:3], tall[3], tall[4:]
        scale = inv(square)
        share, normal = p * scale, cross([self.h3 * x for x in w], k1)
        return [share * x + scale * y for x, y in zip(k1, normal, strict=True)]

    def _s22(self, core: Vector) -> Number:
        return (core[1] * core[2] + self.h3 * core[3]) * inv(core[0])

    def matrix(self, k: Vector, v: Matrix) -> Vector:
        """K V^T, row by row."""
        rows = zip(k[:3], self.second_column(k, dot(k[:3], k[:3])), strict=True)
        return [a * c + b * d for a, b in rows for c, d in zip(*v, strict=True)]

    def qr(self, tall: Vector) -> tuple[Matrix, Vector]:
        u1, length = _normalized(tall[:3])
        u2, delta = _normalized(cross(tall[4:], u1))
        return [u1, u2], [length, tall[3] * inv(length), tall[3] * 0, delta]

    def times(self, basis: Matrix, core: Vector) -> Vector:
        s11, s12, s21, delta = core
        k1 = [x * s11 + y * s21 for x, y in zip(*basis, strict=True)]
        return [*k1, s11 * s12 + s21 * self._s22(core)] + [x * delta for x in cross(*basis)]

    def transpose(self, core: Vector) -> Vector:
        return [core[0], core[2], core[1], core[3]]

    def subflow(self, substep: Substep, u: Matrix, v: Matrix, forcing: Forcing) -> Field:
        if substep.flow is Subflow.S:
            return self._backward_core(u, v, forcing)
        # K and L obey one equation, but L sees X and the forcing transposed.
        a, b, c, d = forcing
        basis, own, other, b, c = (v, 2, 0, b, c) if substep.flow is Subflow.K else (u, 0, 2, c, b)
        rotation, (f1, f2) = _rotation(basis), _forced(basis, a, b, c, d)
        g1, g2 = [self.h3 * x for x in f1], [self.h3 * x for x in f2]

        def field(y: Vector) -> Vector:
            k1, (w1, _, w3) = y[:3], y[4:]
            with self._relieved():
                first = dot(k1, k1)
                k2 = self.second_column(y, first)
                second = dot(k2, k2)
                q = self.q(k1[own] * basis[0][other] + k2[own] * basis[1][other], first + second)
                pushed = [
                    f1[0] * k2[2] - f1[1] * k2[1] + f2[1] * k1[1] - f2[0] * k1[2],
                    f1[1] * k2[0] - f2[1] * k1[0],
                    f2[0] * k1[0] - f1[0] * k2[0],
                ]
            hq = self.h * q
            return [
                hq * (rotation * k2[0] - k1[2]),
                hq * (rotation * k2[1]) + g1[0],
                hq * (rotation * k2[2] + k1[0]) + g1[1],
                hq * (rotation * (second - first)) + dot(g1, k2[1:]) + dot(g2, k1[1:]),
                pushed[0] - hq * w3,
                pushed[1],
                pushed[2] + hq * w1,
            ]

        return field

    def _backward_core(self, u: Matrix, v: Matrix, forcing: Forcing) -> Field:
        left, right = _rotation(u), _rotation(v)
        weights = [x[2] * y[0] for x in u for y in v]
        forced = _forced(v, *forcing)
        g11, g12, g21, g22 = (dot(x[1:], f) for x in u for f in forced)
        direct = [self.h3 * g for g in (g11, g12, g21)]

        def field(y: Vector) -> Vector:
            with self._relieved():
                s11, s12, s21, s22 = s = [*y[:3], self._s22(y)]
                q = self.q(dot(s, weights), dot(s, s))
                pushed = s12 * g21 + s21 * g12 - s22 * g11 - s11 * g22
            hq = self.h * q
            return [
                -(hq * (left * s21 + right * s12) + direct[0]),
                hq * (right * s11 - left * s22) - direct[1],
                hq * (left * s11 - right * s22) - direct[2],
                pushed,
            ]

        return field

    def full(self, forcing: Forcing) -> Field:
        """The matrix equation itself, row by row."""
        a, b, c, d = (self.h3 * x for x in forcing)

        def field(x: Vector) -> Vector:
            hq = self.h * self.q(x[6], dot(x, x))
            corner, edge = hq * (x[6] + x[2]), hq * (x[0] - x[8])
            top, middle = [-corner, -(hq * x[7]), edge], [-(hq * x[5]), -a, hq * x[3] + b]
            return [*top, *middle, edge, hq * x[1] + c, corner + d]

        return field


def _normalized(x: Vector) -> tuple[Vector, Number]:
    length = sqrt(dot(x, x))
    scale = inv(length)
    return [entry * scale for entry in x], length
