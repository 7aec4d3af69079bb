"""Writing reports, plots and other files, but never over or among the files of a certificate."""

import os
import secrets
import shutil
from pathlib import Path

from certify.errors import InputError
from certify.storage.files import JOURNAL, MANIFEST, explained, move, resolved
from certify.verifier.audit import STEP_FILE
from certify.verifier.certificate.decoding import parse
from certify.verifier.certificate.source import opened
from certify.verifier.refusal import Refusal


def _is_certificate(file: Path) -> bool:
    """Whether it is an archive of one, a manifest or a step, under whatever name."""
    try:
        with opened(file) as source:
            return source.first == MANIFEST or "parameters" in parse(source.read(source.first))
    except Refusal:
        return False


def _would_count(place: Path, read: Path | None) -> bool:
    """Whether the verifier would take `place` for a part of a certificate."""
    name, folder = place.name.lower(), place.parent  # some file systems ignore case
    if name == MANIFEST:
        return True
    renamed = read is not None and read.suffix == ".json" and read.parent == folder
    marked = any((folder / mark).exists() for mark in (MANIFEST, JOURNAL))
    return bool(STEP_FILE.fullmatch(name)) and (marked or renamed)


def spare_certificates(path: Path, read: Path | None = None) -> None:
    """Refuse a `path` at which writing would harm the certificate `read`, or any other."""
    try:
        target, source = resolved(path), read and Path(os.path.realpath(read))
        made = [place for place in target.parents if not place.exists()]
        harmful = any(_would_count(place, source) for place in (target, *made))
        if harmful or (target.is_file() and (target == source or _is_certificate(target))):
            raise InputError(
                f"writing {path} would destroy a certificate, or count as a part of one; "
                "give another name"
            )
    except OSError as error:
        raise InputError(f"cannot write {path}: {explained(error)}") from None


def write_whole(path: Path, data: bytes) -> None:
    """A failed write leaves an earlier file as it was, and a good one keeps its mode."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
            return
        target = resolved(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".certify-{secrets.token_hex(8)}.part")
        try:
            with scratch.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, scratch)
                file.write(data)
            move(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {explained(error)}") from None


def save(path: Path, data: bytes) -> None:
    spare_certificates(path)
    write_whole(path, data)
