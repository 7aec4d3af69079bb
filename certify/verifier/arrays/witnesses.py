"""The arrays and polynomials of a step's file."""

from base64 import b64decode
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from math import prod
from operator import rshift
from struct import unpack

from ..arithmetic.ball import DOUBLE, Ball, Shape, balls, dyadic
from ..arithmetic.chebyshev import Polynomial
from ..arithmetic.discs import check_dense
from ..arithmetic.ieee import all_finite, exact_values
from ..arithmetic.integer_ball import LEAST_EXPONENT, IntegerBall
from ..certificate.decoding import Json, integer, integers, record, sequence
from ..refusal import MAX_ARRAY_BITS, MAX_DEGREE, MAX_DENSE, MAX_MAGNITUDE, Refusal, expect, require

MAX_PARTS = 64
LEAST = LEAST_EXPONENT + 64


def _row(text: Json, columns: int, bits: int) -> list[int]:
    try:
        data = text if isinstance(text, bytes) else b64decode(text, validate=True)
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


def _doubles(value: Json, is_complex: bool) -> tuple[Shape, list[bytes]]:
    fields = record(value, "an array", "shape real" + " imag" * is_complex)
    shape = tuple(integer(n, "a side", 1, MAX_DENSE) for n in sequence(fields["shape"], "shape", 2))
    parts = [fields[key] for key in ("real", "imag") if key in fields]
    fits = all(isinstance(x, bytes) and len(x) == 8 * prod(shape) for x in parts)
    expect(fits, "the entries of an array do not fit its shape")
    expect(all(map(all_finite, parts)), "an entry is infinite or not a number")
    return shape, parts


def array(value: Json, bits: int, is_complex: bool) -> Ball:
    """A ball that holds these doubles, of any shape. Only format 3 can write them."""
    shape, parts = _doubles(value, is_complex)
    return balls(bits).of_doubles(parts, shape, bits)


def _is_doubles(value: Json) -> bool:
    return isinstance(value, dict) and "shape" in value


def matrix(value: Json, bits: int, is_complex: bool, optional: str = "") -> Ball:
    """A ball that holds it exactly as it is written. It is complex if the problem is."""
    if bits == DOUBLE or (_is_doubles(value) and not optional):
        x = array(value, bits, is_complex)
        expect(len(x.shape) == 2, "an array is not a matrix")
        return x
    return _integers(value, bits, is_complex, optional)


def numbers(value: Json, bits: int) -> list[Fraction]:
    """The entries of a real matrix."""
    if _is_doubles(value):
        return [*map(Fraction, exact_values(_doubles(value, False)[1][0]))]
    x = matrix(value, bits, is_complex=False).on_integers()
    return [dyadic(entry, x.exponent) for entry in x.parts[0]]


def _integers(value: Json, bits: int, is_complex: bool, optional: str) -> IntegerBall:
    keys = "columns exponent real" + " imag" * is_complex
    fields = record(value, "an array", keys, optional)
    columns = integer(fields["columns"], "columns", 1, 1 << 24)
    exponent = integer(fields["exponent"], "exponent", LEAST, MAX_MAGNITUDE)
    texts = [sequence(fields[key], key, MAX_DENSE) for key in keys.split()[2:]]
    rows = len(texts[0])
    long = rows > MAX_DEGREE and not isinstance(texts[0][0], bytes)  # as only format 3 may be
    expect(not long, f"real has more than the limit of {MAX_DEGREE} entries")
    expect(rows > 0 and len(texts[-1]) == rows, "an array has no rows, or unequally many")
    expect(rows * columns * (bits + 256) <= MAX_ARRAY_BITS, "an array passes the limit of size")
    parts = tuple([x for text in part for x in _row(text, columns, bits)] for part in texts)
    (radius,) = integers([fields.get("radius", "0")], bits, 1)
    expect(radius >= 0, "a radius is negative")
    # It would be rounded up here, but perhaps not in the step that starts from it.
    expect(radius.bit_length() <= bits, "a radius has more bits than its step")
    return IntegerBall((rows, columns), parts, exponent, radius, bits)


def shaped(x: Ball, shape: Shape, what: str) -> Ball:
    require(x.shape == shape, f"{what} has the shape {x.shape} instead of {shape}")
    return x


def read_tube(fields: dict[str, Json]) -> Fraction:
    if "tube" not in fields:
        return Fraction(0)
    return dyadic(1, integer(fields["tube"], "tube", LEAST, MAX_MAGNITUDE))


def _multiplied_out(c: Ball, bases: Json, shape: Shape) -> Ball:
    """Row k of c has the matrix C_k. Row k of the result is near U C_k V^H."""
    stated = sequence(bases, "bases", 2)
    require(len(stated) == len(shape) == 2, "a piece does not have two bases for a matrix")
    u, v = (matrix(x, c.bits, c.is_complex) for x in stated)
    core, terms = (u.shape[1], v.shape[1]), c.shape[0]
    require((u.shape[0], v.shape[0]) == shape, "the bases of a piece do not fit X")
    shaped(c, (terms, prod(core)), "a polynomial")
    check_dense((terms, prod(shape)))
    rows = [u @ c.run(k * prod(core), core) @ v.adjoint() for k in range(terms)]
    return c.stacked([x.middle() for x in rows])


def read_polynomial(
    fields: dict[str, Json], shape: Shape, bits: int, is_complex: bool
) -> Polynomial:
    c = matrix(fields["coefficients"], bits, is_complex)
    expect(c.shape[0] <= MAX_DEGREE, f"a piece passes the limit of {MAX_DEGREE} terms")
    c = _multiplied_out(c, fields["bases"], shape) if "bases" in fields else c
    c = shaped(c, (c.shape[0], prod(shape)), "a polynomial")
    return Polynomial(c.middle(), shape)  # any one will do, since only its defect counts


@dataclass(frozen=True)
class Fit:
    """A piece as its file has it."""

    polynomial: Polynomial
    rho: int
    level: int
    tube: Fraction
    parts: int

    @staticmethod
    def read(
        value: Json, shape: Shape, bits: int, is_complex: bool, keys: str, version: int = 2
    ) -> "Fit":
        optional = "parts" * ("tube" in keys) + " bases" * (version >= 3)
        fields = record(value, "a piece", f"coefficients ellipse level {keys}", optional)
        polynomial = read_polynomial(fields, shape, bits, is_complex)
        rho = integer(fields["ellipse"], "ellipse", 2, 1 << 20)
        level = integer(fields["level"], "level", LEAST, MAX_MAGNITUDE)
        parts = integer(fields.get("parts", 1), "parts", 1, MAX_PARTS)
        return Fit(polynomial, rho, level, read_tube(fields), parts)
