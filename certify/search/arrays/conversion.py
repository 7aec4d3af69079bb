"""Between the verifier's balls, NumPy's doubles and the JSON of a witness."""

from fractions import Fraction
from math import frexp
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import DOUBLE, Ball, approx_log2, dyadic
from certify.verifier.arithmetic.doubles.double_ball import DoubleBall
from certify.verifier.arithmetic.integer_ball import IntegerBall
from certify.verifier.arrays.witnesses import LEAST

Array = NDArray[Any]
_INTEGER_BITS = 62


def magnitude(x: Ball) -> int:
    """About log2 of its largest entry."""
    return (
        x.magnitude if isinstance(x, IntegerBall) else approx_log2(x.largest() or Fraction(1)) + 1
    )


def approx_scaled(ball: Ball, exponent: int) -> Array:
    """The centre over 2^exponent."""
    if isinstance(ball, DoubleBall):
        return ball.centre * 2.0**-exponent if exponent else ball.centre
    x = ball.on_integers()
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
    if bits == DOUBLE:
        centre = values.astype(complex) if is_complex else values.real.astype(float)
        return DoubleBall(centre * 2.0**exponent if exponent else centre)
    parts = [values.real, values.imag][: 1 + is_complex]
    shift = _INTEGER_BITS - frexp(max(float(np.abs(part).max()) for part in parts))[1]
    integers = tuple(np.rint(np.ldexp(x, shift)).astype(np.int64).ravel().tolist() for x in parts)
    return IntegerBall(values.shape, integers, exponent - shift, 0, bits).middle()


def _row(entries: list[int]) -> bytes:
    width = max(max(entries), -min(entries)).bit_length() // 8 + 1
    if width <= 8:
        return np.array(entries, ">i8").view(np.uint8).reshape(-1, 8)[:, -width:].tobytes()
    return b"".join([x.to_bytes(width, signed=True) for x in entries])


def as_doubles(x: Array) -> Json:
    """Exactly."""
    parts = {"real": x.real} | ({"imag": x.imag} if np.iscomplexobj(x) else {})
    return {
        "shape": [*x.shape],
        **{key: np.asarray(y, "<f8").tobytes() for key, y in parts.items()},
    }


def as_row(x: Ball) -> Json:
    return encoded(x.run(0, (1, x.size)))


def encoded(ball: Ball, unit: Fraction | int = 0, radius: bool = False) -> Json:
    """The centre of a matrix, rounded to about `unit`. With `radius`, a ball that holds `x`."""
    if isinstance(ball, DoubleBall):
        return as_doubles(ball.centre)
    x = ball.on_integers()
    exponent = max(x.magnitude - x.bits + 16, LEAST, approx_log2(Fraction(unit)) if unit else LEAST)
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
