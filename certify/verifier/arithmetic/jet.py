"""Jets: a quantity with its Taylor coefficients along one direction of the initial data."""

from __future__ import annotations

from .matrix import dot
from .model import Exact, Model


class Jet:
    """terms[k] holds the k-th derivative over k!. All jets that meet have the same length."""

    __slots__ = ("terms",)

    def __init__(self, terms: list[Model]) -> None:
        self.terms = terms

    def __neg__(self) -> Jet:
        return Jet([-x for x in self.terms])

    def __add__(self, other: Jet | Exact) -> Jet:
        if isinstance(other, Jet):
            return Jet([x + y for x, y in zip(self.terms, other.terms, strict=True)])
        return Jet([self.terms[0] + other, *self.terms[1:]])

    def __sub__(self, other: Jet | Exact) -> Jet:
        return self + -other

    def __mul__(self, other: Jet | Exact) -> Jet:
        a = self.terms
        if isinstance(other, Jet):
            return Jet([dot(a[: k + 1], other.terms[k::-1]) for k in range(len(a))])
        return Jet([x * other for x in a])

    def inv(self) -> Jet:
        """From x y = 1."""
        x, y = self.terms, [self.terms[0].inv()]
        for k in range(1, len(x)):
            y.append(-(dot(x[1 : k + 1], y[::-1]) * y[0]))
        return Jet(y)

    def sqrt(self) -> Jet:
        """From y y = x."""
        x, y = self.terms, [self.terms[0].sqrt()]
        factor = (y[0] * 2).inv()
        for k in range(1, len(x)):
            y.append((x[k] - dot(y[1:], y[:0:-1]) if k > 1 else x[k]) * factor)
        return Jet(y)

    def tanh(self) -> Jet:
        """From y' = (1 - y y) x'."""
        x, y = self.terms, [self.terms[0].tanh()]
        for k in range(1, len(x)):
            slope = (-(Jet(y) * Jet(y)) + 1).terms
            y.append(dot([x[i] * i for i in range(1, k + 1)], slope[::-1]).times(1, k))
        return Jet(y)


def pack(jets: list[Jet]) -> list[Model]:
    """All values, then all first coefficients, and so on."""
    return [jet.terms[k] for k in range(len(jets[0].terms)) for jet in jets]


def unpack(models: list[Model], length: int) -> list[Jet]:
    size = len(models) // length
    return [Jet(models[i::size]) for i in range(size)]
