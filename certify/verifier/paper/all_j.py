"""Kind "theorem": every j >= 3. `proofs/every-j.md` has the argument."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..arithmetic.bounds import absolute, frobenius, least, most
from ..arithmetic.jet import Jet, pack, unpack
from ..arithmetic.matrix import minus
from ..arithmetic.model import Model, pi
from ..certificate.decoding import Json, integer, record
from ..chains.claim import Confirm, Facts, Position, box
from ..chains.inclusion import State, Witnesses
from ..refusal import place, require
from .block import REFERENCE, SIGNS, Block
from .identities import IDENTITIES
from .one_j import MAX_J, OneJ

SIZE = len(REFERENCE)  # h follows z, as coordinate number SIZE
ERROR_BOUND = Fraction(438, 10_000)
BETA = Fraction(27904, 16807)
GROWTH = Fraction(153, 10_000)


def _hull(values: list[Model]) -> Model:
    lower, upper = least(*values), most(*values)
    return Model.between(lower.lower(), upper.upper(), lower.bits)


class AllJ:
    """One track for each derivative of the block map on the box, and a run for each j < j0."""

    def __init__(self, parameters: Json) -> None:
        fields = record(parameters, "parameters", "j0 rho_exponent", "j")
        self.j0 = integer(fields["j0"], "j0", 3, MAX_J)
        self.rho_exponent = integer(fields["rho_exponent"], "rho_exponent", 1, 4096)
        self.j = integer(fields["j"], "j", 3, 10**100) if "j" in fields else None
        self.rho, self.h_star = Fraction(1, 1 << self.rho_exponent), Fraction(1, 1 << self.j0**2)
        self.small = {f"j{j}": OneJ({"j": j}) for j in range(3, self.j0)}
        # The sign, the direction and the length of the jets in each track on the box.
        self.jets: dict[str, tuple[str, int, int]] = {}
        for sign in SIGNS:
            self.jets[f"switch-off-{sign}"] = sign, SIZE, 1
            self.jets[f"dh-{sign}"] = sign, SIZE, 3
            self.jets |= {f"dz{i}-{sign}": (sign, i, 2) for i in range(SIZE)}
        self.tracks: dict[str, int | None] = dict.fromkeys(self.jets, 1)
        for name, run in self.small.items():
            self.tracks |= {f"{name}-{track}": steps for track, steps in run.tracks.items()}

    def describe(self) -> dict[str, Json]:
        constants = {"j0": self.j0, "rho": f"2^-{self.rho_exponent}", "h_star": f"2^-{self.j0**2}"}
        return constants if self.j is None else {**constants, "j": self.j}

    def initial(self, track: str, bits: int) -> State:
        if track not in self.jets:
            name, _, rest = track.partition("-")
            return self.small[name].initial(rest, bits)
        _, direction, length = self.jets[track]
        centres = [Model.of(x, bits) for x in (*REFERENCE, self.h_star / 2)]
        radii = [Model.of(x, bits) for x in [self.rho] * SIZE + [self.h_star / 2]]
        seeds = [(k, i) == (1, direction) for k in range(1, length) for i in range(SIZE + 1)]
        return box(centres, radii) + [Model.of(int(seed), bits) for seed in seeds]

    def advance(self, at: Position, y: State, witnesses: Witnesses, facts: Facts) -> State:
        if at.track not in self.jets:
            name, _, rest = at.track.partition("-")
            return self.small[name].advance(replace(at, track=rest), y, witnesses, facts)
        sign, _, length = self.jets[at.track]
        *start, h = unpack(y, length)
        zeros = [Model.of(0, witnesses.bits)] * (length - 1)
        block = Block(
            h,
            SIGNS[sign],
            at.track.startswith("switch-off"),
            witnesses,
            pack,
            partial(unpack, length=length),
            lambda x: Jet([x, *zeros]),
        )
        z = start
        for phase in range(4):
            z, _ = block.strang(phase, z, facts)
        if at.track.startswith("dh"):
            tau = minus(block.matrix(z), block.full_flow(block.matrix(start)))
            facts.keep("T", [x.terms[2] for x in tau])
        return pack([*z, h])

    def _induction(self, facts: dict[str, Facts], confirm: Confirm) -> None:
        """Every block of every j >= j0 starts in the box."""

        def column(track: str) -> State:
            # The gauge only changes signs, so it does not change these sizes.
            return [absolute(x) for x in facts[track].values["end"][SIZE + 1 :][:SIZE]]

        row_sums = []
        for sign in SIGNS:
            first, *columns = (column(f"dz{i}-{sign}") for i in range(SIZE))
            row_sums += [sum((c[row] for c in columns), first[row]) for row in range(SIZE)]
        _, c0 = confirm("C0", most(*row_sums))
        _, c1 = confirm("C1", most(*column("dh-plus"), *column("dh-minus")))
        drift = c1 * self.h_star * sum(c0**k for k in range(self.j0))
        require(drift <= self.rho, "C1 h (1 + C0 + ... + C0^(j0 - 1)) <= rho fails at j = j0")
        require(1 + c0 <= 1 << (2 * self.j0 + 1), "the ratio test 1 + C0 <= 2^(2 j0 + 1) fails")

    def _large(self, facts: dict[str, Facts]) -> dict[str, State]:
        """e / (j h^2) for each sign and every j >= j0."""
        # j h falls with j, and exp(x) - 1 <= 2 x for x = 48 j h <= 48 * 3 / 2^9.
        transport = 96 * self.j0 * self.h_star
        boxes = {sign: facts[f"dh-{sign}"].values["T"] for sign in SIGNS}
        return {
            sign: [x.widened((frobenius(t) * transport).upper()) for x in t]
            for sign, t in boxes.items()
        }

    def conclude(self, facts: dict[str, Facts], bits: int, confirm: Confirm) -> list[str]:
        for identity in IDENTITIES:
            with place("exact identities"):
                identity()
        self._induction(facts, confirm)
        errors = {self.j0: self._large(facts)}
        for name, run in self.small.items():
            errors[run.j] = run.errors({track: facts[f"{name}-{track}"] for track in run.tracks})

        def enclose(prefix: str, cases: list[dict[str, State]]) -> Fraction:
            confirm(f"{prefix}e12.difference", _hull([e["plus"][1] - e["minus"][1] for e in cases]))
            norms = {sign: _hull([frobenius(e[sign]) for e in cases]) for sign in SIGNS}
            return min(confirm(f"{prefix}error.{sign}", norms[sign])[0] for sign in SIGNS)

        enclose("large_j.", [errors[self.j0]])
        if self.j is not None:
            enclose("", [errors[min(self.j, self.j0)]])
        smallest = enclose("all_j.", list(errors.values()))
        require(smallest >= ERROR_BOUND, "error >= 0.0438 j h^2 fails")
        # delta + epsilon + h^2 = (1 + beta sqrt(2) pi / 4) h^2.
        data = Model.of(2, bits).sqrt() * pi(bits) * (BETA / 4) + 1
        require(data.interval()[1] * GROWTH <= ERROR_BOUND, "the growth constant 0.0153 fails")
        return [
            "For every j >= 3, with h = 2^-(j^2), and for both signs of eta, the Strang "
            "trajectory is rank-admissible on [0, 1] and its error at t = 4jh is at least "
            "0.0438 j h^2.",
            "So error / (delta + epsilon + h^2) >= 0.0153 j, and no robust second-order bound "
            "exists.",
        ]
