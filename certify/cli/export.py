"""The verifier as one file: a zip application that holds its source as it is."""

import io
import zipfile
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

# Written so that any Python, however old, gets as far as the message.
_MAIN = b'''"""Checks certificates of certify. Start reading at verifier/audit.py."""

import sys

if sys.version_info < (3, 11):
    message = "this verifier needs Python 3.11 or later, not %d.%d" % sys.version_info[:2]
    if "--json" in sys.argv:
        sys.stdout.write('{"status": "error", "message": "%s", "quantities": {}}\\n' % message)
    else:
        sys.stderr.write("ERROR: %s\\n" % message)
    sys.exit(2)

from verifier import command

sys.exit(command.main(sys.argv[1:]))
'''


def _sources(folder: Traversable, path: str) -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _sources(entry, f"{path}/{entry.name}")
        elif entry.name.endswith((".py", ".scheme")) and not entry.name.startswith("."):
            yield f"{path}/{entry.name}", entry.read_bytes().replace(b"\r\n", b"\n")


def verifier_archive() -> bytes:
    """The same bytes on every machine: no dates, no compression, and one kind of line end."""
    files = {
        "__main__.py": _MAIN,
        **dict(_sources(resources.files("certify.verifier"), "verifier")),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # Unix, rw-r--r--
            archive.writestr(entry, files[name])
    return buffer.getvalue()
