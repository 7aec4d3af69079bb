"""A graph as a sum of terms, each a product of scalars and a chain of matrices."""

from dataclasses import dataclass
from functools import lru_cache, reduce

from ..language.graph import Node, fold, matmul, mul, number, transpose, walk
from ..language.sparse import kept_sparse

MAX_TERMS = 256


@dataclass(frozen=True)
class Term:
    scalar: Node
    chain: tuple[Node, ...]  # multiplied as matrices

    def scaled(self, scalar: Node) -> "Term":
        return Term(scalar if self.scalar is number(1) else mul(scalar, self.scalar), self.chain)


@lru_cache(maxsize=256)
def tidied(root: Node) -> Node:
    """The same value, in which sums and products of sparse constants are sparse."""

    def rule(a: Node, parts: list[Node]) -> Node:
        return kept_sparse(a if [*a.parts] == parts else a.with_parts(*parts))

    return fold(root, rule, {x: x for x in walk(root) if x.op == "sparse"})


def multiplied(chain: tuple[Node, ...]) -> Node:
    return tidied(reduce(matmul, chain))


def _sum_rule(a: Node, parts: list[list[Term]]) -> list[Term] | None:
    """For the operations that only add and scale."""
    if a.op == "neg":
        return [x.scaled(number(-1)) for x in parts[0]]
    if a.op == "add" and a.parts[0].shape == a.parts[1].shape:
        return parts[0] + parts[1]
    return None


def terms(root: Node, label: object, products: bool) -> list[Term]:
    """With `products`, matrix products are multiplied out too. What lacks `label` stays whole.

    `root` must be linear in the input `label`. A vector is only ever multiplied from the left.
    """

    def rule(a: Node, parts: list[list[Term]]) -> list[Term]:
        found = None
        if label in a.inputs and a.parts:
            found, side = _sum_rule(a, parts), int(label in a.parts[-1].inputs)
            if a.op in ("mul", "matmul"):
                other, moving = a.parts[1 - side], parts[side]
                if a.op == "mul" and not other.shape:
                    found = [x.scaled(other) for x in moving]
                elif a.op == "matmul" and products and len(other.shape) == 2:
                    other = other if side or a.shape[1:] else transpose(other)
                    before = side or not a.shape[1:]
                    left, right = ((other,), ()) if before else ((), (other,))
                    found = [Term(x.scalar, (*left, *x.chain, *right)) for x in moving]
        return found if found and len(found) <= MAX_TERMS else [Term(number(1), (a,))]

    return fold(root, rule, {})
