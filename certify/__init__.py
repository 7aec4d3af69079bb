"""Rigorous, independently checkable computation for dynamical low-rank approximation.

The names in `__all__` are the public API. Everything else may change.
"""

# Nothing is loaded before its first use, so that the command can take charge of Ctrl-C first.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from certify.api import (
        from_function,
        prove,
        prove_order_one,
        prove_theorem,
        solve,
        study,
        table,
        verify,
    )
    from certify.errors import CertifyError, InputError, Rejected, Undecided
    from certify.result import Bounds, Result

__all__ = [
    "Bounds",
    "CertifyError",
    "InputError",
    "Rejected",
    "Result",
    "Undecided",
    "from_function",
    "prove",
    "prove_order_one",
    "prove_theorem",
    "solve",
    "study",
    "table",
    "verify",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'certify' has no attribute {name!r}")
    from certify import api, errors, result

    return next(getattr(x, name) for x in (errors, result, api) if hasattr(x, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
