"""The exact facts that enclosures cannot give, as polynomial identities.

They are checked on the functions of `family.py` and on the table `STRANG`, so they hold for the
very equations whose flows the certificates enclose.
"""

from collections.abc import Callable

from ..arithmetic.matrix import Matrix, cross, dot, flat, matmul, minus, rows, transpose
from ..arithmetic.ring import Element, Ring, same
from ..chains.substeps import HALF, ONE, STRANG, ZERO, Substep, step
from .block import GAUGE, REFERENCE
from .family import Family, Forcing

Vector = list[Element]


def _constant(ring: Ring, entries: Matrix[int]) -> Matrix[Element]:
    return [[ring.constant(x) for x in row] for row in entries]


def commutator(x: Matrix[Element]) -> Vector:
    """Omega X - X Omega, with Omega = E31 - E13."""
    omega = _constant(x[0][0].ring, [[0, 0, -1], [0, 0, 0], [1, 0, 0]])
    return minus(flat(matmul(omega, x)), flat(matmul(x, omega)))


def frame(ring: Ring, name: str) -> Matrix[Element]:
    """Any two orthonormal columns: those of the rotation by a unit quaternion."""
    a, b, c = ring.symbols(f"{name}a {name}b {name}c")
    d = ring.algebraic(f"{name}d", 2, -(a * a + b * b + c * c) + 1)
    return [
        [(a * a + b * b) * 2 - 1, (b * c + a * d) * 2, (b * d - a * c) * 2],
        [(b * c - a * d) * 2, (a * a + c * c) * 2 - 1, (c * d + a * b) * 2],
    ]


class Symbolic:
    """The family with symbols for h, q and the forcing, beside the plain right-hand side."""

    def __init__(self) -> None:
        self.ring = Ring()
        (h,), (self.q, *f) = self.ring.symbols("h", positive=True), self.ring.symbols("q a b c d")
        self.forcing, self.family = rows(f, 2), Family(h, self._q)
        self.x: Matrix[Element] = []

    def _q(self, x31: Element, square: Element) -> Element:
        entries = flat(self.x)
        same([x31, square], [self.x[2][0], dot(entries, entries)], "the argument of q")
        return self.q

    def field(self, x: Matrix[Element]) -> Matrix[Element]:
        """h M(X) + h^3 W'. From now on, q must be called with this X."""
        self.x, (a, b, c, d), zero = x, flat(self.forcing), self.ring.constant(0)
        w = [zero, zero, zero, zero, a, b, zero, c, d]
        weights = [self.family.h * self.q, self.family.h3]
        return rows([dot(weights, pair) for pair in zip(commutator(x), w, strict=True)], 3)

    def coordinates(self, k1: Vector, k2: Vector) -> Vector:
        return [*k1, dot(k1, k2), *(x * self.family.h3.inv() for x in cross(k1, k2))]

    def core(self) -> tuple[Vector, Matrix[Element]]:
        """Any core with s11 > 0, and its coordinates."""
        (s11,) = self.ring.symbols("s11", positive=True)
        s12, s21, s22 = self.ring.symbols("s12 s21 s22")
        delta = (s11 * s22 - s12 * s21) * self.family.h3.inv()
        return [s11, s12, s21, delta], [[s11, s12], [s21, s22]]


def subflows(g: Symbolic, subflow: Callable[..., Vector]) -> None:
    """The equations of `subflow` follow from the plain K, S and L equations of `g.field`."""
    u, v = frame(g.ring, "u"), frame(g.ring, "v")
    (length,), (x, y) = g.ring.symbols("n", positive=True), g.ring.symbols("x y")
    k1, k2 = [x, y, g.ring.algebraic("z", 2, length - x * x - y * y)], g.ring.symbols("k1 k2 k3")
    tall, (core, s) = g.coordinates(k1, k2), g.core()
    for substep in STRANG:
        if substep.flow == "S":
            f = g.field(matmul(matmul(transpose(u), s), v))
            d11, d12, d21, d22 = (
                e * substep.sign for e in flat(matmul(matmul(u, f), transpose(v)))
            )
            jacobi = d11 * s[1][1] + s[0][0] * d22 - d12 * s[1][0] - s[0][1] * d21
            state, expected = core, [d11, d12, d21, jacobi * g.family.h3.inv()]
        else:
            if substep.flow == "K":
                d1, d2 = matmul(v, transpose(g.field(matmul(transpose([k1, k2]), v))))
            else:
                d1, d2 = matmul(u, g.field(matmul(transpose(u), [k1, k2])))
            left, right = g.coordinates(d1, k2), g.coordinates(k1, d2)  # the product rule
            state, expected = tall, d1 + [a + b for a, b in zip(left[3:], right[3:], strict=True)]
        found = subflow(substep, u, v, g.forcing, state)
        same(found, expected, f"the {substep.name} equation")
    same(g.family.matrix(tall, v), flat(matmul(transpose([k1, k2]), v)), "Y = K V^T")


def equations() -> None:
    """Appendix A.1's equations follow from the plain K, S and L equations."""
    g = Symbolic()
    subflows(g, g.family.subflow)
    entries = g.ring.symbols("x11 x12 x13 x21 x22 x23 x31 x32 x33")
    expected = flat(g.field(rows(entries, 3)))
    same(g.family.full(g.forcing, entries), expected, "the full equation")


def transfers() -> None:
    """Appendix A.1's QR formulas give the QR factorization, and its products give U S."""
    g = Symbolic()
    u, (core, s) = frame(g.ring, "u"), g.core()
    same(g.family.join(u, core), g.coordinates(*matmul(transpose(s), u)), "K = U S")
    flipped = g.family.transposed(core)
    same(g.family.join(u, flipped), g.coordinates(*matmul(s, u)), "L = V S^T")
    # Every factor of rank two is U R for some U and some R of this form.
    (delta,), (s11, s12, _, _) = g.ring.symbols("delta", positive=True), core
    triangle = [s11, s12, g.ring.constant(0), delta]
    basis, found = g.family.split(g.family.join(u, triangle))
    same(flat(basis) + found, flat(u) + triangle, "the QR factorization")


def frozen_limit() -> None:
    """At h = 0 only w and Delta move, at a speed that is free of them and linear in W'."""
    ring = Ring()
    (q, *forcing), (length, s11) = ring.symbols("q a b c d"), ring.symbols("n s11", positive=True)
    family = Family(ring.constant(0), lambda x31, square: q)
    u, v = (rows(ring.symbols(" ".join(f"{m}{i}" for i in range(6))), 3) for m in "uv")
    x, y = ring.symbols("x y")
    tall = [x, y, ring.algebraic("z", 2, length - x * x - y * y), *ring.symbols("p w1 w2 w3")]
    for substep in STRANG:
        state, slow = ([s11, *ring.symbols("s12 s21 w1")], 3) if substep.flow == "S" else (tall, 4)
        f = family.subflow(substep, u, v, rows(forcing, 2), state)
        same(f[:slow], [0] * slow, "at h = 0, the constancy of k1, p and the core")
        for name in ("w1", "w2", "w3", "q"):
            same([e.derivative(name) for e in f], [0] * len(f), f"at h = 0, freedom from {name}")
        euler = [dot(forcing, [e.derivative(name) for name in "abcd"]) for e in f]
        same(f, euler, "at h = 0, linearity in the forcing")


def reference_state(nu: Vector) -> Vector:
    """z for K = [e1, h^3 nu] and V = [e1, nu]."""
    e1 = _constant(nu[0].ring, [[1, 0, 0]])[0]
    return [*e1, e1[1], *cross(e1, nu), *e1, *nu]


def forcing_integral(before: Vector, after: Vector) -> Forcing[Element]:
    """The integral of W' between two directions nu, which is a difference of two W."""
    return [[after[i] * after[k] - before[i] * before[k] for k in (1, 2)] for i in (1, 2)]


def turn(nu: Vector, name: str) -> Vector:
    """nu, turned by any angle with a positive cosine, which is the symbol cos_NAME."""
    ring = nu[0].ring
    (cos,) = ring.symbols(f"cos_{name}", positive=True)
    sin = ring.algebraic(f"sin_{name}", 2, -(cos * cos) + 1)
    return [nu[0], nu[1] * cos - nu[2] * sin, nu[2] * cos + nu[1] * sin]


def gauge(z: list[Element]) -> list[Element]:
    return [x * sign for x, sign in zip(z, GAUGE, strict=True)]


def cycle() -> None:
    """B(0, z*) = z*: at h = 0 a step takes the reference state of nu to that of the turned nu."""
    ring = Ring()
    zero, (q, cos) = ring.constant(0), ring.symbols("q cos")
    family = Family(zero, lambda x31, square: q)
    nu = {ZERO: [zero, cos, ring.algebraic("sin", 2, -(cos * cos) + 1)]}
    nu[HALF] = turn(nu[ZERO], "a")
    nu[ONE] = turn(nu[HALF], "b")

    def solve(substep: Substep, y: Vector, u: Matrix[Element], v: Matrix[Element]) -> Vector:
        # By `frozen_limit`, the flow is one Euler step with the integral of the forcing.
        total = forcing_integral(nu[substep.start], nu[substep.end])
        return [a + b for a, b in zip(y, family.subflow(substep, u, v, total, y), strict=True)]

    z = reference_state(nu[ZERO])
    k, v, _ = step(STRANG, family, z[:7], rows(z[7:], 3), solve)
    same(k + flat(v), reference_state(nu[ONE]), "the h^0 factor cycle")
    first, last = _constant(ring, [[0, 1, 0], [0, -1, 0]])  # nu(0) and nu(4)
    same(reference_state(first), REFERENCE, "the reference state")
    same(gauge(reference_state(last)), REFERENCE, "the return to z* under the gauge")


def gauge_invariance() -> None:
    """The gauge is (K, V) -> (K G, V G) with G = diag(1, -1)."""
    g = Symbolic()
    k1, k2, v1, v2 = rows(g.ring.symbols(" ".join(f"x{i}" for i in range(12))), 3)
    expected = g.coordinates(k1, [-x for x in k2]) + v1 + [-x for x in v2]
    same(gauge(g.coordinates(k1, k2) + v1 + v2), expected, "the gauge")


def first_order() -> None:
    """The substeps add up to M(u v^T), whenever Q u = u and P v = v for every P."""
    ring = Ring()

    def vector(name: str) -> Vector:
        return ring.symbols(f"{name}1 {name}2 {name}3")

    def projector(kept: Vector, name: str) -> Matrix[Element]:
        normal = cross(vector(name), kept)  # any vector that is perpendicular to `kept`
        return [[-(normal[i] * normal[k]) + int(i == k) for k in range(3)] for i in range(3)]

    u, v = vector("u"), vector("v")
    m = commutator([[a * b for b in v] for a in u])
    p, q, rest = projector(v, "start"), projector(u, "begin"), m
    for substep in STRANG:
        action = rows(m, 3) if substep.flow == "K" else matmul(q, rows(m, 3))
        action = action if substep.flow == "L" else matmul(action, p)
        weight = substep.sign * (substep.end - substep.start)
        rest = minus(rest, [x * weight for x in flat(action)])
        q = projector(u, substep.name) if substep.flow == "K" else q
        p = projector(v, substep.name) if substep.flow == "L" else p
    same(rest, [0] * 9, "the first-order identity")


IDENTITIES = (equations, transfers, frozen_limit, cycle, gauge_invariance, first_order)
