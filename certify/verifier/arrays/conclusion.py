"""The quantities and the statements of a `solve` or `study` of format 2."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from itertools import product as combinations

from ..arithmetic import elementary
from ..arithmetic.array_ball import Ball, dyadic
from ..arithmetic.decimals import rounded
from ..arithmetic.model import Interval
from ..language.scheme import BUILT_IN
from ..refusal import require
from .array_step import ArrayChain
from .factorizations import product
from .runs import START, Run
from .setting import COMPARE, Setting
from .values import constant

MAX_LISTED = 144  # entries of X, up to which each has a claim of its own
# Requires that the manifest's claim of this name holds the interval, and returns that claim.
Confirm = Callable[[str, Interval], Interval]


def _entries(name: str, x: Ball, is_complex: bool, confirm: Confirm) -> None:
    suffixes = (".re", ".im") if is_complex else ("",)
    for suffix, part in zip(suffixes, x.both_parts, strict=False) if x.size <= MAX_LISTED else ():
        for index, c in zip(combinations(*map(range, x.shape or (1,))), part, strict=True):
            ends = dyadic(c - x.radius, x.exponent), dyadic(c + x.radius, x.exponent)
            confirm(".".join([name, *map(str, index)]) + suffix, ends)


def _order(before: Interval, after: Interval, ratio: Fraction) -> Interval:
    bits = 64 + max(end.denominator.bit_length() for end in (*before, *after))
    lower, upper, scale = (
        elementary.log(Ball.of([x], (), bits))
        for x in (before[0] / after[1], before[1] / after[0], ratio)
    )
    return (lower * elementary.inv(scale)).least(), (upper * elementary.inv(scale)).most()


def _prefixes(setting: Setting, steps: int | None) -> dict[int, str]:
    """By the index of the time."""
    count = len(setting.case(steps).equation.t_eval)
    return {0: ""} | {k + 1: f"at.{k}." for k in range(count)}


def _confirm_run(
    setting: Setting, method: str, n: int, chains: dict[str, ArrayChain], confirm: Confirm
) -> Interval:
    """Returns the error at t_end, as it is claimed."""
    run, exact = chains[setting.track(method, n)].run, chains[setting.exact(n)].values
    equation, name = setting.case(n).equation, f"{method}.{n}." * (setting.kind == "study")
    errors = {}
    for k, at in _prefixes(setting, n).items():
        y, rank = product(run.factors[k]), min(run.factors[k][1].shape) if k else run.rank
        errors[k] = confirm(f"{at}{name}error", (y - exact[k]).norm())
        confirm(f"{at}{name}rank", (Fraction(rank), Fraction(rank)))
        if setting.kind == "solve":
            _entries(f"{at}approx", y, equation.is_complex, confirm)
    if run.sigma_min:
        confirm(f"{name}sigma_min", run.sigma_min)
    if setting.tolerance:
        confirm(f"{name}residual", (Fraction(0), run.residual))
    start = product(run.factors[START])
    confirm(f"{name}initial_distance", (start - constant(equation.x, start.bits)).norm())
    return errors[0]


def _about_runs(setting: Setting, runs: dict[str, Run]) -> list[str]:
    names = [name + " (as printed)" * (name not in BUILT_IN) for name in setting.methods]
    which = f"{', '.join(names)} at {', '.join(map(str, setting.steps))} steps"
    if not setting.tolerance:
        return [
            f"The exact runs of {which} exist: every orth that is not the identity has full rank, "
            "and every truncate has a gap at its cut. The enclosures hold for one choice of the "
            "bases that these two leave open; no built-in scheme depends on that choice."
        ]
    tolerance = rounded(setting.tolerance, 20, up=True)
    lines = [
        f"Each recorded run of {which} is a run TO A TOLERANCE: every flow, orth and truncate "
        f"meets its definition up to a relative residual of {tolerance}, each step's factors are "
        "rounded by no more than that, and all other arithmetic is exact. The errors and orders "
        "are those of the recorded runs, not of the exact schemes. Nothing is proved about how "
        "much other such runs differ: a flow, for one, may magnify its residual."
    ]
    total = sum((run.open_choices for run in runs.values()), Counter[str]())
    if total:
        lines.append(
            f"WARNING: to within the tolerance, {total['orth']} calls of orth may be deficient and "
            f"{total['truncate']} of truncate may have another rank or no gap, in "
            f"{', '.join(track for track, run in runs.items() if run.open_choices)}. Other runs "
            "meet the same description there, and their errors may be quite different."
        )
    return lines


def _statements(setting: Setting, chains: dict[str, ArrayChain]) -> list[str]:
    problem = setting.problem
    lines = ["The exact solution exists from t_start to t_end. Norms are Frobenius norms."]
    if "radius" in problem.initial:
        lines.append(
            "That, and its enclosures, hold for every initial value within norm(radius) of X. "
            "Low-rank runs start from X alone, and errors compare them with all those solutions."
        )
    if setting.methods:
        runs = {track: chains[track].run for track, (method, _) in setting.runs.items() if method}
        lines += _about_runs(setting, runs)
        if problem.rank_tolerance:
            lines.append("truncate chooses each rank by rank_tolerance alone.")
        if "t_eval" in problem.options:
            lines.append("A time of t_eval inside a step is reached by a shorter step beside it.")
    if setting.compared:
        lines.append(
            "compare.K.error is the distance from the exact solution of the K-th array that the "
            "certificate was given. Nothing is proved about how those arrays were computed."
        )
    if problem.uses_h:
        lines.append("The problem itself depends on h: each step size has its own equation.")
    return lines


def conclude(setting: Setting, chains: dict[str, ArrayChain], confirm: Confirm) -> list[str]:
    """Confirm every quantity, and say in words what is proved."""
    exact = {track: n for track, (method, n) in setting.runs.items() if not method}
    for track, n in exact.items():
        require(chains[track].excess < 1, f"{track}: the solution may leave its tube")
        values, case = chains[track].values, setting.case(n)
        for k, at in _prefixes(setting, n).items():
            confirm(f"{at}exact.{f'{n}.' * (len(exact) > 1)}norm", values[k].norm())
            if setting.kind == "solve":
                _entries(f"{at}exact", values[k], case.equation.is_complex, confirm)
        for k in range(len(setting.compared)):
            error = chains[COMPARE].values[k] - values[1 + len(case.equation.t_eval) + k]
            confirm(f"compare.{k}.error", error.norm())
    for k, time in enumerate(case.equation.t_eval):
        ball = constant(time, values[0].bits + 1024)
        confirm(f"at.{k}.t", (ball.least(), ball.most()))
    for method in setting.methods:
        errors = {n: _confirm_run(setting, method, n, chains, confirm) for n in setting.steps}
        for n, m in pairwise(setting.steps):
            if errors[n][0] > 0 and errors[m][0] > 0:
                confirm(f"{method}.{n}-{m}.order", _order(errors[n], errors[m], Fraction(m, n)))
    return _statements(setting, chains)
