"""First-order sensitivities of series. They are not rigorous; they find the slopes of a tube."""

from __future__ import annotations

from certify.search.taylor.models import functions
from certify.search.taylor.models.functions import Number
from certify.search.taylor.models.jet import Jet


class Dual:
    """value + x * slope, where x^2 is dropped. The slope's lanes hold one symbol each."""

    __slots__ = ("slope", "value")

    def __init__(self, value: Number, slope: Number) -> None:
        self.value, self.slope = value, slope

    def __neg__(self) -> Dual:
        return Dual(-self.value, -self.slope)

    def __add__(self, other: Number) -> Dual:
        if type(other) is not Dual:
            return NotImplemented if type(other) is Jet else Dual(self.value + other, self.slope)
        return Dual(self.value + other.value, self.slope + other.slope)

    def __sub__(self, other: Number) -> Dual:
        if type(other) is not Dual:
            return self.__add__(-other)
        return Dual(self.value - other.value, self.slope - other.slope)

    def __rsub__(self, other: Number) -> Dual:
        return (-self).__add__(other)

    def __mul__(self, other: Number) -> Dual:
        if type(other) is Jet:
            return NotImplemented
        if type(other) is not Dual:
            return Dual(self.value * other, self.slope * other)
        a, b = self.value, other.value
        return Dual(
            a * b, self.slope * (a + a) if other is self else self.slope * b + other.slope * a
        )

    __radd__, __rmul__ = __add__, __mul__

    def inv(self) -> Dual:
        y = functions.inv(self.value)
        return Dual(y, self.slope * -(y * y))

    def sqrt(self) -> Dual:
        y = functions.sqrt(self.value)
        return Dual(y, self.slope * functions.inv(y + y))

    def log(self) -> Dual:
        return Dual(functions.log(self.value), self.slope * functions.inv(self.value))

    def exp(self) -> Dual:
        y = functions.exp(self.value)
        return Dual(y, self.slope * y)

    def cos_sin(self) -> tuple[Dual, Dual]:
        cos, sin = functions.cos_sin(self.value)
        return Dual(cos, self.slope * -sin), Dual(sin, self.slope * cos)

    def above(self, level: float) -> Number:
        return functions.above(self.value, level)

    def absolute(self) -> Number:
        return self * (self.above(0) * 2 - 1)

    def tanh(self) -> Dual:
        y = functions.tanh(self.value)
        return Dual(y, self.slope * (1 - y * y))
