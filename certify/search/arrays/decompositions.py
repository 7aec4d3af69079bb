"""QR factorizations and SVDs of a ball's centre: by LAPACK, or past doubles by FLINT."""

from fractions import Fraction
from itertools import accumulate, chain

import numpy as np
from flint import acb, acb_mat, arb
from scipy import linalg

from certify.search.arrays.conversion import Array, approx_scaled, ball_of, magnitude
from certify.search.singular_vectors import approx_rotation
from certify.search.taylor.models.balls import floor_scaled, precision
from certify.verifier.arithmetic.ball import Ball
from certify.verifier.arithmetic.integer_ball import IntegerBall

Svd = tuple[Ball, Ball, Ball]  # P, s as a row, and W
_LARGE = 128  # side


def _generic(rows: int, columns: int) -> np.ndarray:
    """Where any basis will do, this one meets no exact zeros of a field."""
    return np.linalg.qr(np.random.default_rng(0).standard_normal((rows, columns)))[0]


def _kept(s: list[float], least: int, negligible: float) -> int:
    tails = np.sqrt(np.cumsum(np.square(s[::-1]))[::-1])
    return max(least, int(np.sum(tails > negligible)))


def approx_qr_in_doubles(blocks: list[Ball]) -> tuple[Ball, list[Ball] | None]:
    """Q, and the rows of R^-1 for each block, unless R is singular."""
    bits, is_complex = blocks[0].bits, blocks[0].is_complex
    q, r = np.linalg.qr(np.hstack([approx_scaled(x, magnitude(x)) for x in blocks]))
    basis = ball_of(q, bits, is_complex)
    if np.abs(r.diagonal()).min() < 1e-13 or np.linalg.cond(r) > 1e13:
        return basis, None
    inverse = linalg.solve_triangular(r, np.eye(len(r)))
    parts = zip(np.split(inverse, [*accumulate(x.shape[1] for x in blocks)]), blocks, strict=False)
    return basis, [ball_of(w, bits, is_complex, -magnitude(x)) for w, x in parts]


def leading_svd(a: Array, least: int, negligible: float) -> tuple[Array, Array, Array]:
    """A large matrix of low rank shows its range in a few products with random vectors."""
    columns = least + 16
    while 4 * columns < min(a.shape) > _LARGE:
        q = np.linalg.qr(a @ np.random.default_rng(0).standard_normal((a.shape[1], columns)))[0]
        held = q.conj().T @ a
        if np.linalg.norm(a - q @ held) <= max(negligible / 4, 1e-14) * np.linalg.norm(a):
            p, s, adjoint = leading_svd(held, len(held), 0)
            return q @ p, s, adjoint
        columns *= 2
    try:
        return tuple(linalg.svd(a, False))
    except linalg.LinAlgError:  # the quicker routine fails on rare matrices
        return tuple(linalg.svd(a, False, lapack_driver="gesvd"))


def approx_svd_in_doubles(x: Ball, least: int, negligible: Fraction) -> Svd:
    """At least `least` singular values, and so many that the rest is `negligible` beside X."""
    p, s, adjoint = leading_svd(approx_scaled(x, magnitude(x)), least, float(negligible))
    k = _kept(s.tolist(), least, float(negligible) * float(np.linalg.norm(s)))
    vectors = (p[:, :k], adjoint[:k].conj().T) if s[0] else (_generic(n, k) for n in x.shape)
    left, right = (ball_of(v, x.bits, x.is_complex) for v in vectors)
    return left, ball_of(s[None, :k], x.bits, False, magnitude(x)), right


# In FLINT, a vector is a matrix of one row. Radii are dropped throughout.


def _vectors(value: Ball) -> list[acb_mat]:
    """The columns, over 2^magnitude."""
    x = value.on_integers()
    unit, (m, n) = arb(2) ** (x.exponent - magnitude(x)), x.shape
    entries = [acb(*parts) for parts in zip(*x.parts, strict=True)]
    return [(acb_mat(1, m, entries[k::n]) * unit).mid() for k in range(n)]


def _ball(columns: list[acb_mat], like: Ball, exponent: int = 0, real: bool = False) -> Ball:
    entries = [*chain.from_iterable(zip(*(x.entries() for x in columns), strict=True))]
    parts = [[z.real for z in entries], [z.imag for z in entries]]
    integers = tuple([floor_scaled(x, like.bits) for x in part] for part in parts)
    shape, count = (columns[0].ncols(), len(columns)), 1 if real else 1 + like.is_complex
    return IntegerBall(shape, integers[:count], exponent - like.bits, 0, like.bits).middle()


def _inner(a: acb_mat, b: acb_mat) -> acb:
    return (b * a.conjugate().transpose())[0, 0].mid()


def _norm(a: acb_mat) -> arb:
    return _inner(a, a).real.sqrt().mid()


def _extend(basis: list[acb_mat], vector: acb_mat, floor: arb) -> None:
    """By what is new in `vector`, or by any direction if that is below `floor`."""
    n = vector.ncols()
    spare = (acb_mat(1, n, _generic(n, len(basis) + 1 + k)[:, -1].tolist()) for k in range(n))
    for candidate in chain([vector], spare):
        for q in basis * 2:
            candidate = (candidate - q * _inner(q, candidate)).mid()
        if (norm := _norm(candidate)) > floor:
            basis.append((candidate * (1 / norm)).mid())
            return


def approx_qr(blocks: list[Ball]) -> tuple[Ball, list[Ball] | None]:
    like = blocks[0]
    with precision(like.bits + 32):
        floor, columns = arb(2) ** -like.bits, [v for x in blocks for v in _vectors(x)]
        basis: list[acb_mat] = []
        for column in columns:
            _extend(basis, column, floor)
        n = len(basis)
        r = [[_inner(basis[i], columns[k]) * (i <= k) for k in range(n)] for i in range(n)]
        if not all(abs(r[k][k]) > floor for k in range(n)):
            return _ball(basis, like), None
        unit = acb_mat([[int(i == k) for k in range(n)] for i in range(n)])
        rows = iter(acb_mat(r).solve(unit, algorithm="approx").tolist())
        inverse = [
            _ball([acb_mat([next(rows)]) for _ in range(x.shape[1])], like, -magnitude(x))
            for x in blocks
        ]
        return _ball(basis, like), [w.transposed() for w in inverse]


def _row_space(rows: list[acb_mat], least: int, noise: arb, floor: arb) -> list[acb_mat]:
    """Gram-Schmidt with pivots, which ends early on a matrix of low rank."""
    basis: list[acb_mat] = []
    while len(basis) < min(len(rows), rows[0].ncols()):
        largest = max(rows, key=_norm)
        if len(basis) >= least and not _norm(largest) > noise:
            break
        _extend(basis, largest, floor)
        rows = [(x - basis[-1] * _inner(basis[-1], x)).mid() for x in rows]
    return basis


def approx_svd(x: Ball, least: int, negligible: Fraction) -> Svd:
    with precision(x.bits + 32):
        floor, rows = arb(2) ** -x.bits, _vectors(x.adjoint())
        noise = floor.max(arb(negligible.numerator) / negligible.denominator / len(rows))
        basis = _row_space(rows, least, noise, floor)
        w = acb_mat([v.entries() for v in basis])
        product = w * acb_mat([row.entries() for row in rows]).conjugate().transpose()
        rotation = approx_rotation(product)
        columns, right = (
            [acb_mat([line]) for line in (rotation * m).mid().tolist()] for m in (product, w)
        )
        left: list[acb_mat] = []
        for column in columns:
            _extend(left, column, floor * floor)
        s = _ball([acb_mat([[_norm(column)]]) for column in columns], x, magnitude(x), real=True)
        return _ball(left, x), s, _ball(right, x)
