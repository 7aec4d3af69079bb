"""Singular values: witnesses, which need no rigour, and the bounds that they give."""

from collections.abc import Iterable
from fractions import Fraction

from flint import acb_mat, arb, arb_mat, ctx

from certify.search.singular_vectors import approx_rotation
from certify.search.taylor.models.balls import (
    UNIT,
    TooWide,
    floor_scaled,
    frobenius,
    precision,
    size,
)
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.schemes.matrices import transposed
from certify.verifier.refusal import Cause

Rational = list[list[Fraction]]


def approx_svd(a: list[list[arb]]) -> tuple[Rational, list[Fraction], Rational]:
    """Left vectors as rows, falling singular values, and right vectors as rows.

    A vector of a singular value 0 may be anything.
    """
    if len(a) > len(a[0]):
        v, values, u = approx_svd(transposed(a))
        return u, values, v
    scale, matrix = ctx.prec, acb_mat(a).mid()
    left = approx_rotation(matrix)

    def exact(numbers: Iterable[arb]) -> list[Fraction]:
        return [Fraction(floor_scaled(x, scale + 1) + 1 >> 1, 1 << scale) for x in numbers]

    with precision(3 * scale):
        rows = (left * matrix).real.mid().tolist()
        norms = [sum((x * x for x in row), arb(0)).sqrt().mid() for row in rows]
        right = [
            exact(x / s if s > 0 else s for x in row) for s, row in zip(norms, rows, strict=True)
        ]
    return [*map(exact, left.real.tolist())], exact(norms), right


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
