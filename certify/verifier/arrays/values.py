"""The values of a graph's nodes, as balls or discs."""

from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from operator import add, matmul, mul, neg

from ..arithmetic import elementary
from ..arithmetic.array_ball import Ball, dyadic, imaginary_unit
from ..arithmetic.chebyshev import pi_ball
from ..arithmetic.discs import Discs
from ..language.entries import exact_value
from ..language.graph import Node, fold
from ..refusal import Refusal, expect, place

# Those that are not smooth everywhere.
PARTIAL = ("inv", "log", "sqrt", "abs", "arctan", "tanh")
_OPERATIONS: dict[str, Callable[..., Discs]] = {
    "add": add,
    "mul": mul,
    "matmul": matmul,
    "neg": neg,
    "transpose": Discs.transposed,
    "sum": Discs.total,
    **{op: getattr(Discs, op) for op in ("conj", "real", "imag", "abs2", "exp", "sin", "cos")},
    **{op: getattr(Discs, op) for op in PARTIAL},
}
_GUARDS = (32, 256, 1024)  # bits to try in turn, where a constant spans many magnitudes


@lru_cache(maxsize=4096)
def _nonnegative(node: Node) -> bool:
    if node.op in ("abs", "abs2") or (node.op == "mul" and node.parts[0] is node.parts[1]):
        return not node.is_complex
    if node.op in ("add", "mul", "sum", "gather") and all(map(_nonnegative, node.parts)):
        return True
    return not node.inputs and not node.is_complex and min(exact_value(node) or [Fraction(-1)]) >= 0


def _apply(bits: int, node: Node, parts: list[Discs]) -> Discs:
    match node.op:
        case "exact":
            return Discs(Ball.of(node.detail, node.shape, bits))
        case "pi":
            return Discs(pi_ball(bits))
        case "i":
            return Discs(imaginary_unit(bits))
        case "gather":
            return Discs.gathered(parts, node.detail, node.shape)
        case "sqrt" if not parts[0].spread and _nonnegative(node.parts[0]):
            return Discs(elementary.sqrt(parts[0].centre, nonnegative=True))
        case "inv" | "log" | "sqrt" if node.detail:
            with place(str(node.detail)):
                return _OPERATIONS[node.op](*parts)
    expect(node.op in _OPERATIONS, f"a value of the kind {node.op} is not known here")
    return _OPERATIONS[node.op](*parts)


def _at_bits(node: Node, bits: int) -> Ball:
    known: dict[Node, Discs] = {}
    return fold(node, partial(_apply, bits), known).centre


@lru_cache(maxsize=128)
def constant(node: Node, bits: int) -> Ball:
    for guard in _GUARDS[:-1]:
        try:
            ball = _at_bits(node, bits + guard)
        except Refusal:
            continue
        if ball.error() <= dyadic(1, -bits) * max(ball.lower(), Fraction(1, 1 << bits)):
            return ball.at_bits(bits)
    return _at_bits(node, bits + _GUARDS[-1]).at_bits(bits)


class Values(dict[Node, Discs]):
    """Remembers what depends on its own inputs, and asks `outer` for the rest."""

    def __init__(self, bits: int, outer: "Values | None" = None) -> None:
        self.bits, self._outer = bits, outer
        self._labels: set[Hashable] = set()

    def give(self, variable: Node, value: Discs) -> None:
        # A ball with one part would promise that the value is real.
        centre = value.centre.as_complex() if variable.is_complex else value.centre
        self._labels.add(variable.detail)
        self[variable] = Discs(centre, value.spread)

    def within(self, inputs: Mapping[Node, Discs]) -> "Values":
        inner = Values(self.bits, self)
        for variable, value in inputs.items():
            inner.give(variable, value)
        return inner

    def __contains__(self, node: object) -> bool:
        foreign = isinstance(node, Node) and self._labels.isdisjoint(node.inputs)
        return foreign or super().__contains__(node)

    def __missing__(self, node: Node) -> Discs:
        if self._outer is not None:
            return self._outer.of(node)
        expect(not node.inputs, "a flow's time or unknown is used outside it")
        self[node] = Discs(constant(node, self.bits))
        return self[node]

    def _apply(self, node: Node, parts: list[Discs]) -> Discs:
        return _apply(self.bits, node, parts)

    def of(self, node: Node) -> Discs:
        return fold(node, self._apply, self)
