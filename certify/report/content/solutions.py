"""The figures of `solve`, `study` and `table`: the answer, and then all that it rests on."""

import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from math import ceil, floor
from typing import Any

from certify.overview.claim import conditions, tolerance
from certify.overview.numbers import as_error, as_rank, as_time, significant, trimmed
from certify.overview.runs import ListedRun, compared, errors, floors, labels, runs
from certify.overview.text import clipped
from certify.report.content.document import Block, Cell, Heading, Listing, Table, Typed
from certify.report.content.times import times
from certify.result import Bounds, Result

_MOST_ENTRIES = 12  # of X, up to which they are shown at each time of t_eval
_LONGEST_NAME = 500  # a longer one could push the equation out of sight
_ENTRY = re.compile(r"((?:at\.\d+\.)?(?:exact|approx))\.(\d+(?:\.\d+)*)(?:\.(re|im))?")
_LISTED_APART = ("name", "field", "let", "initial", "files", "depends_on_h")


def _joined(values: list[Any]) -> str:
    return ", ".join(map(str, values))


def parameters(described: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The parameters of any kind of certificate, as the verifier describes them."""
    if "problem" not in described:
        return [(name, str(value)) for name, value in described.items()]
    problem = described["problem"]
    entries: list[tuple[str, Any]] = [("name", clipped(problem["name"], _LONGEST_NAME))]
    entries += [(key, value) for key, value in problem.items() if key not in _LISTED_APART]
    files = problem.get("files", {}).items()
    entries += [("data", f"{key}: shape {x['shape']}, SHA-256 {x['sha256']}") for key, x in files]
    entries += [(f"let {name}", text) for name, text in problem["let"].items()]
    entries.append(("dX/dt", problem["field"]))
    entries += [(f"initial {name}", text) for name, text in problem["initial"].items()]
    if "runs" in described:
        for name in described["methods"]:
            entries.append(("method", clipped(name, _LONGEST_NAME)))
            entries.append(("  steps", _joined(described["runs"].get(name, []))))
            entries.append(("  not finite", _joined(described["not_finite"].get(name, []))))
    else:
        entries += [(key, _joined(described[key])) for key in ("methods", "steps")]
    if "tolerance" in described:
        entries.append(("tolerance", trimmed(Fraction(described["tolerance"]), 20, ceil)))
    return [(name, str(value)) for name, value in entries if value]


def entries(result: Result) -> defaultdict[str, dict[str, Bounds]]:
    """By prefixes such as `at.0.exact`, and then by labels such as `[0, 1]` and `[0, 1] im`."""
    matches = filter(None, map(_ENTRY.fullmatch, result.quantities))
    keyed = [([*map(int, m[2].split("."))], m[3] == "im", m) for m in matches]
    found = defaultdict[str, dict[str, Bounds]](dict)
    for index, _, match in sorted(keyed, key=lambda item: item[:2]):
        found[match[1]][f"{index} {match[3] or ''}".strip()] = result.quantities[match[0]]
    return found


def _section(heading: str, columns: list[str], rows: list[list[Cell]], *notes: str) -> list[Block]:
    return [Heading(heading), Table(columns, rows), *filter(None, notes)] if rows else []


def _problem(result: Result) -> list[Block]:
    blocks: list[Block] = [
        Heading("The problem, as the verifier reads it"),
        Listing(parameters(result.parameters)),
    ]
    for name, text in result.parameters.get("schemes", {}).items():
        lines = [(str(k), x) for k, x in enumerate(text.expandtabs(4).rstrip().split("\n"), 1)]
        heading = Typed(f"The scheme {labels(result)[name]}, which is not built in")
        blocks += [Heading(heading), Listing([("name", name), *lines])]
    return blocks


def _on_models(result: Result) -> bool:
    return "format" not in result.parameters or "models" in result.parameters


def _digits(result: Result) -> list[Block]:
    """A certificate does not say what was asked for, so this promises no width."""
    if _on_models(result) and result.parameters["methods"]:
        meaning = (
            "counts from the least singular value of the start: if that is 1e-30, then 15 digits "
            "ask for widths of 1e-45"
        )
    else:
        meaning = (
            "counts decimal places: 7 digits, say, ask for widths of 1e-7, however small a value is"
        )
    return [Heading("Widths"), Typed(f"For this problem, --digits {meaning}.")]


def _enclosures(result: Result, listed: list[ListedRun]) -> list[Block]:
    found, rows = result.quantities, list[list[Cell]]()
    names = {"error": "error", "relative_error": "relative"}
    if result.kind == "solve":
        names |= {"sigma_min": "sigma_min", "initial_distance": "error at t_start"}
    for k, run in enumerate(listed):
        wanted = {label: run.prefix + name for name, label in names.items()}
        wanted["order" + " (noise)" * run.noise] = run.order or ""
        label = run.label * (k == 0 or listed[k - 1].method != run.method)
        head = [Typed(label), str(run.steps)]
        for what, name in wanted.items():
            if name in found:
                rows.append([*head, what, found[name]])
                head = ["", ""]
    rows += [["any", "", f"best at rank {r}", found[name]] for r, name in floors(result).items()]
    order = "An order is log(error before / error) / log(steps / steps before)."
    note = order * any(run.order for run in listed)
    return _section("The enclosures in full", ["method", "steps", "", "enclosure"], rows, note)


def _residual(claimed: Fraction, limit: Fraction) -> str:
    """The verifier has held every residual against the tolerance, whatever the claim says."""
    shown = significant(claimed, 2, ceil)
    return shown if Fraction(shown) <= limit else trimmed(limit, 20, ceil)


def _along_the_runs(result: Result, listed: list[ListedRun]) -> list[Block]:
    found, limit, rows = result.quantities, tolerance(result), list[list[Cell]]()
    for run in listed if result.kind != "table" else ():
        rank = found.get(
            f"{run.prefix}rank", [Fraction(result.parameters["problem"]["rank"] or 0)] * 2
        )
        sigma = significant(max(found[f"{run.prefix}sigma_min"].lower, Fraction(0)), 3, floor)
        rows.append([Typed(run.label * run.first), str(run.steps), as_rank(rank), f">= {sigma}"])
        if limit:
            rows[-1].append(f"<= {_residual(found[f'{run.prefix}residual'].upper, limit)}")
    note = "The rank is the largest of the run. Here sigma_min is the least singular value of S "
    if _on_models(result):
        note += "over the ends of all substeps; within a backward S substep it may be smaller."
    else:
        note += "over the ends of all steps; between them it may be smaller."
    note += " The residual is the largest relative one of any call." * bool(limit)
    if starts := [x.upper for name, x in found.items() if name.endswith("initial_distance")]:
        note += f" The runs start within {significant(max(starts), 3, ceil)} of X."
    columns = ["method", "steps", "rank", "sigma_min", *["residual"] * bool(limit)]
    return _section("Along the runs", columns, rows, note)


def _compared(result: Result) -> list[Block]:
    found = result.quantities
    rows: list[list[Cell]] = [
        [str(k), as_time((time, time)), as_error(found[name]), found[name]]
        for k, (time, name) in enumerate(compared(result))
    ]
    return _section("Your own run", ["K", "t", "error", "enclosure"], rows)


def _exact_at_end(result: Result, *notes: str) -> list[Block]:
    found = result.quantities
    rows: list[list[Cell]] = [
        [f"||X||{f', N = {match[1]}' if match[1] else ''}", found[name]]
        for name in found
        if (match := re.fullmatch(r"exact\.(?:(\d+)\.)?norm", name))
    ]
    rows += [[f"X{label}", bounds] for label, bounds in entries(result)["exact"].items()]
    return _section("The exact solution at t_end", ["", "enclosure"], rows, *notes)


def _approx_at_end(result: Result) -> list[Block]:
    rows: list[list[Cell]] = [[f"Y{label}", x] for label, x in entries(result)["approx"].items()]
    return _section("The low-rank solution at t_end", ["entry", "enclosure"], rows)


def _over_time(result: Result, listed: list[ListedRun]) -> list[Block]:
    found, rows = result.quantities, list[list[Cell]]()
    shown = {at: as_time(ends) for at, ends in times(result).items()}
    each = entries(result)
    for at, time in shown.items():
        values = {"||X||": found[f"{at}exact.norm"]} if f"{at}exact.norm" in found else {}
        if len(each[f"{at}exact"]) <= _MOST_ENTRIES:
            values |= {f"X{label}": x for label, x in each[f"{at}exact"].items()}
        rows += [["" if k else time, *item] for k, item in enumerate(values.items())]
    blocks = _section("The exact solution over t_eval", ["t", "", "enclosure"], rows)
    for run in listed if result.kind != "table" else ():
        rows = []
        for at, time in shown.items():
            error, rank = (found[f"{at}{run.prefix}{name}"] for name in ("error", "rank"))
            rows.append([time, as_rank(rank), as_error(error), error])
        heading = Typed(f"{run.label}, N = {run.steps}, over t_eval")
        blocks += _section(heading, ["t", "rank", "error", "enclosure"], rows)
    return blocks


def figures(result: Result) -> list[Block]:
    listed, table = [run for run in runs(result) if run.finite], errors(result)
    if table:
        named = table.columns[0] == "method"
        rows = [[Typed(first) if named else first, *rest] for first, *rest in table.rows]
        answer: list[Block] = [Table(table.columns, rows), *table.notes]
    else:
        answer = _exact_at_end(result, *conditions(result))
    return [
        *answer,
        *_problem(result),
        *_enclosures(result, listed),
        *_along_the_runs(result, listed),
        *_compared(result),
        *(_exact_at_end(result) if table else []),
        *_approx_at_end(result),
        *_over_time(result, listed),
        *_digits(result),
    ]
