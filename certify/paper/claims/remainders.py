"""Explicit constants for the O(.) terms of section 4, for 0 < h <= h_4 and for h = h_3.

On the interval, Lagrange's remainder is a Taylor coefficient at some point of it. At h_3, the
remainder is a plain difference. Both need the low-order terms to be exact.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from fractions import Fraction
from itertools import product

from certify.errors import Rejected, Undecided
from certify.paper.claims import expansion, gamma
from certify.paper.claims.algebra import Vector, evaluate
from certify.paper.claims.first_block import Enclosure, Sweep, enclose
from certify.paper.claims.forcing import LARGEST_H
from certify.paper.claims.statement import Quantities
from certify.verifier.arithmetic.bounds import frobenius, least, most
from certify.verifier.arithmetic.matrix import minus
from certify.verifier.arithmetic.model import Model
from certify.verifier.paper.block import SIGNS, direction

SMALL_EXPONENT = 16  # h_4 = 2^-16
RANGE = f"0 < h <= 2^-{SMALL_EXPONENT} and h = 2^-9, so for every h_j"
# The levels are choices: wrapping costs about 22 bits in a block.
SWEEPS = {
    "small_h": Sweep(Fraction(0), Fraction(1, 1 << SMALL_EXPONENT), 4, 42),
    "j3": Sweep(LARGEST_H, LARGEST_H, 1, 76),
    "limit": Sweep(Fraction(0), Fraction(0), 3, 48),
}
BITS = 128
WIDEST = Fraction(1, 10)  # of a constant, which includes its variation over the range of h
AGREEMENT = Fraction(1, 10**5)
PROJECTORS = {"P": (2, 4, 6, 8), "Q": (1, 3, 5, 7)}  # in half steps; the first P is exact

Runs = dict[tuple[str, int], Enclosure]
Balls = list[Model]
# The k-th Taylor coefficient of a matrix in a sweep.
Series = Callable[[str, int], list[Model]]


def sweep_all(executor: Executor | None) -> Runs:
    keys = list(product(SWEEPS, SIGNS.values()))
    arguments = [SWEEPS[name] for name, _ in keys], [eta for _, eta in keys]
    found = executor.map(enclose, *arguments) if executor else map(enclose, *arguments)
    return dict(zip(keys, found, strict=True))


def _series(runs: Runs, name: str, eta: int) -> Series:
    return lambda sweep, k: [x.at_bits(BITS) for x in runs[sweep, eta].matrices[name][9 * k :][:9]]


def _less(left: Series, right: Series) -> Series:
    return lambda sweep, k: minus(left(sweep, k), right(sweep, k))


def _contrast(runs: Runs, name: str) -> Series:
    return _less(_series(runs, name, 1), _series(runs, name, -1))


def _balls(models: list[Model]) -> Balls:
    return [x.ball() for x in models]


def _numeric(exact: Vector) -> Balls:
    values = {"gamma": direction(Fraction(1, 2), BITS)[1]}
    return [evaluate(x, values, lambda c: Model.of(c, BITS)) for x in exact]


def _remainder(f: Series, known: list[Balls], sweep: str) -> Model:
    """||f(h) - sum of known[k] h^k|| / h^len(known), for every h > 0 of the sweep."""
    if SWEEPS[sweep].lower == 0:
        rest = _balls(f(sweep, len(known)))
    else:
        rest = _balls(f(sweep, 0))
        for term in known:
            rest = [x * (1 / SWEEPS[sweep].upper) for x in minus(rest, term)]
    return frobenius(rest)


def _agreement(f: Series, known: list[Balls], name: str) -> None:
    """The terms that the algebra gives must be those that the integrator finds at h = 0."""
    for k, term in enumerate(known):
        gaps = minus(_balls(f("limit", k)), term)
        if not all(gap.lower() <= 0 <= gap.upper() for gap in gaps):
            raise Rejected(f"{name}: the h^{k} term is outside its enclosure")
        if not frobenius(gaps).interval()[1] <= AGREEMENT:
            raise Undecided(f"{name}: the enclosure of the h^{k} term is too wide")


def _constant(name: str, cases: list[tuple[Series, list[Balls]]]) -> Quantities:
    """The largest scaled remainder among the cases, in each range of h."""
    for f, known in cases:
        _agreement(f, known, name)
    found = {}
    for sweep in ("small_h", "j3"):
        lower, upper = most(*(_remainder(f, known, sweep) for f, known in cases)).interval()
        if upper - lower > WIDEST:
            raise Undecided(f"{name}.{sweep} is wider than {WIDEST}")
        found[f"{name}.{sweep}"] = lower, upper
    return found


def _zeros(count: int) -> list[Balls]:
    return [[Model.of(0, BITS)] * 9] * count


def _second_order(name: str, f: Series, term: Vector) -> Quantities:
    return _constant(name, [(f, [*_zeros(2), _numeric(term)])])


def rank_margins(runs: Runs) -> Quantities:
    return {
        f"first_block.{name}": least(*(run.margins[name] for run in runs.values())).interval()
        for name in ("margin.K", "margin.S", "margin.L")
    }


def _projectors(runs: Runs, prefix: str, terms: int) -> Quantities:
    found: Quantities = {}
    for name, times in PROJECTORS.items():
        cases = []
        for time, eta in product(times, SIGNS.values()):
            f = _series(runs, f"{name}.{time}", eta)
            known = [_numeric(gamma.projector(time)), _balls(f("limit", 1))]
            cases.append((f, known[:terms]))
        found |= _constant(f"{prefix}.{name}", cases)
    return found


def projector_limits(runs: Runs) -> Quantities:
    return _projectors(runs, "projector.first_order", 1)


def projector_expansions(runs: Runs) -> Quantities:
    return _projectors(runs, "projector.second_order", 2)


def projector_difference(runs: Runs) -> Quantities:
    names = [f"{name}.{time}" for name, times in PROJECTORS.items() for time in times]
    return _constant("projector.difference", [(_contrast(runs, x), _zeros(2)) for x in names])


def numerical_difference(runs: Runs) -> Quantities:
    for steps in range(1, expansion.STEPS):  # with the last, these confirm each row of the table
        known = [*_zeros(2), _numeric(expansion.numerical_term(steps))]
        _agreement(_contrast(runs, f"Y.{steps}"), known, f"Y+ - Y- after step {steps}")
    return _second_order("remainder.numerical", _contrast(runs, "Y.4"), expansion.numerical_term())


def full_difference(runs: Runs) -> Quantities:
    return _second_order("remainder.full", _contrast(runs, "A"), expansion.full_term())


def defect(runs: Runs) -> Quantities:
    tau = _less(_contrast(runs, "Y.4"), _contrast(runs, "A"))
    term = minus(expansion.numerical_term(), expansion.full_term())
    return _second_order("remainder.defect", tau, term)


def local_error(runs: Runs) -> Quantities:
    taus = [_less(_series(runs, "Y.4", eta), _series(runs, "A", eta)) for eta in SIGNS.values()]
    return _constant("first_block.local_error", [(tau, _zeros(2)) for tau in taus])
