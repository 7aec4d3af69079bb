"""Lohner's method: turn the radii of a set into symbols, and keep the number of symbols fixed."""

from dataclasses import dataclass

from flint import arb, arb_mat, fmpz_mat

from certify.search.taylor.models.balls import ZERO, floor_scaled, precision
from certify.search.taylor.models.dyadic import Dyadic


@dataclass(frozen=True)
class Mixing:
    """The new symbols, as rows * 2^-scale times the old symbols and one for each old radius."""

    scale: int
    rows: list[list[int]]


def _orthogonal_frame(generators: list[list[int]], scale: int) -> tuple[list[list[int]], ...]:
    """Columns A and rows T of sum at most 2^scale, with A T / 2^scale close to the generators.

    This is Gram-Schmidt with the longest remaining generator first. It needs no rigour.
    """
    rest, columns, rows = arb_mat(generators), [], []
    for _ in generators:
        candidates = rest.transpose().tolist()
        lengths = [sum((x * x for x in column), ZERO).mid() for column in candidates]
        longest = max(range(len(lengths)), key=lambda k: floor_scaled(lengths[k], 16))
        direction = (arb_mat([candidates[longest]]) / lengths[longest].sqrt()).mid()
        weights = (direction * rest).mid()
        rest = (rest - direction.transpose() * weights).mid()
        extent = (sum((abs(x) for x in weights.entries()), ZERO) * arb(1 + 2.0**-12)).mid()
        columns.append([floor_scaled(x * extent + 0.5, 0) for x in direction.entries()])
        rows.append([floor_scaled(x / extent, scale) for x in weights.entries()])
    return columns, rows


def reduced(state: list[Dyadic], kept: int) -> tuple[list[Dyadic], Mixing]:
    """A set with tiny radii and kept + len(state) symbols that holds `state`, and the reason why.

    The first `kept` symbols stay as they are: they describe a box of initial values, which must
    not be wrapped. All of `state` has one scale, degree 0 and positive radii.
    """
    size, symbols = len(state), max(len(x.slopes) for x in state)
    generators = [
        [sum(p) for p in x.slopes]
        + [0] * (symbols - len(x.slopes))
        + [x.radius * (i == k) for k in range(size)]
        for i, x in enumerate(state)
    ]
    free = [row[kept:] for row in generators]
    scale = max(abs(g) for row in free for g in row).bit_length() + 24
    with precision(2 * scale):
        columns, rows = _orthogonal_frame(free, scale)
    frame = fmpz_mat(columns).transpose()
    residual = fmpz_mat(free) * (1 << scale) - frame * fmpz_mat(rows)  # exact
    result = [
        Dyadic(
            x.scale,
            x.centre,
            [[g] for g in own[:kept]] + [[int(g)] for g in new],
            (sum(abs(int(r)) for r in left) >> scale) + 1,
        )
        for x, own, new, left in zip(
            state, generators, frame.tolist(), residual.tolist(), strict=True
        )
    ]
    identity = [[int(i == k) << scale for k in range(symbols + size)] for i in range(kept)]
    return result, Mixing(scale, identity + [[0] * kept + row for row in rows])
