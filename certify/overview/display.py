"""Tables for a prompt and for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from certify.overview.text import printable


def text_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    lines = [columns, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(["", *map(str.ljust, line, widths)]).rstrip() for line in lines]


def tagged(tag: str, text: str) -> str:
    """A notebook would typeset what stands between dollar signs, unless each stands alone."""
    safe = "".join(
        f"<span>{c}</span>" if c in "$\\" else escape(c, quote=False) for c in printable(text)
    )
    return f"<{tag}>{safe}</{tag}>"


def html_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [[tagged("th", x) for x in columns], *([tagged("td", x) for x in row] for row in rows)]
    return "".join(["<table>", *(f"<tr>{''.join(line)}</tr>" for line in lines), "</table>"])
