"""The derivative of a field with respect to its unknown, as a graph."""

from functools import lru_cache, reduce

from ..language.graph import Node, add, entrywise, fold, minus, mul, node, number, variable
from .times import STATE

DIRECTION = "direction"  # a label
_ONE = number(1)


def direction_of(state: Node) -> Node:
    return variable(DIRECTION, state.shape, state.is_complex)


def slope_of(y: Node) -> Node:
    """f'(x), where y is f(x)."""
    (x,) = y.parts
    return {
        "exp": lambda: y,
        "inv": lambda: entrywise("neg", mul(y, y)),
        "log": lambda: entrywise("inv", x),
        "sqrt": lambda: entrywise("inv", add(y, y)),
        "sin": lambda: entrywise("cos", x),
        "cos": lambda: entrywise("neg", entrywise("sin", x)),
        "tanh": lambda: minus(_ONE, mul(y, y)),
        "arctan": lambda: entrywise("inv", add(_ONE, mul(x, x))),
    }[y.op]()


def _rule(y: Node, changes: list[Node | None]) -> Node | None:
    """None stands for 0."""
    if y.op == "input" or not any(changes):
        return direction_of(y) if y.op == "input" and y.detail == STATE else None
    if y.op == "gather":
        zeros = (node("gather", (number(0),), x.shape, (0,) * x.size) for x in y.parts)
        return y.with_parts(*(d or zero for d, zero in zip(changes, zeros, strict=True)))
    if y.op in ("mul", "matmul"):
        (a, b), (da, db) = y.parts, changes
        changes = [da and y.with_parts(da, b), db and y.with_parts(a, db)]
    d, x = reduce(add, filter(None, changes)), y.parts[0]
    if y.op in ("add", "mul", "matmul"):
        return d if d.shape == y.shape else node("gather", (d,), y.shape, (0,) * y.size)
    if y.op in ("neg", "conj", "real", "imag", "transpose", "sum", "reshape"):
        return y.with_parts(d)
    if y.op in ("abs", "abs2"):
        along = entrywise("real", mul(entrywise("conj", x), d))
        return mul(number(2) if y.op == "abs2" else entrywise("inv", y), along)
    return mul(slope_of(y), d)


@lru_cache(maxsize=64)
def derivative(field: Node) -> Node | None:
    """The rate at which `field` changes when its unknown moves along the input `DIRECTION`."""
    return fold(field, _rule, {})
