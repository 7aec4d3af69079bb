"""The times of t_eval. Their claims are as wide as an author likes, so they are computed again."""

import re
from typing import Any

from certify.result import Result
from certify.verifier.arithmetic.model import Interval
from certify.verifier.arrays.values import constant
from certify.verifier.language.problem import Problem
from certify.verifier.refusal import Refusal

_BITS = 128


def _from_text(problem: dict[str, Any], version: int) -> list[Interval]:
    """By the verifier's reader. Empty if the times need a data file."""
    texts = {key: problem[key] for key in ("t_start", "t_end", "t_eval")}
    lets, size = dict[str, str](), -1
    while size < len(lets):
        size, words = len(lets), set(re.findall(r"\w+", " ".join([*(texts | lets).values()])))
        lets = {name: text for name, text in problem["let"].items() if name in words}
    if words & {*problem.get("files", {})}:
        return []
    lines = [f'{key} = "{text}"' for key, text in texts.items()]
    lines += ['field = "X"', "[let]", *(f'{name} = "{text}"' for name, text in lets.items())]
    try:
        equation = Problem("\n".join([*lines, "[initial]", 'X = "[1]"']), None, version).at(None)
        balls = [constant(time, _BITS) for time in equation.t_eval]
    except Refusal:
        return []
    return [(ball.least(), ball.most()) for ball in balls]


def times(result: Result) -> dict[str, Interval]:
    """The ends of each time, by the prefix of its quantities."""
    given, found = result.parameters, result.quantities
    claims: dict[str, Interval] = {}
    while (name := f"at.{len(claims)}.t") in found:
        claims[name[:-1]] = found[name].lower, found[name].upper
    computed = _from_text(given["problem"], given["format"]) if claims else []
    return dict(zip(claims, computed, strict=True)) if len(computed) == len(claims) else claims
