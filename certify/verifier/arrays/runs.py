"""One step of a low-rank run, whoever answers its calls."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from ..arithmetic.ball import Ball
from ..arithmetic.model import Interval
from ..certificate.decoding import Json, sequence
from ..language.graph import Node, adjoint, matmul, minus
from ..language.problem import Equation
from ..language.scheme import Operations
from ..refusal import place, require
from .calls import LOST, Calls
from .explicit import Stages
from .factorizations import Factors
from .pieces import rounded_up
from .setting import Setting
from .times import between, order

START = -1  # among the indices of times


@dataclass
class Run:
    """What some steps of a run establish."""

    factors: dict[int, Factors] = field(default_factory=dict)  # by the index of the time
    sigma_min: Interval | None = None
    rank: int = 0
    residual: Fraction = Fraction(0)
    # For warnings, as `Calls` has them.
    open_choices: Counter[str] = field(default_factory=Counter)
    uneven: bool = False
    leeway: Fraction = Fraction(0)
    spread: Fraction = Fraction(0)
    gain: Fraction = Fraction(1)  # of one step's explicit stages
    leeways: dict[int, Fraction] = field(default_factory=dict)  # by the index of the time

    def merge(self, other: "Run") -> None:
        self.factors |= other.factors
        lower, upper = zip(*filter(None, (self.sigma_min, other.sigma_min)), strict=True)
        self.sigma_min = min(lower), min(upper)
        self.rank, self.residual = max(self.rank, other.rank), max(self.residual, other.residual)
        self.open_choices += other.open_choices
        self.uneven, self.spread = self.uneven or other.uneven, max(self.spread, other.spread)
        self.leeway = min(LOST, rounded_up((self.leeway + other.leeway) * other.gain))
        self.leeways |= dict.fromkeys(other.factors, max(self.leeway, self.spread))


def initial_factors(equation: Equation, calls: Operations) -> tuple[Node, Node, Node]:
    if not equation.factors or equation.factors[1].shape[0] < (equation.problem.rank or 0):
        return calls.truncate(equation.x, 0)
    u, s, v = equation.factors
    left, right = calls.orth([u], 0), calls.orth([v], 0)
    return left, matmul(matmul(matmul(adjoint(left), u), s), matmul(adjoint(v), right)), right


def advance(
    setting: Setting,
    track: str,
    index: int,
    calls: Calls,
    start: list[Ball],
    stated_end: Callable[[Factors], Json],
) -> Run:
    """Step `index`, from the factors `start`; the first step starts from the initial value."""
    method, steps = setting.runs[track]
    case, scheme, run = setting.case(steps), setting.schemes[method or ""], Run()
    equation, stages = case.equation, Stages(case.equation)
    shares = (Fraction(k, steps or 1) for k in (index, index + 1))
    t, until = (between(equation.t_start, equation.t_end, share) for share in shares)

    def enclosed(nodes: tuple[Node, Node, Node]) -> Factors:
        u, s, v = map(calls.enclose, nodes)
        return u, s, v

    def step_to(time: Node) -> Factors:
        nodes = scheme.step(calls, stages.field, t, minus(time, t), *factors)
        result = enclosed(nodes)
        if calls.tolerance:
            run.spread = max(run.spread, calls.spread(*nodes))
        if run.spread and time is until and (count := stages.count([*calls.used, *nodes])):
            run.gain = stages.gain(calls, count, index, steps or 1, result)
        return result

    if index:
        (m, n), (u, s, v) = equation.shape, start
        require((u.shape, v.shape) == ((m, s.shape[0]), (n, s.shape[1])), "its start does not fit")
        factors = calls.resumed(u, 1), calls.resumed(s, index), calls.resumed(v, 1)
    else:
        with place("the initial value"):
            factors = initial_factors(equation, calls)
        run.factors[START] = enclosed(factors)
    result = step_to(until)
    ends = sequence(stated_end(result), "end", 3)
    require(len(ends) == 3, "its end does not have three factors")
    u, s, v = map(calls.hand_over, result, ends)
    run.sigma_min, run.rank = calls.sigma_min(s), max(min(s.shape), min(factors[1].shape))
    for k in case.due(t, until, index == 0, 1 + len(equation.t_eval)):
        time = case.times[k]
        if order(time, until) == 0:
            run.factors[k] = u, s, v
        else:  # a shorter step, from which the run does not go on
            run.factors[k] = step_to(time) if order(time, t) else enclosed(factors)
    require(not calls.unused, "it has witnesses that nothing uses")
    calls.forget()
    run.residual, run.open_choices = calls.residual, calls.open_choices
    run.uneven, run.leeway = calls.uneven, calls.leeway + calls.tolerance * s.upper()
    return run
