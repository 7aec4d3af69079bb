"""A field's derivative as one sparse matrix, on the entries of its direction."""

from typing import Any

import numpy as np
from scipy import sparse

from certify.search.arrays.approx_field import in_full
from certify.search.arrays.conversion import Array
from certify.verifier.arrays.derivative import DIRECTION
from certify.verifier.language.graph import Node, walk

_PER_ROW, _FEW = 64, 1 << 20  # stored entries, past both of which it does not count as sparse


def _moving(y: Node, known: dict[Node, Array], most: int) -> Any:
    """The matrix that `y` applies to its part that has the direction, if that is sparse."""
    side = int(DIRECTION in y.parts[-1].inputs and len(y.parts) == 2)
    part = y.parts[side]
    if y.op in ("neg", "reshape"):
        return sparse.identity(y.size) * (-1 if y.op == "neg" else 1)
    if y.op == "transpose":
        return sparse.identity(y.size, format="csr")[
            np.arange(y.size).reshape(part.shape).T.ravel()
        ]
    if y.op == "mul" and part.shape == y.shape:
        return sparse.diags(np.broadcast_to(in_full(known[y.parts[1 - side]])[0], y.shape).ravel())
    if y.op != "matmul" or len(y.parts[1 - side].shape) < 2:
        return None
    other: Any = known[y.parts[1 - side]]
    a = other if sparse.issparse(other) else sparse.csr_array(other[0])
    copies = sparse.identity(part.size // a.shape[side])
    if a.nnz * copies.shape[0] > most:
        return None
    return sparse.kron(a, copies) if side else sparse.kron(copies, a.T)


def sparse_jacobian(change: Node, known: dict[Node, Array]) -> Any:
    """`known` has its coefficients. None if it is not sparse, or not linear over the complex."""
    maps, most = dict[Node, Any](), max(_FEW, _PER_ROW * change.size)
    for y in walk(change, known):
        inner = [maps[x] for x in y.parts if x in maps]
        if y.op == "input":
            maps[y] = sparse.identity(y.size, format="csr")
        elif y.op == "add" and y.parts[0].shape == y.parts[1].shape:
            maps[y] = inner[0] + inner[1]
        elif y.op == "gather":
            blocks = [maps.get(x, sparse.csr_array((x.size, change.size))) for x in y.parts]
            zero = sparse.csr_array((1, change.size))
            maps[y] = sparse.vstack([*blocks, zero], format="csr")[np.array(y.detail)]
        elif y.size <= most and (outer := _moving(y, known, most)) is not None:
            maps[y] = sparse.csr_array(outer) @ inner[0]
        else:
            return None
        if maps[y].nnz > most:
            return None
    return maps[change]
