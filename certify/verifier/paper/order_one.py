"""Kind "order-one": an error proportional to h. `proofs/order-one.md` has the argument."""

from fractions import Fraction

from ..arithmetic.bounds import frobenius
from ..arithmetic.jet import pack, unpack
from ..arithmetic.matrix import dot, rows
from ..arithmetic.model import Model
from ..certificate.decoding import Json, integer, record, sequence
from ..chains.claim import Confirm, Facts, Position, box
from ..chains.inclusion import State, Witnesses
from ..refusal import expect, place, require
from .block import REFERENCE
from .family import Family
from .rotating import TERMS, RotatingBlock, rational_rate
from .rotating_identities import IDENTITIES

SIZE = len(REFERENCE)
SLOW = (0, 1, 2, 7, 8, 9)  # k1 and v1
G = (0, 1, -1, 0, 0, 0, 0, 0, 0)  # E12 - E13
LOWEST, HIGHEST = Fraction(220, 10_000), Fraction(222, 10_000)


class OrderOne:
    """One block of four steps, from a whole box of states and for all h from 0 to h0."""

    def __init__(self, parameters: Json) -> None:
        fields = record(parameters, "parameters", "h0_exponent radii")
        # The argument uses these limits: h0 <= 1/64, and no radius is above 1/16.
        self.h0_exponent = integer(fields["h0_exponent"], "h0_exponent", 6, 1024)
        self.units = [integer(x, "radii", 1, 64) for x in sequence(fields["radii"], "radii", SIZE)]
        expect(len(self.units) == SIZE, f"radii must have {SIZE} entries")
        self.h0 = Fraction(1, 1 << self.h0_exponent)
        self.radii = [self.h0 * x / 16 for x in self.units]
        self.tracks: dict[str, int | None] = {"block": 1}

    def describe(self) -> dict[str, Json]:
        return {"h0": f"2^-{self.h0_exponent}", "radii": self.units}

    def initial(self, track: str, bits: int) -> State:
        centres = [Model.of(x, bits) for x in (*REFERENCE, self.h0 / 2)]
        radii = [Model.of(x, bits) for x in (*self.radii, self.h0 / 2)]
        seeds = [0] * SIZE + [1] + [0] * (SIZE + 1)
        return box(centres, radii) + [Model.of(x, bits) for x in seeds]

    def advance(self, at: Position, y: State, witnesses: Witnesses, facts: Facts) -> State:
        *z, h = unpack(y, TERMS)
        block = RotatingBlock(h, witnesses)
        for phase in range(4):
            z, _ = block.strang(phase, z, facts)
        return pack([*block.rotation(Model.of(4, witnesses.bits)).restart(z), h])

    def _stays_in_the_box(self, image: State, k2: State) -> None:
        """The next block starts in the box, once its error is known to be at most 0.0222 h."""
        require(image[7].lower() > 0, "the first entry of v1 may not be positive")
        distance = HIGHEST * self.h0 + self.h0**3 + frobenius(k2).interval()[1]
        for i, radius in enumerate(self.radii):
            reach = max(map(abs, (image[i] - REFERENCE[i]).interval()))
            require(
                (2 * distance if i in SLOW else reach) <= radius,
                f"component {i} of the next state may leave the box",
            )

    def conclude(self, facts: dict[str, Facts], bits: int, confirm: Confirm) -> list[str]:
        for identity in IDENTITIES:
            with place("exact identities"):
                identity()
        *z, h = unpack(facts["block"].values["end"], TERMS)
        family = Family(h, rational_rate(h))
        t = [x.terms[2] for x in family.matrix(z[:7], rows(z[7:], 3))]
        gap = frobenius([x - Fraction(g, 16) for x, g in zip(t, G, strict=True)])
        _, deviation = confirm("order_one.deviation", gap)
        reach = Model.of(2 * (deviation + 3 * self.h0), bits).upper()
        ratio = (Model.of(2, bits).sqrt() * Fraction(1, 64)).widened(reach)
        lower, upper = confirm("order_one.ratio", ratio)
        require(lower >= LOWEST and upper <= HIGHEST, "0.0220 <= error / (t h) <= 0.0222 fails")
        confirm("order_one.h0", Model.of(self.h0, self.h0_exponent))
        k2 = family.k2(z[:7], dot(z[:3], z[:3]))
        self._stays_in_the_box([x.terms[0] for x in z], [x.terms[0] for x in k2])
        return [
            f"For every real h with 0 < h <= 2^-{self.h0_exponent}, the Strang trajectory of the "
            "order-one family is rank-admissible on [0, 1], and at every t = 4kh in (0, 1] its "
            "error is between 0.0220 t h and 0.0222 t h.",
            "That family has B_F = 5, L_F = 12, kappa = 123, delta = 0 and epsilon = 2.1 h^2, so "
            "no robust bound of an order above one exists.",
        ]
