"""A result for programs and spreadsheets."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from certify.overview.claim import claim, conditions
from certify.overview.runs import not_finite, runs
from certify.overview.text import clipped, printable, warning_lines
from certify.report.content.summary import subject
from certify.result import Result
from certify.verifier.audit import Audit
from certify.verifier.command import proved

# Where a cell would begin with a formula, also for a spreadsheet that splits at semicolons.
_FORMULA = re.compile(r'(^|;)(?=[ "]*[-=+@])')
_LONGEST_SUBJECT = 120
_ROOM = 15_000  # characters, twice of which fit into a spreadsheet's cell


def answer(result: Result) -> dict[str, Any]:
    """The JSON object, built by the verifier's own code so that the two cannot drift apart."""
    audit = Audit(
        kind=result.kind,
        parameters=dict(result.parameters),
        statements=list(result.statements),
        quantities={name: bounds.decimals for name, bounds in result.quantities.items()},
        digest=result.digest or "",
        steps=result.steps,
        conditional=result.conditional,
        order_one_digest=result.order_one_digest,
        warnings=list(result.warnings),
        arithmetic=result.arithmetic,
    )
    return proved(audit) | {"status": result.status, "digest": result.digest}


def _inert(text: str) -> str:
    return _FORMULA.sub(r"\1'", printable(text))


def _subjects(result: Result) -> Iterator[str]:
    """One for each quantity. What may be long is in the first alone, so the file stays small."""
    listed = runs(result) if "problem" in result.parameters else []
    noise = {run.order for run in listed if run.noise}
    every = [claim(result), *conditions(result)]
    once = [f"Checked on {result.arithmetic}.", *warning_lines(result.warnings, _ROOM)]
    if failed := not_finite(result):
        once.append(clipped(failed, _ROOM))
    later = ["The first row has each WARNING."] if result.warnings else []
    about = subject(result, _LONGEST_SUBJECT)
    for k, name in enumerate(result.quantities):
        marks = ["This order is noise."] if name in noise else []
        yield " ".join([*marks, *every, *(later if k else once), about[0].upper() + about[1:]])


def as_csv(result: Result) -> str:
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["quantity", "lower", "upper", "subject"])
    for (name, bounds), about in zip(result.quantities.items(), _subjects(result), strict=True):
        writer.writerow([_inert(name), *bounds.decimals, _inert(about)])
    # Without the mark, Excel reads UTF-8 in the system's code page.
    return ("" if (text := file.getvalue()).isascii() else "\ufeff") + text
