"""The rate mu in e' <= mu e, for the distance e of two solutions: the best of several bounds."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, reduce

from ...arithmetic.ball import Ball, ceil_sqrt
from ...language.graph import Node, add, mul
from ...refusal import require
from ..derivative import DIRECTION, direction_of
from ..terms import Term, terms
from ..values import Values
from . import by_norms, spectra, stencil

FROBENIUS = "frobenius"
NORMS = ("sum", FROBENIUS, "max")  # of the moduli of all entries; each is above the next


@dataclass(frozen=True)
class Gauge:
    """The norm in which errors are carried, and a witness for the stencil's bound."""

    norm: str = FROBENIUS
    weights: Ball | None = field(default=None, compare=False)
    digest: str = ""  # of the weights


def conversion(source: str, target: str, size: int) -> int:
    """Above the ratio of an array's norm `target` to its norm `source`."""
    return int(ceil_sqrt(size) ** max(0, NORMS.index(source) - NORMS.index(target)))


def _sum(summands: list[Term]) -> Node:
    return reduce(add, (mul(x.scalar, x.chain[0]) for x in summands))


@lru_cache(maxsize=64)
def _kinds(change: Node, state: Node) -> tuple[list[Term], dict[Term, list[Term]], list[Term]]:
    """Its summands; those that are sums of s A E B, with these; and those that form a stencil."""
    summands, products, banded = terms(change, DIRECTION, False), {}, list[Term]()
    for x in summands:
        expanded = terms(_sum([x]), DIRECTION, True)
        if all(direction_of(state) in term.chain for term in expanded):
            products[x] = expanded
        if stencil.offsets(_sum([*banded, x])):
            banded.append(x)
    return summands, products, banded


def banded_part(change: Node, state: Node) -> Node | None:
    banded = _kinds(change, state)[2]
    return _sum(banded) if banded else None


def _frobenius(change: Node, state: Node, values: Values, weights: Ball | None) -> Fraction:
    summands, products, banded = _kinds(change, state)

    @lru_cache
    def by_spectra(x: Term) -> Fraction:
        places = ((y, y.chain.index(direction_of(state))) for y in products[x])
        bounds = (
            spectra.rate(y.scalar, [y.chain[:k], y.chain[k + 1 :]], values) for y, k in places
        )
        return sum(bounds, Fraction(0))

    def bound(group: list[Term], weights: Ball | None) -> Fraction:
        """With `group` as one stencil."""
        rest = [x for x in summands if x not in group]
        total = sum((by_spectra(x) for x in rest if x in products), Fraction(0))
        if others := [x for x in rest if x not in products]:
            total += by_norms.by_terms(_sum(others), values)
        return total + (stencil.rate(_sum(group), values, FROBENIUS, weights) if group else 0)

    if weights:
        return bound(banded, weights)
    entrywise = [x for x in banded if x not in products]
    best = bound(entrywise, None)
    if best <= 1 or banded == entrywise:
        return best
    coupled = entrywise and any(any(x[:2]) for x in stencil.offsets(_sum(entrywise)) or ())
    if coupled or sum(max(Fraction(0), by_spectra(x)) for x in banded if x in products) > 1:
        return min(best, bound(banded, None))
    return best


def _rate(change: Node, state: Node, values: Values, gauge: Gauge) -> Fraction:
    if gauge.norm != FROBENIUS:
        require(bool(stencil.offsets(change)), f"the {gauge.norm} norm needs a stencil")
        return stencil.rate(change, values, gauge.norm, None)
    bound = _frobenius(change, state, values, gauge.weights)
    return by_norms.improved(bound, change, state, values)


@lru_cache(maxsize=16)
def _constant_rate(change: Node, state: Node, bits: int, gauge: Gauge) -> Fraction:
    return _rate(change, state, Values(bits), gauge)


def rate(change: Node, state: Node, values: Values, gauge: Gauge) -> Fraction:
    """For the derivative `change`, wherever `values` lets its other inputs range."""
    if change.inputs == {DIRECTION}:
        return _constant_rate(change, state, values.bits, gauge)
    return _rate(change, state, values, gauge)
