"""The cost of the steps on whole arrays."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

from ..arithmetic.ball import Shape
from ..arrays.crossings import MAX_TAYLOR_DEGREE
from ..arrays.factored.chains import MAX_RANK, chains
from ..arrays.regrouping import regrouped
from ..arrays.runs import initial_factors
from ..arrays.setting import Setting
from ..arrays.times import TIME, unknown
from ..arrays.witnesses import MAX_PARTS, numbers
from ..certificate.decoding import Json
from ..language.graph import Node, adjoint, matmul, minus, variable, walk
from ..language.problem import Equation, Problem
from ..refusal import MAX_BITS, MAX_DECIMAL, MAX_DEGREE, MAX_DENSE, Refusal
from .account import Account, count, items, part
from .graphs import heaviest
from .prices import CALL, Cost, Prices, cost_of

_FOR_GROWTH = 8  # evaluations of a field, about, that bound its growth on one part
_FOR_TIMES = 1024  # further bits, with which times are enclosed
Flow = tuple[Cost, int]  # the cost of its field, and the entries of its unknown


def _shape(matrix: Json) -> tuple[int, int]:
    sides = items(part(matrix, "shape")) or [
        len(items(part(matrix, "real"))),
        part(matrix, "columns"),
    ]
    return count(sides[0], MAX_DENSE), count(sides[-1], MAX_DENSE)


def _piece(piece: Json, flow: Flow, prices: Prices) -> tuple[int, int]:
    """Its work and its memory."""
    (field, size), parts = flow, count(part(piece, "parts"), MAX_PARTS)
    growth = parts * (_FOR_GROWTH * field.each + field.growth)
    memory = field.constant_memory + 3 * field.memory
    if degrees := [count(p, MAX_TAYLOR_DEGREE) for p in items(part(piece, "degrees"))]:
        each = field.each + 2 * prices.entrywise(size)
        work = sum((p + 1) * each + p * p * field.pairs // 2 for p in degrees)
        return work + growth, memory + max(degrees) * field.kept
    terms = count(_shape(part(piece, "coefficients"))[0], MAX_DEGREE)
    inner = sum(_shape(x)[1] for x in items(part(piece, "bases")))
    nodes = 2 * terms
    work = nodes * (field.each + 3 * prices.entrywise(size + terms))
    work += prices.products((2 * nodes + parts + inner) * terms * size)
    work += replace(prices, bits=prices.bits + 32).entrywise(nodes, "exp")
    return work + growth, memory + prices.held(4 * terms * (size + terms))


class _Rehearsal:
    """Answers the calls of a scheme with shapes alone, and notes what they are given."""

    def __init__(self, problem: Problem, is_complex: bool, ranks: Iterable[int]) -> None:
        self.problem, self._is_complex, self._ranks = problem, is_complex, iter(ranks)
        self.values, self.times, self.fields = list[Node](), list[Node](), list[Node]()

    def result(self, *shape: int) -> Node:
        self.values.append(variable(("rehearsed", len(self.values)), shape, self._is_complex))
        return self.values[-1]

    def flow(self, f: Callable[[Node, Node], Node], y: Node, a: Node, b: Node, line: int) -> Node:
        field = f(TIME, unknown(y.shape, self._is_complex))
        self.values.append(y)
        self.times += [a, b, *_switches(field)]
        self.fields.append(regrouped(heaviest(field)))
        return self.result(*y.shape)

    def orth(self, blocks: list[Node], line: int) -> Node:
        rows = blocks[0].shape[0]
        q = self.result(rows, min(rows, sum(x.shape[1] for x in blocks)))
        self.values += [matmul(q, matmul(adjoint(q), x)) for x in blocks]
        return q

    def truncate(self, x: Node, line: int) -> tuple[Node, Node, Node]:
        (m, n), rank = x.shape, next(self._ranks, min(self.problem.rank or 1, *x.shape))
        u, s, v = self.result(m, rank), self.result(rank, rank), self.result(n, rank)
        self.values.append(minus(x, matmul(matmul(u, s), adjoint(v))))
        return u, s, v


def _switches(field: Node) -> list[Node]:
    return [x for a in walk(field) if a.op == "less" for x in a.parts]


@lru_cache(maxsize=64)
def _rehearsed(
    setting: Setting, track: str, start: tuple[Shape, ...], ranks: tuple[int, ...]
) -> _Rehearsal:
    """One step from factors of these shapes, as far as it gets."""
    method, steps = setting.runs[track]
    equation = setting.problem.at(steps)
    calls, span = _Rehearsal(setting.problem, equation.is_complex, ranks), equation.t_start
    with suppress(Refusal):
        given = [calls.result(*shape) for shape in start] or initial_factors(equation, calls)
        u, s, v = setting.schemes[method or ""].step(calls, equation.field, span, span, *given)
        calls.values += [u, s, v]
    return calls


def _ranks(problem: Problem, calls: list[Json]) -> tuple[int, ...]:
    """Those that `rank_tolerance` gives to the truncations."""
    ranks = []
    for call in calls if problem.rank_tolerance else ():
        with suppress(Refusal):
            s = numbers(call.get("s"), MAX_BITS) if part(call, "call") == "truncate" else []
            tails = accumulate(x * x for x in reversed(s))
            needed = sum(x > (problem.rank_tolerance or Fraction(0)) ** 2 for x in tails)
            ranks += [max(1, needed)] * bool(s)
    return tuple(ranks)


class StepCharges:
    """Charges the steps of one certificate, in their order."""

    def __init__(self, account: Account, setting: Setting) -> None:
        self.account, self.setting = account, setting
        self._prices = Prices(0, False)
        self._paid: set[Node] = set()  # what the check remembers until the precision changes

    def _constants(self, nodes: Iterable[Node], extra_bits: int = 0) -> None:
        prices, memory = replace(self._prices, bits=self._prices.bits + extra_bits), 0
        for x in dict.fromkeys(nodes).keys() - self._paid:
            cost = cost_of(x, prices)
            memory = max(memory, cost.constant_memory)
            self.account.charge(cost.once + cost.each + cost.fixed_spectra, memory)
            self._paid.add(x)

    def _pieces(self, pieces: list[Json], flows: list[Flow], held: int = 0) -> None:
        """Each as if it belonged to the most costly flow."""
        for piece in pieces if flows else ():
            work, memory = map(
                max, zip(*(_piece(piece, x, self._prices) for x in flows), strict=True)
            )
            self.account.charge(work, memory + self._prices.held(held))

    def _in_full(self, equation: Equation, field: Node, pieces: list[Json], times: int) -> None:
        field, size = regrouped(field), equation.x.size
        self._constants([field, equation.x, *filter(None, [equation.radius])])
        self._pieces(pieces, [(cost_of(field, self._prices), size)], times * size)

    def _in_factors(self, equation: Equation, field: Node, document: Json) -> None:
        prices, terms = self._prices, [*chains(field), *chains(equation.x)]
        factors = [a for term in terms for a in (term.scalar, *term.chain) if not a.inputs]
        self._constants(factors)
        widths = [_shape(x)[1] for x in items(document.get("bases"))]
        widths += [min(a.shape) for a in factors if a.shape and min(a.shape) <= MAX_RANK]
        width, length = max(widths, default=1), sum(len(term.chain) + 2 for term in terms)
        tall = sum(equation.shape) * width
        work = length * (4 * prices.entrywise(tall) + 2 * prices.products(tall * width))
        self.account.charge(work, prices.held(tall * (4 + len(terms))))
        each = length * (prices.entrywise(3 * width**2) + prices.products(width**3))
        each += sum(cost_of(term.scalar, prices).each for term in terms)
        small = Cost(each=each, memory=prices.held(length * width**2))
        self._pieces(items(document.get("pieces")), [(small, width**2)])

    def _run(self, equation: Equation, document: Json) -> None:
        prices, calls = self._prices, items(document.get("calls"))
        start = tuple(map(_shape, items(document.get("start"))))
        if len(start) not in (0, 3) or len(equation.shape) != 2:
            return
        ranks = _ranks(self.setting.problem, calls)
        step = _rehearsed(self.setting, document["track"], start, ranks)
        self._constants(step.times, _FOR_TIMES)
        costs = [cost_of(x, prices) for x in step.values + step.fields]
        # The values are worked out twice, for the warnings, and again for each time of t_eval.
        work = 2 * sum(x.once for x in costs) + 100 * CALL * len(costs)
        whole = prices.entrywise(3 * equation.x.size)
        rank = max((_shape(x)[1] for x in items(document.get("end"))), default=1)
        whole += prices.products(equation.x.size * rank)
        repeats = 1 if start else 1 + len(equation.t_eval)
        memory = max([prices.held(3 * equation.x.size), *(x.constant_memory for x in costs)])
        self.account.charge(repeats * (work + whole), memory)
        segments = (x for call in calls for x in items(part(call, "segments")))
        flows = [(cost_of(x, prices), x.size) for x in step.fields]
        self._pieces([piece for x in segments for piece in items(x)], flows)

    def charge(self, document: dict[str, Json], bits: int) -> None:
        setting, track = self.setting, document["track"]
        method, steps = setting.runs.get(track, (None, min(setting.steps, default=None)))
        equation = setting.problem.at(steps)
        if (prices := Prices(bits, equation.is_complex)) != self._prices:
            self._prices, self._paid = prices, set()
        field, times = _looked_at(equation)
        self._constants(times, _FOR_TIMES)
        wanted = 1 + len(equation.t_eval) + len(setting.compared)
        self.account.charge(4 * CALL * wanted * (1 + len(items(document.get("pieces")))))
        if method:
            self._constants([regrouped(field)])
            self._run(equation, document)
        elif track not in setting.runs:  # its distance from the exact solution
            first = [*items(document.get("value")), document.get("P")][0]
            size = equation.x.size if equation.x.size <= MAX_DENSE else 0
            work = prices.entrywise(3 * size) + prices.products(size * _shape(first)[1])
            self.account.charge(work)
        elif "bases" in document:
            self._in_factors(equation, field, document)
        else:
            pieces = items(document.get("pieces")) or [document.get("piece")]
            self._in_full(equation, field, pieces, wanted)


@lru_cache(maxsize=64)
def _looked_at(equation: Equation) -> tuple[Node, list[Node]]:
    """Its field without switches, and the times that the check must order."""
    field = equation.field(TIME, unknown(equation.shape, equation.is_complex))
    return heaviest(field), [equation.t_start, equation.t_end, *equation.t_eval, *_switches(field)]


def charge_orders(account: Account, claims: Json) -> None:
    """Each takes logarithms with as many digits as the claims of its errors have."""
    names = [*claims] if isinstance(claims, dict) else []
    ends = (x for name in names if name.endswith("error") for x in items(claims[name]))
    digits = max((count(len(x), MAX_DECIMAL) for x in ends if isinstance(x, str)), default=0)
    each = Prices(64 + 4 * digits, False).entrywise(3, "log")
    account.charge(each * sum(name.endswith("order") for name in names))
