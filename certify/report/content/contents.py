"""The report of `inspect`."""

from certify.report.content.document import Block, Document, Heading, Listing, Table
from certify.report.content.inspection import Found
from certify.report.content.solutions import parameters
from certify.result import Bounds

_UNITS = {
    True: "Intervals are in theta = t / h from the start of the block. The margin is the least "
    "||w|| or |Delta| over the substep.",
    False: "Intervals are shares of the time from t_start to t_end. The margin is sigma_min at "
    "the end of the substep.",
}


def _span(ends: list[str] | None) -> str:
    return " to ".join(ends or [])


def _substeps(step: Found) -> Table:
    rows = []
    for substep in step["substeps"]:
        for index, piece in enumerate(substep["pieces"]):
            name, margin = ("", None) if index else (substep["name"], substep["margin"])
            row = [name, str(piece["order"]), f"<= {piece['radius']}"]
            if step["checked"]:
                row += [_span(piece["interval"]), piece["room"], f">= {margin}" if margin else ""]
            rows.append(row)
    checked = ["interval", "room", "margin"] if step["checked"] else []
    return Table(["substep", "order", "radius", *checked], rows)


def _step(step: Found, kind: str | None) -> list[Block]:
    standing = "checked, CONDITIONAL on its input box" if step["checked"] else "unverified"
    facts = [("part of its track", _span(step["interval"]))]
    facts += zip(("input radius", "output radius"), step["radii"] or [], strict=False)
    blocks: list[Block] = [
        Heading(f"The step {step['file']} ({standing})"),
        Listing([fact for fact in facts if fact[1]]),
    ]
    if step["substeps"]:
        blocks.append(_substeps(step))
    if "calls" in step:
        rows = [[x["call"], ", ".join(map(str, x["degrees"]))] for x in step["calls"]]
        blocks.append(Table(["call", "degrees of its pieces"], rows))
    elif step["checked"]:
        blocks.append(
            "Each row is one tube. Radii are the largest over the components, without first-order "
            "terms. Room is the least share of a radius that the Picard image leaves free. "
            + _UNITS[kind in ("run", "theorem", "order-one")]
        )
    return blocks


def contents(found: Found) -> Document:
    blocks: list[Block] = [found["message"]] if "message" in found else []
    blocks.append("This is what the files say. `certify verify` checks whether it is true.")
    if found["faults"]:
        blocks += [Heading("Faults"), *found["faults"]]
    if found["kind"]:
        about = [("kind", found["kind"]), *parameters(found["parameters"])]
        blocks += [Heading("Parameters (unverified)"), Listing(about)]
    if "step" in found:
        blocks += _step(found["step"], found["kind"])
    else:
        tracks = [[track, str(count)] for track, count in found["tracks"].items()]
        claims = [(name, Bounds(tuple(ends))) for name, ends in found["quantities"].items()]
        blocks += [
            Heading("Steps (unverified)"),
            Table(["track", "steps"], tracks),
            "Add --step TRACK-INDEX, counting from 0, to check and show one of them.",
            Heading("Claims (unverified)"),
            Table(["quantity", "claimed enclosure"], claims),
        ]
    return Document(found["status"].upper(), "the contents of a certificate", blocks)
