"""The figures of `solve` and `study`."""

from collections.abc import Mapping
from math import floor
from typing import Any

from certify.report.content.document import Block, Cell, Heading, Listing, Table
from certify.report.content.rounding import significant, to_digits, to_places
from certify.result import Result

_SIGMA = "sigma_min is the least retained singular value over the ends of all substeps."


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


def problem_as_read(result: Result) -> list[Block]:
    blocks: list[Block] = [
        Heading("The problem, as the verifier reads it"),
        Listing(parameters(result.parameters)),
    ]
    # A verified result says so in its statements.
    if result.parameters["problem"]["depends_on_h"] and not result.statements:
        blocks.append("The problem itself depends on h: each step size has its own equation.")
    return blocks


def _entries(result: Result, prefix: str, symbol: str) -> Table:
    indices = {
        tuple(map(int, name.split(".")[1:])): bounds
        for name, bounds in result.quantities.items()
        if name.startswith(f"{prefix}.")
    }
    rows: list[list[Cell]] = [[f"{symbol}{list(i)}", indices[i]] for i in sorted(indices)]
    return Table(["entry", "enclosure"], rows)


def solution(result: Result) -> list[Block]:
    exact: list[Block] = [Heading("The exact solution at t_end"), _entries(result, "exact", "X")]
    if not result.parameters["methods"]:
        return [*problem_as_read(result), *exact]
    (method,), (steps,) = result.parameters["methods"], result.parameters["steps"]
    labels = {
        "error": "error ||Y - X|| at t_end",
        "sigma_min": "sigma_min",
        "initial_distance": "||Y - X|| at t_start",
    }
    found = result.quantities
    figures: list[list[Cell]] = [[labels[name], found[name]] for name in labels if name in found]
    return [
        *problem_as_read(result),
        Heading(f"The method {method}, N = {steps}"),
        Table(["quantity", "enclosure"], figures),
        _SIGMA,
        *exact,
        Heading("The low-rank solution at t_end"),
        _entries(result, "approx", "Y"),
    ]


def _orders(result: Result, method: str) -> Table:
    found, steps = result.quantities, result.parameters["steps"]
    rows: list[list[Cell]] = []
    for before, n in zip([None, *steps], steps, strict=False):
        order = found.get(f"{method}.{before}-{n}.order")
        rows.append(
            [
                str(n),
                to_digits(found[f"{method}.{n}.error"], 7),
                to_places(order, 4) if order else "none" if before else "",
                f">= {significant(found[f'{method}.{n}.sigma_min'].lower, 4, floor)}",
            ]
        )
    return Table(["steps", "error", "order", "sigma_min"], rows)


def convergence(result: Result) -> list[Block]:
    blocks = problem_as_read(result)
    for method in result.parameters["methods"]:
        blocks += [Heading(f"The method {method}"), _orders(result, method)]
    blocks.append(
        "An order is log(error above / error) / log(steps / steps above). There is none where "
        f"an error may be zero. {_SIGMA}"
    )
    distances = [b for name, b in result.quantities.items() if name.endswith("initial_distance")]
    if distances:
        worst = to_digits(max(distances, key=lambda bounds: bounds.upper), 7)
        blocks.append(f"The truncated initial value is within {worst.decimals[1]} of X.")
    return blocks
