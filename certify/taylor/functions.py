"""Elementary functions for every number type, so that a vector field is written only once."""

from typing import Any

from flint import arb, arb_series

from certify.errors import Undecided
from certify.taylor.balls import finite

# A ball, a series, a Taylor model, a dual or a jet. They mix under +, - and *.
Number = Any
Vector = list[Number]
_NATIVE = (arb, arb_series)


def inv(x: Number) -> Number:
    return _guarded(x, nonzero=True).__rtruediv__(1) if type(x) in _NATIVE else x.inv()


def _guarded(x: Number, nonzero: bool = False, small: bool = False) -> Number:
    """Series and bare balls only steer the search, but they must not crash it."""
    lead = finite(x if type(x) is arb else x[0])
    if (nonzero and not lead.abs_lower() > 0) or (small and not lead < 1400):
        raise Undecided("an approximation left the domain of the field")
    return x


def sqrt(x: Number) -> Number:
    return x.sqrt()


def log(x: Number) -> Number:
    return x.log()


def exp(x: Number) -> Number:
    return (_guarded(x, small=True) if type(x) in _NATIVE else x).exp()


def cos_sin(x: Number) -> tuple[Number, Number]:
    sin, cos = _guarded(x).sin_cos() if type(x) in _NATIVE else x.cos_sin()[::-1]
    return cos, sin


def tanh(x: Number) -> Number:
    if type(x) is not arb_series:
        return x.tanh()
    sign = -1 if x[0] < 0 else 1
    return (2 * sign) / (exp(x * (-2 * sign)) + 1) - sign


FUNCTIONS = {
    "inv": inv,
    "sqrt": sqrt,
    "log": log,
    "exp": exp,
    "tanh": tanh,
    "cos": lambda x: cos_sin(x)[0],
    "sin": lambda x: cos_sin(x)[1],
}


def dot(a: Vector, b: Vector) -> Number:
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total = total + x * y
    return total
