"""What is wrong with the keys of a problem, in words that say how to mend it."""

import keyword
import re
from collections.abc import Mapping
from typing import Any

from certify.errors import InputError
from certify.inputs.advice import suggest
from certify.inputs.text import KeyPath, placed
from certify.verifier.language.outline import RESERVED

_TOP = ("name", "t_start", "t_end", "rank", "field", "t_eval", "rank_tolerance")
_TABLES = ("let", "initial")
_INITIAL = ("X", "radius", "U", "S", "V")
_EXAMPLES = {
    "t_end": "t_end = 1 above the first [table]",
    "field": 'field = "-X" above the first [table]',
    "initial": "a table [initial] with X, or with U, S and V",
}


def check_keys(table: Mapping[str, Any], lines: Mapping[KeyPath, int]) -> None:
    """Check the table that `text.load` returned. `lines` locates its keys for messages."""

    def refuse(fault: str | None, *path: str) -> None:
        if fault:
            raise InputError(f"{placed('.'.join(path), lines)}: {fault}")

    for key, value in table.items():
        refuse(_top_level_fault(key, value), key)
    for section in _TABLES:
        for key in table.get(section, {}):
            refuse(_section_fault(section, key, table), section, key)
    for key, example in _EXAMPLES.items():
        if key not in table:
            raise InputError(f"the key `{key}` is missing; add {example}")
    refuse(_initial_fault(table["initial"]), "initial")


def _top_level_fault(key: str, value: object) -> str | None:
    if key in _INITIAL:
        return "this key belongs under [initial]; move it there"
    if key in ("h", "steps", "method", "digits", "tolerance"):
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
    if key in _TOP and (section == "initial" or (key not in table and key in _TOP[:5])):
        return f"`{key}` is a top-level key; move it above the first [table]"
    if section == "initial":
        if key in _INITIAL:
            return None
        return f"unknown key (your own names go under [let]); {suggest(key, _INITIAL)}"
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", key):
        return "a name has only ASCII letters, digits and _, and no digit in front; rename it"
    if key in RESERVED or keyword.iskeyword(key):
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
