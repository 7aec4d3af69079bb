"""The cross-check: do the plain floating-point values fall inside the enclosures?"""

from concurrent.futures import Executor
from decimal import Decimal
from fractions import Fraction

from certify.errors import InputError, Rejected
from certify.result import Result

from .factors import approx_quantities

MAX_J = 20
MAX_DIGITS = 60
_COARSE_PLACES = 12
Values = dict[str, str]


def require_reach(j: int, digits: int) -> None:
    if j > MAX_J or digits > MAX_DIGITS:
        raise InputError(
            f"--cross-check is limited to j <= {MAX_J} and {MAX_DIGITS} digits; "
            "lower them, or drop --cross-check"
        )


def _places(name: str, digits: int) -> int:
    """To how many decimal places the plain value can be believed."""
    return _COARSE_PLACES if "margin" in name or "projector" in name else digits + 5


def cross_check(j: int, digits: int, result: Result, executor: Executor | None = None) -> Values:
    """The plain values as decimals. Raises `Rejected` if one misses by more than its accuracy."""
    values, misses = {}, []
    for name, value in approx_quantities(j, digits, executor).items():
        places, bounds = _places(name, digits), result.quantities[name]
        values[name] = f"{Decimal(f'{round(value * 10**places)}e-{places}'):f}"
        if max(bounds.lower - value, value - bounds.upper) > Fraction(1, 10**places):
            misses.append(f"{name} = {values[name]} is outside {bounds}")
    if misses:
        where = f" in {result.path}" if result.path else ""
        headline = (
            f"the cross-check (mpmath, not rigorous) contradicts the certificate{where}; "
            "do not rely on it, and please report this"
        )
        raise Rejected("\n  ".join([headline, *misses]))
    return values
