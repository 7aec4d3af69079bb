"""The order of times, and the cutting of a flow where its field switches."""

from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from itertools import pairwise

from ..language.entries import exact_value
from ..language.graph import Node, Shape, add, fold, minus, mul, number, substitute, variable, walk
from ..refusal import MAX_PIECES, Refusal, expect
from .values import constant

TIME, STATE = variable("time"), "state"  # the inputs of a flow's field; the second is a label
_Form = dict[Hashable, Fraction]  # a combination of entries of nodes, and of 1 as None


def unknown(shape: Shape, is_complex: bool) -> Node:
    return variable(STATE, shape, is_complex)


def varies(a: Node) -> bool:
    """Along a flow."""
    return not a.inputs.isdisjoint((TIME.detail, STATE))


def rewritten(root: Node, rule: Callable[[Node], Node]) -> Node:
    """From the leaves up, `rule` replaces each node, whose parts are replaced already."""
    return fold(root, lambda a, new: rule(a if [*a.parts] == new else a.with_parts(*new)), {})


def _sum(a: _Form, b: _Form, factor: Fraction | int) -> _Form:
    terms = {key: a.get(key, 0) + factor * b.get(key, 0) for key in a | b}
    return {key: Fraction(weight) for key, weight in terms.items() if weight}


@lru_cache(maxsize=1 << 14)
def _form(a: Node, index: int = 0) -> _Form:
    """One entry, so that pi / 4 + pi / 4 is seen to be pi / 2."""
    if a.op == "exact":
        return _sum({}, {None: a.detail[index]}, 1)
    if a.op == "reshape":
        return _form(a.parts[0], index)
    if a.op == "gather":
        position = a.detail[index]
        for part in a.parts:
            if position < part.size:
                return _form(part, position) if position >= 0 else {}
            position -= part.size
    if a.op == "neg":
        return _sum({}, _form(a.parts[0], index), -1)
    if a.op in ("add", "mul"):
        x, y = (_form(part, index if part.shape else 0) for part in a.parts)
        if a.op == "add":
            return _sum(x, y, 1)
        for first, second in ((x, y), (y, x)):
            if first.keys() <= {None}:
                return _sum({}, second, first.get(None, 0))
    entries = None if a.inputs or a.is_complex else exact_value(a)
    return _sum({}, {None: entries[index]} if entries else {(a, index): Fraction(1)}, 1)


def order(a: Node, b: Node) -> int:
    """The sign of a - b, for real scalars."""
    difference = minus(a, b)
    expect(not difference.inputs, "a time must not depend on the solution")
    form = _form(difference)
    if form.keys() <= {None}:
        return (form.get(None, 0) > 0) - (form.get(None, 0) < 0)
    for bits in (64, 1024):
        ball = constant(difference, bits)
        if ball.lower() > 0:
            return 1 if ball.least() > 0 else -1
    raise Refusal("rejected", "two times may be equal; write them in the same way")


def between(start: Node, end: Node, share: Fraction) -> Node:
    return add(start, mul(number(share), minus(end, start)))


def settled(root: Node, time: Node = TIME) -> Node:
    """With every comparison decided at `time`, and without the branches that are not taken."""

    def rule(a: Node) -> Node:
        if a.op == "less":
            sign = order(*(substitute(x, {TIME: time}) for x in a.parts))
            return number(int(sign < 0 or (sign == 0 and not a.detail)))
        return a.parts[1 if a.parts[0].detail[0] else 2] if a.op == "where" else a

    return rewritten(root, rule)


def _break_point(comparison: Node) -> Node:
    difference = minus(*comparison.parts)
    moving = [key for key in _form(difference) if isinstance(key, tuple) and key[0].inputs]
    expect(moving == [(TIME, 0)], "a comparison must be linear in the time")
    slope = _form(difference)[TIME, 0]
    return mul(number(-1 / slope), substitute(difference, {TIME: number(0)}))


def segments(field: Node, start: Node, end: Node) -> list[tuple[Node, Node, Node]]:
    """The parts of the way from `start` to `end` on which the field is smooth, and that field."""
    direction = order(end, start)
    points = [_break_point(a) for a in walk(field) if a.op == "less" and a.inputs]
    inside = [c for c in points if order(c, start) == direction == order(end, c)]
    expect(len(inside) < MAX_PIECES, f"a flow passes the limit of {MAX_PIECES - 1} break points")
    cuts = [start, *sorted(inside, key=cmp_to_key(order), reverse=direction < 0), end]
    spans = [(a, b) for a, b in pairwise(cuts) if order(a, b)]
    return [(a, b, settled(field, between(a, b, Fraction(1, 2)))) for a, b in spans]
