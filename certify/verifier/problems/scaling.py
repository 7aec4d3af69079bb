"""An expression in a form that fixed point can evaluate, where exponentials are far from 1.

1 / cosh(12000) is tiny, but cosh(12000) is past every limit. So each value is also kept as m e^a,
and quotients, roots and logarithms are taken of that form. The operation `step` is a constant, 0
or 1, that is chosen for each piece. The result has the same value for either choice.
"""

from fractions import Fraction
from typing import NamedTuple

from ..language.graph import Node, add, entrywise, fold, minus, mul, number

_ZERO, _ONE, _TWO, _HALF = number(0), number(1), number(2), number(Fraction(1, 2))


class _Split(NamedTuple):
    """value = mantissa e^exponent, and one of those two has the shape of the value."""

    value: Node
    mantissa: Node
    exponent: Node = _ZERO
    divided: bool = False  # whether an exponential stands in a divisor


def _grown(mantissa: Node, exponent: Node) -> Node:
    return mul(mantissa, entrywise("exp", exponent))


def _rule(node: Node, parts: list[_Split]) -> _Split:
    plain = node.with_parts(*(x.value for x in parts))
    if node.op == "exp":
        return _Split(plain, _ONE, parts[0].value)
    if node.op == "tanh":  # it is odd, so the exponential can be kept small
        sign = minus(mul(_TWO, entrywise("step", parts[0].value)), _ONE)
        small = entrywise("exp", mul(mul(number(-2), sign), parts[0].value))
        plain = mul(sign, minus(mul(_TWO, entrywise("inv", add(small, _ONE))), _ONE))
        return _Split(plain, plain)
    if all(x.exponent is _ZERO for x in parts):
        return _Split(plain, plain)
    (_, m, a, divided), (_, n, b, other) = parts[0], parts[-1]
    match node.op:
        case "neg":
            return _Split(plain, _applied(node, m), a, divided)
        case "add":  # the larger exponent is taken out
            gap = minus(a, b)
            lead = mul(entrywise("step", gap), gap)
            both = add(_grown(m, minus(gap, lead)), _grown(n, entrywise("neg", lead)))
            return _Split(plain, both, add(b, lead))
        case "mul" | "abs2":
            m, a, divided = mul(m, n), add(a, b), divided or other
        case "inv":
            m, a, divided = _applied(node, m), entrywise("neg", a), True
        case "sqrt":
            m, a = _applied(node, m), mul(_HALF, a)
        case "log":
            plain = add(_applied(node, m), a)
            return _Split(plain, plain)
        case _:
            return _Split(plain, plain)
    return _Split(_grown(m, a) if divided else plain, m, a, divided)


def _applied(like: Node, x: Node) -> Node:
    return entrywise(like.op, x, like.detail)


def scaled(root: Node) -> Node:
    """The same function. Wherever it can be evaluated, `root` is defined and equal to it."""
    return fold(root, _rule, dict[Node, _Split]()).value
