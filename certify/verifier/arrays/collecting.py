"""The same field in fewer passes over X: its terms s A X B with sparse A and B are collected."""

from collections import defaultdict
from functools import reduce

from ..language.graph import Node, add, matmul, mul, number
from ..language.sparse import selection
from .terms import Term, terms, tidied
from .times import STATE

_Chain = tuple[Node, ...]


def _is_sparse(term: Term, state: Node) -> bool:
    others = [tidied(a).op for a in term.chain if a is not state]
    return not term.scalar.inputs and others == ["sparse"] * (len(term.chain) - 1)


def _sum(pairs: list[tuple[Node, _Chain]], side: int) -> Node:
    """Of scalars times products, where an empty one is the identity."""
    products = (mul(s, reduce(matmul, x or [selection(range(side), side)])) for s, x in pairs)
    return tidied(reduce(add, products))


def collected(field: Node, state: Node) -> Node:
    summands, by_right = list[Node](), defaultdict[_Chain, list[tuple[Node, _Chain]]](list)
    for x in terms(field, STATE, False):
        whole = x.chain[0] if x.scalar is number(1) else mul(x.scalar, x.chain[0])
        expanded = terms(whole, STATE, True)
        if not state.shape or not all(_is_sparse(y, state) for y in expanded):
            summands.append(whole)
            continue
        for y in expanded:
            k = y.chain.index(state)
            by_right[y.chain[k + 1 :]].append((y.scalar, y.chain[:k]))
    only_right = []
    for right, lefts in by_right.items():
        if right and not any(left for _, left in lefts):
            only_right += [(s, right) for s, _ in lefts]
        else:
            term = matmul(_sum(lefts, state.shape[0]), state)
            summands.append(matmul(term, _sum([(number(1), right)], 0)) if right else term)
    if only_right:
        summands.append(matmul(state, _sum(only_right, 0)))
    return reduce(add, summands)
