"""Every statement of the paper, and how it stands. `proofs/statements.md` has the arguments."""

from certify.claims.catalogue import check_all
from certify.claims.statement import Part, Standing, Statement

__all__ = ["Part", "Standing", "Statement", "check_all"]
