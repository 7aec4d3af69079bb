"""The values of a problem's data files: IEEE doubles, taken exactly."""

from base64 import b64decode, b64encode
from fractions import Fraction
from hashlib import sha256
from math import prod
from struct import iter_unpack

from ..certificate.decoding import Json, integer, record, sequence
from ..refusal import Refusal, expect
from .array_rules import MAX_SIDE
from .graph import IMAGINARY, Node, Shape, add, mul, node

MAX_DOUBLES = 1 << 20  # in all files of a problem


def _value(word: int) -> int | Fraction:
    exponent, mantissa = word >> 52 & 0x7FF, word & (1 << 52) - 1
    expect(exponent < 0x7FF, "an entry is infinite or not a number")
    mantissa = (mantissa | 1 << 52 if exponent else mantissa << 1) * (-1 if word >> 63 else 1)
    if exponent >= 1075:
        return mantissa << exponent - 1075
    return Fraction(mantissa, 1 << 1075 - exponent) if mantissa else 0


class Doubles:
    """One array. Its size is known before it is decoded."""

    def __init__(self, value: Json) -> None:
        fields = record(value, "its entry", "shape real", "imag")
        sides = sequence(fields["shape"], "shape", 2)
        self.shape: Shape = tuple(integer(side, "a side", 1, MAX_SIDE) for side in sides)
        self._texts = [fields[part] for part in ("real", "imag") if part in fields]
        self.count = prod(self.shape) * len(self._texts)

    def _bytes(self, text: Json) -> bytes:
        try:
            data = b64decode(text, validate=True)
        except (TypeError, ValueError):
            raise Refusal("error", "its entries are not base64") from None
        fits = len(data) == 8 * prod(self.shape) and b64encode(data).decode() == text
        expect(fits, "its entries do not fit its shape")
        return data

    def decoded(self) -> Node:
        words = (iter_unpack("<Q", self._bytes(text)) for text in self._texts)
        parts = [node("exact", (), self.shape, tuple(_value(x) for (x,) in w)) for w in words]
        return add(parts[0], mul(IMAGINARY, parts[1])) if parts[1:] else parts[0]

    def describe(self) -> dict[str, Json]:
        digest = sha256(b"".join(map(self._bytes, self._texts))).hexdigest()
        return {"shape": list(self.shape), "sha256": digest}
