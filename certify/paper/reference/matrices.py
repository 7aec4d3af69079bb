"""Small dense matrices as lists of rows; mpmath's own matrix class is several times slower."""

from typing import Any, TypeAlias

# mpmath has no type information.
Context: TypeAlias = Any
Real: TypeAlias = Any
Matrix: TypeAlias = list[list[Real]]


def transpose(a: Matrix) -> Matrix:
    return [list(column) for column in zip(*a, strict=True)]


def add(a: Matrix, b: Matrix) -> Matrix:
    return [[x + y for x, y in zip(r, s, strict=True)] for r, s in zip(a, b, strict=True)]


def subtract(a: Matrix, b: Matrix) -> Matrix:
    return [[x - y for x, y in zip(r, s, strict=True)] for r, s in zip(a, b, strict=True)]


def product(ctx: Context, first: Matrix, *others: Matrix) -> Matrix:
    for other in others:
        columns = transpose(other)
        first = [[ctx.fdot(row, column) for column in columns] for row in first]
    return first


def squared_norm(ctx: Context, a: Matrix) -> Real:
    """The square of the Frobenius norm."""
    return ctx.fdot((x, x) for row in a for x in row)


def qr(ctx: Context, a: Matrix) -> tuple[Matrix, Matrix]:
    """The thin QR factorization, by Householder reflections."""
    q, r = ctx.qr(ctx.matrix(a), mode="skinny")
    return q.tolist(), r.tolist()


def maximal_minors(a: Matrix) -> list[Real]:
    """The 2 x 2 minors of a matrix with two columns, which all vanish where it loses rank.

    They are the determinant of a core and, up to order and sign, the cross product of the
    columns of a 3 x 2 factor.
    """
    return [r[0] * s[1] - r[1] * s[0] for i, r in enumerate(a) for s in a[i + 1 :]]
