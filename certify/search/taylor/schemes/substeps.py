"""Each scheme as a table of substeps, and the walk through a table that all jobs share.

Between steps the approximation is Y = K V^T. In Strang's scheme K then passes from one step to the
next without the wrapping of a QR and its product. A basis is a list of columns.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Protocol

from certify.search.taylor.models.functions import Vector
from certify.search.taylor.schemes.matrices import Matrix, entries, product, reshaped, transposed

HALF = Fraction(1, 2)


class Subflow(Enum):
    K = "K"
    S = "S"
    L = "L"


@dataclass(frozen=True)
class Substep:
    name: str
    flow: Subflow
    start: Fraction | int
    end: Fraction | int
    backward: bool = False
    from_start: bool = False  # begins with the step's initial factors, which must be plain


STRANG = (
    Substep("K1", Subflow.K, start=0, end=HALF),
    Substep("S1", Subflow.S, start=0, end=HALF, backward=True),
    Substep("L", Subflow.L, start=0, end=1),
    Substep("S2", Subflow.S, start=HALF, end=1, backward=True),
    Substep("K2", Subflow.K, start=HALF, end=1),
)
LIE = (
    Substep("K", Subflow.K, start=0, end=1),
    Substep("S", Subflow.S, start=0, end=1, backward=True),
    Substep("L", Subflow.L, start=0, end=1),
)
BUG = (
    Substep("K", Subflow.K, start=0, end=1),
    Substep("L", Subflow.L, start=0, end=1, from_start=True),
    Substep("S", Subflow.S, start=0, end=1, from_start=True),
)
METHODS = {"strang": STRANG, "lie": LIE, "bug": BUG}


class Coordinates(Protocol):
    """How tall factors and cores are stored."""

    def qr(self, tall: Vector) -> tuple[Matrix, Vector]: ...

    def times(self, basis: Matrix, core: Vector) -> Vector: ...

    def transpose(self, core: Vector) -> Vector: ...


@dataclass(frozen=True)
class Factors:
    U: Matrix
    S: Vector
    V: Matrix


@dataclass(frozen=True)
class Arrival:
    K: Vector
    V: Matrix
    after: dict[str, Factors]  # at the end of each substep


def take_step(
    scheme: tuple[Substep, ...],
    coordinates: Coordinates,
    k: Vector,
    v: Matrix,
    solve: Callable[[Substep, Vector, Factors], Vector],
) -> Arrival:
    """One step from Y = K V^T. `solve` takes a substep's unknowns from its start to its end."""
    first = now = Factors(*coordinates.qr(k), v)
    tall: Vector | None = k  # U S, for as long as it is known without multiplying
    after = {}
    for substep in scheme:
        if substep.flow is Subflow.K:
            tall = solve(substep, tall or coordinates.times(now.U, now.S), now)
            now = Factors(*coordinates.qr(tall), now.V)
        elif substep.flow is Subflow.L:
            source = first if substep.from_start else now
            begin = coordinates.times(source.V, coordinates.transpose(source.S))
            basis, core = coordinates.qr(solve(substep, begin, source))
            tall, now = None, Factors(now.U, coordinates.transpose(core), basis)
        else:
            core = _projected(first, now) if substep.from_start else now.S
            tall, now = None, Factors(now.U, solve(substep, core, now), now.V)
        after[substep.name] = now
    return Arrival(tall or coordinates.times(now.U, now.S), now.V, after)


def _projected(old: Factors, new: Factors) -> Vector:
    """U1^T U0 S0 V0^T V1."""
    left = product(product(new.U, transposed(old.U)), reshaped(old.S, len(old.U)))
    return entries(product(left, product(old.V, transposed(new.V))))
