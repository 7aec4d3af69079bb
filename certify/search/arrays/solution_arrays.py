"""A verified solution as arrays of doubles."""

import io
from collections.abc import Mapping
from math import inf, nextafter, prod
from typing import cast

import numpy as np

from certify.result import FrozenMap, Result
from certify.search.arrays.conversion import Array, approx_doubles, approx_float, as_doubles
from certify.verifier.arithmetic.ball import Ball
from certify.verifier.arrays.array_step import ArrayChain
from certify.verifier.arrays.factored.low_rank import LowRank, Solution, distance
from certify.verifier.arrays.factorizations import Factors
from certify.verifier.arrays.setting import Setting
from certify.verifier.arrays.values import constant
from certify.verifier.language.graph import Node
from certify.verifier.refusal import MAX_DENSE


def _radius(x: Solution, middle: Solution) -> float:
    return nextafter(approx_float(distance(x, middle)[1]), inf)


def _as_ball(x: Array, like: Ball) -> Ball:
    parts = [y for y in as_doubles(x).values() if isinstance(y, bytes)]
    return like.of_doubles(parts, x.shape, like.bits)


def _in_full(values: list[Ball]) -> dict[str, Array]:
    middles = [*map(approx_doubles, values)]
    radii = [
        _radius(x, _as_ball(middle, x)) if np.isfinite(middle).all() else inf
        for x, middle in zip(values, middles, strict=True)
    ]
    return {"exact": np.stack(middles), "radius": np.array(radii)}


def _in_factors(values: list[LowRank]) -> dict[str, Array]:
    """With orthonormal columns, a diagonal S, and zeros where the rank is lower."""
    found = []
    for x in values:
        u, s, v = map(approx_doubles, x.factors)
        p, sigma, adjoint = np.linalg.svd(s, full_matrices=False)
        rank = max(1, int(np.sum(sigma > approx_float(x.radius) / 16)))
        found.append((u @ p[:, :rank], np.diag(sigma[:rank]), v @ adjoint[:rank].conj().T))
    radii = [
        _radius(x, LowRank(cast(Factors, tuple(_as_ball(y, x.factors[1]) for y in factors))))
        for x, factors in zip(values, found, strict=True)
    ]
    rank, arrays = max(len(s) for _, s, _ in found), {"radius": np.array(radii)}
    for name, parts in zip("USV", zip(*found, strict=True), strict=True):
        widths = [(0, rank - x.shape[1]) for x in parts]
        padded = (
            np.pad(x, [k if name == "S" else (0, 0), k]) for x, k in zip(parts, widths, strict=True)
        )
        arrays[f"exact_{name}"] = np.stack([*padded])
    return arrays


def _exact(times: list[Node], values: list[Solution]) -> dict[str, Array]:
    t = {"t": np.array([approx_doubles(constant(t, 72)) for t in times])}
    factored = [x for x in values if isinstance(x, LowRank)]
    if factored and len(values) * prod(values[0].shape) > MAX_DENSE:
        return t | _in_factors(factored)
    return t | _in_full([x.in_full() if isinstance(x, LowRank) else x for x in values])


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


def as_npz(result: Result) -> bytes:
    file = io.BytesIO()
    np.savez(file, **(result.arrays or {}))
    return file.getvalue()
