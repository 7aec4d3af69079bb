"""The paper's statements, part by part. Norms are Frobenius norms, and H = E13 + E31."""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

from certify.checking import translated
from certify.paper.claims import expansion, field, forcing, psi, ranks, remainders, theorem
from certify.paper.claims.remainders import RANGE, Runs
from certify.paper.claims.statement import (
    Part,
    Quantities,
    Statement,
    enclosed,
    exact,
    name_of,
    outward,
    resting,
    rounded,
    written,
)
from certify.result import Result
from certify.verifier.paper import identities


def _argument(section: str) -> str:
    return f'proofs/statements.md, "{section}"'


def _swept(text: str, check: Callable[[Runs], Quantities], runs: Runs) -> Part:
    """A part for the whole range of h. {C} in `text` is the largest bound that `check` finds."""
    with translated():
        found = check(runs)
    constant = outward(max(found.values(), key=lambda bounds: bounds[1]), 3)[1]
    basis = f"{name_of(check)}, on tubes that the verifier has checked"
    text = f"For {RANGE}: {text.format(C=constant)}"
    return Part(text, "enclosed", basis, rounded(found))


def _after_terms(text: str, check: Callable[[Runs], Quantities], runs: Runs, terms: Part) -> Part:
    """The same for a remainder, which is one only if the `terms` before it are right."""
    return resting(_swept(text, check, runs), "the low-order terms", terms)


def _theorem_3_1(proof: Result, bounds: Statement, admissible: Statement) -> Statement:
    assumptions = resting(
        written(
            "For every j >= 3, F is bounded by 5, has Lipschitz constant 12 and smoothness bound "
            "123, and is tangent up to epsilon_j. The initial error is 0, and the retained "
            "singular values are 1 and h^3.",
            _argument("The uniform bounds"),
        ),
        bounds.name,
        *bounds.parts,
    )
    error = resting(
        theorem.part(
            proof,
            "For every j >= 3 and each sign, the error at t = 4jh is at least 0.0438 j h^2, and so "
            "above sqrt(2)/64 j h^2. The quantities are the errors over j h^2.",
            "all_j.error.plus all_j.error.minus",
            "Loose: the paper names no threshold for j, claims one sign only, and gives away a "
            "factor of about 2.",
        ),
        f"the bound of DM in {bounds.name}, which is F's Lipschitz constant",
        *(part for part in bounds.parts if part.basis.startswith(field.__name__)),
    )
    parts = (
        assumptions,
        resting(
            theorem.part(proof, "Every substep on [0, 1] is well defined, for both signs."),
            admissible.name,
            *admissible.parts,
        ),
        error,
        enclosed(
            "sqrt(2)/64 is below the lower bound that the verifier demands of the certificate. "
            "An error of sqrt(2)/64 j h^2 is paper.growth * j times delta + epsilon + h^2.",
            forcing.growth,
        ),
        resting(
            theorem.part(proof, "So no robust second-order bound exists."),
            "the first and the third part",
            assumptions,
            error,
        ),
    )
    return Statement("Theorem 3.1", "Main result", parts)


def _proposition_3_2() -> Statement:
    parts = (
        exact(
            "psi(0) = 0, psi(1) = 1, psi'(0) = 1 and psi'(1) = 0; psi'' and psi''' vanish at "
            "both ends.",
            psi.endpoints,
        ),
        exact(
            "psi' = (1 - x)^3 (70x^3 + 6x^2 + 3x + 1) and psi'' = -60 x^2 (x - 1)^2 (7x - 3).",
            psi.factorizations,
        ),
        exact("0 <= psi' <= psi'(3/7) = beta = 27904/16807 on [0, 1].", psi.beta),
        exact("|psi''| <= 15 and |psi'''| <= 1110 on [0, 1].", psi.higher_derivatives),
        exact("M(Y) is tangent at every Y of rank two.", field.tangency),
        exact("||Omega X - X Omega|| <= 2 ||X||.", field.commutator_bound),
        exact(
            "The product rule's bounds of M, DM and D^2 M are at most 4, 10 and 34 for every X.",
            field.derivative_bounds,
        ),
        exact(
            "The k-th derivative of W has the norm sqrt(2) 2^(k-1) (pi/4)^k, for k = 1, 2, 3.",
            forcing.w_norms,
        ),
        enclosed(
            "The chain rule's bounds of R, R' and R'' are epsilon_j, less than 9h and less "
            "than 123.",
            forcing.r_bounds,
        ),
        enclosed(
            "The maxima of |psi''| and |psi'''|, and the bounds of R' / h and R'' that they give.",
            forcing.sharper_bounds,
            "Loose: 15 and 1110 are far above these maxima, so the paper's argument allows "
            "kappa = 34, its bound of D^2 M, in place of 123.",
        ),
        enclosed(
            "4 + epsilon_j < 5, 10 <= 12 and max(34, 9 h_j, 123) <= 123 for every j >= 3.",
            forcing.constants,
            "Loose: the paper's argument gives the Lipschitz constant 10, and it states 12.",
        ),
        written(
            "So F is C^2 in time and meets the assumptions with B = 5, L = 12, kappa = 123, "
            "epsilon_j = beta sqrt(2) pi/4 h^2 and delta = 0.",
            _argument("The uniform bounds"),
        ),
    )
    return Statement("Proposition 3.2", "Uniform bounds", parts)


def _lemma_4_1(runs: Runs) -> Statement:
    parts = (
        exact(
            "At h = 0 a step takes the bases from [e1, nu] to [e1, nu turned], for any two "
            "half-step angles with positive cosines. Four steps and the gauge return to the start.",
            identities.cycle,
        ),
        _swept(
            "every K and L of the first block has rank two, and every S is nonsingular, "
            "throughout its substep. The quantities are the minima of ||w|| and Delta.",
            remainders.rank_margins,
            runs,
        ),
        _swept(
            "each projector P and Q of the first block is within {C} h of E11 + W(its phase).",
            remainders.projector_limits,
            runs,
        ),
    )
    return Statement("Lemma 4.1", "Ranks and projection matrices", parts)


def _lemma_4_2(runs: Runs) -> Statement:
    terms = written(
        "Y+ - Y- has no h^0 or h^1 term, and its h^2 term is the history term plus the four rows "
        "of the table.",
        _argument("The low-order terms"),
    )
    parts = (
        exact(
            "M+(E11) = M-(E11) = H / sqrt(2), and D(M+ - M-)(E11)[Z] = sqrt(2) z31 H.",
            expansion.pair_design,
        ),
        exact(
            "In each of the four steps, the five projections of H / sqrt(2) add up to H / sqrt(2).",
            expansion.first_order,
        ),
        terms,
        exact(
            "The four rows of the table, and their sum 2H + sqrt(2)/16 E12, in Q(cos(pi/8)).",
            expansion.table,
        ),
        exact(
            "The history term is 6H, and the total is 8H + sqrt(2)/16 E12.",
            expansion.numerical_difference,
        ),
        _after_terms(
            "after four steps, ||Y+ - Y- - h^2 (8H + sqrt(2)/16 E12)|| <= {C} h^3.",
            remainders.numerical_difference,
            runs,
            terms,
        ),
    )
    return Statement("Lemma 4.2", "Difference of the four-step numerical solutions", parts)


def _lemma_4_3(runs: Runs) -> Statement:
    terms = written(
        "A+(4h) - A-(4h) has no h^0 or h^1 term, and its h^2 term is "
        "8 D(M+ - M-)(E11)[H / sqrt(2)].",
        _argument("The low-order terms"),
    )
    parts = (
        terms,
        exact("That term is 8H.", expansion.full_difference),
        _after_terms(
            "||A+(4h) - A-(4h) - 8 h^2 H|| <= {C} h^3.", remainders.full_difference, runs, terms
        ),
    )
    return Statement("Lemma 4.3", "Difference of the full solutions", parts)


def _proposition_4_4(runs: Runs, *lemmas: Statement) -> Statement:
    parts = (
        exact(
            "The h^2 terms that Lemmas 4.2 and 4.3 state differ by sqrt(2)/16 E12.",
            expansion.defect,
        ),
        resting(
            _swept("||tau+ - tau- - sqrt(2)/16 h^2 E12|| <= {C} h^3.", remainders.defect, runs),
            "Lemmas 4.2 and 4.3",
            *(part for lemma in lemmas for part in lemma.parts),
        ),
    )
    return Statement("Proposition 4.4", "Error in the first four-step block", parts)


def _proposition_5_1(runs: Runs, proof: Result) -> Statement:
    parts = (
        exact(
            "The gauge only changes the signs of the second columns of K and V.",
            identities.gauge_invariance,
            "Loose: the proof's sign rule compares each new column with nu, but only the second "
            "column is near nu. The first must be compared with e1.",
        ),
        exact(
            "At any matrix u v^T, the five projections of M add up to M, if Q u = u and P v = v.",
            identities.first_order,
        ),
        _swept("in the first block, ||tau|| <= {C} h^2.", remainders.local_error, runs),
        theorem.part(
            proof,
            "||tau_k|| <= C h^2 in every block k < j. For j >= {j0}, the quantities enclose "
            "||tau_k|| / h^2.",
            "large_j.error.plus large_j.error.minus",
        ),
        written(
            "The E12 entry of tau_(k,+) - tau_(k,-) is sqrt(2)/16 h^2 + o(h^2), uniformly in k.",
            _argument("Later blocks"),
        ),
    )
    return Statement("Proposition 5.1", "Uniform local error over the periodic blocks", parts)


def _proposition_5_2(proof: Result) -> Statement:
    parts = (
        theorem.part(proof, "The j periodic blocks and the switch-off block are rank-admissible."),
        written("So is every later step.", f"Lemma A.1, by {_argument('After the switch-off')}"),
    )
    return Statement("Proposition 5.2", "Rank-admissibility of the whole trajectory", parts)


def _lemma_a_1() -> Statement:
    parts = (
        exact(
            "With R = 0, K' = q (Omega K - K B_V), L' = q (Omega L - L B_U) and "
            "S' = -q (B_U S - S B_V). The norm of each factor, the area of the columns of K and "
            "of L, and det S have derivative 0.",
            ranks.conservation,
        ),
        written("So every substep keeps its rank.", _argument("After the switch-off")),
    )
    return Statement("Lemma A.1", "Rank preservation after the switch-off", parts)


def _lemma_a_2(proof: Result) -> Statement:
    parts = (
        exact(
            "The equations of Appendix A.1, as the verifier has them, follow from the plain K, S "
            "and L equations.",
            identities.equations,
        ),
        exact("Its QR formulas give the QR factorization.", identities.transfers),
        exact(
            "At h = 0 only w and Delta move, at a speed that is free of them and linear in W'.",
            identities.frozen_limit,
        ),
        exact(
            "The table of rank coefficients of the switch-off holds for any half-step angles a "
            "and b with positive cosines, with ||k1|| = s11 = 1. The periodic table is its case "
            "a = b = pi/8.",
            ranks.coefficients,
        ),
        exact(
            "The coefficient of S1 is (3 cos a - 1)/2 + (1 - cos(a - 2 omega))/2, and that of S2 "
            "is the same with b.",
            ranks.core_margin,
        ),
        enclosed(
            "The switch-off has 0 <= a, b <= pi beta/8. The margins cos c and (3 cos c - 1)/2 "
            "exceed the lemma's bounds for c = pi/8, for pi beta/8, and for the largest a or b.",
            ranks.margins,
        ),
        written(
            "Half the periodic margins persist for d <= rho and 0 < h <= h*, in a periodic block "
            "and in the switch-off block.",
            _argument("Near the reference factors"),
        ),
        theorem.part(
            proof,
            "In the coordinates z of K and V, the lemma's bounds hold in both kinds of block for "
            "max |z - z*| <= {rho} and 0 < h <= {h_star}.",
        ),
    )
    return Statement("Lemma A.2", "Uniform rank neighborhood", parts)


def _lemma_a_3(runs: Runs) -> Statement:
    near = _argument("Near the reference factors")
    terms = written(
        "From the reference factors, the h^1 term of each projector is the same for both signs.",
        _argument("The low-order terms"),
    )
    parts = (
        written(
            "The block map and both endpoints are C^3 up to h = 0, with bounded derivatives.", near
        ),
        terms,
        _swept(
            "each projector of the first block is within {C} h^2 of its terms up to h^1.",
            remainders.projector_expansions,
            runs,
        ),
        _after_terms(
            "the projectors of the two signs differ by at most {C} h^2.",
            remainders.projector_difference,
            runs,
            terms,
        ),
        written("From nearby factors, each projector is within C (d + h) of its limit.", near),
    )
    return Statement("Lemma A.3", "Uniform block and projector expansions", parts)


def check_all(
    executor: Executor | None = None, certificate: Path = theorem.CERTIFICATE
) -> tuple[Statement, ...]:
    """Run every check, and the verifier on the theorem's `certificate`, on `executor` if given.

    Raises `Rejected` if a check fails and `Undecided` if an enclosure is too wide.
    """
    runs = remainders.sweep_all(executor)
    proof = theorem.confirmed(certificate, executor)
    bounds, admissible = _proposition_3_2(), _proposition_5_2(proof)
    differences = _lemma_4_2(runs), _lemma_4_3(runs)
    return (
        _theorem_3_1(proof, bounds, admissible),
        bounds,
        _lemma_4_1(runs),
        *differences,
        _proposition_4_4(runs, *differences),
        _proposition_5_1(runs, proof),
        admissible,
        _lemma_a_1(),
        _lemma_a_2(proof),
        _lemma_a_3(runs),
    )
