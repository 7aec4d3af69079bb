"""The job behind `certify theorem`: every j >= 3. `proofs/every-j.md` has the argument."""

from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from flint import arb, arb_poly

from certify.errors import Undecided
from certify.paper.counterexample.block import SIGNS, Z_STAR, Block
from certify.paper.counterexample.one_j import OneJ
from certify.search.taylor.encoding import Claims, Json, StepRecord, claim
from certify.search.taylor.models.balls import (
    UNIT,
    ZERO,
    ball,
    between,
    frobenius,
    interval,
    power_of_two,
    precision,
    size,
)
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.integrator import GUARD
from certify.search.taylor.models.jet import flatten, gather
from certify.search.taylor.models.model import NOTHING, Model
from certify.search.taylor.schemes.matrices import difference
from certify.search.taylor.tracks import Findings, TaylorCursor, TaylorTrack, demand_width

# Choices, not results: the checks in `claims` and in the verifier decide whether they work.
J0 = 6
RHO_EXPONENT = 23
SMALL_J_DIGITS = 7
PLACES = 9
H = len(Z_STAR)  # the coordinate of h, after those of z


@dataclass(frozen=True)
class BoxTrack:
    """One block from every (z, h) of the box, with `length` Taylor terms along one coordinate."""

    eta: int
    j0: int
    rho_exponent: int
    level: int
    direction: int = H
    length: int = 1  # 1 means the switch-off block, which needs no derivative
    affine: bool = False  # follow the dependence on (z, h) to first order, which avoids wrapping

    @property
    def weight(self) -> float:
        return 4 * self.length * (10 if self.affine else 1)

    def begin(self) -> list[Dyadic]:
        with precision(self.level + GUARD):
            half = power_of_two(-(self.j0**2) - 1)
            centres = [*map(arb, Z_STAR), half]
            radii = [power_of_two(-self.rho_exponent)] * H + [half]
            values = [
                Model(arb_poly([c]), ZERO, [NOTHING] * i + [arb_poly([r])])
                if self.affine
                else Model(arb_poly([c]), r * UNIT)
                for i, (c, r) in enumerate(zip(centres, radii, strict=True))
            ]
            for k in range(1, self.length):
                values += [
                    Model.constant(int(k == 1 and i == self.direction)) for i in range(H + 1)
                ]
            return [Dyadic.around(x, self.level) for x in values]

    def advance(self, cursor: TaylorCursor) -> tuple[StepRecord, Findings]:
        record = StepRecord((Fraction(0), Fraction(1)), self.level + GUARD, cursor.state)
        with precision(record.precision):
            state = [x.model() for x in record.start]
            *start, h = gather(state, self.length)
            switch_off = self.length == 1
            block = Block(h, self.eta, switch_off, self.level, 0, record, cursor.paces)
            z = start
            for phase in range(4):
                z, _ = block.strang(phase, z)
            record.end = [Dyadic.around(x, self.level) for x in flatten([*z, h])]
            found = {}
            if not switch_off:
                found["column"] = [
                    interval(size(x.model().range())) for x in record.end[H + 1 :][:H]
                ]
            if self.length == 3:
                tau = difference(block.matrix(z), block.full_flow(block.matrix(start)))
                found["T"] = [interval(x.terms[2].range()) for x in tau]
        return record, found


@dataclass(frozen=True)
class AllJ:
    """With `j`, the claims also hold the figures at that j."""

    j: int | None = None
    j0: int = J0
    rho_exponent: int = RHO_EXPONENT

    @property
    def subject(self) -> Json:
        parameters = {"j0": self.j0, "rho_exponent": self.rho_exponent}
        return {"kind": "theorem", "parameters": parameters | ({"j": self.j} if self.j else {})}

    @property
    def bits(self) -> int:
        return 52

    def _small(self) -> list[OneJ]:
        return [OneJ(j, SMALL_J_DIGITS) for j in range(3, self.j0)]

    def tracks(self, extra: int) -> dict[str, TaylorTrack]:
        tracks: dict[str, TaylorTrack] = {}
        for sign, eta in SIGNS.items():
            box = eta, self.j0, self.rho_exponent
            tracks[f"dh-{sign}"] = BoxTrack(*box, self.bits + extra, H, 3, affine=True)
            # Plain boxes lose about 26 bits in a block, so a larger box needs symbols.
            affine, level = self.rho_exponent < 32, 36 + extra
            tracks |= {f"dz{i}-{sign}": BoxTrack(*box, level, i, 2, affine) for i in range(H)}
            tracks[f"switch-off-{sign}"] = BoxTrack(*box, level, affine=affine)
        for run in self._small():
            tracks |= {f"j{run.j}-{name}": track for name, track in run.tracks(extra).items()}
        return tracks

    def _constants(self, findings: dict[str, Findings]) -> Claims:
        """C0 and C1, once the induction closes with them."""
        sums, speeds = [], []
        for sign in SIGNS:
            for row in zip(*(findings[f"dz{i}-{sign}"]["column"] for i in range(H)), strict=True):
                sums.append(
                    (sum((x[0] for x in row), Fraction(0)), sum((x[1] for x in row), Fraction(0)))
                )
            speeds += findings[f"dh-{sign}"]["column"]
        claims = {
            name: claim((max(x[0] for x in bounds), max(x[1] for x in bounds)), 3)
            for name, bounds in (("C0", sums), ("C1", speeds))
        }
        c0, c1 = (Fraction(upper) for _, upper in claims.values())
        drift = c1 * sum(c0**k for k in range(self.j0)) / 2 ** (self.j0**2)
        if not (drift * 2**self.rho_exponent <= 1 and 1 + c0 <= 2 * 4**self.j0):
            raise Undecided(f"the induction does not close at j0 = {self.j0}, with {claims}")
        return claims

    def claims(self, findings: dict[str, Findings]) -> Claims:
        claims = self._constants(findings)
        with precision(4 * self.j0**2 + 64):
            transport = ball(Fraction(96 * self.j0, 2 ** (self.j0**2))) * UNIT
            boxes = {s: [between(x) for x in findings[f"dh-{s}"]["T"]] for s in SIGNS}
            errors = {
                self.j0: {s: [x + frobenius(t) * transport for x in t] for s, t in boxes.items()}
            }
            for run in self._small():
                own = {name: findings[f"j{run.j}-{name}"] for name in run.tracks(0)}
                errors[run.j] = run.errors(own)

            def enclosures(prefix: str, js: list[int]) -> Claims:
                values = {
                    "e12.difference": [errors[j]["plus"][1] - errors[j]["minus"][1] for j in js]
                }
                values |= {f"error.{s}": [frobenius(errors[j][s]) for j in js] for s in SIGNS}
                hulls = {name: interval(reduce(arb.union, xs)) for name, xs in values.items()}
                return {prefix + name: claim(hull, PLACES) for name, hull in hulls.items()}

            every, large = enclosures("all_j.", list(errors)), enclosures("large_j.", [self.j0])
            one = enclosures("", [min(self.j, self.j0)]) if self.j else {}
        demand_width(every, 3)
        demand_width(large | one, 5)
        if not all(Fraction(every[f"all_j.error.{s}"][0]) >= Fraction("0.0438") for s in SIGNS):
            raise Undecided("the error could not be shown to reach 0.0438 j h^2 at every j")
        return one | every | large | claims
