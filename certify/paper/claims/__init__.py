"""Every statement of the paper, and how it stands. `proofs/statements.md` has the arguments."""

from certify.paper.claims.catalogue import check_all
from certify.paper.claims.statement import Part, Standing, Statement

__all__ = ["Part", "Standing", "Statement", "check_all"]
