"""One Strang step of the paper's family: its forcing, its substeps and its rank margins."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from typing import Generic, Protocol, Self, TypeVar

from ..arithmetic.bounds import MARGIN_BITS, least, over_time, root
from ..arithmetic.matrix import Matrix, N, Number, dot, flat, rows
from ..arithmetic.model import Model, pi
from ..chains.claim import Facts
from ..chains.inclusion import ImagePiece, State, Witnesses
from ..chains.substeps import STRANG, Factors, Substep, step
from ..refusal import place, require
from .family import Family, Forcing

SIGNS = {"plus": 1, "minus": -1}
# z* = (k1, p, w, v1, v2) for K = [e1, h^3 e2] and V = [e1, e2].
REFERENCE = (1, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 1, 0)
GAUGE = (1, 1, 1, -1, -1, -1, -1, 1, 1, 1, -1, -1, -1)  # negates k2 and v2
PSI = (0, 1, 0, 0, 15, -39, 34, -10)


class Smooth(Number, Protocol):
    def tanh(self) -> Self: ...


S = TypeVar("S", bound=Smooth)


def rate(eta: int) -> Callable[[S, S], S]:
    """q_eta as a function of x31 and ||X||^2."""
    return lambda x31, square: (x31.tanh() * eta + 1) * (square + 1).sqrt().inv()


def forcing(theta: Model, switch_off: bool) -> Forcing[Model]:
    """The derivative of W(phase(theta)), for theta in [0, 4] from the start of a block."""
    phase, speed = theta, Model.of(1, theta.bits)
    if switch_off:
        x, psi = theta * Fraction(1, 4), Model.of(0, theta.bits)
        speed = psi
        for coefficient in reversed(PSI):
            psi, speed = psi * x + coefficient, speed * x + psi
        phase = psi * 4
    cos, sin = (pi(theta.bits) * phase * Fraction(1, 2)).cos_sin()
    amplitude = pi(theta.bits) * speed * Fraction(1, 4)
    a, b = amplitude * sin, amplitude * cos
    return [[-a, b], [b, a]]


@lru_cache(maxsize=16)
def direction(phase: Fraction, bits: int) -> State:
    """nu(phase)."""
    return [Model.of(0, bits), *(pi(bits) * (phase / 4)).cos_sin()]


def margin(name: str, path: list[ImagePiece]) -> Model:
    """Require the bounds of Lemma A.2 over a whole substep. Returns min ||w|| or min Delta."""
    gamma = direction(Fraction(1, 2), MARGIN_BITS)[1]
    margins = []
    for piece in path:
        y = [x.at_bits(MARGIN_BITS) for x in piece.image[: 4 if name[0] == "S" else 7]]
        if name[0] == "S":
            lead, value = y[0].ball(), over_time(y[3])
            slack = value * 4 - (gamma * 3 - 1)
            require(slack.lower() >= 0, "Delta >= (3 cos(pi/8) - 1) / 4 fails")
        else:
            lead, value = root(dot(y[:3], y[:3])), root(over_time(dot(y[4:], y[4:])))
            slack = value * lead * 2 - gamma  # w is perpendicular to k1
            require(slack.lower() >= 0, "||w x k1|| >= cos(pi/8) / 2 fails")
        require((lead * 2 - 1).lower() >= 0, "||k1|| >= 1/2 or s11 >= 1/2 fails")
        margins.append(value)
    return least(*margins)


class Steps(ABC, Generic[N]):
    """Strang steps of either family, on numbers that `pack` and `unpack` make models and back."""

    prefix = "margin"  # of the names of the facts

    def __init__(
        self,
        family: Family[N],
        witnesses: Witnesses,
        pack: Callable[[list[N]], State],
        unpack: Callable[[State], list[N]],
    ) -> None:
        self.family, self.witnesses, self.pack, self.unpack = family, witnesses, pack, unpack

    @abstractmethod
    def subflow(
        self, substep: Substep, u: Matrix[N], v: Matrix[N], theta: Model, y: list[N]
    ) -> list[N]:
        """The field of a substep."""

    def _flow(
        self,
        name: str,
        equation: Callable[[Model, list[N]], list[N]],
        y: list[N],
        start: Fraction,
        end: Fraction,
    ) -> list[N]:
        def field(theta: Model, x: State) -> State:
            return self.pack(equation(theta, self.unpack(x)))

        return self.unpack(self.witnesses.flow(name, field, self.pack(y), start, end))

    def strang(self, phase: int, z: list[N], facts: Facts) -> tuple[list[N], dict[str, Factors[N]]]:
        """The step from theta = `phase`. Returns z and the factors after each substep."""

        def solve(substep: Substep, y: list[N], u: Matrix[N], v: Matrix[N]) -> list[N]:
            name, field = f"{substep.name}.{phase}", partial(self.subflow, substep, u, v)
            y = self._flow(name, field, y, phase + substep.start, phase + substep.end)
            with place(f"substep {name}"):
                value = margin(name, self.witnesses.paths[name])
            facts.at_least(f"{self.prefix}.{substep.name}", value)
            facts.at_least(f"{self.prefix}.{substep.flow}", value)
            return y

        k, v, after = step(STRANG, self.family, z[:7], rows(z[7:], 3), solve)
        return k + flat(v), after


class Block(Steps[S]):
    """Four steps of the paper's family, for one sign."""

    def __init__(
        self,
        h: S,
        eta: int,
        switch_off: bool,
        witnesses: Witnesses,
        pack: Callable[[list[S]], State],
        unpack: Callable[[State], list[S]],
        constant: Callable[[Model], S],
    ) -> None:
        super().__init__(Family(h, rate(eta)), witnesses, pack, unpack)
        self.switch_off, self.constant = switch_off, constant
        if switch_off:
            self.prefix = "switch_off_margin"

    def _forcing(self, theta: Model) -> Forcing[S]:
        return [[*map(self.constant, row)] for row in forcing(theta, self.switch_off)]

    def subflow(
        self, substep: Substep, u: Matrix[S], v: Matrix[S], theta: Model, y: list[S]
    ) -> list[S]:
        return self.family.subflow(substep, u, v, self._forcing(theta), y)

    def matrix(self, z: list[S]) -> list[S]:
        return self.family.matrix(z[:7], rows(z[7:], 3))

    def full_flow(self, x: list[S]) -> list[S]:
        """The exact flow over the whole block."""

        def field(theta: Model, y: list[S]) -> list[S]:
            return self.family.full(self._forcing(theta), y)

        return self._flow("flow", field, x, Fraction(0), Fraction(4))
