"""Proposition 3.2 for M = a g [Omega, X], with a = 1 + eta tanh(x31) and g = (1 + r^2)^(-1/2)."""

from math import comb

from flint import fmpq_poly

from certify.paper.claims.algebra import Vector, derive, majorant, omega, symbols
from certify.paper.claims.signs import X, bounded, nonnegative, rational
from certify.verifier.arithmetic.matrix import cross, dot, flat, matmul, rows, transpose
from certify.verifier.arithmetic.ring import Element, Ring, same
from certify.verifier.paper.identities import commutator
from certify.verifier.refusal import require

# What the paper states. Each tuple bounds a function and its first two derivatives.
COMMUTATOR = 2
A_BOUNDS = (2, 1, 1)
M_BOUNDS = (4, 10, 34)


def tangency() -> None:
    """The normals of the column and row spaces of Y = K V^T annihilate Omega Y - Y Omega."""
    ring = Ring()
    k, v = (rows(symbols(ring, name, 6), 3) for name in "kv")
    m = rows(commutator(matmul(transpose(k), v)), 3)
    same([dot(cross(*k), [dot(row, cross(*v)) for row in m])], [0], "the tangency of M")


def commutator_bound() -> None:
    """4 ||X||^2 - ||Omega X - X Omega||^2 is a sum of squares."""
    ring = Ring()
    entries = symbols(ring, "x", 9)
    x, o = rows(entries, 3), omega(ring)
    rest = [a + b for a, b in zip(flat(matmul(o, x)), flat(matmul(x, o)), strict=True)]
    terms = commutator(x) + rest + 2 * (x[1] + transpose(x)[1])
    same([dot(terms, terms)], [dot(entries, entries) * COMMUTATOR**2], "the commutator's bound")


def _a_bounds() -> None:
    """As polynomials in t = tanh(x31), which lies in [-1, 1]. The sign eta only reflects t."""
    a = 1 + X
    for order, bound in enumerate(A_BOUNDS):
        bounded(a, bound, f"|D^{order} a| <= {bound}", -1, 1)
        a = a.derivative() * (1 - X**2)


def _leibniz(left: Vector, right: Vector) -> Vector:
    """Bounds of the derivatives of a product, from those of its factors."""
    return [
        dot([x * comb(n, k) for k, x in enumerate(left[: n + 1])], right[n::-1])
        for n in range(len(left))
    ]


def _at_most(x: Element, bound: int, what: str) -> None:
    """For every r >= 0: r g = 2t / (1 + t^2) and g = (1 - t^2) / (1 + t^2), with 0 <= t < 1."""
    terms = [(dict(m).get("r", 0), dict(m).get("g", 0), c) for m, c in x.terms.items()]
    require(all(i <= k for i, k, _ in terms), f"{what} fails for large r")
    degree, total = max(k for _, k, _ in terms), fmpq_poly()
    for i, k, c in terms:
        total += (2 * X) ** i * (1 - X**2) ** (k - i) * (1 + X**2) ** (degree - k) * rational(c)
    nonnegative(bound * (1 + X**2) ** degree - total, what)


def derivative_bounds() -> None:
    _a_bounds()
    ring = Ring()
    r, g = ring.symbols("r g")
    # Along a unit direction Z, the symbol r first stands for <X, Z>, which is at most ||X||.
    rates = {"g": -(r * g * g * g), "r": ring.constant(1)}
    g_bounds = [majorant(x) for x in (g, derive(g, rates), derive(derive(g, rates), rates))]
    q_bounds = _leibniz([ring.constant(x) for x in A_BOUNDS], g_bounds)
    m_bounds = _leibniz(q_bounds, [r * COMMUTATOR, ring.constant(COMMUTATOR), ring.constant(0)])
    for order, (x, bound) in enumerate(zip(m_bounds, M_BOUNDS, strict=True)):
        _at_most(x, bound, f"||D^{order} M|| <= {bound}")
