"""Between the verifier's balls, NumPy's doubles and the JSON of a witness."""

from base64 import b64encode
from fractions import Fraction
from math import frexp
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.array_ball import SHORT_BITS, Ball, approx_log2, dyadic
from certify.verifier.arrays.witnesses import LEAST

Array = NDArray[Any]
_INTEGER_BITS = 62


def approx_scaled(x: Ball, exponent: int) -> Array:
    """The centre over 2^exponent."""
    short = x if x.peak.bit_length() < 1000 else x.middle().at_bits(64)  # which cannot overflow
    shift = max(-4096, min(short.exponent - exponent, 4096))
    with np.errstate(over="ignore"):
        real, *imag = (np.ldexp(np.array(part, dtype=float), shift) for part in short.parts)
    values: Array = real + 1j * imag[0] if imag else real
    return values.reshape(x.shape)


def approx_doubles(x: Ball) -> Array:
    return approx_scaled(x, 0)


def approx_float(x: Fraction) -> float:
    return float(min(x, Fraction(10**308)))


def ball_of(values: Array, bits: int, is_complex: bool, exponent: int = 0) -> Ball:
    """A point near `values` times 2^exponent."""
    parts = [values.real, values.imag][: 1 + is_complex]
    shift = _INTEGER_BITS - frexp(max(float(np.abs(part).max()) for part in parts))[1]
    integers = tuple(np.rint(np.ldexp(x, shift)).astype(np.int64).ravel().tolist() for x in parts)
    return Ball(values.shape, integers, exponent - shift, 0, bits).middle()


def _row(entries: list[int]) -> str:
    width = max(max(entries), -min(entries)).bit_length() // 8 + 1
    if width <= 8:
        data = np.array(entries, ">i8").view(np.uint8).reshape(-1, 8)[:, -width:].tobytes()
    else:
        data = b"".join([x.to_bytes(width, signed=True) for x in entries])
    return b64encode(data).decode()


def encoded(x: Ball, unit: Fraction | int = 0, radius: bool = False) -> Json:
    """The centre of a matrix, rounded to about `unit`. With `radius`, a ball that holds `x`."""
    kept = x.bits - (16 if x.bits > SHORT_BITS else 2)
    exponent = max(x.magnitude - kept, LEAST, approx_log2(Fraction(unit)) if unit else LEAST)
    drop = max(0, exponent - x.exponent)
    half, columns = 1 << drop >> 1, x.shape[1]
    stated: Json = {"columns": columns, "exponent": x.exponent + drop}
    for key, part in zip(("real", "imag"), x.parts, strict=False):
        entries = [(c + half) >> drop for c in part] if drop else part
        stated[key] = [_row(entries[i : i + columns]) for i in range(0, len(entries), columns)]
    if radius:
        # With room for another verifier's roundings.
        units = x.error() * Fraction(9, 8) // dyadic(1, stated["exponent"]) + 2 * x.size + 2
        stated["radius"] = f"{units:x}"
    return stated
