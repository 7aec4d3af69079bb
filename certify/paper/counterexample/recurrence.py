"""The middles of the tubes at one j. Nothing here is rigorous: `tube.py` validates what it finds.

With X = U Z V^T, where a basis may be the identity, every flow of the family has the form

    z' = g A z + h^3 (a(theta) f_a + b(theta) f_b),    g = h q(l . z, z . z),

for the entries z of Z and an antisymmetric A. Its Taylor recurrence needs a third of the products
that the coordinates of Appendix A.1 do, so those are formed afterwards, from whole polynomials.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import compress, count, repeat, zip_longest
from operator import mul
from typing import NamedTuple

from flint import arb, arb_series

from certify.errors import Undecided
from certify.paper.counterexample.equations import cross, phase_and_speed
from certify.search.taylor.models.balls import ZERO, floor_scaled, power_of_two, precision
from certify.search.taylor.models.dyadic import FINER, Dyadic
from certify.search.taylor.models.functions import dot
from certify.search.taylor.models.guess import (
    NEGLIGIBLE,
    Guess,
    Task,
    approx_centred,
    approx_terms,
    has_converged,
)
from certify.search.taylor.schemes.matrices import Matrix
from certify.search.taylor.schemes.substeps import Subflow

Integers = list[int]
_GUARD = 12  # bits beyond a tolerance
_QUIET = _GUARD - FINER + NEGLIGIBLE  # bits of a negligible term


def _fold(a: Integers, b: Integers) -> int:
    """The latest term of a product. `a` may have ended earlier."""
    return sum(map(mul, a, reversed(b)))


@lru_cache(maxsize=32)
def _stored_forcing(start: float, length: float, switch_off: bool, bits: int) -> list[Integers]:
    terms = 16 + bits // 4
    with precision(bits + 16):
        while True:
            phase, speed = phase_and_speed(arb_series([start, length], prec=terms), switch_off)
            a, b = ((y * speed).coeffs() for y in (phase * (arb.pi() / 2)).sin_cos())
            if all(abs(c) < power_of_two(-bits) for c in a[terms - 4 :] + b[terms - 4 :]):
                pairs = zip_longest(a, b, fillvalue=ZERO)
                return [[floor_scaled(c, bits) for c in pair] for pair in pairs]
            terms *= 2


def _forcing(task: Task, switch_off: bool, bits: int) -> Iterator[Integers]:
    """The terms of (a, b) in x = (s + 1) / 2, in units of 2^-bits."""
    stored = max(0, bits) // 64 * 64 + 64  # so that many steps share them
    times = float(task.middle - task.half), float(2 * task.half)
    for pair in _stored_forcing(*times, switch_off, stored):
        yield [c >> (stored - bits) for c in pair]
    yield from repeat([0, 0])


class _Rate:
    """The series of q in units of 2^-bits, from those of x = eta x31 and of |z|^2."""

    def __init__(self, x: int, square: int, bits: int) -> None:
        self.bits, self._first, unit = bits, square + (1 << bits), power_of_two(-bits)
        self._speeds: Integers = []  # x'
        self._squares: Integers = []  # without the first term
        self._sech2: Integers = []
        self._tanh = [floor_scaled((x * unit).tanh(), bits)]
        self._root = [floor_scaled((self._first * unit).rsqrt(), bits)]  # (1 + |z|^2)^(-1/2)
        self.terms = [self._latest()]

    def _latest(self) -> int:
        return self._root[-1] + (_fold(self._tanh, self._root) >> self.bits)

    def extend(self, x: int, square: int) -> None:
        bits, tanh, root, k = self.bits, self._tanh, self._root, len(self.terms)
        product = 2 * _fold(tanh[: k >> 1], tanh) + (tanh[k >> 1] ** 2 if k % 2 else 0)
        self._sech2.append((int(k == 1) << bits) - (product >> bits))
        self._speeds.append(k * x)
        tanh.append((_fold(self._speeds, self._sech2) >> bits) // k)
        # From 2 (1 + |z|^2) root' = -(|z|^2)' root.
        self._squares.append(square)
        weighted = [*map(mul, self._squares, count(2 * k - 1, -1))]
        root.append(-_fold(weighted, root) // (2 * k * self._first))
        self.terms.append(self._latest())

    def has_ended(self) -> bool:
        return len(self.terms) > 3 and max(map(int.bit_length, self.terms[-3:])) <= _QUIET


class _Middles(NamedTuple):
    middles: list[Dyadic]
    reach: Fraction = Fraction(1)

    def approx_middles(self, share: Fraction) -> list[Dyadic]:
        return self.middles


@dataclass(frozen=True)
class Recurrence:
    """Expands a substep with the bases u and v, or the full equation, at h = 2^-exponent."""

    exponent: int
    eta: int
    switch_off: bool
    flow: Subflow | None
    u: Matrix
    v: Matrix

    def __call__(self, task: Task, least: int, limit: int) -> Guess:
        h3, bits = 3 * self.exponent, task.levels[0] + _GUARD
        fine = task.levels[-1] + h3 + _GUARD if self.flow else bits  # w and Delta are over h^3
        start = [floor_scaled(y.centre[0], fine) for y in task.start]
        series = self._series(task, self._entries(start, fine), bits, fine, range(least, limit))
        z = [*map(approx_centred, series)]
        unknowns = [(p, fine) for p in z]  # each with its scale
        if self.flow is Subflow.S:
            unknowns[3] = z[0] * z[3] - z[1] * z[2], 2 * fine - h3
        elif self.flow:
            rough = [p // (1 << fine - bits) for p in z]
            unknowns[3] = dot(rough[:3], rough[3:]), 2 * bits
            unknowns[4:] = [(w, 2 * fine - h3) for w in cross(z[:3], z[3:])]
        middles = []
        for (p, own), y, level in zip(unknowns, start, task.levels, strict=True):
            scale = level + FINER
            centre = approx_terms(p, own - scale) or [0]
            # A start whose w is not quite normal to k1 has no exact counterpart in z.
            centre[0] += (y >> (fine - scale)) - sum(centre[::2]) + sum(centre[1::2])
            middles.append(Dyadic(scale, centre if any(centre) else [], []))
        return _Middles(middles)

    def _entries(self, y: Integers, bits: int) -> Integers:
        """z, from the unknowns of the flow."""
        h3 = 3 * self.exponent
        if self.flow is None:
            return y
        if self.flow is Subflow.S:
            return [*y[:3], (y[1] * y[2] + (y[3] << bits >> h3)) // y[0]]
        k1, square = y[:3], sum(x * x for x in y[:3])
        pairs = zip(k1, cross(y[4:], k1), strict=True)
        return k1 + [(y[3] * x + (normal >> h3) << bits) // square for x, normal in pairs]

    def _constants(self, bits: int) -> tuple[list[Integers], Integers]:
        """The rows of [A f_a f_b], and l."""
        identity = [[int(i == k) << bits for k in range(3)] for i in range(3)]
        u, v = (
            [[floor_scaled(x.centre[0], bits) for x in column] for column in basis]
            if self.flow in (Subflow.S, own)
            else identity
            for basis, own in ((self.u, Subflow.L), (self.v, Subflow.K))
        )
        places = [(i, k) for i in range(len(u)) for k in range(len(v))]
        if self.flow is Subflow.K:  # column by column
            places.sort(key=lambda place: place[1])
        left, right = ([[x[2] * y[0] - x[0] * y[2] >> bits for y in b] for x in b] for b in (u, v))
        rows = []
        for i, k in places:
            (_, x2, x3), (_, y2, y3) = u[i], v[k]
            row = [left[i][m] * (n == k) - right[n][k] * (m == i) for m, n in places]
            rows.append([*row, x3 * y3 - x2 * y2 >> bits, x2 * y3 + x3 * y2 >> bits])
        if self.flow is Subflow.S:
            rows = [[-x for x in row] for row in rows]
        return rows, [self.eta * u[i][2] * v[k][0] >> bits for i, k in places]

    def _series(
        self, task: Task, start: Integers, bits: int, fine: int, degrees: range
    ) -> list[Integers]:
        """The terms of z in x = (s + 1) / 2, in units of 2^-fine. Constants have `bits` places."""
        coarse = max(8, bits - self.exponent)  # the places of q
        down, shift = bits + fine - coarse, coarse + self.exponent
        above, below = float(2 * task.half).as_integer_ratio()
        rows, weights = self._constants(bits)
        rows = [[above * c for c in row] for row in rows]
        *_, f_a, f_b = zip(*rows, strict=True)
        sparse = [(row, [*filter(None, row)]) for row in rows]
        square = sum(map(mul, start, start)) >> (2 * fine - coarse)
        q = _Rate(sum(map(mul, weights, start)) >> down, square, coarse)
        z, now, excesses = [[x] for x in start], start, []
        a, b, along_a, along_b = [], [], [], []
        forcing = _forcing(task, self.switch_off, fine - 3 * self.exponent)
        for k, pushed in zip(range(1, degrees.stop + 1), forcing, strict=False):
            terms = [_fold(q.terms, y) >> shift for y in z] + pushed
            sums = (sum(map(mul, factors, compress(terms, row))) for row, factors in sparse)
            before, now = now, [(x >> bits) // (below * k) for x in sums]
            for y, term in zip(z, now, strict=True):
                y.append(term)
            excesses.append(max(map(int.bit_length, now)) - _QUIET)
            if k >= degrees.start and has_converged(excesses):
                return z
            if not q.has_ended():  # for large j that is far sooner than z does
                # (|z|^2)' = 2 h^3 (a f_a . z + b f_b . z), since A is antisymmetric.
                a.append(pushed[0])
                b.append(pushed[1])
                along_a.append(sum(map(mul, f_a, before)) >> down)
                along_b.append(sum(map(mul, f_b, before)) >> down)
                square = (2 * (_fold(a, along_a) + _fold(b, along_b)) >> fine) // (below * k)
                q.extend(sum(map(mul, weights, now)) >> down, square)
        raise Undecided("the solution changes too quickly")
