"""The values of a graph's nodes, as balls or discs."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial
from operator import add, mul, neg

from ..arithmetic.ball import DOUBLE, Ball, balls, dyadic, imaginary_unit
from ..arithmetic.chebyshev import pi_ball
from ..arithmetic.discs import Discs, Sparse, check_dense
from ..arithmetic.integer_ball import SHORT_BITS
from ..language.entries import exact_value
from ..language.graph import Node, fold, walk
from ..refusal import Refusal, expect, place
from .terms import tidied


def _product(a: Discs, b: Discs) -> Discs:
    if isinstance(a, Sparse):
        return a.times(b, left=True)
    return b.times(a, left=False) if isinstance(b, Sparse) else a @ b


# Those that are not smooth everywhere.
PARTIAL = ("inv", "log", "sqrt", "abs", "arctan", "tanh")
_OPERATIONS: dict[str, Callable[..., Discs]] = {
    "add": add,
    "mul": mul,
    "matmul": _product,
    "neg": neg,
    "transpose": Discs.transposed,
    "sum": Discs.total,
    **{op: getattr(Discs, op) for op in ("conj", "real", "imag", "abs2", "exp", "sin", "cos")},
    **{op: getattr(Discs, op) for op in PARTIAL},
}
_SMALL = 1 << 12  # entries
_MODERATE = 1 << 18  # entries, up to which integers step in where doubles lose digits
_GUARDS = (32, 256, 1024)  # bits to try in turn, where a constant spans many magnitudes


@lru_cache(maxsize=4096)
def _nonnegative(node: Node) -> bool:
    if node.op in ("abs", "abs2") or (node.op == "mul" and node.parts[0] is node.parts[1]):
        return not node.is_complex
    if node.op in ("add", "mul", "sum", "gather") and all(map(_nonnegative, node.parts)):
        return True
    return not node.inputs and not node.is_complex and min(exact_value(node) or [Fraction(-1)]) >= 0


def apply(bits: int, node: Node, parts: list[Discs]) -> Discs:
    """The value of a node, from those of its parts."""
    if node.op == "sparse":
        return Sparse(parts[0].centre, node.shape, node.detail)
    check_dense(node.shape)
    match node.op:
        case "exact":
            return Discs(balls(bits).of(node.detail, node.shape, bits))
        case "data":
            return Discs(balls(bits).of_doubles([node.detail], node.shape, bits).as_constant())
        case "pi":
            return Discs(balls(bits).of_integers(pi_ball(max(bits, SHORT_BITS)), bits))
        case "reshape":
            return parts[0].reshaped(node.shape)
        case "i":
            return Discs(imaginary_unit(bits))
        case "gather":
            return Discs.gathered(parts, node.detail, node.shape)
        case "sqrt" if not parts[0].spread and _nonnegative(node.parts[0]):
            return Discs(parts[0].centre.sqrt(nonnegative=True))
        case "inv" | "log" | "sqrt" if node.detail:
            with place(str(node.detail)):
                return _OPERATIONS[node.op](*parts)
    expect(node.op in _OPERATIONS, f"a value of the kind {node.op} is not known here")
    return _OPERATIONS[node.op](*parts)


def _at_bits(node: Node, bits: int) -> Ball:
    known: dict[Node, Discs] = {}
    return fold(node, partial(apply, bits), known).centre


def _work(x: Node) -> int:
    """About what it costs on integers, in entries."""
    if x.op == "sparse":
        return len(x.detail)
    if x.op != "matmul":
        return x.size
    shares = [Fraction(len(y.detail), y.size) for y in x.parts if y.op == "sparse"]
    terms = int(x.parts[1].shape[0] * min(shares, default=1))  # in the sum for one entry
    return x.size * max(1, terms // 8)


def _on_doubles(root: Node) -> Ball:
    """Small parts are worked out on integers, which keep all digits however much cancels."""
    small: set[Node] = set()
    for x in walk(root):
        if _work(x) <= _SMALL and small.issuperset(x.parts):
            small.add(x)
    outermost = {y for x in walk(root, small) for y in x.parts} | {root}
    outermost = {x.parts[0] if x.op == "sparse" else x for x in outermost}
    known = {
        x: Discs(balls(DOUBLE).of_integers(constant(x, 72).on_integers(), DOUBLE))
        for x in outermost & small
        if x.op not in ("exact", "data")
    }
    return fold(root, partial(apply, DOUBLE), known).centre


def _for_doubles(root: Node) -> Ball:
    """With one radius for all entries, a function of very unequal ones loses digits on doubles."""
    large = [x for x in walk(root) if _work(x) > _SMALL]
    if not any(x.op in PARTIAL for x in large) or max(map(_work, large)) > _MODERATE:
        return _on_doubles(root)
    with suppress(Refusal):
        if (ball := _on_doubles(root)).error() <= dyadic(1, -44) * ball.lower():
            return ball
    return balls(DOUBLE).of_integers(constant(root, 72).on_integers(), DOUBLE)


@lru_cache(maxsize=128)
def constant(node: Node, bits: int) -> Ball:
    node = tidied(node)
    if bits == DOUBLE:
        return _for_doubles(node)
    for guard in _GUARDS[:-1]:
        try:
            ball = _at_bits(node, bits + guard)
        except Refusal:
            continue
        if ball.error() <= dyadic(1, -bits) * max(ball.lower(), Fraction(1, 1 << bits)):
            return ball.at_bits(bits)
    return _at_bits(node, bits + _GUARDS[-1]).at_bits(bits)


@lru_cache(maxsize=256)
def _sparse(node: Node, bits: int) -> Sparse:
    return Sparse(constant(node.parts[0], bits), node.shape, node.detail)


class Values(dict[Node, Discs]):
    """Remembers what depends on its own inputs, and asks `outer` for the rest."""

    def __init__(self, bits: int, outer: "Values | None" = None) -> None:
        self.bits, self._outer = bits, outer
        self._labels: set[Hashable] = set()
        self.rates: dict[Hashable, Fraction] = {}  # of growth, for derivatives that do not vary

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
        tidy = tidied(node)
        is_sparse = tidy.op == "sparse"
        self[node] = _sparse(tidy, self.bits) if is_sparse else Discs(constant(node, self.bits))
        return self[node]

    def of(self, node: Node) -> Discs:
        return fold(node, partial(apply, self.bits), self)

    def number(self, value: int | Fraction) -> Ball:
        return balls(self.bits).of([value], (), self.bits)

    def product(self, matrix: Node, x: Discs, left: bool) -> Discs:
        """matrix @ x if `left`, and else x @ matrix."""
        return _product(self.of(matrix), x) if left else _product(x, self.of(matrix))
