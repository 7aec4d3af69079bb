"""Singular values: witnesses from mpmath, which need no rigour, and the bounds that they give."""

from fractions import Fraction

import mpmath
from flint import arb, arb_mat, arb_poly, ctx

from certify.taylor.balls import UNIT, TooWide, floor_scaled, frobenius, size
from certify.taylor.dyadic import Dyadic

Rational = list[list[Fraction]]
# Making a context takes longer than a small SVD. Threads take turns at it within `precision`.
_MP = mpmath.MPContext()


def approx_svd(a: list[list[arb]]) -> tuple[Rational, list[Fraction], Rational]:
    """Left vectors as rows, falling singular values, and right vectors as rows."""
    mp, scale = _MP, ctx.prec
    mp.prec = scale + 16
    matrix = mp.matrix([[mp.ldexp(floor_scaled(x, 2 * scale), -2 * scale) for x in r] for r in a])
    u, values, v = mp.svd_r(matrix, full_matrices=False)

    def exact(numbers: list[mpmath.mpf]) -> list[Fraction]:
        return [Fraction(int(mp.ldexp(x, scale)), 1 << scale) for x in numbers]

    count = min(len(a), len(a[0]))
    left, right = u.T.tolist()[:count], v.tolist()[:count]
    return [exact(x) for x in left], exact(list(values)[:count]), [exact(x) for x in right]


def sigma_min(core: list[list[arb]]) -> tuple[arb, list[Dyadic]]:
    """Enclose the smallest singular value, which is positive, and return the witnesses."""
    scale, rank = ctx.prec - 8, len(core)
    left, _, right = approx_svd(core)
    witnesses = [Dyadic(scale, [int(x * 2**scale)], []) for row in left + right for x in row]
    entries = [arb_poly(x.model().centre)[0] for x in witnesses]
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
        raise TooWide("the core may be singular at the end of a substep")
    return value, witnesses
