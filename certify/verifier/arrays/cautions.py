"""Warnings about runs to a tolerance, whose figures are true but partly their author's choice."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise

from ..arithmetic.decimals import rounded
from ..arithmetic.model import Interval
from .array_step import ArrayChain
from .setting import Setting
from .times import order

_LARGE = Fraction(1, 1000)  # a tolerance
_SMALL_SHARE = Fraction(1, 20)  # of an error; so much moves an order by about 0.15
Errors = Mapping[tuple[str, int], dict[int, Interval]]  # by method and N, then by the time's index


def _loose_times(
    setting: Setting,
    chains: Mapping[str, ArrayChain],
    key: tuple[str, int],
    errors: dict[int, Interval],
) -> list[int]:
    """Where the allowed residuals could make up a good part of a run's error, after its start."""
    case, leeways = setting.case(key[1]), chains[setting.track(*key)].run.leeways
    growth = chains[setting.exact(key[1])].growth
    loose = (k for k, error in errors.items() if leeways[k] * growth > _SMALL_SHARE * error[0])
    return [k for k in loose if order(case.times[k], case.equation.t_start)]


def about_runs(setting: Setting, chains: Mapping[str, ArrayChain], errors: Errors) -> list[str]:
    if not (tolerance := setting.tolerance) or not errors:
        return []
    runs = {key: chains[setting.track(*key)].run for key in errors}
    lines = []

    def warn(keys: list[tuple[str, int]], sentence: str) -> None:
        if keys:
            lines.append(sentence.format(", ".join(setting.track(*key) for key in keys)))

    warn(
        [*runs] * (tolerance >= _LARGE),
        f"The tolerance {rounded(tolerance, 20, up=True)} is large, so {{}} may be far from "
        "runs of their schemes.",
    )
    warn(
        [key for key, run in runs.items() if run.uneven],
        "In {}, a jump or a defect passes the tolerance where it occurs, and meets it only beside "
        "a larger norm elsewhere in its flow. The errors there may say nothing about the scheme.",
    )
    total = sum((run.open_choices for run in runs.values()), Counter[str]())
    warn(
        [key for key, run in runs.items() if run.open_choices],
        f"To within the tolerance, {total['orth']} calls of orth may be deficient and "
        f"{total['truncate']} of truncate may have another rank or no gap, in {{}}. Other runs "
        "meet the same description there, and their errors may be quite different.",
    )
    loose = {key: _loose_times(setting, chains, key, errors[key]) for key in runs}
    warn(
        [key for key, times in loose.items() if 0 in times],
        "In {}, the residuals that the tolerance allows, times the bound of their growth, are not "
        "small beside the error. Other runs to this tolerance may have other errors and orders.",
    )
    warn(
        [key for key, times in loose.items() if times and 0 not in times],
        "In {}, the residuals that the tolerance allows, times the bound of their growth, are not "
        "small beside the errors at some times of t_eval. Other runs may have other errors there.",
    )
    noise = [
        f"{method}.{n}-{m}"
        for method in setting.methods
        for n, m in pairwise(setting.steps)
        if all(errors[method, k][0][0] > 0 for k in (n, m))  # or there is no such order
        and any(errors[method, k][0][0] < k * tolerance for k in (n, m))
    ]
    if noise:
        lines.append(
            f"The orders {', '.join(noise)} are noise: they come from errors that may be below "
            "the number of steps times the tolerance."
        )
    return lines
