"""What the witnesses of a QR factorization and of an SVD prove."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import accumulate, pairwise
from operator import add

from ..arithmetic.ball import Ball, Shape, balls, identity
from ..refusal import require
from .witnesses import shaped

Factors = tuple[Ball, Ball, Ball]  # U, S and V


def product(factors: Factors) -> Ball:
    u, s, v = factors
    return u @ s @ v.adjoint()


def skew(q: Ball) -> Fraction:
    """How far the columns are from orthonormal."""
    return (q.adjoint() @ q - identity(q.shape[1], q.bits)).upper()


def _kept(a: Ball, columns: int, first_row: int | None = None, first_column: int = 0) -> Ball:
    """The leading columns. With `first_row`, only the upper triangle of a larger matrix's block."""
    m, n = a.shape
    if first_row is None and columns == n:
        return a
    positions = [
        i * n + k if first_row is None or first_row + i <= first_column + k else -1
        for i in range(m)
        for k in range(columns)
    ]
    return a.gathered([a], positions, (m, columns))


def _offsets(blocks: list[Ball]) -> list[int]:
    return [*accumulate((x.shape[1] for x in blocks), initial=0)]


def qr_residuals(blocks: list[Ball], q: Ball) -> list[Ball]:
    """Each block's part of M - Q triu(Q^H M)."""
    *offsets, columns = _offsets(blocks)
    adjoint = shaped(q, (blocks[0].shape[0], columns), "a basis").adjoint()
    pairs = zip(blocks, offsets, strict=True)
    return [x - q @ _kept(adjoint @ x, x.shape[1], 0, offset) for x, offset in pairs]


def straightened(blocks: list[Ball], inverse: list[Ball]) -> tuple[Ball, Fraction]:
    """Z = M triu(W), where W is given by blocks of rows, and how far Z is from orthonormal."""
    require(len(inverse) == len(blocks), "the inverse does not have one part for each block")
    *offsets, columns = _offsets(blocks)
    z = reduce(
        add,
        (
            x @ _kept(shaped(w, (x.shape[1], columns), "an inverse"), columns, offset)
            for x, w, offset in zip(blocks, inverse, offsets, strict=True)
        ),
    )
    central, error = skew(z.middle()), z.error()
    return z, central + error * (2 + central + error)


@dataclass(frozen=True)
class Svd:
    """X is close to P diag(s) W^H."""

    p: Ball
    s: list[Fraction]
    w: Ball
    residual: Fraction
    skews: tuple[Fraction, Fraction]

    @staticmethod
    def check(
        shape: Shape, p: Ball, s: list[Fraction], w: Ball, residual: Callable[[Factors], Fraction]
    ) -> "Svd":
        """`residual` bounds the distance of X from a product."""
        (m, n), k = shape, len(s)
        require(k <= min(m, n), "an SVD has too many singular values")
        falling = all(a >= b for a, b in pairwise([*s, Fraction(0)]))
        require(falling, "the singular values rise, or one is negative")
        factors = shaped(p, (m, k), "P"), _diagonal(s, p.bits), shaped(w, (n, k), "W")
        return Svd(p, s, w, residual(factors), (skew(p), skew(w)))

    @property
    def distance(self) -> Fraction:
        """From X to a matrix with exactly these singular values, and vectors within `skews`."""
        left, right = self.skews
        return self.residual + self.s[0] * (left + right + left * right)

    def tail(self, rank: int) -> Fraction:
        """The squared norm of what is discarded."""
        return sum((x * x for x in self.s[rank:]), Fraction(0))

    def gap(self, rank: int) -> Fraction:
        return self.s[rank - 1] - sum(self.s[rank : rank + 1])

    def leading(self, rank: int) -> Factors:
        return _kept(self.p, rank), _diagonal(self.s[:rank], self.p.bits), _kept(self.w, rank)


def _diagonal(values: list[Fraction], bits: int) -> Ball:
    n = len(values)
    positions = [i if i == k else -1 for i in range(n) for k in range(n)]
    return balls(bits).gathered([balls(bits).of(values, (n,), bits)], positions, (n, n))
