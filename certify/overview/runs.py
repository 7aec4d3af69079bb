"""The runs of a `solve`, `study` or `table`, and the table of their errors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certify.overview.claim import Findings, conditions, tolerance
from certify.overview.numbers import Ends, as_error, as_order, as_time
from certify.overview.text import quoted

NOT_FINITE = "not finite"


@dataclass(frozen=True)
class ListedRun:
    method: str
    label: str  # in quotes, unless the method is a built-in scheme
    steps: int
    prefix: str  # of its quantities
    finite: bool
    first: bool  # of its method
    order: str | None  # the name of its order against the finite run before, if there is such a run
    noise: bool  # whether that order comes from an error that the tolerance could account for


def labels(result: Findings) -> dict[str, str]:
    given = result.parameters
    own = given["methods"] if result.kind == "table" else [*given.get("schemes", {})]
    return {name: name for name in given["methods"]} | dict(zip(own, quoted(own), strict=True))


def whose(result: Findings) -> str:
    """A sentence on the labels that the author chose. Empty if there are none."""
    if result.kind == "table":
        return "The names, and the steps on which the orders rest, are the author's labels."
    return "A name in quotes is a scheme that is not built in." * ("schemes" in result.parameters)


def runs(result: Findings) -> list[ListedRun]:
    given, limit, found = result.parameters, tolerance(result), []

    def small(method: str, n: int) -> bool:
        return bool(limit and min(result.quantities[f"{method}.{n}.error"]) < n * limit)

    for method, label in labels(result).items():
        finite = given["runs"].get(method, []) if result.kind == "table" else given["steps"]
        before = dict(zip(finite[1:], finite, strict=False))
        for k, n in enumerate(sorted([*finite, *given.get("not_finite", {}).get(method, [])])):
            prefix = f"{method}.{n}." * (result.kind != "solve")
            order = f"{method}.{before[n]}-{n}.order" if n in before else None
            noise = order in result.quantities and (small(method, before[n]) or small(method, n))
            found.append(ListedRun(method, label, n, prefix, n in finite, k == 0, order, noise))
    return found


def floors(result: Findings) -> dict[int, str]:
    """The names of the best errors, by rank. A run of a scheme named `best` is none of them."""
    taken = {f"{run.prefix}error" for run in runs(result) if run.finite}
    matches = (re.fullmatch(r"best\.([0-9]+)\.error", name) for name in result.quantities)
    return dict(sorted((int(m[1]), m[0]) for m in matches if m and m[0] not in taken))


def not_finite(result: Findings) -> str:
    """A sentence for formats that have no row for such runs. Empty if there are none."""
    listed = runs(result) if result.kind == "table" else []
    failed = ", ".join(f"{run.label} at {run.steps} steps" for run in listed if not run.finite)
    return failed and f"Not finite, and so left out: {failed}."


def compared(result: Findings) -> list[tuple[Fraction, str]]:
    """The time of each array that was given with `compare`, and the name of its error."""
    times = result.parameters.get("compare", [])
    return [(Fraction(time), f"compare.{k}.error") for k, time in enumerate(times)]


@dataclass(frozen=True)
class ErrorTable:
    """A table as in a paper. Only its first column can hold text from a file."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str]


def _cells(run: ListedRun, result: Findings) -> dict[str, str]:
    found = result.quantities
    cells = {"method": run.label * run.first, "steps": str(run.steps)}
    if not run.finite:
        return cells | {"error": NOT_FINITE}
    cells["error"] = as_error(found[f"{run.prefix}error"])
    if relative := found.get(f"{run.prefix}relative_error"):
        cells["relative"] = as_error(relative)
    if run.order:
        order = found.get(run.order)
        cells["order"] = as_order(order) + " (noise)" * run.noise if order else "none"
    return cells


def _floor(best: dict[int, Ends]) -> list[str]:
    each = ", ".join(f"{as_error(ends)} at rank {rank}" for rank, ends in best.items())
    why = "no matrix of that rank is closer to the exact solution, so no such run can do better"
    return [f"The best possible error is {each}: {why}."] if best else []


def _legend(result: Findings, listed: list[ListedRun], cells: list[dict[str, str]]) -> list[str]:
    sentences = {
        "Errors are Frobenius norms at t_end.": bool(listed),
        "Errors are Frobenius norms.": not listed,
        "Relative errors are over the norm of the exact solution.": any(
            "relative" in row for row in cells
        ),
        "Where one figure is shown, both ends of its enclosure round to it.": True,
        "An order is none if an error may be zero.": any(
            run.order and run.order not in result.quantities for run in listed
        ),
        "An order is noise if one of its errors may be below the number of steps times the "
        "tolerance.": any(run.noise for run in listed),
        "A run that is not finite has NaN or infinite entries; nothing is claimed of it, and "
        "orders pass over it.": not all(run.finite for run in listed),
        whose(result): bool(whose(result)),
    }
    return [" ".join(sentence for sentence, applies in sentences.items() if applies)]


def errors(result: Findings) -> ErrorTable | None:
    """Of the runs, or else of the arrays given with `compare`. None if there are neither."""
    if "problem" not in result.parameters or not result.quantities:
        return None
    listed, found = runs(result), result.quantities
    cells = [_cells(run, result) for run in listed] or [
        {"t": as_time((time, time)), "error": as_error(found[name])}
        for time, name in compared(result)
    ]
    names = ("method", "steps", "t", "error", "relative", "order")
    columns = [name for name in names if any(name in row for row in cells)]
    best = _floor({rank: found[name] for rank, name in floors(result).items()})
    notes = [*conditions(result), *best, *_legend(result, listed, cells)]
    rows = [[row.get(name, "") for name in columns] for row in cells]
    return ErrorTable(columns, rows, notes) if rows else None
