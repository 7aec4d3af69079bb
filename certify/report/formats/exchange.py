"""A result for programs and spreadsheets."""

import csv
import io
import re
from typing import Any

from certify.report.content.summary import subject
from certify.report.formats.escaping import printable
from certify.result import Result
from certify.verifier.audit import Audit
from certify.verifier.command import proved

# Where a cell would begin with a formula, also for a spreadsheet that splits at semicolons.
_FORMULA = re.compile(r'(^|;)(?=[ "]*[-=+@])')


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


def as_csv(result: Result) -> str:
    about = _FORMULA.sub(r"\1'", printable(subject(result)))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["quantity", "lower", "upper", "subject"])
    writer.writerows([name, *bounds.decimals, about] for name, bounds in result.quantities.items())
    # Without the mark, Excel reads UTF-8 in the system's code page.
    return ("" if about.isascii() else "\ufeff") + text.getvalue()
