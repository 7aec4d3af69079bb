"""Terms as text that a referee can read, with every double taken exactly."""

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Context, Decimal
from fractions import Fraction
from itertools import count
from math import prod
from typing import Any, NamedTuple

import numpy as np

from certify.inputs.recording.terms import IMAGINARY, Recorded
from certify.verifier.language.array_rules import MAX_POWER
from certify.verifier.language.evaluation import CALLS
from certify.verifier.language.outline import RESERVED

_KEYS = ("name", "rank", "field", "t_start", "t_end", "t_eval", "rank_tolerance")
_TAKEN = {*RESERVED, *CALLS, *keyword.kwlist, *_KEYS, "load", "np", "numpy"}
_COMPARISON, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(6)
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "@": _PRODUCT, "**": _POWER}
_LONG, _DEEP = 400, 40  # a part with more characters or levels gets a name
_LISTED = 36  # entries of an array that is worth reading in the text
_SMALL = 4096  # entries of a sparse matrix that a mapping would turn into decimals


def _is_decimal(x: float) -> bool:
    """Whether the digits that Python prints are the number."""
    return Fraction(repr(x)) == x


def _over_power(text: str, k: int) -> str:
    return text + f" / 2**{MAX_POWER}" * (k // MAX_POWER) + f" / 2**{k % MAX_POWER}"


def exactly(x: float) -> str:
    """The digits that Python prints, and what the double has beyond them."""
    if _is_decimal(x):
        return repr(x).removesuffix(".0")
    wide, k = Context(prec=2000), Fraction(x).denominator.bit_length() - 1
    rest = wide.multiply(wide.subtract(Decimal(x), Decimal(repr(x))), 2**k)
    size = f"{rest.copy_abs().normalize(wide):f}"
    return f"{x!r} {'+' if rest > 0 else '-'} {_over_power(size, k) if k else size}"


def _entry(x: Any) -> Any:
    if isinstance(x, list):
        return [*map(_entry, x)]
    if _is_decimal(x.real) and _is_decimal(x.imag):
        return x

    def part(y: float, unit: str) -> str:
        top, bottom = y.as_integer_ratio()
        return _over_power(f"{top:+}{unit}", bottom.bit_length() - 1).replace(" ", "")

    return part(x.real, "").removeprefix("+") + (part(x.imag, "j") if type(x) is complex else "")


class Doubles(np.ndarray[Any, Any]):
    """An array whose entries are meant exactly, where a mapping's floats stand for decimals."""

    is_exact = True

    def tolist(self) -> Any:
        return _entry(super().tolist())


def data(values: Any) -> Any:
    """An array as a value of a problem."""
    if hasattr(values, "nnz"):
        if prod(values.shape) > _SMALL:
            return values
        values = values.toarray()
    if values.size <= _LISTED and _entry(values.tolist()) == values.tolist():
        return values
    return values.view(Doubles)


def _identifier(name: str) -> str:
    """In ASCII: a Greek letter becomes its name."""

    def spelled(letter: re.Match[str]) -> str:
        words = unicodedata.name(letter[0], "").split()
        if words[:1] != ["GREEK"]:
            return ""
        return words[-1].title() if "CAPITAL" in words else words[-1].lower()

    text = re.sub(r"[^A-Za-z0-9_]", spelled, unicodedata.normalize("NFKD", name))[:40]
    return text if text.strip("_")[:1].isalpha() else ""


def _in_order(root: Recorded) -> Iterator[Recorded]:
    """Each term once, after its parts."""
    seen, stack = set(), [(root, False)]
    while stack:
        top, ready = stack.pop()
        if ready:
            yield top
        elif top not in seen:
            seen.add(top)
            stack += [(top, True), *((x, False) for x in reversed(top.parts))]


def _index(key: int | range | None, length: int) -> str:
    if not isinstance(key, range):
        return str(-1 if key == length - 1 and key else key)
    if key.step < 0:
        first, stop = "" if key[0] == length - 1 else key[0], key[-1] - 1 if key[-1] else ""
        return f"{first}:{stop}:{key.step}"
    beyond = key[-1] + 1 - length
    stop = "" if beyond + key.step > 0 else beyond if -beyond <= min(3, length / 2) else key[-1] + 1
    return f"{key[0] or ''}:{stop}" + f":{key.step}" * (key.step > 1)


class _Text(NamedTuple):
    text: str
    level: int = _ATOM
    depth: int = 0

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def _written(a: Recorded, parts: list[_Text]) -> tuple[str, int]:
    texts = [x.text for x in parts]
    match a.op:
        case "name":
            return a.detail, _ATOM
        case "number":
            return exactly(a.detail), _ATOM
        case "filled":
            shape = a.shape if a.shape[1:] else a.shape[0]
            return f"{'ones' if a.detail else 'zeros'}({shape})", _ATOM
        case "patch":
            return parts[0].text, parts[0].level
        case "neg":
            return f"-{parts[0].within(_POWER)}", _SIGNED
        case "T":
            return f"{parts[0].within(_ATOM)}.T", _ATOM
        case "list":
            return f"[{', '.join(texts)}]", _ATOM
        case "call":
            return f"{a.function}({', '.join(filter(None, [*texts, a.detail[1]]))})", _ATOM
        case "index":
            sides = iter(a.parts[0].shape)
            keys = ", ".join(_index(x, 0 if x is None else next(sides)) for x in a.detail)
            return f"{parts[0].within(_ATOM)}[{keys.removesuffix(', :')}]", _ATOM
        case "**":
            return f"{parts[0].within(_ATOM)}**{parts[1].within(_ATOM)}", _POWER
        case "*" if a.parts[1] is IMAGINARY and re.fullmatch(r"[0-9.]+", texts[0]):
            return f"{texts[0]}j", _ATOM
    level = _LEVELS.get(a.op, _COMPARISON)
    # `A @ X * x` is right without parentheses, but few readers would be sure.
    mixed = level == _PRODUCT and (a.op == "@") != (a.parts[0].op == "@")
    left = parts[0].within(level + (mixed or level == _COMPARISON))
    return f"{left} {a.op} {parts[1].within(level + 1)}", level


def written(root: Recorded, wishes: Mapping[Recorded, str]) -> tuple[str, dict[str, Any]]:
    """The text of `root`, and the entries of [let] that it needs, each after those that it uses."""
    steps = [*_in_order(root)]
    uses = Counter(part for step in steps for part in step.parts)
    in_any_shape = {a.detail: name for a, name in wishes.items() if a.op == "array"}
    wished = {a: _identifier(wishes.get(a) or in_any_shape.get(a.detail, "")) for a in steps}
    reserved = _TAKEN | {*wished.values()}
    texts: dict[Recorded, _Text] = {}
    lets: dict[str, Any] = {}

    def named(a: Recorded, value: Any, stem: str) -> _Text:
        name = wished[a]
        if not name or name in lets or name in _TAKEN:
            others = (f"{name}_{k + 1}" if name else f"{stem}{k}" for k in count(1))
            name = next(x for x in others if x not in lets and x not in reserved)
        lets[name] = value
        return _Text(name)

    for a in steps:
        if a.op == "array":
            texts[a] = named(a, data(a.detail.values), "M" if a.shape[1:] else "v")
            continue
        parts = [texts[x] for x in a.parts]
        text, level = _written(a, parts)
        texts[a] = _Text(text, level, max((x.depth + 1 for x in parts), default=0))
        slight = texts[a].depth <= (a.op in ("neg", "T", "index")) or bool(
            re.fullmatch("[0-9.]+j", text)
        )
        shared = uses[a] > 1 and (not slight or a.function == "eye") and level != _COMPARISON
        if a.op == "number" and not _is_decimal(a.detail):
            texts[a] = named(a, text, "c")
        elif a is not root and (shared or len(text) > _LONG or texts[a].depth > _DEEP):
            texts[a] = named(a, text, "part")
    return texts[root].text, {k: lets[k] for k in sorted(lets, key=lambda k: type(lets[k]) is str)}
