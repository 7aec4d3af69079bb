"""The arrays and polynomials of a step's file."""

from base64 import b64decode
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from math import prod
from operator import rshift
from struct import unpack

from ..arithmetic.array_ball import LEAST_EXPONENT, Ball, Shape, dyadic
from ..arithmetic.chebyshev import Polynomial
from ..certificate.decoding import Json, integer, integers, record, sequence
from ..refusal import MAX_ARRAY_BITS, MAX_DEGREE, MAX_MAGNITUDE, Refusal, expect, require

MAX_PARTS = 64
_MOST_ROWS = MAX_DEGREE  # the terms of a piece; no side of an array is longer
LEAST = LEAST_EXPONENT + 64


def _row(text: Json, columns: int, bits: int) -> list[int]:
    try:
        data = b64decode(text, validate=True)
    except (ValueError, TypeError):
        raise Refusal("error", "a row of an array is not in base64") from None
    width, rest = divmod(len(data), columns)
    expect(not rest and 0 < 8 * width <= bits, "a row of an array has a length that does not fit")
    if width > 8:
        return [int.from_bytes(x, signed=True) for x in unpack(f"{width}s" * columns, data)]
    words = bytearray(8 * columns)  # `struct` reads these three times as fast
    for k in range(width):
        words[k::8] = data[k::width]
    return [*map(rshift, unpack(f">{columns}q", words), repeat(64 - 8 * width))]


def matrix(value: Json, bits: int, is_complex: bool, optional: str = "") -> Ball:
    """Exactly as it is written. It is complex if the problem is."""
    keys = "columns exponent real" + " imag" * is_complex
    fields = record(value, "an array", keys, optional)
    columns = integer(fields["columns"], "columns", 1, 1 << 24)
    exponent = integer(fields["exponent"], "exponent", LEAST, MAX_MAGNITUDE)
    texts = [sequence(fields[key], key, _MOST_ROWS) for key in keys.split()[2:]]
    rows = len(texts[0])
    expect(rows > 0 and len(texts[-1]) == rows, "an array has no rows, or unequally many")
    expect(rows * columns * (bits + 256) <= MAX_ARRAY_BITS, "an array passes the limit of size")
    parts = tuple([x for text in part for x in _row(text, columns, bits)] for part in texts)
    (radius,) = integers([fields.get("radius", "0")], bits, 1)
    expect(radius >= 0, "a radius is negative")
    # It would be rounded up here, but perhaps not in the step that starts from it.
    expect(radius.bit_length() <= bits, "a radius has more bits than its step")
    return Ball((rows, columns), parts, exponent, radius, bits)


def shaped(x: Ball, shape: Shape, what: str) -> Ball:
    require(x.shape == shape, f"{what} has the shape {x.shape} instead of {shape}")
    return x


@dataclass(frozen=True)
class Fit:
    """A piece as its file has it."""

    polynomial: Polynomial
    rho: int
    level: int
    tube: Fraction
    parts: int

    @staticmethod
    def read(value: Json, shape: Shape, bits: int, is_complex: bool, keys: str) -> "Fit":
        fields = record(
            value, "a piece", f"coefficients ellipse level {keys}", "parts" * ("tube" in keys)
        )
        c = matrix(fields["coefficients"], bits, is_complex)
        shaped(c, (c.shape[0], prod(shape)), "a polynomial")
        rho = integer(fields["ellipse"], "ellipse", 2, 1 << 20)
        level, tube = (
            integer(fields.get(key, 0), key, LEAST, MAX_MAGNITUDE) for key in ("level", "tube")
        )
        parts = integer(fields.get("parts", 1), "parts", 1, MAX_PARTS)
        return Fit(Polynomial(c, shape), rho, level, dyadic(1, tube), parts)
