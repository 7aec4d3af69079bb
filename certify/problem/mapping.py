"""Write a problem that was given as a Python mapping as TOML text."""

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from certify.errors import InputError
from certify.problem.text import TOO_LONG, clean
from certify.verifier.language.arrays import MAX_SIDE
from certify.verifier.language.expression import MAX_LITERAL
from certify.verifier.language.outline import MAX_TEXT


def to_toml(problem: Mapping[str, Any]) -> str:
    """Return clean text with the same keys and values. A key set to None counts as absent."""
    tables = {key: value for key, value in problem.items() if isinstance(value, Mapping)}
    lines = _entries({key: value for key, value in problem.items() if key not in tables}, "")
    for name, table in tables.items():
        lines += ["", f"[{_key(name)}]", *_entries(table, f"{name}.")]
    return clean("\n".join(lines) + "\n")


def _entries(table: Mapping[str, Any], prefix: str) -> list[str]:
    lines, size = [], 0
    for key, value in table.items():
        if value is not None:
            lines.append(f"{_key(key)} = {_value(value, f'{prefix}{key}', 0)}")
            size += len(lines[-1])
            if size > MAX_TEXT:
                raise InputError(TOO_LONG)
    return lines


def _key(key: object) -> str:
    if not isinstance(key, str):
        raise InputError(f"the key {key!r} is not a string; put it in quotes")
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _string(key)


def _string(text: str) -> str:
    if len(text) > MAX_TEXT:
        raise InputError(TOO_LONG)
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda c: f"\\u{ord(c[0]):04X}", escaped) + '"'


def _integer(value: int, key: str) -> str:
    if abs(value) >= 10**MAX_LITERAL:
        raise InputError(f"{key}: a number has more than {MAX_LITERAL} digits; round it")
    return str(int(value))


def _value(value: Any, key: str, depth: int) -> str:
    if hasattr(value, "tolist"):
        _check_shape(tuple(getattr(value, "shape", ())), key, depth)
        value = value.tolist()
    match value:
        case bool():
            return str(value).lower()
        case int():
            return _integer(value, key)
        case float():
            return repr(float(value))
        case Decimal():
            return str(value) if value.is_finite() else "nan" if value.is_nan() else "inf"
        case Fraction():
            top, bottom = _integer(value.numerator, key), _integer(value.denominator, key)
            return top if bottom == "1" else f'"{top}/{bottom}"'
        case str():
            return _string(value)
        case list() | tuple():
            _check_shape((len(value),), key, depth)
            items = (_value(item, f"{key}[{i}]", depth + 1) for i, item in enumerate(value))
            return f"[{', '.join(items)}]"
    raise InputError(
        f"{key}: cannot use a value of type {type(value).__name__}; "
        "give a real number, an expression in a string, or a list of those"
    )


def _check_shape(shape: tuple[int, ...], key: str, depth: int) -> None:
    if depth + len(shape) > 2:
        raise InputError(f"{key}: a value has at most two dimensions; remove a level of brackets")
    if max(shape, default=0) > MAX_SIDE:
        raise InputError(f"{key}: a side of {max(shape)} is past the limit of {MAX_SIDE}")
