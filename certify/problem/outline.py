"""The keys of a problem, and the names that each of its values may use."""

import keyword
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from certify.errors import InputError
from certify.problem.expression import FUNCTIONS, Node, Place, parse_value, suggest
from certify.problem.text import KeyPath, shorten

_TOP = ("name", "t_start", "t_end", "rank", "field")
_TABLES = ("let", "initial")
_INITIAL = ("X", "radius", "U", "S", "V")
_BUILT_IN = ("X", "t", "pi", "h")
_EXAMPLES = {
    "t_end": "t_end = 1 above the first [table]",
    "field": 'field = "-X" above the first [table]',
    "initial": "a table [initial] with X, or with U, S and V",
}


@dataclass(frozen=True)
class Outline:
    """A problem whose keys, syntax and names are right. Its shapes are not yet checked."""

    name: str
    rank: int | None
    rank_place: Place
    t_start: Node
    t_end: Node
    field: Node
    let: Mapping[str, Node]
    initial: Mapping[str, Node]
    needs: Mapping[str, frozenset[str]]  # which of X, t and h a name depends on
    uses_h: bool


def outline(table: Mapping[str, Any], lines: Mapping[KeyPath, int]) -> Outline:
    """Check the table that `text.load` returned. `lines` locates its keys for messages."""

    def place(*path: str) -> Place:
        return Place(".".join(path), lines.get(path) or lines.get(path[:1]))

    def parse(section: str) -> dict[str, Node]:
        return {k: parse_value(v, place(section, k)) for k, v in table.get(section, {}).items()}

    for key, value in table.items():
        if fault := _top_level_fault(key, value):
            raise place(key).error(fault)
    for section in _TABLES:
        for key in table.get(section, {}):
            if fault := _section_fault(section, key, table):
                raise place(section, key).error(fault)
    for key, example in _EXAMPLES.items():
        if key not in table:
            raise InputError(f"the key `{key}` is missing; add {example}")
    if fault := _initial_fault(table["initial"]):
        raise place("initial").error(fault)

    t_start, t_end, field = (
        parse_value(table.get(key, 0), place(key)) for key in ("t_start", "t_end", "field")
    )
    let, initial = parse("let"), parse("initial")
    needs = {name: frozenset({name} - {"pi"}) for name in _BUILT_IN}
    for name, node in let.items():
        needs[name] = _needs(node, needs, let, allowed="Xth")
    _needs(t_start, needs, let, allowed="")
    _needs(t_end, needs, let, allowed="")
    used = _needs(field, needs, let, allowed="Xth").union(
        *(needs[name] for name in let),
        *(_needs(node, needs, let, allowed="h") for node in initial.values()),
    )
    return Outline(
        name=table.get("name", ""),
        rank=table.get("rank"),
        rank_place=place("rank"),
        t_start=t_start,
        t_end=t_end,
        field=field,
        let=let,
        initial=initial,
        needs=needs,
        uses_h="h" in used,
    )


def _top_level_fault(key: str, value: object) -> str | None:
    if key in _INITIAL:
        return "this key belongs under [initial]; move it there"
    if key in ("h", "steps", "method", "digits"):
        return f"unknown key; give --{'steps' if key == 'h' else key} when solving instead"
    if key not in _TOP + _TABLES:
        return f"unknown key (your own names go under [let]); {suggest(key, _TOP + _TABLES)}"
    if key in _TABLES and not isinstance(value, dict):
        return f"expected a table; write [{key}] on a line of its own, with its entries below"
    if key == "name" and not isinstance(value, str):
        return "expected text; put the name in quotes"
    if key == "rank" and (type(value) is not int or value < 1):
        return "expected a positive integer without quotes, as in rank = 2"
    return None


def _section_fault(section: str, key: str, table: Mapping[str, Any]) -> str | None:
    # Under [let], a stray rank or t_start would otherwise change the problem in silence.
    if key in _TOP and (section == "initial" or key not in table):
        return f"`{key}` is a top-level key; move it above the first [table]"
    if section == "initial":
        if key in _INITIAL:
            return None
        return f"unknown key (your own names go under [let]); {suggest(key, _INITIAL)}"
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", key):
        return "a name has only ASCII letters, digits and _, and no digit in front; rename it"
    if key in _BUILT_IN or key in FUNCTIONS or keyword.iskeyword(key):
        other = {"X": ", or move it under [initial]", "h": "; h is set by --steps"}.get(key, "")
        return f"`{key}` is reserved; choose another name, such as {key}_{other}"
    return None


def _initial_fault(initial: Mapping[str, Any]) -> str | None:
    missing = [key for key in "USV" if key not in initial]
    if "X" in initial:
        return None if len(missing) == 3 else "give either X or the factors U, S and V, not both"
    if missing:
        return f"{', '.join(missing)} missing; give all of U, S and V, or X alone"
    return "radius goes with X only; give X instead of U, S and V" if "radius" in initial else None


def _needs(
    node: Node, needs: Mapping[str, frozenset[str]], let: Mapping[str, Node], allowed: str
) -> frozenset[str]:
    """Return which of X, t and h the value depends on, refusing those not `allowed`."""
    found: frozenset[str] = frozenset()
    for use in node.names():
        name = shorten(use.name)
        if use.name not in needs:
            if use.name in let:
                raise use.place.error(
                    f"`{name}` is not defined yet; an entry of [let] can use only those above it"
                )
            advice = "write exp(1)" if name == "e" else suggest(use.name, needs)
            raise use.place.error(f"unknown name `{name}` (define it under [let]); {advice}")
        if banned := sorted(needs[use.name].difference(allowed)):
            through = "" if use.name in _BUILT_IN else f", as `{name}` does"
            raise use.place.error(
                f"this value cannot depend on {' or '.join(banned)}{through}; "
                f"use numbers, pi{', h' * ('h' in allowed)} and [let] entries made of those"
            )
        found |= needs[use.name]
    return found
