"""How the program starts and ends: one exit code, and one answer, whatever happens.

Until `main` has taken charge of Ctrl-C, that gives a traceback. So the imports come after it.
"""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from contextlib import suppress
from itertools import pairwise

from certify.cli import signals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import NoReturn

_ERROR = 2
_CLOSED_PIPE = 141  # what a shell reports for SIGPIPE
_COLLECT_AFTER = 100_000  # allocations; numbers are many, and form no cycles
_BLAS_THREADS = [
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS")),
    "VECLIB_MAXIMUM_THREADS",
]


def _wants_json(arguments: list[str]) -> bool:
    """Read from the raw arguments, so that it is known even if they cannot be parsed."""
    flags = {"--json", "--format=json"}
    return not flags.isdisjoint(arguments) or ("--format", "json") in pairwise(arguments)


def _dispatch(arguments: list[str]) -> int:
    import click

    from certify.cli.commands import app
    from certify.errors import InputError

    # Click's own loop would turn a closed pipe into exit code 1, which here means "rejected".
    try:
        with app.make_context("certify", list(arguments)) as context:
            app.invoke(context)
    except click.exceptions.Exit as end:
        return end.exit_code
    except click.ClickException as error:
        name = getattr(getattr(error, "ctx", None), "command_path", "certify")
        raise InputError(f"{error.format_message().rstrip('.')}; see `{name} --help`") from None
    return 0


def _with_notes(message: str, error: BaseException) -> str:
    """Notes say where unfinished work is kept."""
    return "\n".join([message, *getattr(error, "__notes__", ())])


def _answer(arguments: list[str]) -> int:
    with signals.delayed():  # these two are needed to answer a signal
        from certify.cli import output
        from certify.errors import CertifyError, InputError, Undecided
    try:
        return _dispatch(arguments)
    except BrokenPipeError:
        raise
    except Exception as error:
        if stop := signals.behind(error):  # an import may turn it into an error of its own
            raise stop from None
        if isinstance(error, CertifyError):
            failure = error
        elif isinstance(error, MemoryError):
            failure = InputError("out of memory; try fewer digits, or fewer --jobs")
        elif isinstance(error, OSError):
            failure = InputError(f"the system refused: {error}")
        else:  # Python's own exit code for this is 1, which would read as a verdict
            failure = CertifyError(f"internal error, please report it: {error!r}")
        message = _with_notes(str(failure), error)
    if isinstance(failure, Undecided) and failure.finished:
        from certify.cli.undecided import fail

        fail(failure, message, _wants_json(arguments))
    else:
        output.fail(failure.status, message, _wants_json(arguments))
    return failure.exit_code


def _abandon(code: int, message: str | None, as_json: bool) -> NoReturn:
    """Leave at once. An orderly exit would wait for a cluster, or flush a dead stream."""
    from certify.cli import output

    if message:
        with suppress(OSError):
            output.fail("error", message, as_json)
    os._exit(code)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command line, by default the process's own, and exit."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    as_json = _wants_json(given)
    # Before NumPy is loaded, here or in a worker. The processes fill the cores by themselves,
    # and with one thread each their number cannot change a rounding.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    if arguments is None:  # the process is ours
        gc.set_threshold(_COLLECT_AFTER)
        atexit.register(gc.freeze)  # nothing needs to be collected on the way out
    with signals.as_exceptions():
        try:
            sys.exit(_answer(given))
        except signals.Interrupted as stop:
            message = f"stopped by {signal.Signals(stop.number).name}; nothing is claimed"
            _abandon(128 + stop.number, _with_notes(message, stop), as_json)
        except BrokenPipeError:
            _abandon(_CLOSED_PIPE, None, as_json)
        except OSError as error:
            _abandon(_ERROR, f"cannot write the answer: {error}", as_json=False)
