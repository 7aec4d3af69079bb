"""The first block from z*, as a function of h: the prover finds tubes for the verifier.

Every figure comes from the verifier's equations, inclusion test and arithmetic.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from flint import arb_poly

from certify.checking import translated
from certify.paper.counterexample import block as search
from certify.search.taylor.encoding import VERIFIER_GUARD, Json, StepRecord
from certify.search.taylor.models import balls, jet, model
from certify.search.taylor.models.integrator import GUARD
from certify.verifier.arithmetic.jet import Jet, pack, unpack
from certify.verifier.arithmetic.matrix import Matrix, flat, matmul, transpose
from certify.verifier.arithmetic.model import Model
from certify.verifier.chains.claim import Facts
from certify.verifier.chains.inclusion import State, Witnesses
from certify.verifier.paper.block import REFERENCE, Block


@dataclass(frozen=True)
class Sweep:
    """Every h in [lower, upper], with `length` Taylor terms in h, each wanted to 2^-level."""

    lower: Fraction
    upper: Fraction
    length: int
    level: int

    @property
    def middle(self) -> Fraction:
        return (self.lower + self.upper) / 2

    @property
    def slopes(self) -> list[Fraction]:
        """As a symbol, h keeps its correlation with the state; as a ball it would wrap."""
        return [self.upper - self.middle] * (self.lower < self.upper)


@dataclass(frozen=True)
class Enclosure:
    """Matrices by name, in the order of `pack`. Their one symbol is h, for both signs alike.

    Y.n follows n steps and A is the full flow at 4h. P.n and Q.n project on the row and column
    space after n half steps.
    """

    matrices: dict[str, State]
    margins: dict[str, Model]


def find_tubes(sweep: Sweep, eta: int) -> list[Json]:
    """The substeps, as a step's file would hold them. Nothing here is trusted."""

    def padded(*terms: model.Model) -> jet.Jet:
        return jet.Jet([*terms, *[model.Model.constant(0)] * sweep.length][: sweep.length])

    record = StepRecord((Fraction(0), Fraction(1)), sweep.level + GUARD, [])
    with balls.precision(record.precision):
        middle, *slopes = (arb_poly([balls.ball(x)]) for x in (sweep.middle, *sweep.slopes))
        h = padded(model.Model(middle, balls.ZERO, slopes), model.Model.constant(1))
        z = [padded(model.Model.constant(x)) for x in search.Z_STAR]
        h, *z = jet.gather(jet.flatten([h, *z]), sweep.length)  # no jets for a single term
        block = search.Block(h, eta, False, sweep.level, 0, record, {})
        block.full_flow(block.matrix(z))
        for phase in range(4):
            z, _ = block.strang(phase, z)
    return list(record.substeps.values())


def _projector(basis: Matrix[Jet]) -> list[Jet]:
    return flat(matmul(transpose(basis), basis))


def confirm(sweep: Sweep, eta: int, substeps: list[Json]) -> Enclosure:
    """On return, the bounds of Lemma A.2 hold throughout all twenty substeps, for every such h."""
    bits = sweep.level + GUARD + VERIFIER_GUARD

    def padded(*terms: Model) -> Jet:
        return Jet([*terms, *[Model.of(0, bits)] * sweep.length][: sweep.length])

    spread = Model(bits, [], 0, [[Model.of(x, bits).upper()] for x in sweep.slopes])
    h = padded(spread + sweep.middle, Model.of(1, bits))
    witnesses, facts = Witnesses(substeps, bits), Facts()
    block = Block(h, eta, False, witnesses, pack, partial(unpack, length=sweep.length), padded)
    z = [padded(Model.of(x, bits)) for x in REFERENCE]
    with translated():
        found = {"A": block.full_flow(block.matrix(z))}  # its start E11 + h^3 E22 is a jet too
        for phase in range(4):
            z, after = block.strang(phase, z, facts)
            found[f"Q.{2 * phase + 1}"] = _projector(after["K1"].U)
            found[f"P.{2 * phase + 2}"] = _projector(after["L"].V)
            found[f"Y.{phase + 1}"] = block.matrix(z)
    return Enclosure({name: pack(values) for name, values in found.items()}, facts.minima)


def enclose(sweep: Sweep, eta: int) -> Enclosure:
    return confirm(sweep, eta, find_tubes(sweep, eta))
