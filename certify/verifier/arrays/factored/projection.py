"""A field on fixed bases: the small equation for S, what that leaves out, and the growth."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from math import prod

from ...arithmetic.ball import Ball, identity
from ...arithmetic.chebyshev import Polynomial
from ...arithmetic.discs import Discs, check_dense
from ...certificate.decoding import Json
from ...language.graph import Node, add, adjoint, matmul, mul, number, variable, walk
from ...language.sparse import selection, transposed
from ...refusal import MAX_DENSE, Cause, expect, require
from ..crossings import Crossing
from ..factorizations import Factors
from ..growth import spectra
from ..growth.by_norms import norm_of
from ..pieces import Piece, Segment, growth_factor, rounded_up
from ..terms import Term
from ..times import unknown
from ..values import PARTIAL, Values
from ..witnesses import Fit
from .chains import MAX_RANK, chains, cuts, grouped
from .low_rank import LowRank

MAX_IMAGES = 16 * MAX_DENSE  # entries of a basis, times the factors of all terms


def summands(x: Node, values: Values) -> list[Factors]:
    """A constant matrix, as a sum of products."""
    found = []
    for term in chains(x):
        left, right = grouped(term.chain, cuts(term.chain, x.shape)[:1])
        core = identity(left.shape[1], values.bits) * values.of(term.scalar).centre
        found.append((values.of(left).centre, core, values.of(adjoint(right)).centre))
    return found


@dataclass(frozen=True)
class Side:
    """A thin matrix, as basis @ `held` + `missed`."""

    held: Node
    missed: Ball
    norm: Fraction  # above the spectral norm of the matrix, and of basis @ `held`


@dataclass(frozen=True)
class Product:
    """A term of the field: left @ middle @ right^H, where only the small `middle` varies."""

    left: Side
    middle: Node
    right: Side


class Projection:
    """X = U S V^H, where U and V are the first `ranks` columns of the two `bases`.

    The other columns are there to hold the field. Nothing is assumed of any column: what the bases
    miss, or lack of being orthonormal, makes the bounds larger.
    """

    def __init__(
        self, bits: int, segment: Segment, bases: list[Ball], ranks: tuple[int, int]
    ) -> None:
        sides, widths = zip(*(x.shape for x in bases), strict=True)
        require(sides == segment.state.shape, "its bases do not fit X")
        fits = all(r <= k <= MAX_RANK for r, k in zip(ranks, widths, strict=True))
        require(fits, f"a basis has fewer columns than its rank, or more than {MAX_RANK}")
        images = max(x.size for x in bases) * sum(len(x.chain) for x in chains(segment.field))
        expect(images <= MAX_IMAGES, "its bases are too large for so many terms", Cause.TOO_LARGE)
        self.segment, self.ranks, self.values = segment, ranks, Values(bits)
        self._is_complex, self._given = segment.state.is_complex, 0
        self._bases = [self._named(x) for x in bases]
        self._norms = [norm_of(Discs(x)) for x in bases]
        self._rows = [selection(range(r), k) for r, k in zip(ranks, widths, strict=True)]
        pairs = zip(self._bases, self._rows, strict=True)
        self._u, self._v = (matmul(x, transposed(rows)) for x, rows in pairs)
        self._padded = unknown(widths, self._is_complex)
        self._s = matmul(matmul(self._rows[0], self._padded), transposed(self._rows[1]))
        self._chain_norms: dict[Node, Fraction] = {}

    def _named(self, value: Ball) -> Node:
        self._given += 1
        known = variable(("basis", self._given), value.shape, self._is_complex)
        self.values.give(known, Discs(value))
        return known

    def _norm(self, x: Node) -> Fraction:
        if x not in self._chain_norms:
            self._chain_norms[x] = norm_of(self.values.of(x))
        return self._chain_norms[x]

    def _thin(self, chain: tuple[Node, ...]) -> list[Node]:
        """With U S V^H for X: a thin matrix, some small ones, and a flat one."""
        state, places, opened = self.segment.state, [], list[Node]()
        narrow = cuts(chain, state.shape)
        for k, a in enumerate(chain):
            places += [len(opened)] * (k in narrow)
            places += [len(opened) + 1, len(opened) + 2] * (a is state)
            opened += [self._u, self._s, adjoint(self._v)] if a is state else [a]
        return grouped(tuple(opened), places)

    def _side(self, x: Node, k: int) -> Side:
        """Of the left if k is 0. For the right, `x` is the flat matrix."""
        if x is (self._u, adjoint(self._v))[k]:
            return Side(transposed(self._rows[k]), self.values.number(0), self._norms[k])
        basis, value = self.values.of(self._bases[k]).centre, self.values.of(x).centre
        value = value.adjoint() if k else value
        held = (basis.adjoint() @ value).middle()
        missed = value - basis @ held
        return Side(self._named(held), missed, self._norms[k] * held.upper() + missed.upper())

    @cached_property
    def products(self) -> list[Product]:
        found = []
        for term in chains(self.segment.field):
            left, *small, right = self._thin(term.chain)
            middle = reduce(matmul, small or [selection(range(left.shape[1]), left.shape[1])])
            found.append(
                Product(self._side(left, 0), mul(term.scalar, middle), self._side(right, 1))
            )
        return found

    @cached_property
    def small(self) -> Segment:
        """The equation of S, which has zeros in the further rows and columns."""
        terms = (
            matmul(matmul(x.left.held, x.middle), adjoint(x.right.held)) for x in self.products
        )
        field = reduce(add, [*terms] or [mul(number(0), self._padded)])
        return Segment(self.segment.start, self.segment.end, field, self._padded)

    def _core(self, padded: Ball) -> Ball:
        return self.values.within({self._padded: Discs(padded)}).of(self._s).centre

    def solution(self, s: Ball) -> LowRank:
        return LowRank((self.values.of(self._u).centre, s, self.values.of(self._v).centre))

    def _left_out(self, values: Values) -> Fraction:
        """Above the distance of the field from what the small equation makes of it."""
        misses = (
            (x.left.missed.upper() * x.right.norm + x.left.norm * x.right.missed.upper(), x.middle)
            for x in self.products
        )
        return sum((miss * values.of(m).moduli().upper() for miss, m in misses), Fraction(0))

    def _chain_norm(self, chain: tuple[Node, ...], values: Values, tube: Fraction) -> Fraction:
        """Above the spectral norm, for every X within `tube` of U S V^H."""
        count = chain.count(self.segment.state)
        constants = prod(self._norm(a) for a in chain if not a.inputs)
        if not count:
            return Fraction(constants)
        left, *small, right = self._thin(chain)
        central = self._norm(left) * norm_of(values.of(reduce(matmul, small))) * self._norm(right)
        size = prod(self._norms) * values.of(self._s).moduli().upper()
        return Fraction(central + constants * ((size + tube) ** count - size**count))

    def _rate_of(self, term: Term, values: Values, tube: Fraction) -> Fraction:
        scalar, chain = mul(self.segment.length, term.scalar), term.chain
        sides = [[chain[:k], chain[k + 1 :]] for k, a in enumerate(chain) if a.inputs]
        if len(sides) == 1:
            return spectra.rate(scalar, sides[0], values)
        norms = (prod(self._chain_norm(x, values, tube) for x in pair) for pair in sides)
        return values.of(scalar).moduli().upper() * sum(norms)

    def rates(self, piece: Piece, tube: Fraction, parts: int) -> list[Fraction]:
        """mu on each of its equal parts, for the time s."""
        share, terms = (piece.upper - piece.lower) / 2, chains(self.segment.field)
        ranges = piece.smooth_near(Fraction(0), parts)
        return [share * sum(self._rate_of(x, y, tube) for x in terms) for y in ranges]

    def piece(self, p: Polynomial, lower: Fraction, upper: Fraction) -> Piece:
        c, (r, s), (k, n) = p.coefficients, self.ranks, self._padded.shape
        check_dense((p.terms, k * n))
        positions = [
            (term * r + i) * s + j if i < r and j < s else -1
            for term in range(p.terms)
            for i in range(k)
            for j in range(n)
        ]
        padded = c.gathered([c], positions, (p.terms, k * n)).middle()
        return Piece(self.values, self.small, lower, upper, Polynomial(padded, (k, n)))

    def cross(
        self, stated: Json, lower: Fraction, upper: Fraction, keys: str, times: Mapping[int, Node]
    ) -> Crossing:
        """Its arrays are values of S, for `solution`. Its bounds are those of the whole matrix."""
        fit = Fit.read(stated, self.ranks, self.values.bits, self._is_complex, keys, 3)
        piece = self.piece(fit.polynomial, lower, upper)
        length = piece.start_and_length()[1].upper()
        ranges = next(piece.smooth_near(Fraction(0)))
        for node in walk(self.segment.field):
            if node.op in PARTIAL:  # it must be defined even in a term that a factor 0 has removed
                ranges.of(node)
        left_out = length * self._left_out(ranges)
        defect = rounded_up(prod(self._norms) * piece.defect(fit.rho, fit.level) + left_out)
        growth = growth_factor(self.rates(piece, fit.tube, fit.parts))
        samples = {k: self._core(piece.at(time)) for k, time in times.items()}
        first, last = (self._core(piece.polynomial.at_end(s)) for s in (-1, 1))
        return Crossing(first, last, defect, fit.tube, lambda _: growth, samples)

    def jump(self, before: Ball, after: Ball) -> Fraction:
        return Fraction(prod(self._norms) * (before - after).upper())
