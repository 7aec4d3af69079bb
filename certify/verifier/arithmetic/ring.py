"""Exact polynomials over the rationals, with negative powers and rules such as s^2 = 1 - c^2."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from ..refusal import require

Exact = int | Fraction
Monomial = tuple[tuple[str, int], ...]  # sorted by name, with no exponent 0


def _monomial(factors: Iterable[tuple[str, int]]) -> Monomial:
    powers: dict[str, int] = {}
    for name, power in factors:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))


class Ring:
    """Symbols and the rules that they obey. A result of 0 is 0 for all values that obey them."""

    def __init__(self) -> None:
        self.rules: dict[str, tuple[int, Element]] = {}
        self.positive: set[str] = set()

    def constant(self, value: Exact) -> Element:
        return Element(self, [((), value)])

    def symbols(self, names: str, positive: bool = False) -> list[Element]:
        if positive:
            self.positive.update(names.split())
        return [Element(self, [(((name, 1),), 1)]) for name in names.split()]

    def algebraic(self, name: str, power: int, value: Element) -> Element:
        """A symbol with name^power = value."""
        self.rules[name] = power, value
        return self.symbols(name)[0]


class Element:
    __slots__ = ("ring", "terms")

    def __init__(self, ring: Ring, terms: Iterable[tuple[Monomial, Exact]]) -> None:
        total: dict[Monomial, Exact] = {}
        pending = list(terms)
        while pending:
            monomial, coefficient = pending.pop()
            for name, power in monomial:
                if name in ring.rules and power >= ring.rules[name][0]:
                    degree, value = ring.rules[name]
                    rest = (*monomial, (name, -degree))
                    pending += [
                        (_monomial(rest + m), coefficient * c) for m, c in value.terms.items()
                    ]
                    break
            else:
                total[monomial] = total.get(monomial, 0) + coefficient
        self.ring = ring
        self.terms: dict[Monomial, Exact] = {monomial: c for monomial, c in total.items() if c}

    def _terms_of(self, other: Element | Exact) -> dict[Monomial, Exact]:
        return other.terms if isinstance(other, Element) else {(): other}

    def __neg__(self) -> Element:
        return self * -1

    def __add__(self, other: Element | Exact) -> Element:
        return Element(self.ring, [*self.terms.items(), *self._terms_of(other).items()])

    def __sub__(self, other: Element | Exact) -> Element:
        return self + -other

    def __mul__(self, other: Element | Exact) -> Element:
        right = self._terms_of(other).items()
        products = ((_monomial(m + n), c * d) for m, c in self.terms.items() for n, d in right)
        return Element(self.ring, products)

    def _positive_monomial(self) -> Monomial:
        names = {name for monomial in self.terms for name, _ in monomial}
        require(
            list(self.terms.values()) == [1] and names <= self.ring.positive,
            "a divisor or radicand is not a product of positive symbols",
        )
        return next(iter(self.terms))

    def inv(self) -> Element:
        return Element(self.ring, [(tuple((x, -k) for x, k in self._positive_monomial()), 1)])

    def sqrt(self) -> Element:
        monomial = self._positive_monomial()
        require(all(k % 2 == 0 for _, k in monomial), "a radicand is not a square")
        return Element(self.ring, [(tuple((x, k // 2) for x, k in monomial), 1)])

    def derivative(self, name: str) -> Element:
        """The partial derivative of the polynomial as it is written."""
        terms = self.terms.items()
        return Element(
            self.ring, [(_monomial((*m, (name, -1))), c * dict(m).get(name, 0)) for m, c in terms]
        )


def same(left: Iterable[Element], right: Iterable[Element | Exact], what: str) -> None:
    require(all(not (x - y).terms for x, y in zip(left, right, strict=True)), f"{what} fails")
