"""The size of the work that a graph asks for, in any arithmetic."""

from functools import lru_cache

from ..arrays.terms import tidied
from ..language.graph import Node, fold

FUNCTIONS = ("exp", "sin", "cos", "tanh", "log", "arctan", "sqrt", "inv", "abs")


def entries(a: Node) -> int:
    """Those that are stored."""
    return len(a.detail) if a.op == "sparse" else a.size


def multiplications(a: Node) -> int:
    """Of a matrix product, either of whose factors may be sparse."""
    left, right = (x if x.inputs else tidied(x) for x in a.parts)
    return min(entries(left) * right.size, left.size * entries(right)) // right.shape[0]


@lru_cache(maxsize=64)
def heaviest(field: Node) -> Node:
    """With the larger branch in the place of each `where`."""

    def rule(a: Node, parts: list[tuple[Node, int]]) -> tuple[Node, int]:
        if a.op == "where":
            return max(parts[1:], key=lambda x: x[1])
        new = tuple(x for x, _ in parts)
        weight = entries(a) + sum(x for _, x in parts)
        return a if new == a.parts else a.with_parts(*new), weight

    return fold(field, rule, {})[0]
