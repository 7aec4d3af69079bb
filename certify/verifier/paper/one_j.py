"""Kind "run": the ranks and the error bound at one j."""

from fractions import Fraction

from ..arithmetic.bounds import frobenius
from ..arithmetic.matrix import Matrix, flat, matmul, minus, rows, transpose
from ..arithmetic.model import Interval, Model
from ..certificate.decoding import Json, integer, record
from ..chains.claim import Confirm, Facts, Position
from ..chains.inclusion import State, Witnesses
from ..refusal import require
from .block import REFERENCE, SIGNS, Block, direction

MAX_J = 48


def _projector_distance(basis: Matrix[Model], phase: Fraction) -> Model:
    """|| V V^T - E11 - W(phase) ||."""
    bits = basis[0][0].bits
    limit = [[Model.of(x, bits) for x in (1, 0, 0)], direction(phase, bits)]
    return frobenius(minus(*(flat(matmul(transpose(v), v)) for v in (basis, limit))))


class OneJ:
    """Tracks SIGN hold the 4j + 4 Strang steps; tracks exact-SIGN hold the j blocks of A."""

    def __init__(self, parameters: Json) -> None:
        self.j = integer(record(parameters, "parameters", "j")["j"], "j", 3, MAX_J)
        self.h = Fraction(1, 1 << self.j**2)
        self.tracks: dict[str, int | None] = {}
        for sign in SIGNS:
            self.tracks |= {sign: 4 * self.j + 4, f"exact-{sign}": self.j}

    def describe(self) -> dict[str, Json]:
        return {"j": self.j}

    def initial(self, track: str, bits: int) -> State:
        values = REFERENCE if track in SIGNS else (1, 0, 0, 0, self.h**3, 0, 0, 0, 0)
        return [Model.of(x, bits) for x in values]

    def advance(self, at: Position, y: State, witnesses: Witnesses, facts: Facts) -> State:
        eta, h = SIGNS[at.track.removeprefix("exact-")], Model.of(self.h, witnesses.bits)
        k, phase = divmod(at.index, 4)
        switch_off = at.track in SIGNS and k == self.j
        block = Block(h, eta, switch_off, witnesses, list, list, lambda x: x)
        if at.track not in SIGNS:
            return block.full_flow(y)

        z, after = block.strang(phase, y, facts)
        if switch_off:
            return z
        for name, basis, time in (
            ("P", rows(y[7:], 3), Fraction(phase)),
            ("Q", after["K1"].U, phase + Fraction(1, 2)),
            ("P", after["L"].V, Fraction(phase + 1)),
        ):
            facts.at_most(f"projector.{name}", _projector_distance(basis, time) * (1 / self.h))
        if phase == 0:
            facts.keep(f"flow.{k}", block.full_flow(block.matrix(y)))
        if phase == 3:
            facts.keep(f"Y.{k}", block.matrix(z))
        return z

    def errors(self, facts: dict[str, Facts]) -> dict[str, State]:
        """e / (j h^2) for each sign."""
        last, scale = f"Y.{self.j - 1}", 1 / (self.j * self.h**2)
        return {
            sign: [
                x * scale
                for x in minus(facts[sign].values[last], facts[f"exact-{sign}"].values["end"])
            ]
            for sign in SIGNS
        }

    def conclude(self, facts: dict[str, Facts], bits: int, confirm: Confirm) -> list[str]:
        e = self.errors(facts)
        confirm("e12.difference", e["plus"][1] - e["minus"][1])
        errors: list[Interval] = []
        for sign in SIGNS:
            confirm(f"e12.{sign}", e[sign][1])
            errors.append(confirm(f"error.{sign}", frobenius(e[sign])))
            for name, value in (facts[sign].minima | facts[sign].maxima).items():
                confirm(f"{name}.{sign}", value)
        for k in range(self.j):
            tau = [facts[s].values[f"Y.{k}"][1] - facts[s].values[f"flow.{k}"][1] for s in SIGNS]
            confirm(f"block.{k}.e12_difference", (tau[0] - tau[1]) * self.h**-2)
        worst = max(lower for lower, _ in errors)
        require(worst > 0 and (64 * worst) ** 2 >= 2, "error >= sqrt(2)/64 j h^2 fails")
        return [
            f"At j = {self.j}, h = 2^-{self.j**2}, for both signs of eta, every substep of the "
            f"first {4 * self.j + 4} Strang steps is rank-admissible, with the bounds of "
            "Lemma A.2. Lemma A.1 carries this on to t = 1.",
            "The larger of the two errors at t = 4jh is at least sqrt(2)/64 j h^2 (Theorem 3.1).",
        ]
