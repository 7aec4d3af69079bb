"""The coefficients of a piece on two common bases, where that saves room."""

import numpy as np

from certify.search.arrays.conversion import Array, as_doubles
from certify.search.arrays.decompositions import leading_svd
from certify.search.taylor.encoding import Json

_SMALL = 48  # side


def _basis(columns: Array, negligible: float) -> Array:
    square = np.asarray(np.linalg.qr(columns.conj().T, mode="r")).conj().T
    p, s, _ = leading_svd(square, min(square.shape), 0)
    tails = np.sqrt(np.cumsum(s[::-1] ** 2))[::-1]
    return p[:, : max(1, int(np.sum(tails > max(negligible, 1e-15 * s[0]))))]


def compressed(rows: Array, shape: tuple[int, ...], negligible: float) -> Json | None:
    """Row k has the matrix of the coefficient k."""
    if len(shape) < 2 or min(shape) < _SMALL:
        return None
    c = rows.reshape(-1, *shape)
    u = _basis(np.hstack([*c]), negligible)
    held = u.conj().T @ c
    v = _basis(np.vstack([*held]).conj().T, negligible)
    cores = (held @ v).reshape(len(c), -1)
    if 2 * (cores.size + u.size + v.size) > rows.size:
        return None
    return {"coefficients": as_doubles(cores), "bases": [as_doubles(u), as_doubles(v)]}
