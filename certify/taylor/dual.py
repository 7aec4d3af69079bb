"""First-order sensitivities of series. They are not rigorous; they find the slopes of a tube."""

from __future__ import annotations

from certify.taylor import functions
from certify.taylor.functions import Number, Vector
from certify.taylor.jet import Jet


class Dual:
    """value + sum_i x_i slopes[i], where products of the symbols x_i are dropped."""

    __slots__ = ("slopes", "value")

    def __init__(self, value: Number, slopes: Vector) -> None:
        self.value, self.slopes = value, slopes

    def _chain(self, value: Number, derivative: Number) -> Dual:
        return Dual(value, [x * derivative for x in self.slopes])

    def __neg__(self) -> Dual:
        return Dual(-self.value, [-x for x in self.slopes])

    def __add__(self, other: Number) -> Dual:
        if type(other) is not Dual:
            return NotImplemented if type(other) is Jet else Dual(self.value + other, self.slopes)
        pairs = zip(self.slopes, other.slopes, strict=True)
        return Dual(self.value + other.value, [x + y for x, y in pairs])

    def __sub__(self, other: Number) -> Dual:
        if type(other) is not Dual:
            return self.__add__(-other)
        pairs = zip(self.slopes, other.slopes, strict=True)
        return Dual(self.value - other.value, [x - y for x, y in pairs])

    def __rsub__(self, other: Number) -> Dual:
        return (-self).__add__(other)

    def __mul__(self, other: Number) -> Dual:
        if type(other) is not Dual:
            return NotImplemented if type(other) is Jet else self._chain(self.value * other, other)
        a, b = self.value, other.value
        if other is self:
            return self._chain(a * a, a * 2)
        return Dual(a * b, [x * b + a * y for x, y in zip(self.slopes, other.slopes, strict=True)])

    __radd__, __rmul__ = __add__, __mul__

    def inv(self) -> Dual:
        y = functions.inv(self.value)
        return self._chain(y, -(y * y))

    def sqrt(self) -> Dual:
        y = functions.sqrt(self.value)
        return self._chain(y, functions.inv(y * 2))

    def log(self) -> Dual:
        return self._chain(functions.log(self.value), functions.inv(self.value))

    def exp(self) -> Dual:
        y = functions.exp(self.value)
        return self._chain(y, y)

    def cos_sin(self) -> tuple[Dual, Dual]:
        cos, sin = functions.cos_sin(self.value)
        return self._chain(cos, -sin), self._chain(sin, cos)

    def tanh(self) -> Dual:
        y = functions.tanh(self.value)
        return self._chain(y, 1 - y * y)
