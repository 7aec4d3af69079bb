"""Inequalities, which `Ring` cannot decide: of polynomials exactly, and of real numbers."""

from fractions import Fraction
from math import comb

from flint import fmpq, fmpq_poly

from certify.errors import Undecided
from certify.verifier.arithmetic.model import Exact, Model
from certify.verifier.refusal import require

BITS = 64
MAX_DEPTH = 40
X = fmpq_poly([0, 1])


def rational(value: Exact) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def nonnegative(p: fmpq_poly, what: str, lower: Exact = 0, upper: Exact = 1) -> None:
    """Require p >= 0 on [lower, upper]. Split the interval at any zero inside it."""
    pending = [(Fraction(lower), Fraction(upper), 0)]
    while pending:
        a, b, depth = pending.pop()
        require(p(rational(a)) >= 0 and p(rational(b)) >= 0, f"{what} fails")
        c = p(X * rational(b - a) + rational(a)).coeffs()
        # On [a, b], p is a convex combination of its Bernstein coefficients.
        bernstein = (
            sum((c[i] * fmpq(comb(k, i), comb(len(c) - 1, i)) for i in range(k + 1)), fmpq(0))
            for k in range(len(c))
        )
        if all(x >= 0 for x in bernstein):
            continue
        if depth == MAX_DEPTH:
            raise Undecided(f"{what} could not be decided")
        pending += [(a, (a + b) / 2, depth + 1), ((a + b) / 2, b, depth + 1)]


def bounded(p: fmpq_poly, bound: Exact, what: str, lower: Exact = 0, upper: Exact = 1) -> None:
    """Require |p| <= bound on [lower, upper]."""
    for signed in (p, -p):
        nonnegative(signed + rational(bound), what, lower, upper)


def real(value: Exact) -> Model:
    return Model.of(value, BITS)


def below(x: Model, bound: Model | Exact, what: str) -> None:
    """Require x < bound."""
    gap = x - bound
    require(gap.lower() < 0, f"{what} fails")
    if not gap.upper() < 0:
        raise Undecided(f"the enclosures are too wide to show {what}")
