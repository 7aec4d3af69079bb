"""The growth from terms that couple each entry to a few others."""

from collections import defaultdict
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add

from ...arithmetic.ball import Ball, Shape, imaginary_unit
from ...arithmetic.discs import Discs
from ...language import sparse
from ...language.graph import Node, fold, transpose
from ...refusal import MAX_DENSE, require
from ..derivative import DIRECTION
from ..terms import tidied
from ..values import Values

# (a, b, mirrored): entry [i, k] takes E[i + a, k + b], or its conjugate. Vectors have b = 0.
Offset = tuple[int, int, bool]
Stencil = dict[Offset, Discs]  # each coefficient is 0 wherever its entry of E does not exist
CENTRE: Offset = (0, 0, False)
_MOST_OFFSETS = 128
_SMALL = 16  # side of a full constant matrix that is taken apart into its diagonals


@lru_cache(maxsize=256)
def _diagonals(a: Node) -> dict[int, Node] | None:
    """A constant matrix as a sum of matrices with one diagonal each, by column minus row."""
    a = tidied(a)
    if a.inputs or len(a.shape) < 2 or (a.op != "sparse" and max(a.shape) > _SMALL):
        return None
    a, n = sparse.as_sparse(a), a.shape[1]
    groups = defaultdict(list)
    for index, k in enumerate(a.detail):
        groups[k % n - k // n].append(index)
    if len(groups) > _MOST_OFFSETS:
        return None
    return {
        d: sparse.sparse(sparse.picked(a.parts[0], at), a.shape, [a.detail[i] for i in at])
        for d, at in groups.items()
    }


def _factor(y: Node) -> tuple[dict[int, Node] | None, bool]:
    """Of a product: the diagonals of its matrix, and whether they act on the first axis."""
    left = DIRECTION in y.parts[1].inputs
    if left or y.shape[1:]:
        return _diagonals(y.parts[not left]), left
    return _diagonals(transpose(y.parts[1])), True


def _moved(offset: Offset, d: int, left: bool) -> Offset:
    a, b, mirrored = offset
    return (a + d, b, mirrored) if left else (a, b - d, mirrored)


def _offsets(y: Node, parts: list[set[Offset] | None]) -> set[Offset] | None:
    if DIRECTION not in y.inputs:
        return set()
    if y.op == "input":
        return {CENTRE}
    if None in parts:
        return None
    inner = set[Offset]().union(*filter(None, parts))
    same = all(x.shape == y.shape for x in y.parts if DIRECTION in x.inputs)
    found = inner if same and y.op in ("add", "neg", "mul") else None
    if y.op in ("conj", "real", "imag"):
        found = {(a, b, mirrored) for a, b, _ in inner for mirrored in (False, True)}
    elif y.op == "matmul":
        diagonals, left = _factor(y)
        found = {_moved(x, d, left) for x in inner for d in diagonals} if diagonals else None
    return found if found and len(found) <= min(_MOST_OFFSETS, 2 * MAX_DENSE // y.size) else None


@lru_cache(maxsize=256)
def offsets(change: Node) -> set[Offset] | None:
    """Those that its stencil may have, or None if it has none."""
    return fold(change, _offsets, {})


def _collected(pairs: list[tuple[Offset, Discs]]) -> Stencil:
    stencil: Stencil = {}
    for offset, c in pairs:
        stencil[offset] = stencil[offset] + c if offset in stencil else c
    return stencil


def _conjugated(stencil: Stencil) -> Stencil:
    return {(a, b, not mirrored): c.conj() for (a, b, mirrored), c in stencil.items()}


def _full(c: Discs, shape: Shape, values: Values) -> Discs:
    if c.centre.shape == shape:
        return c
    ones = sparse.filled((shape[0], 1), 1), sparse.filled((1, (*shape, 1)[1]), 1)
    return c * (values.of(ones[0]) @ values.of(ones[1])).reshaped(shape)


def stencil_of(change: Node, values: Values) -> Stencil:
    """`offsets(change)` must not be None. A coefficient at the centre may be one scalar."""

    def rule(y: Node, parts: list[Stencil]) -> Stencil:
        if DIRECTION not in y.inputs:
            return {}
        if y.op == "input":
            return {CENTRE: Discs(values.number(1))}
        if y.op == "add":
            return _collected([*parts[0].items(), *parts[1].items()])
        side = int(DIRECTION in y.parts[-1].inputs and len(parts) == 2)
        inner, moving = parts[side], y.parts[side]
        if y.op == "conj":
            return _conjugated(inner)
        if y.op == "matmul":
            diagonals, left = _factor(y)
            return _collected(
                [
                    (_moved(x, d, left), values.product(a, _full(c, moving.shape, values), left))
                    for x, c in inner.items()
                    for d, a in (diagonals or {}).items()
                ]
            )
        if y.op in ("neg", "mul"):
            w = values.of(y.parts[1 - side]) if y.op == "mul" else None
            return {x: c * w if w else -c for x, c in inner.items()}
        half = values.number(Fraction(1, 2))  # what is left is `real` or `imag`
        w = Discs(half if y.op == "real" else -half * imaginary_unit(half.bits))
        inner = {x: c * w for x, c in inner.items()}
        return _collected([*inner.items(), *_conjugated(inner).items()])

    return fold(change, rule, {})


@lru_cache(maxsize=512)
def _shift(n: int, d: int) -> Node:
    rows = range(max(0, -d), min(n, n - d))
    return sparse.ones_at((n, n), [i * (n + 1) + d for i in rows])


def shifted(x: Discs, a: int, b: int, values: Values) -> Discs:
    """Entry [i, k] is x[i + a, k + b], or 0 if there is none."""
    x = values.product(_shift(x.centre.shape[0], a), x, left=True) if a else x
    return values.product(_shift(x.centre.shape[1], -b), x, left=False) if b else x


def couplings(stencil: Stencil, values: Values, norm: str) -> dict[Offset, Ball]:
    """Above the entries of the real matrix M whose largest row sum bounds the growth in `norm`."""
    if norm == "max":
        entries = stencil
    else:  # the adjoint, or the Hermitian part
        turned = [
            ((-a, -b, mirrored), shifted(c if mirrored else c.conj(), -a, -b, values))
            for (a, b, mirrored), c in stencil.items()
            if a or b
        ]
        if norm != "sum":
            half = Discs(values.number(Fraction(1, 2)))
            own = [(x, c) for x, c in stencil.items() if any(x[:2])]
            turned = [(x, c * half) for x, c in _collected(turned + own).items()]
        entries = dict(turned) | {x: c for x, c in stencil.items() if not any(x[:2])}
    return {x: c.real_parts() if x == CENTRE else c.moduli() for x, c in entries.items()}


def rate(change: Node, values: Values, norm: str, weights: Ball | None) -> Fraction:
    """In the Frobenius norm, any positive weights W give the bound max (M W) / W."""
    entries = couplings(stencil_of(change, values), values, norm)
    if weights is None:
        return reduce(add, entries.values()).most()
    require(weights.least() > 0, "a weight is not positive")
    w = Discs(weights.as_constant())
    sums = (m * shifted(w, a, b, values).centre for (a, b, _), m in entries.items())
    return (reduce(add, sums) * w.centre.inv()).most()
