"""The K, S and L equations of a general field, in plain factors."""

from dataclasses import dataclass

from certify.errors import Undecided
from certify.search.taylor.models.balls import TooWide
from certify.search.taylor.models.functions import Vector, dot
from certify.search.taylor.models.guess import Field
from certify.search.taylor.models.model import Model
from certify.search.taylor.schemes.matrices import Matrix, entries, product, reshaped, transposed
from certify.search.taylor.schemes.substeps import Subflow, Substep
from certify.verifier.refusal import Cause


@dataclass(frozen=True)
class PlainFactors:
    """A tall factor is stored column by column, a core and X row by row."""

    rank: int

    def qr(self, tall: Vector) -> tuple[Matrix, Vector]:
        basis = reshaped(tall, self.rank)
        triangle = [[Model.constant(0)] * self.rank for _ in basis]
        for k, column in enumerate(basis):
            for i in range(k):
                weight = triangle[i][k] = dot(basis[i], column)
                column = [x - weight * q for x, q in zip(column, basis[i], strict=True)]
            try:
                triangle[k][k] = dot(column, column).sqrt()
                factor = triangle[k][k].inv()
            except Undecided:
                reason = "a factor may lose its rank at a QR factorization"
                raise TooWide(reason).because(Cause.SINGULAR) from None
            basis[k] = [x * factor for x in column]
        return basis, entries(triangle)

    def times(self, basis: Matrix, core: Vector) -> Vector:
        return entries(product(transposed(reshaped(core, self.rank)), basis))

    def transpose(self, core: Vector) -> Vector:
        return entries(transposed(reshaped(core, self.rank)))

    def matrix(self, k: Vector, v: Matrix) -> Vector:
        """K V^T."""
        return entries(product(transposed(reshaped(k, self.rank)), v))

    def subflow(self, substep: Substep, u: Matrix, v: Matrix, field: Field) -> Field:
        height = len(u[0])

        def times_v(k: Vector) -> Matrix:
            return product(reshaped(field(self.matrix(k, v)), height), transposed(v))

        def k_equation(k: Vector) -> Vector:
            return entries(transposed(times_v(k)))

        def s_equation(s: Vector) -> Vector:
            rates = entries(product(u, times_v(self.times(u, s))))
            return [-x for x in rates] if substep.backward else rates

        def l_equation(tall: Vector) -> Vector:
            x = self.matrix(entries(u), reshaped(tall, self.rank))
            return entries(product(u, reshaped(field(x), height)))

        return {Subflow.K: k_equation, Subflow.S: s_equation, Subflow.L: l_equation}[substep.flow]
