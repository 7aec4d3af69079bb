"""The figures of `solve` and `study`."""

import re
from collections.abc import Mapping
from itertools import product
from math import ceil, floor
from typing import Any

from certify.report.content.document import Block, Cell, Heading, Listing, Table
from certify.report.content.rounding import fixed, significant, to_digits, to_places
from certify.result import Bounds, Result

_MOST_ENTRIES = 12  # of X, up to which they are shown at each time of t_eval


def parameters(described: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The parameters of any kind of certificate, as the verifier describes them."""
    if "problem" not in described:
        return [(name, str(value)) for name, value in described.items()]
    problem = described["problem"]
    entries = [(key, problem[key]) for key in ("name", "rank", "t_start", "t_end")]
    entries += [(key, problem.get(key)) for key in ("rank_tolerance", "t_eval")]
    files = problem.get("files", {}).items()
    entries += [("data", f"{key}: shape {x['shape']}, SHA-256 {x['sha256']}") for key, x in files]
    entries += [(f"let {name}", text) for name, text in problem["let"].items()]
    entries.append(("dX/dt", problem["field"]))
    entries += [(f"initial {name}", text) for name, text in problem["initial"].items()]
    entries += [(key, ", ".join(map(str, described[key]))) for key in ("methods", "steps")]
    entries.append(("tolerance", described.get("tolerance")))
    return [(name, str(value)) for name, value in entries if value]


def _problem(result: Result) -> list[Block]:
    blocks: list[Block] = [
        Heading("The problem, as the verifier reads it"),
        Listing(parameters(result.parameters)),
    ]
    # A verified result says so in its statements.
    if result.parameters["problem"]["depends_on_h"] and not result.statements:
        blocks.append("The problem itself depends on h: each step size has its own equation.")
    return blocks


def runs(result: Result) -> dict[tuple[str, int], str]:
    """Each method and number of steps, with the prefix of its quantities."""
    pairs = product(result.parameters["methods"], result.parameters["steps"])
    return {(method, n): f"{method}.{n}." * (result.kind == "study") for method, n in pairs}


def times(result: Result) -> dict[str, Bounds]:
    """The times of t_eval, by the prefix of their quantities."""
    found = result.quantities
    return {name[:-1]: found[name] for name in found if re.fullmatch(r"at\.\d+\.t", name)}


def entries(result: Result, prefix: str) -> dict[str, Bounds]:
    """By labels such as `[0, 1]` and `[0, 1] im`."""
    pattern, found = re.compile(re.escape(prefix) + r"\.([\d.]*\d)\.?(re|im)?"), {}
    for name, bounds in result.quantities.items():
        if match := pattern.fullmatch(name):
            found[tuple(map(int, match[1].split("."))), match[2] == "im", match[2] or ""] = bounds
    return {f"{list(index)} {part}".strip(): x for (index, _, part), x in sorted(found.items())}


def _label(bounds: Bounds) -> Cell:
    """A time or a rank as one number, unless its claim is too loose to name one."""
    places = min(12, max(3, len(str(int(1 / bounds.width))) - 2)) if bounds.width else 12
    lower, upper = (fixed(end, places, round) for end in bounds)
    return lower.rstrip("0").rstrip(".") if lower == upper else bounds


def _schemes(result: Result) -> list[Block]:
    blocks: list[Block] = []
    for name, text in result.parameters.get("schemes", {}).items():
        lines = [(str(k), line) for k, line in enumerate(text.expandtabs(4).splitlines(), 1)]
        blocks += [Heading("A scheme that is not built in"), Listing([("name", name), *lines])]
    return blocks


def _sigma_min(result: Result) -> str:
    ends = "steps" if "format" in result.parameters else "substeps"
    return f"sigma_min is the least singular value of S over the ends of all {ends}."


def _convergence(result: Result) -> list[Block]:
    found, steps = result.quantities, result.parameters["steps"]
    rank = str(result.parameters["problem"]["rank"])
    tolerance, rows = "tolerance" in result.parameters, []
    for (method, n), prefix in runs(result).items():
        before = steps[steps.index(n) - 1] if n != steps[0] else None
        order = found.get(f"{method}.{before}-{n}.order")
        row: list[Cell] = [
            "" if before else method,
            str(n),
            to_digits(found[f"{prefix}error"], 6),
            to_places(order, 3) if order else "none" if before else "",
            _label(found[f"{prefix}rank"]) if f"{prefix}rank" in found else rank,
            significant(found[f"{prefix}sigma_min"].lower, 2, floor),
        ]
        if tolerance:
            row.append(significant(found[f"{prefix}residual"].upper, 2, ceil))
        rows.append(row)
    columns = ["method", "steps", "error", "order", "rank", "sigma_min", *["residual"] * tolerance]
    starts = [x.upper for name, x in found.items() if name.endswith("initial_distance")]
    return [
        Heading("The recorded runs, to a tolerance" if tolerance else "The exact runs"),
        Table(columns, rows),
        "Errors are at t_end. An order is log(error above / error) / log(steps / steps above); "
        "there is none where an error may be zero. The rank is the largest of a run. "
        f"{_sigma_min(result)} The figure is a lower bound of it."
        + " No relative residual is above the one shown." * tolerance
        + (f" The runs start within {significant(max(starts), 3, ceil)} of X." if starts else ""),
    ]


def _one_run(result: Result) -> list[Block]:
    ((method, n),), found = runs(result), result.quantities
    labels = {
        "error": "error ||Y - X|| at t_end",
        "rank": "largest rank",
        "sigma_min": "sigma_min",
        "residual": "largest relative residual",
        "initial_distance": "||Y - X|| at t_start",
    }
    kind = "recorded run, to a tolerance," if "residual" in found else "exact run"
    return [
        Heading(f"The {kind} of {method}, N = {n}"),
        Table(["quantity", "enclosure"], [[labels[k], found[k]] for k in labels if k in found]),
        _sigma_min(result),
    ]


def _at_end(result: Result) -> list[Block]:
    found = result.quantities
    rows: list[list[Cell]] = [
        [f"||X||{f', N = {match[1]}' if match[1] else ''}", found[name]]
        for name in found
        if (match := re.fullmatch(r"exact\.(?:(\d+)\.)?norm", name))
    ]
    rows += [[f"X{label}", bounds] for label, bounds in entries(result, "exact").items()]
    blocks: list[Block] = []
    if rows:
        blocks += [Heading("The exact solution at t_end"), Table(["", "enclosure"], rows)]
    rows = [[f"Y{label}", bounds] for label, bounds in entries(result, "approx").items()]
    if rows:
        blocks += [Heading("The low-rank solution at t_end"), Table(["entry", "enclosure"], rows)]
    return blocks


def _over_time(result: Result) -> list[Block]:
    found, rows = result.quantities, list[list[Cell]]()
    blocks: list[Block] = []
    for at, time in times(result).items():
        values = {"||X||": found[f"{at}exact.norm"]} if f"{at}exact.norm" in found else {}
        if len(listed := entries(result, f"{at}exact")) <= _MOST_ENTRIES:
            values |= {f"X{label}": bounds for label, bounds in listed.items()}
        rows += [["" if k else _label(time), *item] for k, item in enumerate(values.items())]
    if rows:
        blocks += [Heading("The exact solution over t_eval"), Table(["t", "", "enclosure"], rows)]
    for (method, n), prefix in runs(result).items() if times(result) else ():
        rows = [
            [
                _label(t),
                to_digits(found[f"{at}{prefix}error"], 6),
                _label(found[f"{at}{prefix}rank"]),
            ]
            for at, t in times(result).items()
        ]
        blocks += [Heading(f"{method}, N = {n}, over t_eval"), Table(["t", "error", "rank"], rows)]
    return blocks


def _compared(result: Result) -> list[Block]:
    rows: list[list[Cell]] = [
        [str(k), time, result.quantities[f"compare.{k}.error"]]
        for k, time in enumerate(result.parameters.get("compare", []))
    ]
    return [Heading("Your own run"), Table(["K", "t", "error"], rows)] if rows else []


def figures(result: Result) -> list[Block]:
    table = _convergence if result.kind == "study" else _one_run
    return [
        *_problem(result),
        *_schemes(result),
        *(table(result) if result.parameters["methods"] else []),
        *_compared(result),
        *_at_end(result),
        *_over_time(result),
    ]
