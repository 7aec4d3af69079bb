"""Comparisons: of the time with a constant, or of constant arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from operator import eq, le, lt, ne
from typing import Any

from ..refusal import expect
from .array_rules import PENDING, Arrays, common, is_constant
from .faults import Fault
from .graph import Node, Shape, minus, node, variable

MAX_COMPARISONS = 32  # in one condition
TIME = variable("problem.t")
_SIGNS: dict[str, Callable[[Any, Any], bool]] = {"<": lt, "<=": le, "==": eq, "!=": ne}


@dataclass(frozen=True)
class Condition:
    """NumPy's booleans. They have a type of their own since they do not add up like 0 and 1."""

    shape: Shape
    choose: Callable[[Node, Node], Node]  # between two arrays of one shape, at least this large
    comparisons: int = 1


def _truths(arrays: Arrays, a: Node, sign: str, b: Node, shape: Shape) -> list[int]:
    holds = _SIGNS[sign]
    if arrays.version >= 3 and not (a.inputs or b.inputs or a.is_complex or b.is_complex):
        return [int(holds(x, 0)) for x in arrays.enclosures.signs(minus(*arrays.paired(a, b)))]
    arrays.spend(8 * prod(shape))
    left, right = (arrays.exact.within_reach(arrays.broadcast(x, shape)) for x in (a, b))
    pairs = zip(left, right, strict=True)
    truths = [int(holds(x, y)) for x, y in pairs if x is not None and y is not None]
    kind = "real constants" if arrays.version >= 3 else "exact values"
    message = f"a comparison needs t itself on one side, or {kind}"
    expect(len(truths) == len(left), message, Fault.COMPARISON)
    return truths


def compare(arrays: Arrays, a: Node, sign: str, b: Node) -> Condition:
    if sign[0] == ">":
        a, sign, b = b, sign.replace(">", "<"), a
    if TIME in (a, b):
        expect(sign[0] == "<", "t can only be compared by <, <=, > or >=")
        other = b if a is TIME else a
        constant = not other.shape and not other.is_complex and is_constant(other)
        expect(constant, "t can only be compared with a real scalar that is free of t and X")
        less = node("less", (a, b), (), sign == "<")
        return Condition((), lambda yes, no: node("where", (less, yes, no), yes.shape))

    shape = common(a.shape, b.shape)
    if a.inputs | b.inputs == PENDING.inputs:
        return Condition(
            shape, lambda yes, no: arrays.gather([yes, no], yes.shape, range(yes.size))
        )
    mask = arrays.literal(shape, _truths(arrays, a, sign, b, shape))

    def choose(yes: Node, no: Node) -> Node:
        spread = Arrays.broadcast(arrays, mask, yes.shape)  # as a list of positions
        holds = mask.detail if spread is mask else (mask.detail[i] for i in spread.detail)
        positions = (i if x else yes.size + i for i, x in enumerate(holds))
        return arrays.gather([yes, no], yes.shape, positions)

    return Condition(shape, choose)


def _counted(parts: int) -> int:
    expect(parts <= MAX_COMPARISONS, f"a condition passes the limit of {MAX_COMPARISONS} parts")
    return parts


def joined(sign: str, a: Condition, b: Condition) -> Condition:
    def choose(yes: Node, no: Node) -> Node:
        second = b.choose(yes, no)
        return a.choose(yes, second) if sign == "|" else a.choose(second, no)

    return Condition(common(a.shape, b.shape), choose, _counted(a.comparisons + b.comparisons))


def negated(a: Condition) -> Condition:
    return Condition(a.shape, lambda yes, no: a.choose(no, yes), _counted(a.comparisons + 1))


def where(arrays: Arrays, condition: Condition, yes: Node, no: Node) -> Node:
    shape = common(condition.shape, yes.shape, no.shape)
    return condition.choose(arrays.broadcast(yes, shape), arrays.broadcast(no, shape))
