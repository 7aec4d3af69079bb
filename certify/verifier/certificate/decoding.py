"""From the bytes of one file to checked values. Nothing is taken on trust but the shape."""

import json
import re
from collections.abc import Callable
from fractions import Fraction
from hashlib import sha256
from io import BytesIO
from typing import Any

from .. import refusal as limits
from ..arithmetic.model import Model
from ..arithmetic.polynomial import Poly
from ..refusal import Refusal, expect

Json = Any

_HEX = re.compile(r"-?(0|[1-9a-f][0-9a-f]*)")
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_FRACTION = re.compile(r"[0-9]{1,40}(/[1-9][0-9]{0,39})?")
_PLAIN = bytes(range(127))
MAGIC = b"certify\x03"  # then 8 bytes for the length of a JSON text, that text, and the arrays
_TOO_DEEP = f"nested deeper than the limit of {limits.MAX_NESTING} levels"


def _refuse_number(text: str) -> None:
    raise Refusal("error", f"the number {text[:20]} is not an integer")


def _short_integer(text: str) -> int:
    expect(len(text) <= 200, "an integer passes the limit of 200 digits")
    return int(text)


def _unique(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    expect(len(pairs) <= limits.MAX_KEYS, "an object passes the limit of keys")
    result = dict(pairs)
    expect(len(result) == len(pairs), "an object has the same key twice")
    return result


def _is_shallow(document: dict[str, Json]) -> bool:
    level: list[Json] = [document]
    for _ in range(limits.MAX_NESTING):
        groups = (x.values() if isinstance(x, dict) else x for x in level)
        level = [x for group in groups for x in group if isinstance(x, (dict, list))]
    return not level


def count_values(data: bytes) -> int:
    """At least the number of keys and values in the file, in any encoding."""
    return sum(map(data.count, b",:[{"))


def unpacked(data: bytes) -> tuple[bytes, Callable[[list[tuple[str, Json]]], Json], BytesIO]:
    """The text of a binary file, a reader of objects that puts the arrays in, and what is left.

    In the text, {"bytes": n} stands for the next n bytes that follow it.
    """
    rest = BytesIO(data)
    rest.seek(len(MAGIC))

    def taken(count: int) -> bytes:
        expect(count <= len(data) - rest.tell(), "it ends too early; it may be cut or damaged")
        return rest.read(count)

    def read_object(pairs: list[tuple[str, Json]]) -> Json:
        if (found := _unique(pairs)).keys() == {"bytes"}:
            return taken(integer(found["bytes"], "bytes", 0, 1 << 60))
        return found

    return taken(int.from_bytes(taken(8), "little")), read_object, rest


def parse(data: bytes) -> dict[str, Json]:
    """A JSON object of this format version, in UTF-8, UTF-16 or UTF-32, or a binary file."""
    is_binary = data.startswith(MAGIC)
    data, read_object, rest = unpacked(data) if is_binary else (data, _unique, BytesIO())
    expect(
        count_values(data) <= limits.MAX_FILE_VALUES,
        f"more than the limit of {limits.MAX_FILE_VALUES} values in one file",
    )
    expect(
        len(data.translate(None, _PLAIN)) <= limits.MAX_FOREIGN_BYTES,
        "not a file of a certificate, or more than the limit of 1 MiB of it is not ASCII",
    )
    try:
        document = json.loads(
            data,
            object_pairs_hook=read_object,
            parse_int=_short_integer,
            parse_float=_refuse_number,
            parse_constant=_refuse_number,
        )
    except RecursionError:
        raise Refusal("error", _TOO_DEEP) from None
    except ValueError as error:
        raise Refusal("error", f"not valid JSON ({error}); it may be cut or damaged") from None
    expect(isinstance(document, dict) and "version" in document, "not a file of a certificate")
    version = integer(document["version"], "version", 1, 1 << 30)
    expect(
        version <= limits.FORMAT_VERSION,
        f"format version {version} is newer than this verifier, which reads up to version "
        f"{limits.FORMAT_VERSION}; use a newer release",
    )
    expect(_is_shallow(document), _TOO_DEEP)
    expect(not is_binary or version >= 3, "a binary file has the format version 3 or more")
    expect(not rest.read(1), "it has bytes that nothing uses")
    return dict(document)


def _weight(value: Json) -> int:
    expect(not isinstance(value, bytes), "only a step may be a binary file")
    if isinstance(value, dict):
        return _weight(list(value)) + _weight(list(value.values()))
    if isinstance(value, list):
        return 64 + sum(map(_weight, value))
    return 64 + len(value) if isinstance(value, str) else 64


def modest(value: Json, version: int) -> Json:
    """A value that is copied before it is understood."""
    limit = (limits.MAX_WEIGHT, limits.MAX_ARRAY_WEIGHT, limits.MAX_LARGE_MANIFEST)[version - 1]
    expect(_weight(value) <= limit, "the parameters or claims pass the limit of size")
    return value


def _hashed(data: bytes) -> Json:
    return {"sha256": sha256(data).hexdigest()}


def canonical(value: Json) -> str:
    """The same text for the same content, however the file was formatted."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=_hashed)


def digest(value: Json) -> str:
    return sha256(canonical(value).encode()).hexdigest()


def shown(value: Json) -> str:
    """A value from a file, safe to print."""
    text = ascii(value[:60] if isinstance(value, str | list | bytes) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def record(value: Json, what: str, required: str, optional: str = "") -> dict[str, Json]:
    """An object with the keys named, separated by spaces, in `required` and `optional`."""
    expect(isinstance(value, dict), f"{what} must be an object")
    for key in required.split():
        expect(key in value, f"{what} has no key '{key}'")
    if unknown := value.keys() - f"{required} {optional}".split():
        raise Refusal("error", f"{what} has unknown keys {shown(sorted(unknown))}")
    return dict(value)


def sequence(value: Json, what: str, limit: int) -> list[Json]:
    expect(isinstance(value, list), f"{what} must be a list")
    expect(len(value) <= limit, f"{what} has more than the limit of {limit} entries")
    return list(value)


def integer(value: Json, what: str, lowest: int, highest: int) -> int:
    expect(
        type(value) is int and lowest <= value <= highest,
        f"{what} must be an integer within the limits {lowest} and {highest}",
    )
    return int(value)


def _matches(pattern: re.Pattern[str], value: Json, length: int) -> bool:
    return isinstance(value, str) and len(value) <= length and bool(pattern.fullmatch(value))


def decimal(value: Json, what: str) -> Fraction:
    expect(
        _matches(_DECIMAL, value, limits.MAX_DECIMAL),
        f"{what} must be a plain decimal string, within the limit of {limits.MAX_DECIMAL} digits",
    )
    return Fraction(value)


def fraction(value: Json, what: str) -> Fraction:
    expect(_matches(_FRACTION, value, 81), f"{what} must be a fraction such as '3/8'")
    return Fraction(value)


def integers(value: Json, scale: int, limit: int) -> list[int]:
    """Hexadecimal integers that are read in units of 2^-scale."""
    texts = sequence(value, "a list of coefficients", limit)
    length = (scale + limits.MAX_MAGNITUDE) // 4
    expect(
        set(map(type, texts)) <= {str}
        and max(map(len, texts), default=0) <= length
        and all(map(_HEX.fullmatch, texts)),
        "a number is not a lower-case hexadecimal string within the limit of 2^4096",
    )
    return [int(text, 16) for text in texts]


def models(value: Json, what: str, bits: int, order: int = 0) -> list[Model]:
    """A list of models of degree at most `order`, exactly as written, on the grid `bits`."""

    def model(entry: Json) -> Model:
        fields = record(entry, f"a model of {what}", "scale centre radius", "slopes")
        scale = integer(fields["scale"], "scale", 0, bits)

        def poly(texts: Json) -> Poly:
            return [c << (bits - scale) for c in integers(texts, scale, order + 1)]

        (radius,) = poly([fields["radius"]])
        expect(radius >= 0, "a radius is negative")
        slopes = sequence(fields.get("slopes", []), "slopes", limits.MAX_SYMBOLS)
        return Model(bits, poly(fields["centre"]), radius, [poly(p) for p in slopes], order)

    return [model(entry) for entry in sequence(value, what, 1024)]
