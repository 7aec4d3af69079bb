"""Statements and their parts. A part is exact or enclosed only if its check and supports are."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Literal, get_args

from certify.checking import translated
from certify.result import FrozenMap
from certify.search.taylor.encoding import decimal
from certify.verifier.arithmetic.model import Interval

PLACES = 6
Standing = Literal["exact", "enclosed", "written"]  # strongest first
Quantities = dict[str, Interval]


@dataclass(frozen=True)
class Part:
    text: str
    standing: Standing
    basis: str  # the function that checked it, or the written argument
    quantities: Mapping[str, tuple[str, str]]  # decimal bounds, rounded outward
    remark: str = ""  # what is false or loose in the paper


@dataclass(frozen=True)
class Statement:
    name: str
    title: str
    parts: tuple[Part, ...]

    @property
    def standing(self) -> Standing:
        return weakest(part.standing for part in self.parts)


def weakest(standings: Iterable[Standing]) -> Standing:
    return max(standings, key=get_args(Standing).index)


def outward(bounds: Interval, places: int = PLACES) -> tuple[str, str]:
    lower, upper = (end * 10**places for end in bounds)
    return decimal(floor(lower), places), decimal(ceil(upper), places)


def name_of(check: Callable[..., object]) -> str:
    return f"{check.__module__}.{check.__name__}"


def rounded(found: Quantities | None) -> FrozenMap[tuple[str, str]]:
    return FrozenMap({name: outward(bounds) for name, bounds in (found or {}).items()})


def exact(text: str, check: Callable[[], Quantities | None], remark: str = "") -> Part:
    """An identity or inequality that `check` decides in rational arithmetic."""
    with translated():
        return Part(text, "exact", name_of(check), rounded(check()), remark)


def enclosed(text: str, check: Callable[[], Quantities], remark: str = "") -> Part:
    """A part that `check` encloses in the verifier's integer arithmetic."""
    with translated():
        basis = f"{name_of(check)}, in the verifier's arithmetic"
        return Part(text, "enclosed", basis, rounded(check()), remark)


def written(text: str, basis: str, remark: str = "") -> Part:
    return Part(text, "written", basis, rounded(None), remark)


def resting(part: Part, name: str, *supports: Part) -> Part:
    """`part` needs the `supports`, which are called `name`, so it is no stronger than they are."""
    standing = weakest(p.standing for p in (part, *supports))
    return replace(part, standing=standing, basis=f"{part.basis}; it rests on {name}")
