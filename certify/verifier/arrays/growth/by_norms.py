"""A bound mu of Re <E, F'(X) E> over all unit arrays E, as a sum over terms. Any field has one."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from ...arithmetic.ball import balls, ceil_sqrt, coarse, identity, imaginary_unit
from ...arithmetic.discs import Discs, Sparse
from ...arithmetic.spectrum import largest_real_part, spectral_norm
from ...language.graph import Node, walk
from ..derivative import DIRECTION, direction_of
from ..values import Values

_SLACK = Fraction(1, 128)  # what a term may add to mu without being looked at more closely
_MOST_PRODUCTS = 32
_SMALL = 32  # real unknowns, up to which the Jacobian is formed
_Sides = tuple[Discs | None, Discs | None]  # E -> A E B; None is the identity


def norm_of(a: Discs | None) -> Fraction:
    if a is None:
        return Fraction(1)
    if isinstance(a, Sparse):
        return a.gain
    return spectral_norm(a.centre) + (spectral_norm(a.spread) if a.spread else 0)


def _one_sided(a: Discs) -> Fraction:
    return largest_real_part(a.centre, _SLACK) + (spectral_norm(a.spread) if a.spread else 0)


def _two_sided(a: Discs | None, b: Discs | None) -> Fraction:
    """Either factor may be close to a multiple of the identity, as V^H V is."""
    if a is None or b is None:
        return max(_one_sided(x) for x in (a, b) if x)
    bounds = [norm_of(a) * norm_of(b)]
    for main, other in ((a, b), (b, a)):
        n = other.centre.shape[0]
        unit = identity(n, coarse(other.centre.bits))
        mean = Discs(((other.centre * unit).total() * unit.number(Fraction(1, n))).middle())
        rest = norm_of(main) * norm_of(other + -mean * Discs(unit))
        if rest < min(bounds) / 2:
            bounds.append(_one_sided(main * mean) + rest)
    return min(bounds)


def _plus(a: Discs | None, b: Discs | None) -> Discs | None:
    return a + b if a and b else a or b


@dataclass(frozen=True)
class _Linear:
    """E -> straight * E + mirrored * conj(E) + the `products` + a map of norm at most `rest`."""

    straight: Discs | None = None
    mirrored: Discs | None = None
    products: tuple[_Sides, ...] = ()
    rest: Fraction = Fraction(0)

    def _beyond_entries(self) -> Fraction:
        return self.rest + sum(norm_of(a) * norm_of(b) for a, b in self.products)

    def norm(self) -> Fraction:
        sizes = (w.moduli().most() for w in (self.straight, self.mirrored) if w)
        return self._beyond_entries() + sum(sizes)

    def __add__(self, other: _Linear) -> _Linear:
        entries = _plus(self.straight, other.straight), _plus(self.mirrored, other.mirrored)
        if len(self.products + other.products) > _MOST_PRODUCTS:
            return _Linear(*entries, (), self._beyond_entries() + other._beyond_entries())
        return _Linear(*entries, self.products + other.products, self.rest + other.rest)

    def times(self, w: Discs) -> _Linear:
        entries = self.straight and self.straight * w, self.mirrored and self.mirrored * w
        rest = self._beyond_entries() if w.centre.shape else self.rest
        rest = rest and rest * w.moduli().most()
        if w.centre.shape:
            return _Linear(*entries, (), rest)
        products = tuple((a * w, b) if a else (a, b and b * w) for a, b in self.products)
        return _Linear(*entries, products, rest)

    def conj(self) -> _Linear:
        straight, mirrored = (w and w.conj() for w in (self.mirrored, self.straight))
        return _Linear(straight, mirrored, (), self._beyond_entries())

    def matrix_product(self, m: Discs, left: bool) -> _Linear:
        straight = self.straight
        products = [
            (m @ a if a else m, b) if left else (a, b @ m if b else m) for a, b in self.products
        ]
        if straight and not straight.centre.shape:
            products.append((m * straight, None) if left else (None, m * straight))
            straight = None
        rest = _Linear(straight, self.mirrored, (), self.rest).norm()
        return _Linear(products=tuple(products), rest=rest and rest * norm_of(m))

    def one_sided(self) -> Fraction:
        bound = self.rest + sum(_two_sided(a, b) for a, b in self.products)
        sizes = [self.straight.real_parts()] if self.straight else []
        sizes += [self.mirrored.moduli()] if self.mirrored else []
        return bound + (sum(sizes[1:], sizes[0]).most() if sizes else 0)


def _linear(y: Node, known: dict[Node, _Linear], tube: Values) -> _Linear:
    maps = [known[x] for x in y.parts if x in known]
    one = Discs(balls(bits := coarse(tube.bits)).of([1], (), bits))
    if y.op == "input":
        return _Linear(one)
    if y.op in ("mul", "matmul"):
        left = y.parts[1] in known
        w, moving = tube.of(y.parts[not left]), y.parts[left]
        if y.op == "mul" and moving.shape == y.shape:
            return maps[0].times(w)
        if isinstance(w, Sparse) and y.op == "matmul":
            return _Linear(rest=maps[0].norm() * w.gain)
        if y.op == "matmul" and len(w.centre.shape) == 2:
            if not left and len(moving.shape) == 1:
                w, left = w.transposed(), True
            # A vector that was made from a matrix has no products left.
            return maps[0].matrix_product(w, left)
        return _Linear(rest=maps[0].norm() * w.moduli().upper())
    if y.op == "add" and y.parts[0].shape == y.parts[1].shape:
        return maps[0] + maps[1]
    if y.op in ("neg", "conj"):
        return maps[0].times(-one) if y.op == "neg" else maps[0].conj()
    if y.op in ("real", "imag"):
        turned = maps[0].times(Discs(-imaginary_unit(bits))) if y.op == "imag" else maps[0]
        return (turned + turned.conj()).times(one.number(Fraction(1, 2)))
    # The rest only move and add entries. This is how often one can be used, or how many meet.
    uses = {"add": y.size, "sum": y.parts[0].size, "transpose": 1, "reshape": 1}.get(y.op)
    uses = uses or max(Counter(k for k in y.detail if k >= 0).values(), default=0)
    return _Linear(rest=ceil_sqrt(uses) * sum((x.norm() for x in maps), Fraction(0)))


def _by_jacobian(change: Node, state: Node, tube: Values) -> Fraction:
    """On the real and imaginary parts, one unit direction at a time."""
    count, n, bits = 1 + state.is_complex, state.size, coarse(tube.bits)
    columns = []
    for k in range(count * n):
        unit = balls(bits).whole([int(i == k % n) for i in range(n)], state.shape, bits)
        unit = unit * imaginary_unit(bits) if k >= n else unit
        column = tube.within({direction_of(state): Discs(unit)}).of(change)
        columns += [column.real(), column.imag()][:count]
    return _one_sided(Discs.gathered(columns, range((count * n) ** 2), (count * n, count * n)))


def by_terms(change: Node, tube: Values) -> Fraction:
    known: dict[Node, _Linear] = {}
    for y in walk(change):
        if DIRECTION in y.inputs:
            known[y] = _linear(y, known, tube)
    return known[change].one_sided()


def improved(bound: Fraction, change: Node, state: Node, tube: Values) -> Fraction:
    if bound > 8 * _SLACK and state.size * (1 + state.is_complex) <= _SMALL:
        return min(bound, _by_jacobian(change, state, tube))
    return bound


def one_sided_bound(change: Node, state: Node, tube: Values) -> Fraction:
    """mu for the derivative `change`, wherever `tube` lets its other inputs range."""
    return improved(by_terms(change, tube), change, state, tube)
