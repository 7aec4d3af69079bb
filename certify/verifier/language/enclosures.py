"""Enclosures of real constants, entry by entry, which decide comparisons between them.

A comparison that they leave open is refused, so the graph never rests on a guess.
"""

from collections.abc import Callable
from fractions import Fraction
from math import isqrt

from ..arithmetic.model import Model, pi
from ..refusal import Refusal, expect
from .entries import Entries
from .faults import Fault
from .graph import Node, walk

BITS = 192  # after the point
OPERATION = 8  # what one on scalars costs, in listed entries
_FUNCTIONS = {"sqrt": 32, "inv": 32, "exp": 64, "sin": 128, "cos": 128, "tanh": 128, "log": 512}
_AT_ZERO = {"sqrt": 0, "exp": 1, "sin": 0, "cos": 1, "tanh": 0}


def _model(x: Fraction | Model) -> Model:
    return x if isinstance(x, Model) else Model.of(x, BITS)


def _rational(op: str, x: Fraction) -> Fraction | None:
    """The value of a function where it is a fraction, as on a circle through points of a grid."""
    if op == "sqrt" and x > 0:
        root = Fraction(isqrt(x.numerator), isqrt(x.denominator))
        return root if root * root == x else None
    if op == "log":
        return Fraction(0) if x == 1 else None
    return Fraction(_AT_ZERO[op]) if op in _AT_ZERO and not x else None


class Enclosures(Entries[Model]):
    def __init__(self, spend: Callable[[int], None]) -> None:
        super().__init__()
        self._spend = spend

    def constant(self, node: Node) -> Model:
        expect(node.op == "pi", "a value that is compared must be made of real numbers", Fault.TIE)
        return pi(BITS)

    def combine(self, op: str, a: Fraction | Model, b: Fraction | Model) -> Model:
        if not isinstance(a, Model):
            a, b = _model(b), a
        return a * b if op == "mul" else a + b

    def function(self, node: Node, x: Fraction | Model) -> Fraction | Model:
        if isinstance(x, Fraction) and (value := _rational(node.op, x)) is not None:
            return value
        y = _model(x)
        match node.op:
            case "neg":
                return -y
            case "abs":
                return Model.between(max(0, y.lower(), -y.upper()), y.bound(), BITS)
            case "abs2":
                return y * y
            case "cos" | "sin":
                return y.cos_sin()[node.op == "sin"]
        expect(node.op in _FUNCTIONS, f"a value of {node.op} cannot be compared", Fault.TIE)
        return {"exp": y.exp, "log": y.log, "sqrt": y.sqrt, "tanh": y.tanh, "inv": y.inv}[node.op]()

    def _entries(self, a: Node) -> list[Fraction | Model]:
        functions = sum(_FUNCTIONS.get(x.op, 0) * x.size for x in walk(a, self.values))
        self._spend(OPERATION * (self.cost(a) + a.size) + functions)
        return self.of(a)

    def bounds(self, a: Node) -> list[tuple[Fraction, Fraction]]:
        return [(x, x) if isinstance(x, Fraction) else x.interval() for x in self._entries(a)]

    def signs(self, a: Node) -> list[int]:
        signs: list[int] = []
        for x in self._entries(a):
            low, high = (x.numerator,) * 2 if isinstance(x, Fraction) else (x.lower(), x.upper())
            if low <= 0 <= high and low != high:
                entry = f" in entry {len(signs)}" * bool(a.shape)
                raise Refusal("error", f"two values are too close to compare{entry}", Fault.TIE)
            signs.append((low > 0) - (high < 0))
        return signs
