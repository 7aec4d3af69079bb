"""Each check holds as it stands, and fails once what it checks is changed."""

from fractions import Fraction

import pytest

from certify.errors import Rejected
from certify.paper.claims import expansion, field, forcing, linearization, psi, ranks
from certify.paper.claims.gamma import GAMMA, H, matrix, scaled
from certify.paper.claims.signs import X
from certify.paper.claims.statement import exact
from certify.verifier.arithmetic.matrix import flat, transpose
from certify.verifier.chains.substeps import STRANG
from certify.verifier.paper.block import rate
from certify.verifier.paper.identities import commutator

TINY = Fraction(1, 10**9)


def changed(values, index, value):
    return (*values[:index], value, *values[index + 1 :])


def transposed_commutator(x):
    return commutator(transpose(x))


def growing(x):
    return [a + b for a, b in zip(commutator(x), flat(x), strict=True)]


CHANGES = [
    *((psi.endpoints, psi, "PSI", changed(psi.PSI, k, c + 1)) for k, c in enumerate(psi.PSI)),
    # This keeps every endpoint identity.
    (psi.factorizations, psi, "PSI", [int(c) for c in (psi.psi() + (X - X**2) ** 4).coeffs()]),
    (psi.factorizations, psi, "FACTORED", psi.FACTORED | {2: -psi.FACTORED[2]}),
    (psi.beta, psi, "BETA", psi.BETA - TINY),
    (psi.beta, psi, "BETA", psi.BETA + TINY),
    (psi.beta, psi, "PEAK", Fraction(1, 2)),
    (psi.higher_derivatives, psi, "BOUNDS", {2: 5, 3: 1110}),
    (psi.higher_derivatives, psi, "BOUNDS", {2: 15, 3: 26}),
    (field.tangency, field, "commutator", transposed_commutator),
    (field.commutator_bound, field, "COMMUTATOR", 1),
    (field.derivative_bounds, field, "A_BOUNDS", (1, 1, 1)),
    (field.derivative_bounds, field, "A_BOUNDS", (2, 1, 0)),
    *(
        (field.derivative_bounds, field, "M_BOUNDS", b)
        for b in [(3, 10, 34), (4, 5, 34), (4, 10, 9)]
    ),
    (forcing.w_norms, forcing, "W_SQUARES", (2, 8, 31)),
    (forcing.r_bounds, forcing, "R_BOUNDS", {1: Fraction(897, 100), 2: 123}),
    (forcing.r_bounds, forcing, "R_BOUNDS", {1: 9, 2: 122}),
    (forcing.r_bounds, psi, "BOUNDS", {2: 16, 3: 1110}),
    (forcing.sharper_bounds, field, "M_BOUNDS", (4, 10, 25)),
    (forcing.constants, forcing, "B_F", 4),
    (forcing.constants, forcing, "L_F", 9),
    (forcing.constants, forcing, "KAPPA", 122),
    (forcing.growth, forcing, "ERROR_BOUND", Fraction(22, 1000)),
    *(
        (ranks.coefficients, ranks, "TABLE", ranks.TABLE | {name: lambda a, b, w: a.cos})
        for name in ranks.TABLE
    ),
    (ranks.coefficients, ranks, "TABLE", ranks.TABLE | {"S2": ranks.TABLE["S1"]}),
    (ranks.core_margin, ranks, "TABLE", ranks.TABLE | {"S2": ranks.TABLE["S1"]}),
    (ranks.margins, ranks, "BETA", Fraction(3, 2)),  # below the true advance
    (ranks.margins, ranks, "BETA", Fraction(5, 2)),  # leaves too small a margin
    (ranks.margins, ranks, "BETA", Fraction(16)),  # a full turn, whose cosine is 1
    (ranks.conservation, ranks, "commutator", growing),
    (expansion.pair_design, linearization, "rate", lambda eta: rate(-eta)),
    (expansion.pair_design, expansion, "SPEED", H),
    (expansion.first_order, expansion, "STRANG", STRANG[:-1]),
    *(
        (
            expansion.table,
            expansion,
            "TABLE",
            changed(expansion.TABLE, i, changed(row, k, x + TINY)),
        )
        for i, row in enumerate(expansion.TABLE)
        for k, x in enumerate(row)
    ),
    (expansion.table, expansion, "ROW_SUM", scaled(H, 2)),
    (expansion.numerical_difference, expansion, "HISTORY", scaled(H, 5)),
    (expansion.numerical_difference, expansion, "NUMERICAL", expansion.FULL),
    (expansion.full_difference, expansion, "FULL", expansion.NUMERICAL),
    (expansion.defect, expansion, "DEFECT", matrix(e12=GAMMA * Fraction(1, 16))),
]


@pytest.mark.parametrize("check", dict.fromkeys(change[0] for change in CHANGES))
def test_the_paper_passes(check):
    assert exact("", check).basis.endswith(check.__name__)


@pytest.mark.parametrize(("check", "module", "name", "value"), CHANGES)
def test_a_change_is_rejected(monkeypatch, check, module, name, value):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(Rejected):
        exact("", check)


def test_sharp_constants_pass(monkeypatch):
    monkeypatch.setattr(psi, "BOUNDS", {2: Fraction(503, 100), 3: Fraction(2661, 100)})
    psi.higher_derivatives()


@pytest.mark.parametrize("function", ["inv", "sqrt", "tanh"])
def test_dual_numbers_refuse_arguments_that_they_do_not_know(function):
    with pytest.raises(Rejected):
        exact("", getattr(linearization.Dual(GAMMA), function))
