"""Comparisons: of the time with a constant, or of exact arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod

from ..refusal import expect
from .array_rules import PENDING, Arrays, common
from .graph import Node, Shape, node, variable

MAX_COMPARISONS = 32  # in one condition
TIME = variable("problem.t")


@dataclass(frozen=True)
class Condition:
    """NumPy's booleans. They have a type of their own since they do not add up like 0 and 1."""

    shape: Shape
    choose: Callable[[Node, Node], Node]  # between two arrays of one shape, at least this large
    comparisons: int = 1


def compare(arrays: Arrays, a: Node, sign: str, b: Node) -> Condition:
    if sign[0] == ">":
        a, b = b, a
    strictly = "=" not in sign
    if TIME in (a, b):
        other = b if a is TIME else a
        constant = not other.shape and not other.is_complex and other.inputs <= PENDING.inputs
        expect(constant, "t can only be compared with a real scalar that is free of t and X")
        less = node("less", (a, b), (), strictly)
        return Condition((), lambda yes, no: node("where", (less, yes, no), yes.shape))

    shape = common(a.shape, b.shape)
    if a.inputs | b.inputs == PENDING.inputs:
        return Condition(
            shape, lambda yes, no: arrays.gather([yes, no], yes.shape, range(yes.size))
        )
    arrays.spend(8 * prod(shape))
    left, right = (arrays.exact.within_reach(arrays.broadcast(x, shape)) for x in (a, b))
    pairs = zip(left, right, strict=True)
    truths = [
        int(x < y if strictly else x <= y) for x, y in pairs if x is not None and y is not None
    ]
    expect(len(truths) == len(left), "a comparison needs t itself on one side, or exact values")
    mask = arrays.literal(shape, truths)

    def choose(yes: Node, no: Node) -> Node:
        spread = Arrays.broadcast(arrays, mask, yes.shape)  # as a list of positions
        holds = mask.detail if spread is mask else (mask.detail[i] for i in spread.detail)
        positions = (i if x else yes.size + i for i, x in enumerate(holds))
        return arrays.gather([yes, no], yes.shape, positions)

    return Condition(shape, choose)


def joined(sign: str, a: Condition, b: Condition) -> Condition:
    count = a.comparisons + b.comparisons
    expect(count <= MAX_COMPARISONS, f"a condition passes the limit of {MAX_COMPARISONS} parts")

    def choose(yes: Node, no: Node) -> Node:
        second = b.choose(yes, no)
        return a.choose(yes, second) if sign == "|" else a.choose(second, no)

    return Condition(common(a.shape, b.shape), choose, count)


def where(arrays: Arrays, condition: Condition, yes: Node, no: Node) -> Node:
    shape = common(condition.shape, yes.shape, no.shape)
    return condition.choose(arrays.broadcast(yes, shape), arrays.broadcast(no, shape))
