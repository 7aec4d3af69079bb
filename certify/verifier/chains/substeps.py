"""The low-rank integrators, as tables of substeps.

Between steps the approximation is Y = K V^T with orthonormal V. A basis is a list of columns.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Generic, NamedTuple, Protocol

from ..arithmetic.matrix import Matrix, N, flat, matmul, rows, transpose

ZERO, HALF, ONE = Fraction(0), Fraction(1, 2), Fraction(1)


class Substep(NamedTuple):
    name: str
    flow: str  # "K", "S" or "L"
    start: Fraction  # in steps
    end: Fraction
    sign: int = 1  # -1 for a backward S substep
    restart: bool = False  # begin from the step's initial value; needs plain factors


STRANG = (
    Substep("K1", "K", ZERO, HALF),
    Substep("S1", "S", ZERO, HALF, sign=-1),
    Substep("L", "L", ZERO, ONE),
    Substep("S2", "S", HALF, ONE, sign=-1),
    Substep("K2", "K", HALF, ONE),
)
LIE = (
    Substep("K", "K", ZERO, ONE),
    Substep("S", "S", ZERO, ONE, sign=-1),
    Substep("L", "L", ZERO, ONE),
)
BUG = (
    Substep("K", "K", ZERO, ONE),
    Substep("L", "L", ZERO, ONE, restart=True),
    Substep("S", "S", ZERO, ONE, restart=True),
)
SCHEMES = {"strang": STRANG, "lie": LIE, "bug": BUG}


class Factors(NamedTuple, Generic[N]):
    U: Matrix[N]
    S: list[N]
    V: Matrix[N]


class Chart(Protocol[N]):
    """Coordinates for the tall factors K and L and for the core S."""

    def split(self, tall: list[N]) -> tuple[Matrix[N], list[N]]:
        """The QR factorization. It refuses unless the factor has full rank."""

    def join(self, basis: Matrix[N], core: list[N]) -> list[N]: ...

    def transposed(self, core: list[N]) -> list[N]: ...


# Solves a substep from a start value, with the bases U and V.
Solve = Callable[[Substep, list[N], Matrix[N], Matrix[N]], list[N]]


def step(
    scheme: tuple[Substep, ...], chart: Chart[N], k: list[N], v: Matrix[N], solve: Solve[N]
) -> tuple[list[N], Matrix[N], dict[str, Factors[N]]]:
    """One step from K and V. Returns the new K and V, and the factors after each substep."""
    u, s = chart.split(k)
    first, after = Factors(u, s, v), {}
    for substep in scheme:
        if substep.flow == "K":
            # K = U S is at hand, so a QR followed by its own product is never computed.
            k = solve(substep, k or chart.join(u, s), u, v)
            u, s = chart.split(k)
        elif substep.flow == "L":
            old = first if substep.restart else Factors(u, s, v)
            tall = solve(substep, chart.join(old.V, chart.transposed(old.S)), old.U, old.V)
            v, s = chart.split(tall)
            k, s = [], chart.transposed(s)
        else:
            if substep.restart:
                left, right = matmul(u, transpose(first.U)), matmul(first.V, transpose(v))
                s = flat(matmul(matmul(left, rows(first.S, len(u))), right))
            k, s = [], solve(substep, s, u, v)
        after[substep.name] = Factors(u, s, v)
    return k or chart.join(u, s), v, after
