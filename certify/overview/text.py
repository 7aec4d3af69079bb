"""Text from a file, made harmless."""

import unicodedata
from collections.abc import Sequence

_LONGEST_NAME = 24
_LEAST_SHARE = 120  # characters of a warning that still say what it is about


def printable(text: str) -> str:
    """With control, format and unassigned characters as escapes, so that they do nothing."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def clipped(text: str, most: int) -> str:
    """Printable, and with at most `most` characters."""
    text = printable(text[: most + 1])
    return text if len(text) <= most else f"{text[: most - 3]}..."


def quoted(names: Sequence[str]) -> list[str]:
    """Short, distinct labels that cannot pass for a report's own words or figures."""

    def letter(c: str) -> str:
        # Beside a right-to-left letter, a terminal may reorder the figures of the row.
        turns = unicodedata.bidirectional(c) in ("R", "AL", "AN")
        return ascii(c)[1:-1] if turns else "'" if c == '"' else c

    short = [clipped("".join(map(letter, name)), _LONGEST_NAME) for name in names]
    seen = {" ".join(unicodedata.normalize("NFKC", name).split()) for name in short}
    if len(seen) < len(names):
        short = [f"{k}: {name}" for k, name in enumerate(short, 1)]
    return [f'"{name}"' for name in short]


def warning_lines(warnings: Sequence[str], room: int | None = None) -> list[str]:
    """If they pass `room` characters in all, they share it, and a last line says so."""
    if room is None or sum(map(len, warnings)) <= room:
        return [f"WARNING: {printable(warning)}" for warning in warnings]
    share = max(_LEAST_SHARE, room // len(warnings))
    lines = [f"WARNING: {clipped(warning, share)}" for warning in warnings[: room // share]]
    return [*lines, "The warnings are cut short here; the report has all of them."]
