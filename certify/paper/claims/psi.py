"""The polynomial psi that switches the forcing off, and beta, as the verifier has them."""

from fractions import Fraction

from flint import fmpq_poly

from certify.paper.claims.signs import X, bounded, fraction, nonnegative, rational
from certify.paper.claims.statement import Quantities
from certify.verifier.paper.all_j import BETA
from certify.verifier.paper.block import PSI
from certify.verifier.refusal import require

# What the paper states.
ENDS = {0: (0, 1, 0, 0), 1: (1, 0, 0, 0)}  # psi and its first three derivatives
FACTORED = {
    1: (1 - X) ** 3 * (70 * X**3 + 6 * X**2 + 3 * X + 1),
    2: -60 * X**2 * (X - 1) ** 2 * (7 * X - 3),
}
PEAK = Fraction(3, 7)
BOUNDS = {2: 15, 3: 1110}  # of the higher derivatives


def psi(order: int = 0) -> fmpq_poly:
    return psi(order - 1).derivative() if order else fmpq_poly(list(PSI))


def _named(order: int) -> str:
    return "psi" + "'" * order


def endpoints() -> None:
    for x, values in ENDS.items():
        for order, value in enumerate(values):
            require(psi(order)(x) == value, f"{_named(order)}({x}) = {value} fails")


def factorizations() -> None:
    for order, product in FACTORED.items():
        require(psi(order) == product, f"the factorization of {_named(order)} fails")


def beta() -> Quantities:
    peak = fraction(psi(1)(rational(PEAK)))
    require(peak == BETA, f"psi'({PEAK}) = beta fails")
    nonnegative(psi(1), "psi' >= 0")
    for side in ((0, PEAK), (PEAK, 1)):
        bounded(psi(1), BETA, "|psi'| <= beta", *side)
    return {"beta": (peak, peak)}


def higher_derivatives() -> None:
    for order, bound in BOUNDS.items():
        bounded(psi(order), bound, f"|{_named(order)}| <= {bound}")
