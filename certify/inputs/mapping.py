"""Write a problem that was given as a Python mapping as TOML text."""

import cmath
import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import Any

from certify.errors import InputError
from certify.inputs.text import TOO_LONG, clean
from certify.verifier.language.array_rules import MAX_SIDE
from certify.verifier.language.expression import MAX_LITERAL
from certify.verifier.language.outline import MAX_TEXT

_LARGE = 4096  # entries of an array that is not even tried as text


def to_toml(problem: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return clean text with the same keys and values, and `files` for arrays that do not fit.

    A key set to None counts as absent.
    """
    tables = {key: value for key, value in problem.items() if isinstance(value, Mapping)}
    top = {key: value for key, value in problem.items() if key not in tables}
    lines: list[str] = []
    files: dict[str, Any] = {}
    movable: list[tuple[int, str, str, Any]] = []  # arrays, with their lines' indices and keys
    for name, table in [(None, top), *tables.items()]:
        lines += [] if name is None else ["", f"[{_key(name)}]"]
        for key, value in table.items():
            if value is None:
                continue
            word, path = _key(key), key if name is None else f"{name}.{key}"
            if name is not None and key.isidentifier() and _is_array(value):
                is_large = prod(value.shape) > _LARGE or max(value.shape, default=0) > MAX_SIDE
                if is_large or getattr(value, "is_exact", False):
                    lines.append(_moved(word, path, value, files))
                    continue
                movable.append((len(lines), word, path, value))
            lines.append(f"{word} = {_value(value, path, 0)}")
    size = sum(len(line) + 1 for line in lines)
    for i, word, path, value in sorted(movable, key=lambda x: -len(lines[x[0]])):
        if size > MAX_TEXT:
            longer, lines[i] = lines[i], _moved(word, path, value, files)
            size -= len(longer) - len(lines[i])
    if size > MAX_TEXT:
        raise InputError(TOO_LONG)
    return clean("\n".join(lines) + "\n"), files


def _is_array(value: Any) -> bool:
    """Of NumPy or scipy.sparse, and of numbers."""
    return getattr(getattr(value, "dtype", None), "kind", "O") in "iufc" and hasattr(value, "shape")


def _moved(word: str, path: str, value: Any, files: dict[str, Any]) -> str:
    from certify.inputs.encoding import check_total, encoded

    try:
        files[path] = encoded(value, "the array")
        check_total(files)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return f"{word} = \"load('{path}')\""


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
    if hasattr(value, "tolist") or hasattr(value, "toarray"):
        _check_shape(tuple(getattr(value, "shape", ())), key, depth)
        value = (value.toarray() if hasattr(value, "toarray") else value).tolist()
    match value:
        case bool():
            return str(value).lower()
        case int():
            return _integer(value, key)
        case float():
            return repr(float(value))
        case complex(real=real, imag=imag):
            if not cmath.isfinite(value):
                return "nan"
            return f'"{float(real)!r} {"-" if imag < 0 else "+"} {abs(float(imag))!r}j"'
        case Decimal():
            return str(value) if value.is_finite() else "nan" if value.is_nan() else "inf"
        case Fraction():
            top, bottom = _integer(value.numerator, key), _integer(value.denominator, key)
            return top if bottom == "1" else f'"{top}/{bottom}"'
        case str():
            return _string(value)
        case list() | tuple():
            _check_shape((len(value),), key, depth)
            items, size = [], 0
            for i, item in enumerate(value):
                items.append(_value(item, f"{key}[{i}]", depth + 1))
                if (size := size + len(items[-1])) > 64 * _LARGE:
                    raise InputError(f"{key}: the list is too long; give it as a NumPy array")
            return f"[{', '.join(items)}]"
    raise InputError(
        f"{key}: cannot use a value of type {type(value).__name__}; "
        "give a number, an expression in a string, or a list of those"
    )


def _check_shape(shape: tuple[int, ...], key: str, depth: int) -> None:
    if depth + len(shape) > 2:
        raise InputError(f"{key}: a value has at most two dimensions; remove a level of brackets")
    if max(shape, default=0) > MAX_SIDE:
        raise InputError(
            f"{key}: a side of {max(shape)} is past the limit of {MAX_SIDE} for a list; "
            "under `let` or `initial`, a NumPy array may be longer"
        )
