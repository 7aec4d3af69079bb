"""The answer when some tracks have finished, and yet there is no certificate."""

from certify.cli import output
from certify.errors import Undecided
from certify.report.content.document import Block, Document, Heading, Table
from certify.result import Bounds
from certify.verifier.command import failed


def _report(error: Undecided) -> Document:
    blocks: list[Block] = [
        "There is no certificate, so the verifier has checked none of this and nothing is claimed.",
        Heading("Tracks that finished"),
        Table(["track", "steps"], [(name, str(n)) for name, n in error.finished.items()]),
    ]
    if error.unverified:
        rows = [(name, Bounds(ends)) for name, ends in error.unverified.items()]
        blocks += [Heading("Their figures (unverified)"), Table(["quantity", "bounds"], rows)]
    return Document("UNDECIDED", "what did finish", blocks)


def fail(error: Undecided, message: str, as_json: bool) -> None:
    if as_json:
        partial = {"finished": dict(error.finished), "unverified": dict(error.unverified)}
        output.show_json(failed(error.status, message) | partial)
    else:
        output.show(_report(error))
        output.fail(error.status, message, as_json)
