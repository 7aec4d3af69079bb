"""The paper's equations in the coordinates of its Appendix A.1, in scaled time theta = t / h.

A tall factor [k1, k2] is (k1, p, w), with p = k1 . k2 and w = k1 x k2 / h^3. A core is
(s11, s12, s21, Delta), with Delta = det S / h^3. `identities.py` checks these very functions
against the plain K, S and L equations.
"""

from collections.abc import Callable
from typing import Generic

from ..arithmetic.matrix import Matrix, N, cross, dot, minus, transpose
from ..chains.substeps import Substep

# The lower right 2 x 2 block of W', or of another forcing. All other entries are 0.
Forcing = Matrix[N]


def _twist(basis: Matrix[N]) -> N:
    """b, where V^T Omega V = [[0, b], [-b, 0]] and Omega x = (-x3, 0, x1)."""
    v1, v2 = basis
    return v1[2] * v2[0] - v1[0] * v2[2]


def _push(forcing: Forcing[N], v: list[N]) -> list[N]:
    """The last two entries of W' v; the first is 0."""
    return [dot(row, v[1:]) for row in forcing]


def _cross_pushed(f: list[N], k: list[N]) -> list[N]:
    """(0, f) x k."""
    return [f[0] * k[2] - f[1] * k[1], f[1] * k[0], -(f[0] * k[0])]


class Family(Generic[N]):
    """The chart and the vector fields at one h. `q` maps x31 and ||X||^2 to q(X)."""

    def __init__(self, h: N, q: Callable[[N, N], N]) -> None:
        self.h, self.h3, self.q = h, h * h * h, q

    def k2(self, tall: list[N], square: N) -> list[N]:
        """The second column, given ||k1||^2."""
        k1, p, w = tall[:3], tall[3], tall[4:]
        inverse = square.inv()
        along, across = p * inverse, cross([self.h3 * x for x in w], k1)
        return [along * x + inverse * y for x, y in zip(k1, across, strict=True)]

    def s22(self, core: list[N]) -> N:
        s11, s12, s21, delta = core
        return (s12 * s21 + self.h3 * delta) * s11.inv()

    def matrix(self, tall: list[N], v: Matrix[N]) -> list[N]:
        """K V^T, row by row."""
        k1 = tall[:3]
        k2 = self.k2(tall, dot(k1, k1))
        return [k1[i] * v[0][k] + k2[i] * v[1][k] for i in range(3) for k in range(3)]

    def split(self, tall: list[N]) -> tuple[Matrix[N], list[N]]:
        k1, p, w = tall[:3], tall[3], tall[4:]
        s11 = dot(k1, k1).sqrt()
        shrink = s11.inv()
        u1 = [x * shrink for x in k1]
        normal = cross(w, u1)
        delta = dot(normal, normal).sqrt()
        flatten = delta.inv()
        return [u1, [x * flatten for x in normal]], [s11, p * shrink, p * 0, delta]

    def join(self, basis: Matrix[N], core: list[N]) -> list[N]:
        s11, s12, s21, delta = core
        k1 = [a * s11 + b * s21 for a, b in zip(*basis, strict=True)]
        return [*k1, s11 * s12 + s21 * self.s22(core), *(x * delta for x in cross(*basis))]

    def transposed(self, core: list[N]) -> list[N]:
        s11, s12, s21, delta = core
        return [s11, s21, s12, delta]

    def subflow(
        self, substep: Substep, u: Matrix[N], v: Matrix[N], forcing: Forcing[N], y: list[N]
    ) -> list[N]:
        if substep.flow == "S":
            return [x * substep.sign for x in self._core(u, v, forcing, y)]
        if substep.flow == "K":  # X = K V^T
            return self._tall(v, 2, 0, forcing, y)
        return self._tall(u, 0, 2, transpose(forcing), y)  # X = U L^T

    def _tall(
        self, basis: Matrix[N], row: int, basis_row: int, forcing: Forcing[N], y: list[N]
    ) -> list[N]:
        k1, w = y[:3], y[4:]
        square1 = dot(k1, k1)
        k2 = self.k2(y, square1)
        square2 = dot(k2, k2)
        x31 = k1[row] * basis[0][basis_row] + k2[row] * basis[1][basis_row]
        hq = self.h * self.q(x31, square1 + square2)
        b, f1, f2 = _twist(basis), _push(forcing, basis[0]), _push(forcing, basis[1])
        g1, g2 = [self.h3 * x for x in f1], [self.h3 * x for x in f2]
        dw = minus(_cross_pushed(f1, k2), _cross_pushed(f2, k1))
        return [
            hq * (b * k2[0] - k1[2]),
            hq * (b * k2[1]) + g1[0],
            hq * (b * k2[2] + k1[0]) + g1[1],
            hq * (b * (square2 - square1)) + dot(g1, k2[1:]) + dot(g2, k1[1:]),
            dw[0] - hq * w[2],
            dw[1],
            dw[2] + hq * w[0],
        ]

    def _core(self, u: Matrix[N], v: Matrix[N], forcing: Forcing[N], y: list[N]) -> list[N]:
        """The forward S equation."""
        (s11, s12, s21, _), s22 = y, self.s22(y)
        entries = [s11, s12, s21, s22]
        x31 = dot(entries, [left[2] * right[0] for left in u for right in v])
        hq = self.h * self.q(x31, dot(entries, entries))
        a, b, pushed = _twist(u), _twist(v), [_push(forcing, column) for column in v]
        g11, g12, g21, g22 = (dot(left[1:], f) for left in u for f in pushed)
        return [
            hq * (a * s21 + b * s12) + self.h3 * g11,
            hq * (a * s22 - b * s11) + self.h3 * g12,
            hq * (b * s22 - a * s11) + self.h3 * g21,
            s22 * g11 - s12 * g21 - s21 * g12 + s11 * g22,
        ]

    def full(self, forcing: Forcing[N], x: list[N]) -> list[N]:
        """h M(X) + h^3 W', row by row."""
        x11, x12, x13, x21, _, x23, x31, x32, x33 = x
        hq = self.h * self.q(x31, dot(x, x))
        a, b, c, d = (self.h3 * f for row in forcing for f in row)
        return [
            *(-(hq * (x31 + x13)), -(hq * x32), hq * (x11 - x33)),
            *(-(hq * x23), a, hq * x21 + b),
            *(hq * (x11 - x33), hq * x12 + c, hq * (x13 + x31) + d),
        ]
