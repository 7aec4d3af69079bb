"""A problem of format 3 on Taylor models: its smooth segments, and the times that it asks for."""

from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache
from itertools import chain

from ..arithmetic.bounds import absolute
from ..arithmetic.matrix import rows
from ..arithmetic.model import Model
from ..arrays.times import TIME, order, segments, unknown
from ..chains.inclusion import State
from ..language.entries import MAX_OPERATIONS, Exact
from ..language.format_one import MAX_ENTRIES
from ..language.graph import Node, entrywise, minus, mul, walk
from ..language.problem import Equation
from ..refusal import expect, place, require
from .instance import Instance, Models
from .scaling import scaled

_OPERATIONS = frozenset(
    "exact data pi input add mul matmul transpose gather sparse reshape sum neg abs2 abs "  # noqa: SIM905
    "exp sin cos tanh inv log sqrt step".split()
)
_STEP = Fraction(5, 17)  # any would do; this one is seldom met exactly


class FarModels(Models):
    """Models with the further operations of format 3, and exp of any very negative argument."""

    def function(self, node: Node, x: Fraction | Model) -> Model:
        y = self.model(x)
        match node.op:
            case "step":
                return Model.of(int(sum(y.centre[:1]) > _STEP * (1 << self.bits)), self.bits)
            case "abs2":
                return y * y
            case "abs" if not node.inputs:
                return absolute(y)
            case "abs":
                require(y.lower() > 0 or y.upper() < 0, "the argument of abs may be zero")
                return y if y.lower() > 0 else -y
            case "exp" if y.upper() <= -self.bits << self.bits:  # e^y < 2^y <= one ulp
                return Model(self.bits, [], 1)
        with place(node.detail or node.op):
            return super().function(node, x)


class Course:
    """The way from t_start to t_end, cut where the field switches. Refuses what models cannot do.

    `samples` has, for each time of t_eval, a segment that holds it and its share of that segment.
    """

    def __init__(self, equation: Equation) -> None:
        self.equation, self.state = equation, unknown(equation.shape, False)
        small = self.state.size <= MAX_ENTRIES and not equation.is_complex
        expect(small, f"Taylor models need a real X of at most {MAX_ENTRIES} entries")
        start, end = equation.t_start, equation.t_end
        direction = order(end, start)
        require(direction != 0, "t_end equals t_start")
        smooth = segments(equation.field(TIME, self.state), start, end)
        self.segments = [(a, b, scaled(field)) for a, b, field in smooth]
        self.samples: list[tuple[int, Node]] = []
        for t in equation.t_eval:
            inside = -direction not in (order(t, start), order(end, t))
            expect(inside, "t_eval: a time does not lie between t_start and t_end")
            k = bisect_left(smooth, True, key=lambda part: order(t, part[1]) != direction)
            a, b, _ = smooth[k]
            self.samples.append((k, mul(minus(t, a), entrywise("inv", minus(b, a)))))
        self.x = scaled(equation.x)
        data = [self.x, *(equation.factors or ()), *filter(None, [equation.radius])]
        self.models = _rehearse([*data, *equation.t_eval, *chain(*self.segments)])

    def expect_plain(self) -> None:
        """Refuses what the low-rank runs on models cannot do."""
        problem, factors = self.equation.problem, self.equation.factors
        plain = len(self.segments) == 1 and not problem.options
        expect(plain, "a method on models excludes switches, t_eval and rank_tolerance")
        expect(not factors or factors[1].shape[0] == problem.rank, "S must have the rank's size")


def _rehearse(roots: list[Node]) -> int:
    """Meet the limits before any costly work. Returns the number of models that these take."""
    seen: dict[Node, None] = {}
    for root in roots:
        seen |= dict.fromkeys(walk(root, seen))
    foreign = sorted({x.op for x in seen} - _OPERATIONS)
    expect(not foreign, f"Taylor models lack the operations {', '.join(foreign)}")
    work = sum(x.size * (x.parts[1].shape[0] if x.op == "matmul" else 1) for x in seen)
    expect(work <= MAX_OPERATIONS, "the problem passes the limit of operations on models")
    exact = Exact()
    return sum(x is None for node in seen for x in exact.of(node))


course_of = lru_cache(maxsize=64)(Course)


@lru_cache(maxsize=4)
def shares(course: Course, bits: int) -> State:
    """Those of the samples, as balls."""
    scope = FarModels(bits)
    return [scope.model(scope.of(share)[0]) for _, share in course.samples]


class SegmentInstance(Instance):
    """One segment on one grid. Time runs over u in [0, 1], and only what is used is evaluated."""

    def __init__(self, course: Course, index: int, bits: int) -> None:
        equation, self._course = course.equation, course
        self.shape, self.models = equation.shape, course.models
        scope = self.scope = FarModels(bits)
        start, end, self._rate = course.segments[index]
        (self.t_start,), (self.span,) = scope.of(start), scope.of(minus(end, start))
        self.factors = [rows(self._models(x), x.shape[1]) for x in equation.factors or ()]
        self.x = self._models(course.x)
        self.radius = self._models(equation.radius) if equation.radius else []
        expect(all(r.upper() >= 0 for r in self.radius), "radius is negative")
        for node in walk(self._rate):
            if not node.inputs:
                scope.of(node)
        self._constants = dict(scope.values)

    def _rates(self, t: Fraction | Model, x: State) -> list[Fraction | Model]:
        self.scope.values = self._constants | {TIME: [t], self._course.state: [*x]}
        return self.scope.of(self._rate)
