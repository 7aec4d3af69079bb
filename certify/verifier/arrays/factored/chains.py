"""A field that keeps a low rank: a sum of scalars times products of constants and X."""

from functools import lru_cache, partial, reduce
from itertools import pairwise

from ...language.graph import Node, entrywise, fold, matmul, mul, number, transpose, walk
from ...language.sparse import filled, is_zero, selection, transposed
from ...refusal import Cause, Refusal, expect
from ..terms import MAX_TERMS, Term, tidied
from ..times import STATE

MAX_RANK = 512  # columns of a basis, and of a source
MAX_FACTORS = 32  # of one term; repeated squaring would double them each time
_ENTRYWISE = {"mul": "an entrywise product or power", "abs2": "abs", "inv": "a division"}
_OTHERS = {
    "transpose": "a transpose of X",
    **dict.fromkeys(("conj", "real", "imag"), "a conjugate, real or imaginary part of X"),
    "sum": "a sum over the entries of X",
    **dict.fromkeys(("gather", "reshape"), "an array that is put together from parts of X"),
    "matmul": "a product of X and a vector",
}


def _refusal(what: str) -> Refusal:
    return Refusal("error", f"{what} is not a term that factors can follow", Cause.FULL_RANK)


def _obstacle(a: Node) -> Refusal:
    if STATE not in a.inputs:
        return _refusal("a matrix that varies other than by a scalar factor")
    if a.op in _OTHERS:
        return _refusal(_OTHERS[a.op])
    name = _ENTRYWISE.get(a.op, a.op)
    return Refusal("error", f"{name} does not keep a low rank", Cause.FULL_RANK)


def _flipped(op: str, x: Term) -> Term:
    if op == "transpose":
        return Term(x.scalar, tuple(tidied(transpose(a)) for a in reversed(x.chain)))
    return Term(entrywise(op, x.scalar), tuple(tidied(entrywise(op, a)) for a in x.chain))


def _ones(scalar: Node, shape: tuple[int, ...]) -> Term:
    return Term(scalar, (filled((shape[0], 1), 1), filled((1, shape[1]), 1)))


def _rule(thinnest: int, a: Node, parts: list[list[Term] | None]) -> list[Term] | None:
    """None for what is not a matrix. A matrix is thin if a side is below `thinnest`."""
    moving = STATE in a.inputs
    if len(a.shape) < 2:
        if moving:
            raise _obstacle(a)
        return None
    if not a.inputs and tidied(a).op == "sparse":
        return [] if is_zero(tidied(a)) else [Term(number(1), (tidied(a),))]
    found, scalars = None, [x for x in a.parts if not x.shape]
    match a.op, [x for x in parts if x is not None]:
        case "neg", [x]:
            found = [y.scaled(number(-1)) for y in x]
        case "mul", [x] if scalars:
            found = [y.scaled(scalars[0]) for y in x]
        case "add", [x]:
            found = [*x, _ones(scalars[0], a.shape)]
        case "add", [x, y]:
            found = x + y
        case "matmul", [x, y]:
            found = [Term(mul(p.scalar, q.scalar), p.chain + q.chain) for p in x for q in y]
        case "transpose" | "conj", [x] if not moving:
            found = [_flipped(a.op, y) for y in x]
    whole = [Term(number(1), (a,))]
    if found is None:
        if a.inputs and a.op != "input":
            raise _obstacle(a)
        return whole
    fits = len(found) <= MAX_TERMS and all(len(x.chain) <= MAX_FACTORS for x in found)
    if not a.inputs:  # of which a thin sum is cheaper as one matrix
        return found if fits and not (min(a.shape) < thinnest and found[1:]) else whole
    limit = f"the products pass the limit of {MAX_TERMS} terms, or of {MAX_FACTORS} factors in one"
    expect(fits, limit, Cause.FULL_RANK)
    return found


def cuts(chain: tuple[Node, ...], shape: tuple[int, ...]) -> list[int]:
    """The places between two factors at which a product is thin."""
    sides = enumerate((a.shape[1] for a in chain[:-1]), 1)
    return [k for k, side in sides if side < min(shape) and side <= MAX_RANK]


def _with_cut(x: Term, shape: tuple[int, ...]) -> Term:
    """A sparse matrix with few columns in use is the product of those and of a selection."""
    if cuts(x.chain, shape) or any(a.inputs for a in x.chain):
        return x
    for k, a in enumerate(x.chain):
        used = sorted({i % a.shape[1] for i in a.detail}) if a.op == "sparse" else []
        if 0 < len(used) < min(MAX_RANK + 1, *shape):
            rows = selection(used, a.shape[1])
            return Term(x.scalar, (*x.chain[: k + 1], transposed(rows), rows, *x.chain[k + 1 :]))
    raise Refusal(
        "error", "a constant is not written as a product of thin factors", Cause.FULL_RANK
    )


@lru_cache(maxsize=64)
def chains(field: Node) -> list[Term]:
    """It refuses, and names the obstacle, unless each term has X or is thin somewhere."""
    expect(len(field.shape) == 2, "only a matrix has factors", Cause.FULL_RANK)
    whole = (x for x in walk(field) if len(x.shape) < 2 and STATE not in x.inputs)
    known: dict[Node, list[Term] | None] = dict.fromkeys(whole)  # whose parts are not entered
    found = fold(field, partial(_rule, min(MAX_RANK + 1, *field.shape)), known)
    return [_with_cut(x, field.shape) for x in found or []]


def grouped(chain: tuple[Node, ...], places: list[int]) -> list[Node]:
    """The products between these places, each in an order that forms only thin matrices."""
    *groups, last = (chain[a:b] for a, b in pairwise([0, *places, len(chain)]))
    return [*(reduce(lambda b, a: matmul(a, b), x[::-1]) for x in groups), reduce(matmul, last)]
