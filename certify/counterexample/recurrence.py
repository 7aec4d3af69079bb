"""The middles of the tubes at one j. Nothing here is rigorous: `tube.py` validates what it finds.

With X = U Z V^T, where a basis may be the identity, every flow of the family has the form

    z' = g A z + h^3 (a(theta) f_a + b(theta) f_b),    g = h q(l . z, z . z),

for the entries z of Z and an antisymmetric A. Its Taylor recurrence needs a third of the products
that the coordinates of Appendix A.1 do, so those are formed afterwards, from whole polynomials.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import count, zip_longest
from operator import mul

from flint import arb, arb_series

from certify.counterexample.equations import cross, phase_and_speed
from certify.errors import Undecided
from certify.lowrank.matrices import Matrix
from certify.lowrank.substeps import Subflow
from certify.taylor.balls import ZERO, floor_scaled, power_of_two, precision
from certify.taylor.dyadic import FINER, Dyadic
from certify.taylor.functions import dot
from certify.taylor.guess import NEGLIGIBLE, Task, approx_centred, approx_terms, has_converged

Integers = list[int]
_GUARD = 12  # bits


@lru_cache(maxsize=32)
def _forcing(start: float, length: float, switch_off: bool, bits: int) -> list[tuple[int, int]]:
    """The terms of (a, b) in x = (theta - start) / length, until they fall below 2^-bits."""
    with precision(bits + 16):
        terms = 16 + bits // 4
        while True:
            phase, speed = phase_and_speed(arb_series([start, length], prec=terms), switch_off)
            a, b = ((y * speed).coeffs() for y in (phase * (arb.pi() / 2)).sin_cos())
            if all(abs(c) < power_of_two(-bits) for c in a[terms - 4 :] + b[terms - 4 :]):
                pairs = zip_longest(a, b, fillvalue=ZERO)
                return [(floor_scaled(x, bits), floor_scaled(y, bits)) for x, y in pairs]
            terms *= 2


class _Rate:
    """The series of q, term by term from those of x = eta x31 and of the rate of |z|^2."""

    def __init__(self, x: int, square: int, bits: int) -> None:
        self.bits, self.first = bits, square + (1 << bits)
        unit = power_of_two(-bits)
        self.rates: Integers = []  # of x
        self.squares: Integers = []  # without the first term
        self.tanh = [floor_scaled((x * unit).tanh(), bits)]
        self.sech2: Integers = []
        self.root = [floor_scaled((self.first * unit).rsqrt(), bits)]  # (1 + |z|^2)^(-1/2)

    def term(self) -> int:
        return self.root[-1] + (sum(map(mul, self.tanh, reversed(self.root))) >> self.bits)

    def extend(self, x: int, square_rate: int) -> None:
        bits, tanh, root = self.bits, self.tanh, self.root
        k = len(root)
        product = 2 * sum(map(mul, tanh[: k >> 1], reversed(tanh)))
        product += tanh[k >> 1] ** 2 if k % 2 else 0
        self.sech2.append((int(k == 1) << bits) - (product >> bits))
        self.rates.append(k * x)
        tanh.append((sum(map(mul, self.rates, reversed(self.sech2))) >> bits) // k)
        # From 2 (1 + |z|^2) root' = -(|z|^2)' root.
        self.squares.append(square_rate // k)
        weights = map(mul, self.squares, count(2 * k - 1, -1))
        root.append(-sum(map(mul, weights, reversed(root))) // (2 * k * self.first))


@dataclass(frozen=True)
class Middles:
    middles: list[Dyadic]
    reach: Fraction = Fraction(1)

    def approx_middles(self, share: Fraction) -> list[Dyadic]:
        return self.middles


@dataclass(frozen=True)
class Recurrence:
    """One flow at h = 2^-exponent: a substep with the bases u and v, or the full equation."""

    exponent: int
    eta: int
    switch_off: bool
    flow: Subflow | None
    u: Matrix
    v: Matrix

    def __call__(self, task: Task, least: int, limit: int) -> Middles:
        h3 = 3 * self.exponent
        bits = task.levels[0] + _GUARD
        fine = task.levels[-1] + h3 + _GUARD if self.flow else bits
        start = [floor_scaled(y.centre[0], fine) for y in task.start]
        series = self._series(task, self._entries(start, fine), bits, fine, limit)
        z = [*map(approx_centred, series)]
        parts = [(p, fine) for p in z]
        if self.flow is Subflow.S:
            parts[3] = z[0] * z[3] - z[1] * z[2], 2 * fine - h3
        elif self.flow:
            rough = [p // (1 << fine - bits) for p in z]
            parts[3:] = [
                (dot(rough[:3], rough[3:]), 2 * bits),
                *((w, 2 * fine - h3) for w in cross(z[:3], z[3:])),
            ]
        middles = []
        for (p, own), y, level in zip(parts, start, task.levels, strict=True):
            scale = level + FINER
            centre = approx_terms(p, own - scale) or [0]
            # A start whose w is not quite normal to k1 has no exact counterpart in z.
            centre[0] += (y >> (fine - scale)) - sum(centre[::2]) + sum(centre[1::2])
            middles.append(Dyadic(scale, centre if any(centre) else [], []))
        return Middles(middles)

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
        self, task: Task, start: Integers, bits: int, fine: int, limit: int
    ) -> Sequence[Integers]:
        """The terms of z in x = (s + 1) / 2, in units of 2^-fine. Constants have `bits`."""
        h3, coarse = 3 * self.exponent, max(8, bits - self.exponent)  # q is wanted to 2^-coarse
        rows, weights = self._constants(bits)
        *_, f_a, f_b = zip(*rows, strict=True)
        length = float(2 * task.half)
        above, below = length.as_integer_ratio()
        stored = max(0, fine - h3) // 64 * 64 + 64  # so that many steps share the forcing
        forcing = _forcing(float(task.middle - task.half), length, self.switch_off, stored)
        drop, down = stored + h3 - fine, bits + fine - coarse
        square = sum(map(mul, start, start)) >> (2 * fine - coarse)
        q = _Rate(sum(map(mul, weights, start)) >> down, square, coarse)
        z, now, g = [[x] for x in start], start, [q.term()]
        a, b, along_a, along_b = [], [], [], []
        excesses, quiet_rate, shift = [], 0, coarse + self.exponent
        for k in range(1, limit + 1):
            pushed = [x >> drop for x in forcing[k - 1]] if k <= len(forcing) else [0, 0]
            terms = [sum(map(mul, g, reversed(y))) >> shift for y in z] + pushed
            before, now = (
                now,
                [(sum(map(mul, r, terms)) * above >> bits) // (below * k) for r in rows],
            )
            for y, term in zip(z, now, strict=True):
                y.append(term)
            excesses.append(max(map(int.bit_length, now)) - _GUARD + NEGLIGIBLE)
            if k >= 8 and has_converged(excesses):
                return z
            if quiet_rate < 3:  # q needs far fewer terms than z
                a.append(pushed[0])
                b.append(pushed[1])
                along_a.append(sum(map(mul, f_a, before)) >> down)
                along_b.append(sum(map(mul, f_b, before)) >> down)
                rate = sum(map(mul, a, reversed(along_a))) + sum(map(mul, b, reversed(along_b)))
                q.extend(sum(map(mul, weights, now)) >> down, (2 * above * rate >> fine) // below)
                g.append(q.term())
                quiet_rate = 0 if abs(g[-1]) >> (_GUARD - NEGLIGIBLE) else quiet_rate + 1
        raise Undecided("the solution changes too quickly")
