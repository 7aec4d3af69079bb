"""Elementary functions for every number type, so that a vector field is written only once."""

from collections.abc import Callable
from typing import Any

from flint import arb

from certify.errors import Undecided
from certify.search.taylor.models.balls import finite, size
from certify.verifier.refusal import Cause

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
        raise Undecided(f"the argument of exp may exceed {MAX_EXPONENT}").because(Cause.RANGE)
    return x.exp()


def cos_sin(x: Number) -> tuple[Number, Number]:
    sin, cos = finite(x).sin_cos() if type(x) is arb else x.cos_sin()[::-1]
    return cos, sin


def tanh(x: Number) -> Number:
    return x.tanh()


def above(x: Number, level: float) -> Number:
    """The constant 1 if x is about above `level`, and else 0."""
    return arb(int(x.mid() > level)) if type(x) is arb else x.above(level)


def absolute(x: Number) -> Number:
    return size(x) if type(x) is arb else x.absolute()


FUNCTIONS: dict[str, Callable[[Number], Number]] = {
    "inv": inv,
    "sqrt": sqrt,
    "log": log,
    "exp": exp,
    "tanh": tanh,
    "cos": lambda x: cos_sin(x)[0],
    "sin": lambda x: cos_sin(x)[1],
}
# Those that format 3 adds, which are not smooth.
PIECEWISE: dict[str, Callable[[Number], Number]] = {
    "abs": absolute,
    "size": lambda x: size(x) if type(x) is arb else x.size(),  # of a constant, which may be 0
    "step": lambda x: above(x, 5 / 17),  # as the verifier chooses
}


def dot(a: Vector, b: Vector) -> Number:
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total = total + x * y
    return total
