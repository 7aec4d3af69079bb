"""The first block from z*, as a function of h, enclosed by the prover with no certificate."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb_poly

from certify.certificate.encoding import StepRecord
from certify.certificate.tracks import Findings
from certify.counterexample.block import Z_STAR, Block
from certify.lowrank.matrices import Matrix, entries, product, transposed
from certify.taylor.balls import ZERO, ball, precision
from certify.taylor.dyadic import Dyadic
from certify.taylor.functions import Number, Vector
from certify.taylor.integrator import GUARD
from certify.taylor.jet import Jet, flatten
from certify.taylor.model import Model


@dataclass(frozen=True)
class Sweep:
    """Every h in [lower, upper], with `length` Taylor terms in h, each wanted to 2^-level."""

    lower: Fraction
    upper: Fraction
    length: int
    level: int


@dataclass(frozen=True)
class Enclosure:
    """Matrices by name, in the order of `flatten`. Their one symbol is h, for both signs alike.

    Y.n follows n steps and A is the full flow at 4h. P.n and Q.n project on the row and column
    space after n half steps.
    """

    matrices: dict[str, list[Dyadic]]
    margins: Findings


def _projector(basis: Matrix) -> Vector:
    return entries(product(transposed(basis), basis))


def enclose(sweep: Sweep, eta: int) -> Enclosure:
    """On return, the bounds of Lemma A.2 hold throughout all twenty substeps, for every such h."""

    def jet(*terms: Model) -> Number:
        padded = [*terms, *[Model.constant(0)] * sweep.length][: sweep.length]
        return Jet(padded) if sweep.length > 1 else padded[0]

    record = StepRecord((Fraction(0), Fraction(1)), sweep.level + GUARD, [])
    with precision(record.precision):
        middle, half = (ball((sweep.upper + sign * sweep.lower) / 2) for sign in (1, -1))
        # As a symbol, h keeps its correlation with the state; as a ball it would wrap.
        h = Model(arb_poly([middle]), ZERO, [arb_poly([half])] * (sweep.lower < sweep.upper))
        block = Block(jet(h, Model.constant(1)), eta, False, sweep.level, 0, record, {})
        z = [jet(Model.constant(x)) for x in Z_STAR]
        found = {"A": block.full_flow(block.matrix(z))}  # its start E11 + h^3 E22 is a jet too
        for phase in range(4):
            z, result = block.strang(phase, z)
            found[f"Q.{2 * phase + 1}"] = _projector(result.after["K1"].U)
            found[f"P.{2 * phase + 2}"] = _projector(result.V)
            found[f"Y.{phase + 1}"] = block.matrix(z)
        matrices = {
            name: [Dyadic.around(x, sweep.level) for x in flatten(values)]
            for name, values in found.items()
        }
    return Enclosure(matrices, block.findings)
