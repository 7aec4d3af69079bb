"""What the public functions return."""

import html
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

V = TypeVar("V")


@dataclass(frozen=True)
class Bounds:
    """A closed interval that holds a quantity. `decimals` has its exact ends as text."""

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
    """What a certificate establishes. Failures are raised, so they never arrive as a result."""

    status: str  # "proved", or "unverified" if the verifier was not asked
    kind: str  # "run", "theorem", "order-one", "solve" or "study"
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

    def _words(self) -> list[str]:
        moved = [f"The earlier certificate is now at {self.earlier}."] if self.earlier else []
        return [*self.statements, *moved]

    def __repr__(self) -> str:
        lines = [f"  {name} in {bounds}" for name, bounds in self.quantities.items()]
        return "\n".join([self._headline(), *self._words(), *lines])

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr><td>{}</td><td>{}</td><td>{}</td></tr>".format(*map(html.escape, (k, *v.decimals)))
            for k, v in self.quantities.items()
        )
        words = "".join(f"<p>{html.escape(line)}</p>" for line in self._words())
        head = "<tr><th>quantity</th><th>lower</th><th>upper</th></tr>"
        return f"<p><b>{html.escape(self._headline())}</b></p>{words}<table>{head}{rows}</table>"
