"""A document as one web page in pure ASCII, which loads nothing and runs nothing."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape

from certify.overview.text import printable
from certify.report.content.document import (
    Block,
    Caution,
    Cell,
    Document,
    Heading,
    Listing,
    Table,
    first_section,
)
from certify.report.formats.formulas import SYMBOLS, typeset

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff;
       max-width: 54rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; } h1 strong { color: #16733a; }
h2 { font-size: 1.15rem; margin: 2rem 0 .4rem; }
sub, sup { line-height: 0; }
table { border-collapse: collapse; margin: .8rem 0; display: block; overflow-x: auto; }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.4rem .2rem 0;
         white-space: nowrap; }
th { border-bottom: 1px solid #8892a0; }
code, dl { font: 14px/1.7 ui-monospace, monospace; overflow-wrap: anywhere; white-space: normal; }
code span { display: inline-block; }
dl { display: grid; grid-template-columns: fit-content(30%) 1fr; gap: 0 1.4rem; }
dt { color: #566070; } dd { margin: 0; } dt, dd { white-space: pre-wrap; }
img { width: 100%; max-width: 26.5rem; vertical-align: top; margin-top: 1rem; }
p, h2 { overflow-wrap: anywhere; }
td { font-variant-numeric: tabular-nums; }
p.warning { border-left: 4px solid #b45309; background: #fef6e7; padding: .4rem .8rem; }
</style>"""


def _literal(text: str) -> str:
    return escape(printable(text)).encode("ascii", "xmlcharrefreplace").decode()


def _prose(text: str) -> str:
    return typeset(text, _literal, lambda name: SYMBOLS[name][1], "<sup>{}</sup>".format)


def _cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return _prose(cell)
    lower, upper = map(_literal, cell.decimals)
    return f"<code><span>[{lower},</span> <span>{upper}]</span></code>"


def _table(table: Table) -> str:
    head = "".join(f"<th>{_prose(column)}</th>" for column in table.columns)
    rows = ["".join(f"<td>{_cell(cell)}</td>" for cell in row) for row in table.rows]
    return "\n".join(["<table>", *(f"<tr>{row}</tr>" for row in (head, *rows)), "</table>"])


def _listing(listing: Listing) -> str:
    items = (f"<dt>{_literal(k)}</dt><dd>{_literal(v)}</dd>" for k, v in listing.entries)
    return "\n".join(["<dl>", *items, "</dl>"])


def _block(block: Block) -> str:
    if isinstance(block, Caution):
        return f'<p class="warning">{_prose(block)}</p>'
    if isinstance(block, str):
        return f"<p>{_prose(block)}</p>"
    if isinstance(block, Heading):
        return f"<h2>{_prose(block.text)}</h2>"
    return _table(block) if isinstance(block, Table) else _listing(block)


def render(document: Document, name: str, pictures: Mapping[str, bytes]) -> str:
    """`pictures` maps descriptions to SVG images, which follow the answer."""
    images = [
        f'<img alt="{_literal(alt)}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'
        for alt, svg in pictures.items()
    ]
    end = first_section(document.blocks)
    return "\n".join(
        [
            _HEAD,
            f"<title>certify: {_literal(name)}</title>\n</head>\n<body>",
            f"<h1><strong>{document.verdict.capitalize()}</strong>: {_prose(document.title)}</h1>",
            *map(_block, document.blocks[:end]),
            *images,
            *map(_block, document.blocks[end:]),
            "</body>\n</html>\n",
        ]
    )
