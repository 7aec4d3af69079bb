"""What an unfinished certificate records about itself, so that the work on it can go on.

A record is sealed with a hash of all that it rests on: the program's source, a key, and the files
written so far. If the seal does not match, the record does not exist. That guards against
accidents. It need not guard against forgery, since the verifier checks the steps in any case.
"""

import json
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from certify.storage.files import JOURNAL, move
from certify.verifier.audit import file_name
from certify.verifier.certificate.decoding import MAGIC, unpacked


def encoded(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def packed(value: Any) -> bytes:
    """JSON that may hold bytes, as a binary file of format 3."""
    arrays: list[bytes] = []

    def placed(data: bytes) -> Any:
        arrays.append(data)
        return {"bytes": len(data)}

    text = json.dumps(value, separators=(",", ":"), default=placed).encode()
    return b"".join([MAGIC, len(text).to_bytes(8, "little"), text, *arrays])


def unpack(data: bytes) -> Any:
    text, read_object, _ = unpacked(data)
    return json.loads(text, object_pairs_hook=read_object)


def _hash(data: bytes) -> bytes:
    return sha256(data).hexdigest().encode()


def _extended(seal: bytes, *parts: bytes) -> bytes:
    for part in parts:
        seal = _hash(seal + part)
    return seal


@cache
def fingerprint() -> bytes:
    """Of the source. Another release may write other bytes, or mean another thing by a cursor."""
    package = Path(__file__).parents[1]
    files = (file for file in package.rglob("[!.]*.py") if package / "shipped" not in file.parents)
    return _extended(b"", *sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files))


def _first_seal(key: Any) -> bytes:
    return _extended(fingerprint(), json.dumps(key, sort_keys=True).encode())


def _store(path: Path, seal: bytes, record: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    scratch = path.with_name(f"{path.name}.part")
    scratch.write_bytes(_extended(seal, _hash(record)) + b"\n" + record)
    move(scratch, path)


def _load(path: Path) -> tuple[bytes, bytes]:
    """The seal and the record, both empty if there is no such file."""
    try:
        seal, _, record = path.read_bytes().partition(b"\n")
    except FileNotFoundError:
        return b"", b""
    return seal, record


def remember(folder: Path, key: Any, value: Any) -> None:
    """Keep one JSON value for the job `key`, such as the precision that it has come to need."""
    _store(folder / JOURNAL / "job", _first_seal(key), encoded(value))


def recall(folder: Path, key: Any) -> Any:
    """What was last remembered, or None if that was for another job."""
    seal, record = _load(folder / JOURNAL / "job")
    return json.loads(record) if seal == _extended(_first_seal(key), _hash(record)) else None


class Journal:
    """The finished steps of one track: their files, a line of findings each, and one cursor.

    Only the latest cursor is kept, so after damage to any file the track starts anew.
    """

    def __init__(self, folder: Path, track: str, key: Any, binary: bool = False) -> None:
        self._folder, self._track, self._binary = folder, track, binary
        self._log = folder / JOURNAL / f"{track}.findings"
        self._head = folder / JOURNAL / f"{track}.cursor"
        self._seal = _first_seal([track, key])
        self.findings: list[bytes] = []
        self.cursor: bytes | None = None
        if not self._take_up():
            self._head.unlink(missing_ok=True)
        self._log.parent.mkdir(exist_ok=True)
        with self._log.open("ab") as log:  # a killed run may have logged steps past its cursor
            log.truncate(sum(len(line) + 1 for line in self.findings))

    def file(self, index: int) -> Path:
        return self._folder / file_name(self._track, index, self._binary)

    def _take_up(self) -> bool:
        (stated, cursor), seal = _load(self._head), self._seal
        last = _hash(cursor)
        try:
            lines = self._log.read_bytes().split(b"\n")[:-1]
            for index, line in enumerate(lines):
                data = self.file(index).read_bytes()
                seal = _extended(seal, data, line)
                if stated == _extended(seal, last):
                    self._seal, self.findings, self.cursor = seal, lines[: index + 1], cursor
                    return True
        except FileNotFoundError:
            pass
        return False

    def add(self, steps: Sequence[tuple[bytes, bytes]], cursor: bytes) -> None:
        """Each step is a file and its findings. They count once the cursor is in its place."""
        with self._log.open("ab") as log:
            for data, found in steps:
                self.file(len(self.findings)).write_bytes(data)
                log.write(found + b"\n")
                self.findings.append(found)
                self._seal = _extended(self._seal, data, found)
        _store(self._head, self._seal, cursor)
        self.cursor = cursor
