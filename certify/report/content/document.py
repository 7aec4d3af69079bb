"""A report, before it is given a format."""

from collections.abc import Sequence
from dataclasses import dataclass

from certify.result import Bounds

Cell = str | Bounds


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


# A string is a paragraph. Formats may typeset formulas such as h^2 in all but a listing.
Block = str | Heading | Table | Listing


@dataclass(frozen=True)
class Document:
    verdict: str
    title: str
    blocks: Sequence[Block]
