"""The kind of claim that a result makes. Every format carries it."""

from collections.abc import Mapping
from fractions import Fraction
from math import ceil
from typing import Any, Protocol

from certify.overview.numbers import Ends, trimmed

_OF_THE_PAPER = {
    "run": "Enclosures for the exact Strang scheme on the paper's family, at one step size.",
    "theorem": "Bounds for the exact Strang scheme on the paper's family.",
    "order-one": "Bounds for the exact Strang scheme on the order-one family.",
}
_TRUSTED = {
    "integers": "The verifier checked this on integers. You trust its source, the written "
    "arguments behind it and Python, and no floating-point library.",
    "doubles": "The verifier checked this on doubles, with proved bounds on their rounding. Beside "
    "its source, the written arguments behind it and Python, you trust NumPy, its BLAS and "
    "IEEE 754 arithmetic. `certify verify --arithmetic integers` does without those three, and "
    "is slower.",
}


class Findings(Protocol):
    """What is read of a `Result` here."""

    @property
    def status(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def parameters(self) -> Mapping[str, Any]: ...
    @property
    def quantities(self) -> Mapping[str, Ends]: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    @property
    def arithmetic(self) -> str: ...


def tolerance(result: Findings) -> Fraction | None:
    """Of the recorded runs, if there are any."""
    given = result.parameters
    return Fraction(given["tolerance"]) if "tolerance" in given and given["methods"] else None


def _kind(result: Findings) -> str:
    if result.kind in _OF_THE_PAPER:
        return _OF_THE_PAPER[result.kind]
    word = "proved" if result.status == "proved" else "known"
    arrays = f"Given arrays: nothing is {word} about where they came from."
    if result.kind == "table":
        return arrays
    lines = []
    if limit := tolerance(result):
        shown = trimmed(limit, 6, ceil)
        lines.append(f"Recorded runs to a tolerance of {shown}, not the exact schemes.")
    elif result.parameters["methods"]:
        lines.append("Exact runs: the schemes in exact arithmetic.")
    if result.parameters.get("compare"):
        lines.append(arrays)
    return " ".join(lines) or "An enclosure of the exact solution."


def claim(result: Findings) -> str:
    """It counts the warnings, since a long table may push them out of sight."""
    count = len(result.warnings)
    return _kind(result) + f" With {count} warning{'s' * (count > 1)}." * (count > 0)


def conditions(result: Findings) -> list[str]:
    """What in the problem changes the meaning of all its figures."""
    problem, lines = result.parameters.get("problem", {}), []
    if problem.get("depends_on_h"):
        lines.append("The problem depends on h: each step size has its own equation.")
    if "radius" in problem.get("initial", {}):
        lines.append("The exact solution stands for all that start in the box around X.")
    return lines


def trusted(result: Findings) -> str:
    return _TRUSTED[result.arithmetic]
