"""What the verifier confirms of the theorem's certificate."""

from concurrent.futures import Executor
from pathlib import Path

from certify.checking import check
from certify.errors import InputError
from certify.paper.claims.statement import Part, rounded
from certify.result import Result
from certify.sources import SHIPPED

CERTIFICATE = SHIPPED / "proofs" / "certificate"


def confirmed(certificate: Path, executor: Executor | None) -> Result:
    result = check(certificate, executor)
    if result.kind != "theorem" or result.conditional:
        raise InputError(f"{certificate} is not a whole certificate of the theorem")
    return result


def part(theorem: Result, text: str, names: str = "", remark: str = "") -> Part:
    """A part that follows from the certificate's acceptance, with its quantities `names`."""
    basis = f"the verifier, on the theorem's certificate {theorem.digest} (proofs/every-j.md)"
    found = {name: theorem.quantities[name] for name in names.split()}
    quantities = rounded({name: (x.lower, x.upper) for name, x in found.items()})
    return Part(text.format_map(theorem.parameters), "enclosed", basis, quantities, remark)
