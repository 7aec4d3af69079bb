"""Elementary functions for every number type, so that a vector field is written only once."""

from collections.abc import Callable
from typing import Any

from flint import arb

from certify.errors import Undecided
from certify.search.taylor.models.balls import finite

# A ball, a series, a Taylor model, a dual or a jet. They mix under +, - and *.
Number = Any
Vector = list[Number]
MAX_EXPONENT = 1400  # keeps exp below the largest magnitude

# On a bare ball, a function gives NaN outside its domain. `finite` turns that into `Undecided`.


def inv(x: Number) -> Number:
    return finite(1 / x) if type(x) is arb else x.inv()


def sqrt(x: Number) -> Number:
    return finite(x.sqrt()) if type(x) is arb else x.sqrt()


def log(x: Number) -> Number:
    return finite(x.log()) if type(x) is arb else x.log()


def exp(x: Number) -> Number:
    if type(x) is arb and not finite(x) < MAX_EXPONENT:
        raise Undecided(f"the argument of exp may exceed {MAX_EXPONENT}")
    return x.exp()


def cos_sin(x: Number) -> tuple[Number, Number]:
    sin, cos = finite(x).sin_cos() if type(x) is arb else x.cos_sin()[::-1]
    return cos, sin


def tanh(x: Number) -> Number:
    return x.tanh()


FUNCTIONS: dict[str, Callable[[Number], Number]] = {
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
