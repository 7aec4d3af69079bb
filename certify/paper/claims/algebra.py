"""What the checks need beyond the verifier's `Ring`: derivations, substitution and Omega."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from certify.verifier.arithmetic.matrix import Matrix
from certify.verifier.arithmetic.ring import Element, Ring
from certify.verifier.refusal import require

T = TypeVar("T", bound=Any)
Vector = list[Element]


def omega(ring: Ring) -> Matrix[Element]:
    """E31 - E13."""
    return [[ring.constant(x) for x in row] for row in ((0, 0, -1), (0, 0, 0), (1, 0, 0))]


def symbols(ring: Ring, name: str, count: int) -> Vector:
    return ring.symbols(" ".join(f"{name}{i}" for i in range(count)))


def derive(x: Element, rates: Mapping[str, Element]) -> Element:
    """The chain rule: the derivative of x, given those of its symbols."""
    return sum((x.derivative(name) * rate for name, rate in rates.items()), x * 0)


def evaluate(x: Element, values: Mapping[str, T], number: Callable[[Fraction], T]) -> T:
    """x at `values`, in the type into which `number` turns a fraction."""
    total = number(Fraction(0))
    for monomial, coefficient in x.terms.items():
        term = number(Fraction(coefficient))
        for name, power in monomial:
            require(power > 0, f"{name} has a negative power")
            for _ in range(power):
                term = term * values[name]
        total = total + term
    return total


def majorant(x: Element) -> Element:
    """A bound of |x| that grows with the size of each symbol."""
    return Element(x.ring, [(monomial, abs(Fraction(c))) for monomial, c in x.terms.items()])
