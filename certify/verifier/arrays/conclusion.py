"""The quantities and the statements of a `solve`, `study` or `table` on whole arrays."""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from itertools import product as combinations
from math import prod

from ..arithmetic.ball import dyadic
from ..arithmetic.decimals import rounded
from ..arithmetic.integer_ball import IntegerBall
from ..arithmetic.model import Interval
from ..language.scheme import BUILT_IN
from ..refusal import Cause, require
from .array_step import ArrayChain, SingularValues
from .cautions import about_runs
from .factored.low_rank import LowRank, Solution, distance
from .factorizations import Factors, Svd, product
from .runs import START
from .setting import COMPARE, FLOOR, Setting
from .values import constant

MAX_LISTED = 144  # entries of X, up to which each has a claim of its own
# Requires that the manifest's claim of this name holds the interval, and returns that claim.
Confirm = Callable[[str, Interval], Interval]


def _entries(name: str, value: Solution, is_complex: bool, confirm: Confirm) -> None:
    if prod(value.shape) > MAX_LISTED:
        return
    x = (value.in_full() if isinstance(value, LowRank) else value).on_integers()
    for suffix, part in zip((".re", ".im") if is_complex else ("",), x.both_parts, strict=False):
        for index, c in zip(combinations(*map(range, x.shape or (1,))), part, strict=True):
            ends = dyadic(c - x.radius, x.exponent), dyadic(c + x.radius, x.exponent)
            confirm(".".join([name, *map(str, index)]) + suffix, ends)


def _order(before: Interval, after: Interval, ratio: Fraction) -> Interval:
    bits = 64 + max(end.denominator.bit_length() for end in (*before, *after))
    lower, upper, scale = (
        IntegerBall.of([x], (), bits).log()
        for x in (before[0] / after[1], before[1] / after[0], ratio)
    )
    return (lower * scale.inv()).least(), (upper * scale.inv()).most()


def _prefixes(setting: Setting, steps: int | None) -> dict[int, str]:
    """By the index of the time."""
    count = len(setting.case(steps).equation.t_eval)
    return {0: ""} | {k + 1: f"at.{k}." for k in range(count)}


def _confirm_run(
    setting: Setting, method: str, n: int, chains: dict[str, ArrayChain], confirm: Confirm
) -> dict[int, Interval]:
    """Returns the errors as they are claimed, by the index of the time."""
    run, exact = chains[setting.track(method, n)].run, chains[setting.exact(n)].values
    equation, name = setting.case(n).equation, f"{method}.{n}." * (setting.kind == "study")
    errors = {}
    for k, at in _prefixes(setting, n).items():
        y, rank = product(run.factors[k]), min(run.factors[k][1].shape) if k else run.rank
        errors[k] = confirm(f"{at}{name}error", distance(y, exact[k]))
        confirm(f"{at}{name}rank", (Fraction(rank), Fraction(rank)))
        if setting.kind == "solve":
            _entries(f"{at}approx", y, equation.is_complex, confirm)
    if run.sigma_min:
        confirm(f"{name}sigma_min", run.sigma_min)
    if setting.tolerance:
        confirm(f"{name}residual", (Fraction(0), run.residual))
    start = product(run.factors[START])
    confirm(f"{name}initial_distance", (start - constant(equation.x, start.bits)).norm())
    return errors


def _kind_of_runs(setting: Setting) -> list[str]:
    names = [name + " (as printed)" * (name not in BUILT_IN) for name in setting.methods]
    which = f"{', '.join(names)} at {', '.join(map(str, setting.steps))} steps"
    if not setting.tolerance:
        return [
            f"The exact runs of {which} exist: every orth that is not the identity has full rank, "
            "and every truncate has a gap at its cut. The enclosures hold for one choice of the "
            "bases that these two leave open; no built-in scheme depends on that choice."
        ]
    tolerance = rounded(setting.tolerance, 20, up=True)
    return [
        f"Each recorded run of {which} is a run TO A TOLERANCE: every flow, orth and truncate "
        f"meets its definition up to a relative residual of {tolerance}, each step's factors are "
        "rounded by no more than that, and all other arithmetic is exact. The errors and orders "
        "are those of the recorded runs, not of the exact schemes. Nothing is proved about how "
        "much other such runs differ: a flow, for one, may magnify its residual."
    ]


def _statements(setting: Setting) -> list[str]:
    problem = setting.problem
    lines = ["The exact solution exists from t_start to t_end. Norms are Frobenius norms."]
    if "radius" in problem.initial:
        lines.append(
            "That, and its enclosures, hold for every initial value within norm(radius) of X. "
            "Low-rank runs start from X alone, and errors compare them with all those solutions."
        )
    if setting.methods:
        lines += _kind_of_runs(setting)
        if problem.rank_tolerance:
            lines.append("truncate chooses each rank by rank_tolerance alone.")
        if "t_eval" in problem.options:
            lines.append("A time of t_eval inside a step is reached by a shorter step beside it.")
    if setting.compared:
        lines.append(
            "compare.K.error is the distance from the exact solution of the K-th array that the "
            "certificate was given. Nothing is proved about how those arrays were computed."
        )
    if setting.kind == "table":
        lines.append(
            "Each error is the distance, at t_end, of a given array from the exact solution. "
            "Nothing is proved about where the arrays came from: their names and their numbers of "
            "steps, and so the meaning of the orders, are as their author gave them."
            + " So is the list of the runs that were not finite."
            * bool(setting.not_finite)
        )
    if setting.floor:
        lines.append(
            "best.R.error is the distance of the exact solution at t_end from the matrices of "
            "rank R or less. No result of that rank can have a smaller error."
        )
    if problem.uses_h:
        lines.append("The problem itself depends on h: each step size has its own equation.")
    return lines


def _relative(name: str, error: Interval, norm: Interval, confirm: Confirm) -> None:
    if norm[0] > 0:
        confirm(f"{name}relative_error", (error[0] / norm[1], error[1] / norm[0]))


def _orders(name: str, errors: dict[int, Interval], confirm: Confirm) -> None:
    for n, m in pairwise(errors):
        if errors[n][0] > 0 and errors[m][0] > 0:
            confirm(f"{name}.{n}-{m}.order", _order(errors[n], errors[m], Fraction(m, n)))


def _floor(x: Solution, offered: SingularValues, ranks: list[int], confirm: Confirm) -> None:
    """By Mirsky's theorem, the distance from a rank moves no more than the matrix does."""

    def residual(factors: Factors) -> Fraction:
        return distance(x, LowRank(factors))[1]

    svd = Svd.check(x.shape, offered.p, offered.s, offered.w, residual)
    for rank in ranks:
        tail = IntegerBall.of([svd.tail(rank)], (), max(x.bits, 64)).sqrt(nonnegative=True)
        lower, upper = max(Fraction(0), tail.least() - svd.distance), tail.most() + svd.distance
        confirm(f"{FLOOR}.{rank}.error", (lower, upper) if rank < min(x.shape) else (lower, lower))


def _given(setting: Setting, chains: dict[str, ArrayChain]) -> dict[str, dict[int, Solution]]:
    """The arrays of a table."""
    values = iter(chains[COMPARE].values.values() if COMPARE in chains else ())
    return {name: {n: next(values) for n in steps} for name, steps in setting.table.items()}


def _ranks(setting: Setting, chains: dict[str, ArrayChain]) -> list[int]:
    """Those of a floor. An author who could choose them could explain away any flat curve."""
    ranks = {setting.problem.rank or 0}
    for values in _given(setting, chains).values():
        cores = (x.factors[1].shape for x in values.values() if isinstance(x, LowRank))
        ranks.add(max(map(min, cores), default=0))
    return sorted(ranks - {0})


def _confirm_exact(
    setting: Setting, n: int | None, name: str, chains: dict[str, ArrayChain], confirm: Confirm
) -> Interval:
    """Returns the norm at t_end, as it is claimed."""
    chain, equation, norms = chains[setting.exact(n)], setting.case(n).equation, {}
    stays = f"{setting.exact(n)}: the solution may leave its tube"
    require(chain.excess < 1, stays, Cause.TUBE)
    for k, at in _prefixes(setting, n).items():
        norms[k] = confirm(f"{at}{name}norm", chain.values[k].norm())
        if setting.kind == "solve":
            _entries(f"{at}exact", chain.values[k], equation.is_complex, confirm)
    for k in range(len(setting.compared)):
        exact = chain.values[1 + len(equation.t_eval) + k]
        confirm(f"compare.{k}.error", distance(exact, chains[COMPARE].values[k]))
    if FLOOR in chains and (offered := chains[FLOOR].offered):  # the search adds it last
        complete = setting.floor == _ranks(setting, chains)
        require(complete, "the floor does not have just the ranks of the problem and the table")
        _floor(chain.values[0], offered, setting.floor, confirm)
    return norms[0]


def conclude(
    setting: Setting, chains: dict[str, ArrayChain], confirm: Confirm
) -> tuple[list[str], list[str]]:
    """Confirm every quantity. Returns what is proved, in words, and warnings."""
    exact = {track: n for track, (method, n) in setting.runs.items() if not method}
    norms = {
        track: _confirm_exact(setting, n, f"exact.{f'{n}.' * (len(exact) > 1)}", chains, confirm)
        for track, n in exact.items()
    }
    last, n = [*exact.items()][-1]
    for k, time in enumerate(setting.case(n).equation.t_eval):
        ball = constant(time, chains[last].values[0].bits + 1024)
        confirm(f"at.{k}.t", (ball.least(), ball.most()))
    of_runs = dict[tuple[str, int], dict[int, Interval]]()
    for method in setting.methods:
        for n in setting.steps:
            of_runs[method, n] = _confirm_run(setting, method, n, chains, confirm)
        errors = {n: of_runs[method, n][0] for n in setting.steps}
        for n in errors if setting.kind == "study" and setting.version >= 3 else ():
            _relative(f"{method}.{n}.", errors[n], norms[setting.exact(n)], confirm)
        _orders(method, errors, confirm)
    for name, values in _given(setting, chains).items():
        errors = {}
        for n, value in values.items():
            errors[n] = confirm(f"{name}.{n}.error", distance(chains[last].values[0], value))
            _relative(f"{name}.{n}.", errors[n], norms[last], confirm)
        _orders(name, errors, confirm)
    return _statements(setting), about_runs(setting, chains, of_runs)
