"""The same value with less work: F(K V^H) V never forms what a product would shrink again.

Only the laws of sums, products and transposes are used. Parts that do not vary along a flow come
together, so that they are computed once.
"""

from functools import lru_cache, partial, reduce

from ..language.graph import Node, add, entrywise, matmul, mul, node, transpose
from .times import rewritten, varies

_LONGEST = 8  # factors of a product whose best order is sought
_MOST_TERMS = 64  # of a sum that is multiplied out; nested ones would double at each level


def _is_product(a: Node) -> bool:
    return a.op == "matmul" and varies(a) and all(len(x.shape) == 2 for x in a.parts)


def _is_multiple(a: Node) -> bool:
    return a.op == "mul" and len({x.shape for x in a.parts}) == 2


@lru_cache(maxsize=4096)
def _flipped(op: str, a: Node) -> Node:
    """The transpose or the conjugate, moved inward so that two of them cancel."""
    plain = transpose(a) if op == "transpose" else entrywise(op, a)
    if plain is a or not varies(a):
        return plain
    if a.op == op:
        return a.parts[0]
    if a.op in ("add", "neg", "transpose") or _is_multiple(a) or _is_product(a):
        order = a.parts[::-1] if (op, a.op) == ("transpose", "matmul") else a.parts
        return node(a.op, tuple(_flipped(op, x) for x in order), plain.shape)
    return plain


@lru_cache(maxsize=4096)
def _factors(a: Node) -> tuple[Node, ...]:
    factors = _factors(a.parts[0]) + _factors(a.parts[1]) if _is_product(a) else (a,)
    return factors if len(factors) <= _LONGEST else (a,)


@lru_cache(maxsize=4096)
def _stored(a: Node) -> int:
    """Its entries, or for a sparse matrix what they cost beside those of a full one."""
    if a.op == "sparse":
        return min(a.size, 8 * len(a.detail))
    parts = [x for x in a.parts if x.shape]
    if a.op in ("matmul", "transpose", "conj", "neg", "add", "mul") and parts:
        costs = [*map(_stored, parts)]
        if all(cost < x.size for cost, x in zip(costs, parts, strict=True)):
            return min(a.size, sum(costs))
    return a.size


@lru_cache(maxsize=4096)
def _ordered(factors: tuple[Node, ...]) -> tuple[int, Node]:
    """The cheapest order, and its multiplications at each evaluation."""
    options = [(0, factors[0])] if len(factors) == 1 else []
    for k in range(1, len(factors)):
        (first, a), (second, b) = _ordered(factors[:k]), _ordered(factors[k:])
        cost = min(_stored(a) * b.shape[1], a.shape[0] * _stored(b))
        cost *= 1024 if varies(a) or varies(b) else 1
        options.append((first + second + cost, matmul(a, b)))
    return min(options, key=lambda option: option[0])


@lru_cache(maxsize=4096)
def _terms(a: Node) -> int:
    opens = varies(a) and (a.op in ("add", "neg") or _is_multiple(a))
    return sum(_terms(x) for x in a.parts if x.shape) if opens else 1


@lru_cache(maxsize=4096)
def _product(a: Node, b: Node) -> Node:
    for side, times in ((a, partial(_product, b=b)), (b, partial(_product, a))):
        if not varies(side):
            continue
        if side.op == "neg":
            return entrywise("neg", times(side.parts[0]))
        if _is_multiple(side):
            return mul(*(times(x) if x.shape else x for x in side.parts))
        shrinks = a.shape[0] * b.shape[1] < side.size or _stored(side) < side.size
        shrinks = shrinks and _terms(side) <= _MOST_TERMS
        if side.op == "add" and shrinks and all(x.shape for x in side.parts):
            return add(*map(times, side.parts))
    return _ordered(_factors(a) + _factors(b))[1]


def _entrywise_product(a: Node, b: Node) -> Node:
    """With its scalars in front and as one, so that a real factor stays real."""
    factors = [y for x in (a, b) for y in (x.parts if _is_multiple(x) and varies(x) else (x,))]
    scalars, arrays = ([x for x in factors if bool(x.shape) == kind] for kind in (False, True))
    return reduce(mul, [*scalars, reduce(mul, arrays)])


def regrouped(root: Node) -> Node:
    def rule(a: Node) -> Node:
        if a.op in ("transpose", "conj"):
            return _flipped(a.op, a.parts[0])
        if a.op == "mul" and a.shape and varies(a):
            return _entrywise_product(*a.parts)
        return _product(*a.parts) if _is_product(a) else a

    return rewritten(root, rule)
