"""The first table of a report with a caption, ready for a paper."""

from certify.overview.text import warning_lines
from certify.report.content.document import Caution, Heading, Table, Typed, first_section
from certify.report.content.summary import subject, summary
from certify.report.formats import latex
from certify.result import Result

_ROOM = 1800  # characters of warnings; TeX cannot measure a much longer caption


def render(result: Result) -> str:
    document = summary(result)
    answer = document.blocks[: first_section(document.blocks)]
    table = next(block for block in answer if isinstance(block, Table))
    if result.kind == "table":  # all its names are the author's, as the caption says
        table = Table(table.columns, [[Typed(str(x)[1:-1]), *rest] for x, *rest in table.rows])
    caption = []
    for block in answer:
        if isinstance(block, Heading):
            caption.append(f"{block.text}.")
        elif isinstance(block, str) and not isinstance(block, Caution):
            caption.append(block)
    caption += map(Typed, warning_lines(result.warnings, _ROOM))
    if result.parameters.get("problem", {}).get("name"):
        caption.append(Typed(f"{subject(result, 80)}."))
    caption.append(f"Verified by certify, on {result.arithmetic}.")
    return latex.floating(table, caption, result.digest or "")
