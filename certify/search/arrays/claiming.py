"""The claims of a manifest: what the verifier's own evaluation gives, with room to spare."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from certify.search.taylor.encoding import Claims, claim
from certify.verifier.arithmetic.ball import approx_log2
from certify.verifier.arithmetic.decimals import rounded
from certify.verifier.arithmetic.model import Interval
from certify.verifier.arrays.array_step import ArrayChain
from certify.verifier.arrays.conclusion import conclude
from certify.verifier.arrays.setting import Setting

_SPARE_PLACES = 24  # beyond those that were asked for
_MOST_PLACES = 400
_SIZES = ("error", "residual", "sigma_min", "norm", "distance")


def _places(x: Fraction) -> int:
    """That show two or three digits of x."""
    return 2 - approx_log2(x) * 3 // 10 if x else 0


def _claim(setting: Setting, name: str, value: Interval, digits: int) -> tuple[str, str]:
    (lower, upper), kind = value, name.rpartition(".")[2]
    if kind == "rank":
        return str(lower), str(upper)
    places = min(max(_places(upper - lower), digits + 2), digits + _SPARE_PLACES)
    if kind in ("residual", "error", "relative_error"):  # however small they are
        places = max(places, min(_places(upper - lower), _MOST_PLACES))
    elif kind == "t":
        places = max(digits + _SPARE_PLACES, min(_places(abs(upper)) + 18, _MOST_PLACES))
    # For another verifier: a later one may be a little wider, and one on doubles rounds otherwise.
    share = Fraction(1, 2 if setting.doubles else 8)
    room = 0 if kind in ("order", "relative_error") else (upper - lower) * share
    ends = claim((lower - room, upper + room), places, nonnegative=name.endswith(_SIZES))
    if kind == "residual" and setting.tolerance and Fraction(ends[1]) > setting.tolerance:
        return ends[0], f"{Decimal(rounded(setting.tolerance, 100, up=True)):f}"
    return ends


def claims_of(setting: Setting, chains: Mapping[str, ArrayChain], digits: int) -> Claims:
    claims: Claims = {}

    def confirm(name: str, value: Interval) -> Interval:
        claims[name] = _claim(setting, name, value, digits)
        return Fraction(claims[name][0]), Fraction(claims[name][1])

    conclude(setting, dict(chains), confirm)
    return claims
