"""The paper's statements, part by part."""

from concurrent.futures import Executor

from certify.claims.statement import Statement, exact, written
from certify.verifier import identities


def check_all(executor: Executor | None = None) -> tuple[Statement, ...]:
    """Run every check. Raises `Rejected` if one fails, `Undecided` if an enclosure is too wide."""
    parts = (
        exact("The substeps add up to M(u v^T) at first order.", identities.first_order),
        written("Every block's local error is at most C h^2.", "proofs/every-j.md"),
    )
    return (Statement("Proposition 5.1", "Uniform local error over the periodic blocks", parts),)
