"""The report on a result: the verdict and the answer first, then the details, then what to cite."""

from collections.abc import Mapping
from dataclasses import replace

from certify.overview.claim import claim, tolerance, trusted
from certify.overview.text import clipped, warning_lines
from certify.report.content import counterexample, order_one, solutions
from certify.report.content.document import (
    Block,
    Caution,
    Document,
    Heading,
    Listing,
    Table,
    Typed,
    first_section,
)
from certify.result import Result

_FIGURES = {
    "run": counterexample.one_j,
    "theorem": counterexample.every_j,
    "order-one": order_one.figures,
    "solve": solutions.figures,
    "study": solutions.figures,
    "table": solutions.figures,
}
_TITLES = {
    "run": "the ranks and the error bound at j = {j}",
    "theorem": "the theorem for every j >= 3",
    "order-one": "the theorem that the Strang scheme has order exactly one",
    "solve": "the solution of a problem",
    "study": "errors and observed orders",
    "table": "errors and observed orders of given arrays",
}


def _title(result: Result) -> str:
    title = _TITLES[result.kind].format_map(result.parameters)
    title += ", and the order-one theorem" * bool(result.order_one_digest)
    return title + ", with runs to a tolerance" * bool(tolerance(result))


def subject(result: Result, most: int) -> str:
    """What the result is about, in at most `most` characters. It may be text from a file."""
    name = result.parameters.get("problem", {}).get("name", "").replace('"', "'")
    return f'Problem "{clipped(name, most - 10)}"' if name else clipped(_title(result), most)


def _certificate(result: Result) -> list[Block]:
    source = [("path", str(result.path))] if result.path else []
    source.append(("step files", str(result.steps)))
    if result.digest:
        source.append(("digest", result.digest))
    if result.order_one_digest:
        source.append(("order one", result.order_one_digest))
    checked = [trusted(result)] if result.status == "proved" else []
    return [Heading("Certificate"), Listing(source), *checked]


def summary(result: Result) -> Document:
    warnings, closing = [*map(Caution, warning_lines(result.warnings))], _certificate(result)
    # Statements on a user's problem name the user's schemes.
    statements = [*map(Typed if "problem" in result.parameters else str, result.statements)]
    if result.conditional:
        about: list[Block] = [
            Heading("It belongs to"),
            Listing(solutions.parameters(result.parameters)),
        ]
        blocks: list[Block] = [*statements, *warnings, *about, *closing]
        return Document("CONDITIONAL", f"one step of a {result.kind} certificate", blocks)
    opening = claim(result)
    proved: list[Block] = [Heading("What is proved"), *statements] if statements else []
    if result.status == "proved":
        closing.append("Cite the digest: it depends on the content, not on its formatting.")
    else:
        opening = f"The verifier has not checked these figures, so nothing is claimed. {opening}"
        closing.append("Run `certify verify` on the certificate.")
    figures = _FIGURES[result.kind](result)
    figures += order_one.figures(result) if result.order_one_digest else []
    end = first_section(figures)
    table = next((k + 1 for k, block in enumerate(figures[:end]) if isinstance(block, Table)), 0)
    answer = [opening, *figures[:table], *warnings, *figures[table:end]]
    blocks = [*answer, *proved, *figures[end:], *closing]
    return Document(result.status.upper(), _title(result), blocks)


def with_cross_check(document: Document, values: Mapping[str, str]) -> Document:
    section: list[Block] = [
        Heading("Cross-check (not rigorous)"),
        "mpmath solved the plain factor equations of section 2 in floating point. "
        f"All {len(values)} values fall inside their enclosures.",
        Table(["quantity", "plain value", ""], [(*item, "inside") for item in values.items()]),
    ]
    return replace(document, blocks=[*document.blocks, *section])
