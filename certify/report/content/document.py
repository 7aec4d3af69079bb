"""A report, before it is given a format."""

from collections.abc import Sequence
from dataclasses import dataclass

from certify.result import Bounds

Cell = str | Bounds


class Typed(str):
    """A paragraph or cell that may hold a name from a file, so nothing in it is a formula."""


class Caution(Typed):
    """A paragraph that must stand out."""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Listing:
    """Names and values that are shown letter for letter. Text from a file belongs here."""

    entries: Sequence[tuple[str, str]]


# A string is a paragraph. Formats may typeset formulas such as h^2 in all but `Typed`
# text and listings.
Block = str | Heading | Table | Listing


@dataclass(frozen=True)
class Document:
    verdict: str
    title: str
    blocks: Sequence[Block]


def first_section(blocks: Sequence[Block]) -> int:
    """The number of blocks up to the heading after the first table. They hold the answer."""
    table = next((k for k, block in enumerate(blocks) if isinstance(block, Table)), 0)
    later = (k for k, block in enumerate(blocks) if k > table and isinstance(block, Heading))
    return next(later, len(blocks))
