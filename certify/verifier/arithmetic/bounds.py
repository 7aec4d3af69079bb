"""Norms, minima and maxima of models, as balls."""

from collections.abc import Sequence
from math import isqrt

from .model import Model
from .polynomial import minimum

MARGIN_BITS = 48  # margins are wanted to 1e-8, whatever the working precision


def root(x: Model) -> Model:
    """The square root of a quantity that is known not to be negative."""
    lower, upper = (isqrt(max(0, end) << x.bits) for end in (x.lower(), x.upper()))
    return Model.between(lower, upper + 1, x.bits)


def absolute(x: Model) -> Model:
    return Model.between(max(0, x.lower(), -x.upper()), x.bound(), x.bits)


def frobenius(entries: Sequence[Model]) -> Model:
    """The Euclidean norm of models on one grid."""
    sizes = [absolute(x) for x in entries]
    lower = isqrt(sum(max(0, x.lower()) ** 2 for x in sizes))
    return Model.between(lower, isqrt(sum(x.upper() ** 2 for x in sizes)) + 1, entries[0].bits)


def least(*values: Model) -> Model:
    bits = max(x.bits for x in values)
    common = [x.at_bits(bits) for x in values]
    return Model.between(min(x.lower() for x in common), min(x.upper() for x in common), bits)


def most(*values: Model) -> Model:
    return -least(*(-x for x in values))


def over_time(x: Model) -> Model:
    """The minimum over s, for each value of the symbols."""
    x = x.at_bits(MARGIN_BITS)
    lower, upper = minimum(x.centre, max(1 << (MARGIN_BITS - 32), x.spread()))
    return Model.between(lower, upper, MARGIN_BITS).widened(x.spread())
