"""Singular values: witnesses, which need no rigour, and the bounds that they give."""

from fractions import Fraction
from itertools import combinations
from math import isqrt
from operator import mul

from flint import arb, arb_mat, ctx

from certify.search.taylor.models.balls import UNIT, TooWide, floor_scaled, frobenius, size
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.schemes.matrices import transposed
from certify.verifier.refusal import Cause

Rational = list[list[Fraction]]
_SWEEPS = 40


def _orthogonalize(lines: list[list[int]], size: int) -> None:
    """Jacobi's rotations, until the first `size` entries of all lines are orthogonal."""
    bits = max(abs(x) for line in lines for x in line).bit_length() + 8
    for _ in range(_SWEEPS):
        settled = True
        for i, k in combinations(range(len(lines)), 2):
            x, y = lines[i][:size], lines[k][:size]
            xx, xy, yy = (sum(map(mul, p, q)) for p, q in ((x, x), (x, y), (y, y)))
            if xy * xy <= 256 * (xx + yy):  # no more than rounding leaves
                continue
            run = abs(yy - xx) + isqrt((yy - xx) ** 2 + 4 * xy * xy)
            rise = 2 * xy if yy >= xx else -2 * xy
            length = isqrt((run * run + rise * rise) << 2 * bits)
            c, s = (run << 2 * bits) // length, (rise << 2 * bits) // length
            pairs = [*zip(lines[i], lines[k], strict=True)]
            lines[i] = [c * p - s * q >> bits for p, q in pairs]
            lines[k] = [s * p + c * q >> bits for p, q in pairs]
            settled = False
        if settled:
            return


def approx_svd(a: list[list[arb]]) -> tuple[Rational, list[Fraction], Rational]:
    """Left vectors as rows, falling singular values, and right vectors as rows.

    A vector of a singular value 0 may be anything.
    """
    if len(a) > len(a[0]):
        v, values, u = approx_svd(transposed(a))
        return u, values, v
    size, scale = len(a[0]), ctx.prec
    fine = 2 * scale  # so that a small singular value has accurate vectors too
    lines = [
        [floor_scaled(x, fine) for x in row] + [int(i == k) << fine for k in range(len(a))]
        for i, row in enumerate(a)
    ]
    _orthogonalize(lines, size)
    found = sorted(((isqrt(sum(x * x for x in y[:size])), y) for y in lines), reverse=True)

    def exact(numbers: list[int], unit: int) -> list[Fraction]:
        return [Fraction((x << scale) // unit, 1 << scale) for x in numbers]

    left = [exact(y[size:], 1 << fine) for _, y in found]
    right = [exact(y[:size], max(1, value)) for value, y in found]
    return left, exact([value for value, _ in found], 1 << fine), right


def sigma_min(core: list[list[arb]]) -> tuple[arb, list[Dyadic]]:
    """Enclose the smallest singular value, which is positive, and return the witnesses."""
    scale, rank = ctx.prec - 8, len(core)
    left, _, right = approx_svd(core)
    witnesses = [Dyadic(scale, [int(x * 2**scale)], []) for row in left + right for x in row]
    entries = [x.model().centre[0] for x in witnesses]
    a, b = arb_mat(rank, rank, entries[: rank**2]), arb_mat(rank, rank, entries[rank**2 :])
    unit = arb_mat([[int(i == k) for k in range(rank)] for i in range(rank)])
    skew = sum(frobenius((m * m.transpose() - unit).entries()) for m in (a, b))
    d = (a * arb_mat(core) * b.transpose()).tolist()
    value = size(d[0][0])
    for i in range(rank):
        value = value.min(size(d[i][i]))
        d[i][i] = arb(0)
    value += frobenius([x for row in d for x in row]) * UNIT  # Weyl's inequality
    value += value * skew * 2 * UNIT
    if not (2 * skew < 1 and value > 0):
        raise TooWide("the core may be singular at the end of a substep").because(Cause.SINGULAR)
    return value, witnesses
