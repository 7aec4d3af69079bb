"""exp from the four operations alone, since the platform's own comes with no bound."""

import numpy as np

from ...refusal import Cause, require
from .rounding import Array, U, out_of_range

# The doubles nearest to these numbers.
_LOG_2, _HALF_PI = float.fromhex("0x1.62e42fefa39efp-1"), float.fromhex("0x1.921fb54442d18p+0")
_TURNS = np.array([1, 1j, -1, -1j])
_LOWEST, _HIGHEST = -400.0, 400.0  # exp of the first is far below `FLOOR`
_TERMS = 20


def exp(x: Array) -> tuple[Array, float]:
    """Entry by entry, with a bound of the error relative to the result, apart from `FLOOR`.

    x = n log 2 + i m pi / 2 + r, and Taylor's polynomial serves for exp r, as |r| < 0.87.
    """
    real, reach = np.maximum(x.real, _LOWEST), float(np.abs(x.imag).max())
    if not real.max() < _HIGHEST:
        raise out_of_range()
    require(reach < 2.0**30, "the argument of sin, cos or exp is too large", Cause.RANGE)
    n = np.rint(real / _LOG_2)
    r, factor = real - n * _LOG_2, np.ldexp(np.float64(1), n.astype(np.int32))
    if x.dtype.kind == "c":
        m = np.rint(x.imag / _HALF_PI)
        r, factor = r + 1j * (x.imag - m * _HALF_PI), factor * _TURNS[m.astype(np.int64) % 4]
    y = np.ones_like(r)
    for k in range(_TERMS, 0, -1):
        y = 1 + r * y * (1 / k)
    return y * factor, (32 + 4 * (float(np.abs(real).max()) + reach)) * U
