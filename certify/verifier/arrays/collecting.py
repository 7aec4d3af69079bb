"""The same field in fewer passes over X: its terms s A X B are collected by B, or else by A."""

from collections import defaultdict
from functools import reduce

from ..language.graph import Node, add, matmul, mul, number
from ..language.sparse import selection
from .terms import Term, terms, tidied
from .times import STATE, varies

_Chain = tuple[Node, ...]
_Groups = defaultdict[_Chain, list[tuple[Node, _Chain]]]  # by one side: scalars and other sides
_SMALL = 128  # side, up to which sums of full matrices are formed


def _sides(term: Term, state: Node) -> tuple[_Chain, _Chain] | None:
    """A and B, if they are fixed and cheap to add."""
    if varies(term.scalar) or [*filter(varies, term.chain)] != [state]:
        return None
    k = term.chain.index(state)
    sides = term.chain[:k], term.chain[k + 1 :]
    for chain, side in zip(sides, state.shape, strict=False):
        is_sparse = not term.scalar.inputs and all(tidied(a).op == "sparse" for a in chain)
        if side > _SMALL and not is_sparse:
            return None
    return sides


def _sum(pairs: list[tuple[Node, _Chain]], side: int) -> Node:
    """Of scalars times products, where an empty one is the identity."""
    products = (mul(s, reduce(matmul, x or [selection(range(side), side)])) for s, x in pairs)
    return tidied(reduce(add, products))


def collected(field: Node, state: Node) -> Node:
    summands, by_right, by_left = list[Node](), _Groups(list), _Groups(list)
    for x in terms(field, STATE, False):
        whole = x.chain[0] if x.scalar is number(1) else mul(x.scalar, x.chain[0])
        expanded = terms(whole, STATE, True)
        found = [(y.scalar, sides) for y in expanded if (sides := _sides(y, state))]
        if not state.shape or len(found) < len(expanded):
            summands.append(whole)
            continue
        for scalar, (left, right) in found:
            by_right[right].append((scalar, left))
    for right, lefts in by_right.items():
        if right and len({left for _, left in lefts}) == 1:
            by_left[lefts[0][1]] += [(s, right) for s, _ in lefts]
        else:
            term = matmul(_sum(lefts, state.shape[0]), state)
            summands.append(matmul(term, tidied(reduce(matmul, right))) if right else term)
    for left, rights in by_left.items():
        term = matmul(tidied(reduce(matmul, left)), state) if left else state
        summands.append(matmul(term, _sum(rights, state.shape[1])))
    return reduce(add, summands)
