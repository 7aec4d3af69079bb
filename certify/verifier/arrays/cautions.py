"""Warnings about runs to a tolerance, whose figures are true but partly their author's choice."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise

from ..arithmetic.decimals import rounded
from ..arithmetic.model import Interval
from .array_step import ArrayChain
from .setting import Setting

_LARGE = Fraction(1, 1000)  # a tolerance
_SMALL_SHARE = Fraction(1, 20)  # of an error; so much moves an order by about 0.15
Errors = Mapping[tuple[str, int], Interval]  # by the method and the number of steps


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
    warn(
        [
            (method, n)
            for (method, n), run in runs.items()
            if run.leeway * chains[setting.exact(n)].growth > _SMALL_SHARE * errors[method, n][0]
        ],
        "In {}, the residuals that the tolerance allows, times the bound of their growth, are not "
        "small beside the error. Other runs to this tolerance may have other errors and orders.",
    )
    noise = [
        f"{method}.{n}-{m}"
        for method in setting.methods
        for n, m in pairwise(setting.steps)
        if any(errors[method, k][0] < k * tolerance for k in (n, m))
    ]
    if noise:
        lines.append(
            f"The orders {', '.join(noise)} are noise: they come from errors that may be below "
            "the number of steps times the tolerance."
        )
    return lines
