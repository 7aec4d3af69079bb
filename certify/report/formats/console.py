"""A document as text for a terminal or a pipe. Nothing is ever cut: what is too long folds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TextIO

from rich import box, table
from rich.console import Console, ConsoleOptions, RenderableType
from rich.measure import Measurement
from rich.padding import Padding
from rich.text import Text

from certify.overview.text import printable
from certify.report.content.document import Block, Caution, Cell, Document, Heading, Listing, Table
from certify.result import Bounds

# Below the least, rich would drop columns. Above the most, prose is hard to read.
_LEAST_WIDTH, _MOST_WIDTH = 60, 100
_COLOURS = {"PROVED": "green", "REJECTED": "red", "ERROR": "red"}
_RULED = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style, overflow="fold")


@dataclass(frozen=True)
class _Interval:
    """On one line if it fits, and else with one end above the other, digit over digit."""

    bounds: Bounds

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement(1, len(repr(self.bounds)))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        lower, upper = self.bounds.decimals
        width = options.max_width
        line = repr(self.bounds)
        for part in [line] if len(line) <= width else [f"[{lower},", f" {upper}]"]:
            yield from (Text(part[i : i + width]) for i in range(0, len(part), width))


def _cell(cell: Cell) -> RenderableType:
    return _Interval(cell) if isinstance(cell, Bounds) else _text(cell)


def _table(block: Table) -> RenderableType:
    grid = table.Table(box=_RULED, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    for column in block.columns:
        grid.add_column(_text(column), overflow="fold")
    for row in block.rows:
        grid.add_row(*map(_cell, row))
    return grid


def _listing(block: Listing) -> RenderableType:
    grid = table.Table.grid(padding=(0, 2))
    grid.add_column(overflow="fold", max_width=24)
    grid.add_column(overflow="fold")
    for name, value in block.entries:
        grid.add_row(_text(name), _text(value))
    return grid


def _block(block: Block) -> RenderableType:
    if isinstance(block, str):
        return _text(block, "yellow" if isinstance(block, Caution) else "")
    if isinstance(block, Heading):
        return _text(block.text, "bold cyan")
    return Padding.indent(_table(block) if isinstance(block, Table) else _listing(block), 2)


def render(document: Document, stream: TextIO | None) -> str:
    """The text to write to `stream`, in colour if that is a terminal which wants it."""
    console = Console(file=stream)
    console.width = max(_LEAST_WIDTH, min(console.width, _MOST_WIDTH))
    verdict = _text(document.verdict, f"bold {_COLOURS.get(document.verdict, 'yellow')}")
    with console.capture() as captured:
        console.print(Text.assemble(verdict, _text(f": {document.title}", "bold")))
        previous: Block | None = None
        if not document.blocks or not isinstance(document.blocks[0], str):
            console.print()
        for block in document.blocks:
            if previous is not None and not isinstance(previous, Heading):
                console.print()
            console.print(_block(block))
            previous = block
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())
