"""How far explicit evaluations of the field may magnify residuals. It only decides a warning."""

from fractions import Fraction

from ..arithmetic.discs import Discs
from ..language.graph import IMAGINARY, Node, entrywise, minus, mul, number, walk
from ..language.problem import Equation
from ..refusal import Refusal
from .calls import LOST, Calls
from .derivative import derivative
from .factorizations import Factors, product
from .growth.rates import Gauge, rate
from .pieces import rounded_up
from .regrouping import regrouped
from .times import TIME, between, settled, unknown

_TURNS = number(-1), IMAGINARY, entrywise("neg", IMAGINARY)


class Stages:
    """The field as a scheme sees it. A stage is its value at earlier results, outside a flow."""

    def __init__(self, equation: Equation) -> None:
        self._equation, self._stages = equation, set[Node]()

    def field(self, t: Node, x: Node) -> Node:
        value = self._equation.field(t, x)
        if x.inputs and all(isinstance(label, tuple) for label in x.inputs):
            self._stages.add(value)
        return value

    def count(self, used: list[Node]) -> int:
        """Those that are a part of these nodes, and those that move with the time of a flow."""
        moving = {x for x in self._stages if any(isinstance(label, str) for label in x.inputs)}
        parts = {x for root in used for x in walk(root)} if self._stages else set()
        return len(moving | (self._stages & parts))

    def gain(self, calls: Calls, stages: int, index: int, steps: int, y: Factors) -> Fraction:
        """By the numerical range of h times the derivative, at the end y of the step `index`.

        As for Euler's method, a stage is taken to be stable from -2 to 0, and nowhere beside that.
        """
        equation = self._equation
        start, end, state = equation.t_start, equation.t_end, unknown(equation.shape, True)
        h = mul(number(Fraction(1, steps)), minus(end, start))
        time = between(start, end, Fraction(2 * index + 1, 2 * steps))
        try:
            if not (change := derivative(regrouped(settled(equation.field(TIME, state), time)))):
                return Fraction(1)
            values = calls.values.within({TIME: calls.values.of(time), state: Discs(product(y))})
            left, *sides = (rate(mul(mul(z, h), change), state, values, Gauge()) for z in _TURNS)
        except Refusal:
            return LOST
        height = max(Fraction(0), *sides)
        each = max(Fraction(1), left - 1, height / 2)
        return min(
            LOST, rounded_up(rounded_up(each) ** stages * (1 + min(height, Fraction(2)) ** 2 / 2))
        )
