"""Writing to the standard streams and to files."""

import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from certify.errors import InputError

if TYPE_CHECKING:
    from certify.report.content.document import Document


def write(text: str, stream: TextIO | None) -> None:
    """Characters that the stream cannot encode are written as escapes."""
    if stream is not None:  # None if the process was started with it closed
        encoding = stream.encoding or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()


def show_json(answer: Mapping[str, Any]) -> None:
    write(json.dumps(answer) + "\n", sys.stdout)


def show(document: "Document") -> None:
    from certify.report.formats import console

    write(console.render(document, sys.stdout), sys.stdout)


def remark(message: str) -> None:
    from certify.report.formats.escaping import printable

    write("".join(f"{printable(line)}\n" for line in message.split("\n")), sys.stderr)


def fail(status: str, message: str, as_json: bool) -> None:
    if as_json:
        from certify.verifier.command import failed

        show_json(failed(status, message))
    else:
        remark(f"{status.upper()}: {message}")


def save(path: Path, data: bytes) -> None:
    """A failed write leaves an earlier file as it was."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".certify-{os.getpid()}.part")
        try:
            scratch.write_bytes(data)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; give another file name"
        ) from None
