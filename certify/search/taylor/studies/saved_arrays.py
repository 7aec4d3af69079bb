"""The claims of a verified `solve` as arrays of doubles."""

from fractions import Fraction
from itertools import count, takewhile
from math import inf, isqrt, nextafter
from typing import Any

import numpy as np

from certify.result import Bounds, FrozenMap, Result


def _double(bounds: Bounds) -> float:
    middle = (bounds.lower + bounds.upper) / 2
    try:
        return float(middle)
    except OverflowError:
        return inf if middle > 0 else -inf


def _radius(entries: list[Bounds]) -> float:
    """Above the distance from the doubles to every array within these bounds."""
    try:
        middles = [Fraction(_double(x)) for x in entries]
        gaps = (max(x.upper - m, m - x.lower) for x, m in zip(entries, middles, strict=True))
        square = sum((gap * gap for gap in gaps), Fraction(0))
        root = isqrt(square.numerator * square.denominator << 128) + 1
        return nextafter(float(Fraction(root, square.denominator << 64)), inf)
    except OverflowError:
        return inf


def approx_arrays(result: Result, shape: tuple[int, ...], t_end: float) -> FrozenMap[Any]:
    """At the times of t_eval, or else at t_end."""
    found = result.quantities

    def entries(name: str) -> list[Bounds]:
        return [found[".".join([name, *map(str, i)])] for i in np.ndindex(shape or (1,))]

    def doubles(name: str) -> Any:
        return np.array([*map(_double, entries(name))]).reshape(shape)

    times = [*takewhile(lambda at: f"{at}t" in found, (f"at.{k}." for k in count()))]
    arrays = {
        "t": np.array([_double(found[f"{at}t"]) for at in times] or [t_end]),
        "exact": np.stack([doubles(f"{at}exact") for at in times or [""]]),
        "radius": np.array([_radius(entries(f"{at}exact")) for at in times or [""]]),
    }
    if result.parameters["methods"]:
        rank = result.parameters["problem"]["rank"]
        u, s, vt = np.linalg.svd(doubles("approx"))
        arrays |= {"U": u[:, :rank], "S": np.diag(s[:rank]), "V": vt[:rank].T}
    return FrozenMap(arrays)
