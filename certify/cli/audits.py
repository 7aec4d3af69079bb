"""The commands that read a certificate: verify and inspect."""

import sys
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from certify.checking import Verifier, check
from certify.cli import output
from certify.cli.deadline import TimedOut, deadline
from certify.cli.progress import progress_bar
from certify.cli.shipped import located
from certify.cli.workers import Where, workers
from certify.errors import CertifyError, InputError
from certify.report.content.summary import summary
from certify.report.formats.exchange import answer
from certify.verifier.command import EXIT_CODES, combined, failed


def verifier(arithmetic: str | None, budget: bool) -> Verifier:
    return partial(check, arithmetic=arithmetic, budget=budget)


def _failure(error: CertifyError, as_json: bool) -> dict[str, Any]:
    if not as_json:
        output.fail(error.status, str(error), as_json)
    return failed(error.status, str(error))


def _answer(
    path: Path, verifier: Verifier, pool: Executor | None, timeout: float | None, as_json: bool
) -> dict[str, Any]:
    found = located(path)
    try:
        with progress_bar() as progress, deadline(timeout):
            result = verifier(found, pool, progress)
    except CertifyError as error:
        return _failure(error, as_json)
    if not as_json:
        output.show(summary(result))
    return answer(result) | ({} if found == path else {"shipped": str(found)})


def verify(
    paths: list[str], verifier: Verifier, where: Where, timeout: float | None, as_json: bool
) -> int:
    """One certificate's failure does not stop the others. Returns the exit code."""
    if timeout is not None and not timeout > 0:
        raise InputError("--timeout takes a positive number of seconds")
    answers: list[dict[str, Any]] = []
    while len(answers) < len(paths):
        with workers(where) as pool:
            for path in paths[len(answers) :]:
                if answers and not as_json:
                    output.write("\n", sys.stdout)
                try:
                    answers.append(_answer(Path(path), verifier, pool, timeout, as_json))
                except TimedOut:
                    late = InputError(f"{path}: no verdict within the --timeout of {timeout:g} s")
                    answers.append(_failure(late, as_json))
                if answers[-1]["status"] != "proved":
                    break  # the workers may be dead or still busy, so the next check gets new ones
    overall = combined(paths, answers)
    if as_json:
        output.show_json(overall)
    return EXIT_CODES[overall["status"]]


def inspect(path: Path, step: str | None, budget: bool, as_json: bool) -> int:
    """Returns the exit code."""
    from certify.report.content.contents import contents
    from certify.report.content.inspection import look_inside

    found = look_inside(path, step, budget)
    if as_json:
        output.show_json(found)
    else:
        output.show(contents(found))
    return EXIT_CODES.get(found["status"], 0)
