"""The growth from a term E -> s A E B, by intervals for the spectra of its factors.

With A = H + i J for Hermitian H and J, the Hermitian part of E -> A E B is the difference of
E -> H_A E H_B and E -> J_A E J_B, whose eigenvalues are products of those of their factors.
"""

from fractions import Fraction
from functools import lru_cache
from math import prod

from ...arithmetic.ball import Ball, imaginary_unit
from ...arithmetic.discs import Discs, Sparse
from ...arithmetic.model import Interval
from ...arithmetic.spectrum import gershgorin, largest_real_part, spectral_norm
from ...language.graph import IMAGINARY, Node, add, adjoint, entrywise, minus, mul, number
from ...language.sparse import entries_at, picked
from ..terms import multiplied, tidied
from ..values import Values
from .by_norms import norm_of

Spectrum = tuple[Interval, Interval]  # of H and of J
_ZERO: Interval = Fraction(0), Fraction(0)
_IDENTITY: Spectrum = (Fraction(1), Fraction(1)), _ZERO
_LONGEST = 1024  # side of a matrix that is multiplied out, or squared


def _times(a: Interval, b: Interval) -> Interval:
    corners = [x * y for x in a for y in b]
    return min(corners), max(corners)


def _product(a: Spectrum, b: Spectrum) -> Spectrum:
    (hh, hj), (jh, jj) = ([_times(x, y) for y in b] for x in a)
    return (hh[0] - jj[1], hh[1] - jj[0]), (hj[0] + jh[0], hj[1] + jh[1])


def _around(centre: Spectrum, radius: Fraction) -> Spectrum:
    h, j = ((lower - radius, upper + radius) for lower, upper in centre)
    return h, j


def _sparse_discs(h: Node, values: Values) -> Interval:
    """Gershgorin's discs of a sparse Hermitian matrix."""
    n = h.shape[0]
    stored = values.of(h.parts[0]).centre
    diagonal = values.of(picked(h.parts[0], entries_at(h, range(0, n * n, n + 1)))).centre.real()
    ones = Discs(stored.whole([1] * n, (n,), stored.bits))
    others = Sparse(abs(stored), h.shape, h.detail).times(ones, left=True).centre - abs(diagonal)
    return (diagonal - others).least(), (diagonal + others).most()


@lru_cache(maxsize=64)
def _of_sparse(a: Node, bits: int) -> Spectrum:
    half, values = number(Fraction(1, 2)), Values(bits)
    skew = mul(mul(entrywise("neg", IMAGINARY), half), minus(a, adjoint(a)))
    h, j = (_sparse_discs(tidied(x), values) for x in (mul(half, add(a, adjoint(a))), skew))
    return h, j


def _of_dense(a: Ball, slack: Fraction | None) -> Spectrum:
    def above(x: Ball) -> Fraction:
        if slack is not None:
            return largest_real_part(x, slack)
        h = (x + x.adjoint()) * x.number(Fraction(1, 2))
        return min(gershgorin(h), h.upper())

    turned = a * imaginary_unit(a.bits)  # its Hermitian part is -J
    skew = above(turned)
    return (-above(-a), above(a)), (-skew, above(-turned) if a.is_complex else skew)


def _of_node(a: Node, values: Values, slack: Fraction | None) -> Spectrum:
    if a.op == "sparse" and slack is None:
        return _of_sparse(a, values.bits)
    value = values.of(a)
    spread = spectral_norm(value.spread) if value.spread else Fraction(0)
    return _around(_of_dense(value.centre, slack), spread)


@lru_cache(maxsize=64)
def _of_constant(a: Node, bits: int, slack: Fraction | None) -> Spectrum:
    return _of_node(a, Values(bits), slack)


def _of_factors(chain: tuple[Node, ...], values: Values) -> Spectrum:
    """By their norms. But L R is L L^H + L (R - L^H), whose first term is semidefinite."""
    first, *rest = (norm_of(values.of(x)) for x in chain)
    radius = prod(rest, start=first)
    if len(chain) == 2:  # whose product is square
        apart = first * norm_of(values.of(minus(chain[1], adjoint(chain[0]))))
        if apart < radius / 4:
            return _around(((Fraction(0), first**2), _ZERO), apart)
    return _around((_ZERO, _ZERO), radius)


def _spectrum(chain: tuple[Node, ...], values: Values, slack: Fraction | None) -> Spectrum:
    """With `slack`, it takes more care, until it is about that close."""
    if not chain:
        return _IDENTITY
    a = multiplied(chain)
    if a.shape[0] > _LONGEST:
        if a.op != "sparse" and chain[1:]:
            return _of_factors(chain, values)
        slack = None
    return _of_node(a, values, slack) if a.inputs else _of_constant(a, values.bits, slack)


def _reach(a: Spectrum) -> Fraction:
    return sum((max(-lower, upper) for lower, upper in a), Fraction(0))


def rate(scalar: Node, sides: list[tuple[Node, ...]], values: Values) -> Fraction:
    """`sides` has the chains of A and of B. A bound below 1 is not improved on."""
    s = values.of(scalar)
    real, imag = ((x.least(), x.most()) for x in (s.centre.real(), s.centre.imag()))
    own = _around((real, imag), s.spread.most() if s.spread else Fraction(0))
    own = own if scalar.is_complex else (own[0], _ZERO)
    sides = sorted(sides, key=lambda chain: chain[0].shape[0] if chain else 0)
    spectra = [_spectrum(chain, values, None) for chain in sides]

    def bound() -> Fraction:
        return _product(own, _product(*spectra))[0][1]

    best = bound()
    for k, chain in enumerate(sides):
        if best > 1:
            scale = int(16 * _reach(own) * _reach(spectra[1 - k])).bit_length()
            spectra[k] = _spectrum(chain, values, Fraction(1, 1 << scale))
            best = min(best, bound())
    return best
