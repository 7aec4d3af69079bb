"""The report on a result: the verdict first, then the figures, then what to cite."""

from collections.abc import Mapping
from dataclasses import replace

from certify.report.content import counterexample, order_one, solutions
from certify.report.content.document import Block, Document, Heading, Listing, Table
from certify.result import Result

_FIGURES = {
    "run": counterexample.one_j,
    "theorem": counterexample.every_j,
    "order-one": order_one.figures,
    "solve": solutions.figures,
    "study": solutions.figures,
}
_TITLES = {
    "run": "the ranks and the error bound at j = {j}",
    "theorem": "the theorem for every j >= 3",
    "order-one": "the theorem that the Strang scheme has order exactly one",
    "solve": "the solution of a problem",
    "study": "errors and observed orders",
}


def _title(result: Result) -> str:
    title = _TITLES[result.kind].format_map(result.parameters)
    title += ", and the order-one theorem" * bool(result.order_one_digest)
    return title + ", with runs to a tolerance" * ("tolerance" in result.parameters)


def subject(result: Result) -> str:
    """What the result is about, in one line. It may be text from a file."""
    return str(result.parameters.get("problem", {}).get("name") or _title(result))


def summary(result: Result) -> Document:
    source = [("path", str(result.path))] if result.path else []
    source.append(("steps", str(result.steps)))
    if result.digest:
        source.append(("digest", result.digest))
    if result.order_one_digest:
        source.append(("order one", result.order_one_digest))
    closing: list[Block] = [Heading("Certificate"), Listing(source)]
    if result.conditional:
        about: list[Block] = [
            Heading("It belongs to"),
            Listing(solutions.parameters(result.parameters)),
        ]
        blocks: list[Block] = [*result.statements, *about, *closing]
        return Document("CONDITIONAL", f"one step of a {result.kind} certificate", blocks)
    if result.status == "proved":
        opening = list(result.statements)
        closing.append("Cite the digest: it depends on the content, not on its formatting.")
    else:
        opening = [
            "The verifier has not checked these figures, so nothing is claimed. "
            "Run `certify verify` on the certificate."
        ]
    second = order_one.figures(result) if result.order_one_digest else []
    blocks = [*opening, *_FIGURES[result.kind](result), *second, *closing]
    return Document(result.status.upper(), _title(result), blocks)


def with_cross_check(document: Document, values: Mapping[str, str]) -> Document:
    section: list[Block] = [
        Heading("Cross-check (not rigorous)"),
        "mpmath solved the plain factor equations of section 2 in floating point. "
        f"All {len(values)} values fall inside their enclosures.",
        Table(["quantity", "plain value", ""], [(*item, "inside") for item in values.items()]),
    ]
    return replace(document, blocks=[*document.blocks, *section])
