"""The K, S and L equations of a general field, in plain factors."""

from collections.abc import Callable
from fractions import Fraction

from ..arithmetic.bounds import absolute, frobenius, least
from ..arithmetic.matrix import Matrix, dot, flat, matmul, rows, transpose
from ..arithmetic.model import Model
from ..chains.inclusion import State
from ..chains.substeps import Substep
from ..refusal import place, require


class Plain:
    """A tall factor is its columns, one after another. A core is its rows."""

    def __init__(self, rank: int) -> None:
        self.rank = rank

    def columns(self, tall: State) -> Matrix[Model]:
        return rows(tall, len(tall) // self.rank)

    def split(self, tall: State) -> tuple[Matrix[Model], State]:
        """Gram-Schmidt."""
        basis: Matrix[Model] = []
        triangle = []
        for column in self.columns(tall):
            weights = []
            for q in basis:
                weights.append(dot(q, column))
                column = [x - weights[-1] * y for x, y in zip(column, q, strict=True)]
            with place("QR factorization"):
                length = dot(column, column).sqrt()
                shrink = length.inv()
            basis.append([x * shrink for x in column])
            zeros = [Model.of(0, length.bits)] * (self.rank - len(basis))
            triangle.append([*weights, length, *zeros])
        return basis, flat(transpose(triangle))

    def join(self, basis: Matrix[Model], core: State) -> State:
        return flat(matmul(transpose(rows(core, self.rank)), basis))

    def transposed(self, core: State) -> State:
        return flat(transpose(rows(core, self.rank)))

    def matrix(self, tall: State, v: Matrix[Model]) -> State:
        """K V^T, row by row."""
        return flat(matmul(transpose(self.columns(tall)), v))

    def subflow(
        self,
        substep: Substep,
        u: Matrix[Model],
        v: Matrix[Model],
        field: Callable[[State], State],
        y: State,
    ) -> State:
        width = len(v[0])
        if substep.flow == "L":  # L' = F(U L^T)^T U
            return flat(matmul(u, rows(field(flat(matmul(transpose(u), self.columns(y)))), width)))
        tall = y if substep.flow == "K" else self.join(u, y)
        fv = matmul(rows(field(self.matrix(tall, v)), width), transpose(v))
        if substep.flow == "K":  # K' = F(K V^T) V
            return flat(transpose(fv))
        return [x * substep.sign for x in flat(matmul(u, fv))]  # S' = +- U^T F(U S V^T) V


def sigma_min(core: Matrix[Model], left: Matrix[Model], right: Matrix[Model]) -> Model:
    """The smallest singular value, given nearly orthogonal A and B with A S B^T nearly diagonal."""
    size = len(core)

    def skew(a: Matrix[Model]) -> Model:
        gram = matmul(a, transpose(a))
        return frobenius([gram[i][k] - int(i == k) for i in range(size) for k in range(size)])

    epsilon = (skew(left) + skew(right)).interval()[1]
    require(epsilon <= Fraction(1, 2), "the witnesses of sigma_min are not nearly orthogonal")
    d = matmul(matmul(left, core), transpose(right))
    off = frobenius([d[i][k] * int(i != k) for i in range(size) for k in range(size)])
    value = least(*(absolute(d[i][i]) for i in range(size))).widened(off.upper())  # by Weyl
    # A and B change each singular value by a factor between 1 - epsilon and 1 + epsilon.
    value = value.widened((absolute(value) * (2 * epsilon)).upper())
    require(value.lower() > 0, "sigma_min > 0 fails")
    return value
