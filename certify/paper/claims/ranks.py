"""The rank coefficients at h = 0, their margins, and what is conserved after the switch-off."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from certify.paper.claims.algebra import Vector, omega, symbols
from certify.paper.claims.psi import psi
from certify.paper.claims.signs import BITS, below, fraction, rational
from certify.paper.claims.statement import Quantities
from certify.verifier.arithmetic.matrix import (
    Matrix,
    cross,
    dot,
    flat,
    matmul,
    minus,
    rows,
    transpose,
)
from certify.verifier.arithmetic.model import Model
from certify.verifier.arithmetic.ring import Element, Ring, same
from certify.verifier.chains.substeps import HALF, ONE, STRANG, ZERO, Substep, step
from certify.verifier.paper.all_j import BETA
from certify.verifier.paper.block import direction
from certify.verifier.paper.family import Family
from certify.verifier.paper.identities import (
    commutator,
    forcing_integral,
    frame,
    reference_state,
    turn,
)
from certify.verifier.refusal import require


class Angle(NamedTuple):
    cos: Element
    sin: Element

    @staticmethod
    def of(ring: Ring, name: str) -> Angle:
        """The angle by which `turn` turns under this name."""
        _, cos, sin = turn([ring.constant(x) for x in (0, 1, 0)], name)
        return Angle(cos, sin)

    def __sub__(self, other: Angle) -> Angle:
        (c, s), (d, t) = self, other
        return Angle(c * d + s * t, s * d - c * t)


# The paper's table. A step turns nu by a and then by b; w is the angle within the substep.
TABLE: dict[str, Callable[[Angle, Angle, Angle], Element]] = {
    "K1": lambda a, b, w: w.cos,
    "S1": lambda a, b, w: a.cos * 2 - w.cos * (a - w).cos,
    "L": lambda a, b, w: (w - a).cos,
    "S2": lambda a, b, w: b.cos * 2 - w.cos * (b - w).cos,
    "K2": lambda a, b, w: (b - w).cos,
}


def coefficients() -> None:
    """The table, from the verifier's fields. The periodic steps have a = b = pi/8."""
    ring = Ring()
    family = Family(ring.constant(0), lambda x31, square: ring.symbols("q")[0])
    angles = [Angle.of(ring, name) for name in ("a", "b", "omega")]
    e1 = [ring.constant(x) for x in (1, 0, 0)]
    nu = {ZERO: [ring.constant(0), *Angle.of(ring, "start")]}
    nu[HALF] = turn(nu[ZERO], "a")
    nu[ONE] = turn(nu[HALF], "b")

    def solve(substep: Substep, y: Vector, u: Matrix[Element], v: Matrix[Element]) -> Vector:
        def reached(target: Vector) -> Vector:
            # By `frozen_limit`, the flow is one Euler step with the integral of the forcing.
            rise = family.subflow(substep, u, v, forcing_integral(nu[substep.start], target), y)
            return [a + b for a, b in zip(y, rise, strict=True)]

        now, value = turn(nu[substep.start], "omega"), TABLE[substep.name](*angles)
        tail = [value] if substep.flow == "S" else [e1[1], *(x * value for x in cross(e1, now))]
        same(reached(now), e1 + tail, f"the rank coefficient of {substep.name}")
        return reached(nu[substep.end])

    z = reference_state(nu[ZERO])
    step(STRANG, family, z[:7], rows(z[7:], 3), solve)


def core_margin() -> None:
    """Each S coefficient exceeds (3 cos c - 1) / 2 by (1 - cos(c - 2 omega)) / 2, for c = a, b."""
    ring = Ring()
    a, b, w = (Angle.of(ring, name) for name in ("a", "b", "omega"))
    for name, c in (("S1", a), ("S2", b)):
        excess = TABLE[name](a, b, w) * 2 - (c.cos * 3 - 1)
        same([excess], [-(c - w - w).cos + 1], f"the margin of {name}")


def _largest_advance() -> Fraction:
    """Of the phase, in half a step of the switch-off. The angle is pi/4 times as large."""
    phases = [4 * fraction(psi()(rational(Fraction(k, 8)))) for k in range(9)]
    advances = [after - before for before, after in pairwise(phases)]
    require(min(advances) >= 0 and max(advances) <= BETA / 2, "0 <= a, b <= pi beta / 8 fails")
    return max(advances)


def _margins(advance: Fraction) -> dict[str, Model]:
    require(0 <= advance < 2, "a half step turns by pi/2 or more")
    cos = direction(advance, BITS)[1]
    return {"KL": cos, "S": (cos * 3 - 1) * HALF}


def margins() -> Quantities:
    """Each is more than half of the periodic one, which is the bound that Lemma A.2 keeps."""
    advances = {"periodic": HALF, "switch_off": BETA / 2, "switch_off_sharp": _largest_advance()}
    periodic, found = _margins(HALF), {}
    for block, advance in advances.items():
        for name, margin in _margins(advance).items():
            below(periodic[name] * HALF, margin, f"the {block} margin of {name}")
            found[f"reference_margin.{block}.{name}"] = margin.interval()
    return found


def conservation() -> None:
    """The plain equations for M / q. Appendix A.1's charts need not cover so long a time."""
    ring = Ring()
    u, v = frame(ring, "u"), frame(ring, "v")
    o, tall, s = omega(ring), rows(symbols(ring, "k", 6), 3), rows(symbols(ring, "s", 4), 2)
    b_u, b_v = (matmul(matmul(basis, o), transpose(basis)) for basis in (u, v))

    def m(left: Matrix[Element], right: Matrix[Element]) -> Matrix[Element]:
        return rows(commutator(matmul(transpose(left), right)), 3)

    k, area = transpose(tall), cross(*tall)
    for name, rate, b in (
        ("K", matmul(v, transpose(m(tall, v))), b_v),
        ("L", matmul(u, m(u, tall)), b_u),
    ):
        expected = minus(flat(matmul(o, k)), flat(matmul(k, b)))
        same(flat(transpose(rate)), expected, f"the unforced {name} equation")
        change = dot(area, cross(rate[0], tall[1])) + dot(area, cross(tall[0], rate[1]))
        same([change, dot(flat(tall), flat(rate))], [0, 0], f"conservation in the {name} substep")
    ds = flat(matmul(matmul(u, m(u, matmul(s, v))), transpose(v)))
    same(ds, minus(flat(matmul(b_u, s)), flat(matmul(s, b_v))), "the unforced S equation")
    cofactors = [s[1][1], -s[1][0], -s[0][1], s[0][0]]
    same([dot(cofactors, ds), dot(flat(s), ds)], [0, 0], "conservation in the S substep")
