"""One Strang step of the paper's family: its forcing, its substeps and its rank margins."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Generic, Protocol, Self, TypeVar

from ..arithmetic.bounds import MARGIN_BITS, least, over_time, root
from ..arithmetic.matrix import Matrix, Number, dot, flat, rows
from ..arithmetic.model import Model, pi
from ..chains.claim import Facts
from ..chains.inclusion import Piece, State, Witnesses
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
    return amplitude * sin, amplitude * cos


@lru_cache(maxsize=16)
def direction(phase: Fraction, bits: int) -> State:
    """nu(phase)."""
    return [Model.of(0, bits), *(pi(bits) * (phase / 4)).cos_sin()]


def margin(name: str, path: list[Piece]) -> Model:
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


class Block(Generic[S]):
    """Four steps of one sign, for numbers that `pack` and `unpack` turn into models and back."""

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
        self.family, self.switch_off, self.witnesses = Family(h, rate(eta)), switch_off, witnesses
        self.pack, self.unpack, self.constant = pack, unpack, constant

    def _flow(
        self,
        name: str,
        equation: Callable[[Forcing[S], list[S]], list[S]],
        y: list[S],
        start: Fraction,
        end: Fraction,
    ) -> list[S]:
        def field(theta: Model, x: State) -> State:
            a, b = forcing(theta, self.switch_off)
            return self.pack(equation((self.constant(a), self.constant(b)), self.unpack(x)))

        return self.unpack(self.witnesses.flow(name, field, self.pack(y), start, end))

    def matrix(self, z: list[S]) -> list[S]:
        return self.family.matrix(z[:7], rows(z[7:], 3))

    def full_flow(self, x: list[S]) -> list[S]:
        """The exact flow over the whole block."""
        return self._flow("flow", self.family.full, x, Fraction(0), Fraction(4))

    def strang(self, phase: int, z: list[S], facts: Facts) -> tuple[list[S], dict[str, Factors[S]]]:
        """The step from theta = `phase`. Returns z and the factors after each substep."""

        def solve(substep: Substep, y: list[S], u: Matrix[S], v: Matrix[S]) -> list[S]:
            name = f"{substep.name}.{phase}"
            y = self._flow(
                name,
                lambda f, x: self.family.subflow(substep, u, v, f, x),
                y,
                phase + substep.start,
                phase + substep.end,
            )
            with place(f"substep {name}"):
                value = margin(name, self.witnesses.paths[name])
            prefix = "switch_off_margin" if self.switch_off else "margin"
            facts.at_least(f"{prefix}.{substep.name}", value)
            facts.at_least(f"{prefix}.{substep.flow}", value)
            return y

        k, v, after = step(STRANG, self.family, z[:7], rows(z[7:], 3), solve)
        return k + flat(v), after
