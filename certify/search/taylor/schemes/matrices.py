"""Matrices as lists of lists, for any number type."""

from certify.search.taylor.models.functions import Vector, dot

Matrix = list[Vector]


def transposed(a: Matrix) -> Matrix:
    return [[line[k] for line in a] for k in range(len(a[0]))]


def product(a: Matrix, b: Matrix) -> Matrix:
    right = transposed(b)
    return [[dot(line, other) for other in right] for line in a]


def entries(a: Matrix) -> Vector:
    return [x for line in a for x in line]


def reshaped(values: Vector, lines: int) -> Matrix:
    width = len(values) // lines
    return [values[i * width : (i + 1) * width] for i in range(lines)]


def difference(a: Vector, b: Vector) -> Vector:
    return [x - y for x, y in zip(a, b, strict=True)]
