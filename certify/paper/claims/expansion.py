"""The h^2 terms of Lemmas 4.2 and 4.3 and Proposition 4.4, exactly in Q(cos(pi/8))."""

from collections.abc import Iterator
from fractions import Fraction

from certify.paper.claims.algebra import Vector, symbols
from certify.paper.claims.gamma import RING, ROOT2, H, matrix, projector, scaled, total
from certify.paper.claims.linearization import linearized
from certify.verifier.arithmetic.matrix import flat, matmul, minus, rows
from certify.verifier.arithmetic.ring import same
from certify.verifier.chains.substeps import HALF, STRANG, Substep

STEPS = 4
# What the paper states.
_SUM, _DIFFERENCE = (ROOT2 * Fraction(1, 64) + Fraction(sign, 32) for sign in (1, -1))
TABLE = (  # the coefficients of E12 and E13 in each row, beside H / 2
    (_SUM, _SUM),
    (_DIFFERENCE, -_DIFFERENCE),
    (_DIFFERENCE, _DIFFERENCE),
    (_SUM, -_SUM),
)
SPEED = scaled(H, ROOT2 * HALF)  # M(E11)
DEFECT = matrix(e12=ROOT2 * Fraction(1, 16))
HISTORY, ROW_SUM = scaled(H, 6), total(scaled(H, 2), DEFECT)
NUMERICAL, FULL = total(scaled(H, 8), DEFECT), scaled(H, 8)


def _contrast(z: Vector) -> Vector:
    """D(M+ - M-)(E11)[Z]."""
    return minus(linearized(1, z)[1], linearized(-1, z)[1])


def pair_design() -> None:
    z = symbols(RING, "z", 9)
    for eta in (1, -1):
        same(linearized(eta, z)[0], SPEED, "M(E11) = H / sqrt(2)")
    same(_contrast(z), scaled(H, ROOT2 * z[6]), "D(M+ - M-)(E11)[Z] = sqrt(2) z31 H")


def _spaces(step: int) -> Iterator[tuple[Substep, Vector, Vector]]:
    """Each substep with its projectors Q and P at h = 0, which `identities.cycle` supplies."""
    q = p = projector(2 * step)
    for substep in STRANG:
        yield substep, q, p
        reached = projector(int(2 * (step + substep.end)))
        q = reached if substep.flow == "K" else q
        p = reached if substep.flow == "L" else p


def _act(substep: Substep, q: Vector, p: Vector, z: Vector) -> Vector:
    """The substep's projection of Z, times its signed length."""
    x = rows(z, 3) if substep.flow == "K" else matmul(rows(q, 3), rows(z, 3))
    x = x if substep.flow == "L" else matmul(x, rows(p, 3))
    return scaled(flat(x), substep.sign * (substep.end - substep.start))


def _first_order(step: int, z: Vector) -> Vector:
    return total(*(_act(*space, z) for space in _spaces(step)))


def first_order() -> None:
    for step in range(STEPS):
        same(_first_order(step, SPEED), SPEED, f"the first-order identity of step {step}")


def _row(step: int) -> Vector:
    """The h^1 term of X is affine in time within a substep, so the midpoint rule is exact."""
    moved = row = matrix()
    for space in _spaces(step):
        rise = _act(*space, SPEED)
        row = total(row, _act(*space, _contrast(total(moved, scaled(rise, HALF)))))
        moved = total(moved, rise)
    return row


def _history(step: int) -> Vector:
    return _first_order(step, _contrast(scaled(SPEED, step)))


def numerical_term(steps: int = STEPS) -> Vector:
    """The h^2 coefficient of Y+ - Y- after `steps` steps."""
    return total(*(part(step) for step in range(steps) for part in (_history, _row)))


def full_term() -> Vector:
    """The h^2 coefficient of A+(4h) - A-(4h)."""
    return scaled(_contrast(SPEED), Fraction(STEPS**2, 2))


def table() -> None:
    found = [_row(step) for step in range(STEPS)]
    for step, (row, (e12, e13)) in enumerate(zip(found, TABLE, strict=True)):
        stated = total(scaled(H, HALF), matrix(e12=e12, e13=e13))
        same(row, stated, f"row {step} of the table of Lemma 4.2")
    same(total(*found), ROW_SUM, "the sum of the table of Lemma 4.2")


def numerical_difference() -> None:
    same(total(*map(_history, range(STEPS))), HISTORY, "the history term of Lemma 4.2")
    same(numerical_term(), NUMERICAL, "the h^2 term of Lemma 4.2")


def full_difference() -> None:
    same(full_term(), FULL, "the h^2 term of Lemma 4.3")


def defect() -> None:
    same(minus(numerical_term(), full_term()), DEFECT, "the h^2 term of Proposition 4.4")
