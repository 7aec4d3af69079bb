"""Jets: truncated Taylor series along one direction of the data, over any number type."""

from __future__ import annotations

from flint import arb

from certify.search.taylor.models.functions import Number, Vector, dot, inv, sqrt, tanh


class Jet:
    """`terms[k]` is the k-th derivative over k!. Anything that is not a jet is a constant."""

    __slots__ = ("terms",)

    def __init__(self, terms: Vector) -> None:
        self.terms = terms

    def __neg__(self) -> Jet:
        return Jet([-x for x in self.terms])

    def __add__(self, other: Number) -> Jet:
        if type(other) is not Jet:
            return Jet([self.terms[0] + other, *self.terms[1:]])
        return Jet([x + y for x, y in zip(self.terms, other.terms, strict=True)])

    def __sub__(self, other: Number) -> Jet:
        return self.__add__(-other)

    def __rsub__(self, other: Number) -> Jet:
        return (-self).__add__(other)

    def __mul__(self, other: Number) -> Jet:
        if type(other) is not Jet:
            return Jet([x * other for x in self.terms])
        degrees = range(1, len(self.terms) + 1)
        return Jet([dot(self.terms[:n], other.terms[:n][::-1]) for n in degrees])

    __radd__, __rmul__ = __add__, __mul__

    def inv(self) -> Jet:
        result = [inv(self.terms[0])]
        while len(result) < len(self.terms):
            result.append(-(dot(self.terms[1 : len(result) + 1], result[::-1]) * result[0]))
        return Jet(result)

    def sqrt(self) -> Jet:
        first, rest = sqrt(self.terms[0]), list[Number]()
        factor = inv(first * 2)
        for term in self.terms[1:]:
            rest.append((term - dot(rest, rest[::-1]) if rest else term) * factor)
        return Jet([first, *rest])

    def tanh(self) -> Jet:
        result = [tanh(self.terms[0])]
        rates = [x * k for k, x in enumerate(self.terms[1:], 1)]
        for k in range(1, len(self.terms)):
            sech2 = 1 - Jet(result) * Jet(result)
            result.append(dot(rates[:k], sech2.terms[::-1]) * (arb(1) / k))
        return Jet(result)


def flatten(numbers: Vector) -> Vector:
    """The unknowns of the variational equations: all values, then all first terms, and so on."""
    if type(numbers[0]) is not Jet:
        return numbers
    return [x for terms in zip(*(jet.terms for jet in numbers), strict=True) for x in terms]


def gather(unknowns: Vector, length: int) -> Vector:
    """Undo `flatten`. Jets of length 1 are left as plain numbers."""
    count = len(unknowns) // length
    return unknowns if length == 1 else [Jet(unknowns[i::count]) for i in range(count)]
