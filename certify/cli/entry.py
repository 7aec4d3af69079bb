"""How the program starts and ends: one exit code, and one answer, whatever happens."""

import os
import signal
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import pairwise
from typing import NoReturn

import typer

from certify.cli import output, signals
from certify.cli.commands import app
from certify.errors import CertifyError, InputError

_CLOSED_PIPE = 141  # what a shell reports for SIGPIPE


def _wants_json(arguments: list[str]) -> bool:
    """Read from the raw arguments, so that it is known even if they cannot be parsed."""
    flags = {"--json", "--format=json"}
    return not flags.isdisjoint(arguments) or ("--format", "json") in pairwise(arguments)


def _dispatch(arguments: list[str]) -> int:
    # Typer's own loop would turn a closed pipe into exit code 1, which here means "rejected".
    command = typer.main.get_command(app)
    try:
        with command.make_context("certify", list(arguments)) as context:
            command.invoke(context)
    except typer.Exit as end:
        return end.exit_code
    except typer.TyperException as error:
        name = getattr(getattr(error, "ctx", None), "command_path", "certify")
        raise InputError(f"{error.format_message().rstrip('.')}; see `{name} --help`") from None
    return 0


def _answer(arguments: list[str]) -> int:
    try:
        return _dispatch(arguments)
    except (BrokenPipeError, BrokenExecutor):
        raise
    except CertifyError as error:
        failure = error
    except MemoryError:
        failure = InputError("out of memory; try fewer digits, or fewer --jobs")
    except OSError as error:
        failure = InputError(f"the system refused: {error}")
    except Exception as error:
        # Python's own exit code for this is 1, which would read as a verdict.
        failure = CertifyError(f"internal error, please report it: {error!r}")
    output.fail(failure.status, str(failure), _wants_json(arguments))
    return failure.exit_code


def _abandon(code: int, message: str | None, as_json: bool) -> NoReturn:
    """Leave at once. An orderly exit would wait for a broken pool, or flush a dead stream."""
    if message:
        with suppress(OSError):
            output.fail("error", message, as_json)
    os._exit(code)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command line, by default the process's own, and exit."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    as_json = _wants_json(given)
    with signals.as_exceptions():
        try:
            sys.exit(_answer(given))
        except signals.Interrupted as stop:
            message = f"stopped by {signal.Signals(stop.number).name}; nothing is claimed"
            _abandon(128 + stop.number, message, as_json)
        except BrokenExecutor:
            message = "a worker process was killed, perhaps for lack of memory; try --jobs 1"
            _abandon(InputError.exit_code, message, as_json)
        except BrokenPipeError:
            _abandon(_CLOSED_PIPE, None, as_json)
        except OSError as error:
            _abandon(InputError.exit_code, f"cannot write the answer: {error}", as_json=False)
