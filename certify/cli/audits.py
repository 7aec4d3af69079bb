"""The commands that read a certificate: verify and inspect."""

import sys
from pathlib import Path
from typing import Any

from certify.checking import check
from certify.cli import output
from certify.cli.progress import progress_bar
from certify.cli.workers import workers
from certify.errors import CertifyError
from certify.report.content.summary import summary
from certify.report.formats.exchange import answer
from certify.verifier.command import EXIT_CODES, combined, failed


def verify(paths: list[str], jobs: int | None, as_json: bool) -> int:
    """One certificate's failure does not stop the others. Returns the exit code."""
    answers: list[dict[str, Any]] = []
    with workers(jobs) as pool:
        for path in paths:
            if answers and not as_json:
                output.write("\n", sys.stdout)
            try:
                with progress_bar() as progress:
                    result = check(Path(path), pool, progress)
            except CertifyError as error:
                answers.append(failed(error.status, str(error)))
                if not as_json:
                    output.fail(error.status, str(error), as_json)
            else:
                answers.append(answer(result))
                if not as_json:
                    output.show(summary(result))
    overall = combined(paths, answers)
    if as_json:
        output.show_json(overall)
    return EXIT_CODES[overall["status"]]


def inspect(path: Path, step: str | None, as_json: bool) -> int:
    """Returns the exit code."""
    from certify.report.content.contents import contents
    from certify.report.content.inspection import look_inside

    found = look_inside(path, step)
    if as_json:
        output.show_json(found)
    else:
        output.show(contents(found))
    return EXIT_CODES.get(found["status"], 0)
