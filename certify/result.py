"""What the public functions return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from textwrap import wrap
from typing import Any, TypeVar

from certify.overview.claim import claim
from certify.overview.display import html_table, tagged, text_table
from certify.overview.runs import ErrorTable, errors
from certify.overview.text import printable, warning_lines

V = TypeVar("V")


@dataclass(frozen=True)
class Bounds:
    """A closed interval that holds a quantity.

    `decimals` has its exact ends as text. `lower`, `upper` and `width` are exact fractions, and
    `in` compares exactly.

    >>> bounds = Bounds(("0.25", "0.375"))
    >>> bounds
    [0.25, 0.375]
    >>> bounds.width
    Fraction(1, 8)
    >>> "0.3" in bounds, 0.4 in bounds
    (True, False)
    >>> lower, upper = map(float, bounds)  # to nearest, so in general these are no bounds
    """

    decimals: tuple[str, str]

    @property
    def lower(self) -> Fraction:
        return Fraction(self.decimals[0])

    @property
    def upper(self) -> Fraction:
        return Fraction(self.decimals[1])

    @property
    def width(self) -> Fraction:
        return self.upper - self.lower

    def __iter__(self) -> Iterator[Fraction]:
        return iter((self.lower, self.upper))

    def __contains__(self, value: Any) -> bool:
        """Exactly: a string is read as a decimal, and a float as the dyadic that it is."""
        return self.lower <= Fraction(value) <= self.upper

    def __repr__(self) -> str:
        return "[{}, {}]".format(*self.decimals)


class FrozenMap(Mapping[str, V]):
    """A read-only mapping that, unlike a mapping proxy, can be pickled."""

    def __init__(self, items: Mapping[str, V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True, repr=False)
class Result:
    """What a certificate establishes. Failures are raised, so they never arrive as a result.

    `quantities` maps names to `Bounds`, `statements` says in words what is proved, and `warnings`
    names what is true but may mislead. Cite `digest`. At a prompt or in a notebook, a result shows
    its kind of claim and its table of errors.

    >>> import certify
    >>> decay = {"t_end": 1, "field": "-X", "initial": {"X": [1]}}
    >>> result = certify.solve(decay, digits=6)
    >>> result.status, result.kind, result.warnings
    ('proved', 'solve', ())
    >>> "0.36787944117" in result.quantities["exact.0"]
    True
    """

    status: str  # "proved", or "unverified" if the verifier was not asked
    kind: str  # "run", "theorem", "order-one", "solve", "study" or "table"
    parameters: Mapping[str, Any]
    statements: tuple[str, ...]
    quantities: Mapping[str, Bounds]
    digest: str | None
    steps: int
    conditional: bool  # true for a lone step, which rests on its input box
    path: Path | None
    earlier: Path | None = None  # where another certificate that was at `path` has been moved
    # With `save`: t, exact and radius, and for a `solve` with a method U, S and V.
    arrays: Mapping[str, Any] | None = field(default=None, compare=False)
    order_one_digest: str | None = None  # of the second certificate in a folder such as `proofs`
    warnings: tuple[str, ...] = ()  # about what is true but may mislead, and about the input
    arithmetic: str = "integers"  # that the verifier used: this, or "doubles"

    def _headline(self) -> str:
        return f"{self.kind}: {self.status}{', conditionally' if self.conditional else ''}"

    def _parts(self) -> tuple[list[str], ErrorTable | None, list[str]]:
        """The words before the table, the table, and the words after it."""
        table = errors(self)
        notes = table.notes if table else []
        moved = [f"The earlier certificate is now at {self.earlier}."] if self.earlier else []
        after = [*warning_lines(self.warnings), *notes, *self.statements, *moved]
        return [] if self.conditional else [claim(self)], table, after

    def __repr__(self) -> str:
        before, table, after = self._parts()
        lines = [self._headline(), *before]
        lines += text_table(table.columns, table.rows) if table else []
        for words in after:
            lines += wrap(printable(words), 100, break_long_words=False, break_on_hyphens=False)
        if self.kind == "table":
            return "\n".join([*lines, "The enclosures are in `quantities`."])
        return "\n".join([*lines, *(f"  {name} in {x}" for name, x in self.quantities.items())])

    def _repr_html_(self) -> str:
        before, table, after = self._parts()
        rows = [(name, *bounds.decimals) for name, bounds in self.quantities.items()]
        enclosures = html_table(["quantity", "lower", "upper"], rows)
        parts = [f"<p>{tagged('b', self._headline())}</p>", *(tagged("p", x) for x in before)]
        if table:
            parts.append(html_table(table.columns, table.rows))
            enclosures = f"<details><summary>The enclosures in full</summary>{enclosures}</details>"
        return "".join([*parts, *(tagged("p", words) for words in after), enclosures])
