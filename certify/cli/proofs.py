"""What the commands that prove have in common."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from certify.cli import flags, output
from certify.cli.progress import progress_bar
from certify.cli.workers import Where, workers
from certify.proving import Job, produce, warned
from certify.report.content.summary import summary, with_cross_check
from certify.report.formats.exchange import answer
from certify.result import Result

if TYPE_CHECKING:
    from certify.paper.reference.comparison import Values

CrossCheck = Callable[[Result, Executor | None], "Values"]


def cross_check(j: int, digits: int) -> CrossCheck:
    """Refuses now, and not after the proof, if the cross-check is out of reach."""
    from certify.paper.reference import comparison  # loads mpmath

    comparison.require_reach(j, digits)
    return partial(comparison.cross_check, j, digits)


def prove(
    job: Job,
    out: Path,
    verify: bool,
    where: Where,
    as_json: bool,
    check: CrossCheck | None = None,
    save: Path | None = None,
) -> None:
    values = None
    with workers(where) as pool, progress_bar() as progress:
        result = produce(warned(job, flags.dropped()), out, pool, progress, verify, save)
        if result.earlier:
            output.remark(f"The certificate that was in {out} is now in {result.earlier}.")
        if save:
            output.remark(f"Wrote {save} from the verified certificate.")
        if check:
            progress("cross-checking", 0)
            values = check(result, pool)
    if as_json:
        extra: dict[str, object] = {"cross_check": values} if values else {}
        extra |= {"earlier": str(result.earlier)} if result.earlier else {}
        output.show_json({**answer(result), "path": str(out), **extra})
    else:
        document = summary(result)
        output.show(with_cross_check(document, values) if values else document)
