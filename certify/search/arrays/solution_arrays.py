"""A verified solution as arrays of doubles."""

import io
from collections.abc import Mapping
from fractions import Fraction
from math import inf, nextafter

import numpy as np

from certify.result import FrozenMap, Result
from certify.search.arrays.conversion import Array, approx_doubles
from certify.verifier.arithmetic.array_ball import Ball, imaginary_unit
from certify.verifier.arrays.array_step import ArrayChain
from certify.verifier.arrays.setting import Setting
from certify.verifier.arrays.values import constant
from certify.verifier.language.graph import Node
from certify.verifier.language.problem import Equation


def _radius(x: Ball, middle: Array) -> float:
    """Above the distance from `middle` to every member of `x`."""
    if not np.isfinite(middle).all():
        return inf
    real, imag = (
        Ball.of([*map(Fraction, part.ravel().tolist())], x.shape, x.bits)
        for part in (middle.real, middle.imag)
    )
    return nextafter(float((x - real - imaginary_unit(x.bits) * imag).upper()), inf)


def _exact(times: list[Node], values: list[Ball]) -> dict[str, Array]:
    middles = [*map(approx_doubles, values)]
    return {
        "t": np.array([approx_doubles(constant(t, 72)) for t in times]),
        "exact": np.stack(middles),
        "radius": np.array([*map(_radius, values, middles)]),
    }


def approx_arrays(setting: Setting, chains: Mapping[str, ArrayChain]) -> FrozenMap[Array]:
    """At the times of t_eval, or else at t_end."""
    n = setting.steps[0] if setting.steps else None
    case, values = setting.case(n), chains[setting.exact(n)].values
    indices = range(1, 1 + len(case.equation.t_eval)) or [0]
    arrays = _exact([case.times[k] for k in indices], [values[k] for k in indices])
    for method in setting.methods if setting.kind == "solve" else ():
        factors = chains[setting.track(method, n)].run.factors[0]
        arrays |= zip("USV", map(approx_doubles, factors), strict=True)
    return FrozenMap(arrays)


def approx_arrays_of_entries(result: Result, equation: Equation, rank: int) -> FrozenMap[Array]:
    """The same for a `solve` of format 1, whose claims have all entries."""

    def ball(prefix: str) -> Ball:
        names = (".".join([prefix, *map(str, i)]) for i in np.ndindex(equation.shape or (1,)))
        bounds = [result.quantities[name] for name in names]
        middle = Ball.of([(x.lower + x.upper) / 2 for x in bounds], equation.shape, 128)
        return middle.widened(Ball.of([x.width / 2 for x in bounds], equation.shape, 64).upper())

    arrays = _exact([equation.t_end], [ball("exact")])
    if result.parameters["methods"]:
        u, s, vt = np.linalg.svd(approx_doubles(ball("approx")))
        arrays |= {"U": u[:, :rank], "S": np.diag(s[:rank]), "V": vt[:rank].T}
    return FrozenMap(arrays)


def as_npz(result: Result) -> bytes:
    file = io.BytesIO()
    np.savez(file, **(result.arrays or {}))
    return file.getvalue()
