"""Rigorous, independently checkable computation for dynamical low-rank approximation.

The names in `__all__` are the public API. Everything else may change.
"""

from certify.api import prove, prove_theorem, solve, study, verify
from certify.errors import CertifyError, InputError, Rejected, Undecided
from certify.result import Bounds, Result

__all__ = [
    "Bounds",
    "CertifyError",
    "InputError",
    "Rejected",
    "Result",
    "Undecided",
    "prove",
    "prove_theorem",
    "solve",
    "study",
    "verify",
]
