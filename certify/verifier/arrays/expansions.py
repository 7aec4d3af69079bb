"""Taylor polynomials of a flow, which the verifier computes itself, with bounds of their defects.

Along the polynomial, for s in [0, 1], each node is the sum of a_k s^k for k up to the degree. Its
ball a_k holds a fixed array, except the last, whose member may depend on s and takes up the rest.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import accumulate
from operator import add

from ..arithmetic.ball import Ball
from ..arithmetic.discs import Discs
from ..language import graph
from ..language.graph import Node, entrywise, walk
from .collecting import collected
from .derivative import slope_of
from .times import TIME, rewritten, varies
from .values import Values, apply

_FUNCTIONS = ("exp", "inv", "log", "sqrt", "sin", "cos", "tanh", "arctan")


def _without_moduli(a: Node) -> Node:
    if a.op not in ("abs", "abs2") or not varies(a):
        return a
    x = a.parts[0]
    parts = [entrywise(op, x) for op in ("real", "imag")] if x.is_complex else [x]
    square = reduce(graph.add, (graph.mul(part, part) for part in parts))
    return square if a.op == "abs2" else entrywise("sqrt", square)


def _is_product(a: Node) -> bool:
    return a.op in ("mul", "matmul") and all(map(varies, a.parts))


@dataclass(frozen=True)
class _Plan:
    root: Node
    nodes: list[Node]  # those of the field that vary, each after its parts
    helpers: list[Node]  # what only the derivatives of its functions need
    slopes: dict[Node, Node]
    kept: set[Node]  # whose earlier coefficients are used again
    spent: dict[Node, list[Node]]  # after a node, those that no later one needs


@lru_cache(maxsize=64)
def _plan(field: Node, state: Node) -> _Plan:
    root = rewritten(collected(field, state), _without_moduli)
    nodes = [x for x in walk(root) if varies(x)]
    every, slopes = [*nodes], dict[Node, Node]()
    for y in every:  # which grows on the way, but a slope's slope is nothing new
        if y.op in _FUNCTIONS:
            slopes[y] = slope_of(y)
            every += [x for x in walk(slopes[y], {*every}) if varies(x)]
    kept = {x for y in every if y in slopes or _is_product(y) for x in y.parts}
    spent, last = defaultdict(list), {x: y for y in every for x in y.parts if varies(x)}
    for x in last.keys() - {root}:
        spent[last[x]].append(x)
    return _Plan(root, nodes, every[len(nodes) :], slopes, kept | {*slopes.values()}, spent)


def has_functions(field: Node, state: Node) -> bool:
    return bool(_plan(field, state).slopes)


def _cauchy_product(y: Node, a: list[Ball], b: list[Ball]) -> Ball:
    pairs, total = [*zip(a, reversed(b), strict=True)], type(a[0]).sum_of_products
    if y.op == "matmul":
        return sum((x @ z for x, z in pairs[1:]), a[0] @ b[-1])
    if a is not b or len(a) < 4:
        return total(pairs)
    half = total(pairs[: len(a) // 2])  # a square has each term twice
    return half + half + total(pairs[len(a) // 2 :][:1]) if len(a) % 2 else half + half


def _product_tail(y: Node, a: list[Ball], b: list[Ball]) -> Fraction:
    """Above the norms of all terms past the degree."""
    a, b = (a, b) if b[0].shape else (b, a)
    gains = (x.upper() if y.op == "matmul" else x.largest() for x in a[1:])
    tails = accumulate(x.upper() for x in b[:0:-1])
    return sum((gain * tail for gain, tail in zip(gains, tails, strict=True)), Fraction(0))


def _function_tail(y: Node, a: list[Ball], reach: int) -> Fraction:
    """By Cauchy's estimate on the circle |s| = `reach`."""
    spread = reduce(add, (abs(x) * x.number(reach**k) for k, x in enumerate(a) if k))
    bound = apply(a[0].bits, y, [Discs(a[0], spread)]).full_spread().upper()
    return bound / int(reach ** (len(a) - 1) * (reach - 1))


class Expansion:
    """P(s), the sum of c_k s^k, for P' = length * field(start + length * s, P) from about y."""

    def __init__(
        self, values: Values, field: Node, state: Node, start: Ball, length: Ball, y: Ball
    ) -> None:
        self._values, self._plan, self._state = values, _plan(field, state), state
        self._time, self._length = (start, length), length
        self._series: dict[Node, list[Ball]] = {x: [] for x in self._plan.kept}
        self.degree, self.last = 0, y.middle()  # `last` is the coefficient of that degree
        self.rounding = y.error()  # what the rounding of all coefficients adds to the defect

    def _node(self, y: Node, level: dict[Node, Discs], reach: int) -> Discs:
        """Its coefficient of the present degree k. With `reach`, that is the last."""
        k, series = self.degree, self._series
        if y.op == "input":
            if y is TIME:
                return Discs(self._time[k] if k < 2 else self._length.zeros())
            return Discs(self.last)
        if k and _is_product(y):
            a, b = (series[x] for x in y.parts)
            value = _cauchy_product(y, a, b)
            return Discs(value.widened(_product_tail(y, a, b)) if reach else value)
        if k and y in self._plan.slopes:  # by y' = f'(a) a'
            a, w = series[y.parts[0]], series[self._plan.slopes[y]]
            pairs = ((a[j] * a[0].number(Fraction(j, k)), w[k - j]) for j in range(1, k + 1))
            value = a[0].sum_of_products(pairs)
            return Discs(value.widened(_function_tail(y, a, reach)) if reach else value)
        parts = [level[x] if varies(x) else self._values.of(x) for x in y.parts]
        if k and y.op in ("add", "gather"):  # a constant has no higher coefficients
            moving = [level[x] for x in y.parts if varies(x)]
            if y.op == "add" and len(moving) == 1 and moving[0].centre.shape == y.shape:
                return moving[0]
            pairs_ = zip(y.parts, parts, strict=True)
            parts = [z if varies(x) else Discs(z.centre.zeros()) for x, z in pairs_]
        return apply(self._values.bits, y, parts)

    def _field(self, reach: int = 0) -> Ball:
        plan, level = self._plan, dict[Node, Discs]()
        for y in plan.nodes if reach else plan.nodes + plan.helpers:
            level[y] = self._node(y, level, reach)
            if y in plan.kept:
                self._series[y][self.degree :] = [level[y].centre]
            for x in plan.spent.get(y, ()):  # so that their memory is used again while it is cached
                del level[x]
        if plan.nodes:
            return level[plan.root].centre
        value = self._values.of(plan.root).centre
        return value.zeros() if self.degree else value

    def extend(self) -> Ball:
        """Raise the degree by one, and return the new coefficient."""
        c = self._field() * (self._length * self._length.number(Fraction(1, self.degree + 1)))
        self.rounding += c.error()
        self.degree += 1
        self.last = (c.as_complex() if self._state.is_complex else c).middle()
        return self.last

    def defect(self, reach: int) -> Fraction:
        """Above the distance of P(0) from y plus the integral of the defect's norm.

        The degree is 1 or more, and `reach` is 2 or more.
        """
        rest = self._field(reach).upper() * self._length.upper()
        return self.rounding + rest / (self.degree + 1)
