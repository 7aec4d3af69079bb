"""Writing to the standard streams."""

import errno
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from certify.report.content.document import Document


@contextmanager
def _piped() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL:  # how Windows reports a closed pipe
            raise BrokenPipeError from None
        raise


def write(text: str, stream: TextIO | None) -> None:
    """Characters that the stream cannot encode are written as escapes."""
    if stream is not None:  # None if the process was started with it closed
        encoding = stream.encoding or "utf-8"
        with _piped():
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            stream.flush()


def show_file(text: str) -> None:
    """A pipe or a redirection gets the bytes that a file would, whatever the console's encoding."""
    if not hasattr(sys.stdout, "buffer") or sys.stdout.isatty():
        write(text.removeprefix("\ufeff"), sys.stdout)
        return
    with _piped():
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()


def show_json(answer: Mapping[str, Any]) -> None:
    write(json.dumps(answer) + "\n", sys.stdout)


def show(document: "Document") -> None:
    from certify.report.formats import console

    write(console.render(document, sys.stdout), sys.stdout)


def remark(message: str) -> None:
    from certify.overview.text import printable

    write("".join(f"{printable(line)}\n" for line in message.split("\n")), sys.stderr)


def fail(status: str, message: str, as_json: bool) -> None:
    if as_json:
        from certify.verifier.command import failed

        show_json(failed(status, message))
    else:
        remark(f"{status.upper()}: {message}")
