"""A field that keeps a low rank: a sum of scalars times products of constants and X."""

from functools import lru_cache, reduce
from itertools import pairwise

from ...language.graph import Node, entrywise, fold, matmul, mul, number, transpose, walk
from ...language.sparse import filled, is_zero
from ...refusal import Cause, Refusal, expect
from ..terms import MAX_TERMS, Term, tidied
from ..times import STATE

MAX_RANK = 512  # columns of a basis, and of a source
_NAMES = {
    "mul": "an entrywise product or power",
    "transpose": "a transpose of X",
    "sum": "a sum over the entries of X",
    "gather": "an array that is put together from parts of X",
    "matmul": "a product with a vector",
    "abs2": "abs",
    "inv": "a division",
}


def _refusal(what: str) -> Refusal:
    return Refusal("error", f"{what} does not keep a low rank", Cause.FULL_RANK)


def _flipped(op: str, x: Term) -> Term:
    if op == "transpose":
        return Term(x.scalar, tuple(tidied(transpose(a)) for a in reversed(x.chain)))
    return Term(entrywise(op, x.scalar), tuple(tidied(entrywise(op, a)) for a in x.chain))


def _ones(scalar: Node, shape: tuple[int, ...]) -> Term:
    return Term(scalar, (filled((shape[0], 1), 1), filled((1, shape[1]), 1)))


def _rule(a: Node, parts: list[list[Term] | None]) -> list[Term] | None:
    """None for what is not a matrix."""
    moving = STATE in a.inputs
    if len(a.shape) < 2:
        if moving:
            raise _refusal(_NAMES.get(a.op, a.op))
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
        case "matmul", [x, y] if len(x) * len(y) <= MAX_TERMS:
            found = [Term(mul(p.scalar, q.scalar), p.chain + q.chain) for p in x for q in y]
        case "transpose" | "conj", [x] if not moving:
            found = [_flipped(a.op, y) for y in x]
    thin = not a.inputs and min(a.shape) <= MAX_RANK and found and len(found) > 1
    if found is not None and len(found) <= MAX_TERMS and not (thin and a.shape[0] != a.shape[1]):
        return found
    if a.inputs and a.op != "input":
        name = _NAMES.get(a.op, a.op) if moving else "a matrix that varies other than by a factor"
        raise _refusal(name)
    return [Term(number(1), (a,))]


def cuts(chain: tuple[Node, ...], shape: tuple[int, ...]) -> list[int]:
    """The places between two factors at which a product is thin."""
    sides = enumerate((a.shape[1] for a in chain[:-1]), 1)
    return [k for k, side in sides if side < min(shape) and side <= MAX_RANK]


@lru_cache(maxsize=64)
def chains(field: Node) -> list[Term]:
    """It refuses, and names the obstacle, unless each term has X or is thin somewhere."""
    expect(len(field.shape) == 2, "only a matrix has factors", Cause.FULL_RANK)
    whole: dict[Node, list[Term] | None] = {x: None for x in walk(field) if not x.inputs}
    whole = {x: None for x in whole if len(x.shape) < 2}  # so that their parts are not entered
    found = fold(field, _rule, whole) or []
    for x in found:
        if not (cuts(x.chain, field.shape) or any(a.inputs for a in x.chain)):
            raise _refusal("a constant that is not written as a product of thin factors")
    return found


def grouped(chain: tuple[Node, ...], places: list[int]) -> list[Node]:
    """The products between these places, each in an order that forms only thin matrices."""
    *groups, last = (chain[a:b] for a, b in pairwise([0, *places, len(chain)]))
    return [*(reduce(lambda b, a: matmul(a, b), x[::-1]) for x in groups), reduce(matmul, last)]
