"""The report of `claims`: how each statement of the paper stands."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from certify.paper.claims import Part, Statement
from certify.report.content.document import Block, Document, Heading, Listing
from certify.result import Bounds

_MEANINGS = {
    "exact": "checked in exact arithmetic",
    "enclosed": "confirmed by the verifier, with rigorous enclosures",
    "written": "NOT machine-checked: they rest on the written argument that is named",
}


def _count(statements: Sequence[Statement]) -> dict[str, int]:
    count: Counter[str] = Counter(part.standing for s in statements for part in s.parts)
    return {name: count[name] for name in _MEANINGS}


def statements_answer(statements: Sequence[Statement]) -> dict[str, Any]:
    parts = [part for statement in statements for part in statement.parts]
    return {
        "status": "proved",
        "standings": _count(statements),
        "quantities": {name: ends for part in parts for name, ends in part.quantities.items()},
        "statements": [
            {**vars(s), "standing": s.standing, "parts": [*map(_fields, s.parts)]}
            for s in statements
        ],
    }


def _fields(part: Part) -> dict[str, Any]:
    return {**vars(part), "quantities": dict(part.quantities)}


def _listing(part: Part) -> Listing:
    entries = [(part.standing.ljust(len("enclosed")), part.text), ("", f"by {part.basis}")]
    entries += [("", f"{name} in {Bounds(ends)}") for name, ends in part.quantities.items()]
    return Listing([*entries, ("REMARK", part.remark)] if part.remark else entries)


def statements_summary(statements: Sequence[Statement]) -> Document:
    count = _count(statements)
    blocks: list[Block] = [
        Listing([(name, f"{count[name]} parts, {text}") for name, text in _MEANINGS.items()]),
        "A part has the standing of its weakest support, and a statement that of its weakest part.",
    ]
    if remarks := [s.name for s in statements if any(part.remark for part in s.parts)]:
        blocks.append(f"A REMARK says where the paper is false or loose: see {', '.join(remarks)}.")
    for statement in statements:
        blocks.append(Heading(f"{statement.name}: {statement.title} ({statement.standing})"))
        blocks += map(_listing, statement.parts)
    total, written = sum(count.values()), count["written"]
    title = f"{total - written} of {total} parts of the paper's statements; {written} are written"
    return Document("PROVED", title, blocks)
