"""Little-endian IEEE doubles, read without any floating-point operation."""

from fractions import Fraction
from re import finditer
from struct import iter_unpack


def all_finite(data: bytes) -> bool:
    """The exponent of an infinity or a NaN has all bits set."""
    suspects = finditer(rb"[\x7f\xff]", data[7::8])
    return all(data[8 * found.start() + 6] < 0xF0 for found in suspects)


def dyadics(data: bytes) -> list[tuple[int, int]]:
    """Each finite number as m and e in m 2^e."""
    pairs = []
    for (word,) in iter_unpack("<Q", data):
        exponent, mantissa = word >> 52 & 0x7FF, word & (1 << 52) - 1
        mantissa = mantissa | 1 << 52 if exponent else mantissa << 1
        pairs.append((-mantissa if word >> 63 else mantissa, exponent - 1075))
    return pairs


def exact_values(data: bytes) -> tuple[int | Fraction, ...]:
    return tuple(m << e if e >= 0 else m and Fraction(m, 1 << -e) for m, e in dyadics(data))
