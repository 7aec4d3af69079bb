"""Where the files of a certificate come from: a folder, or a zip that is read in place."""

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..refusal import MAX_DIRECTORY_BYTES, MAX_EXPANSION, MAX_FILE_BYTES, Refusal, expect
from .decoding import shown

MANIFEST = "manifest.json"
_MAX_DEPTH = 3  # folders above a manifest
_TOO_LARGE = f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB for one file"
_UNREADABLE = (OSError, EOFError, ValueError, OverflowError, RuntimeError)


@dataclass(frozen=True)
class Source:
    """The files beside one another in a certificate. Reading begins with `first`."""

    first: str
    names: frozenset[str]
    read: Callable[[str], bytes]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (*_UNREADABLE, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or str(error) or "it ends too early"
        raise Refusal("error", f"cannot be read: {cause[:200]}") from None


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _only(manifests: list[str]) -> str:
    expect(bool(manifests), f"holds no {MANIFEST}; give a certificate's folder, zip or file")
    depth = min(path.count("/") for path in manifests)
    top = sorted(path for path in manifests if path.count("/") == depth)
    expect(len(top) == 1, f"holds several certificates, {shown(top)}; give one at a time")
    return top[0]


def _from_folder(first: Path) -> Source:
    def read(name: str) -> bytes:
        with _reading():
            expect((first.parent / name).is_file(), "not a regular file")
            with (first.parent / name).open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                expect(size <= MAX_FILE_BYTES, _TOO_LARGE)
                return file.read(size)

    return Source(first.name, frozenset(os.listdir(first.parent)), read)


def _find_manifest(folder: Path) -> Path:
    found: list[str] = []
    for depth in range(_MAX_DEPTH + 1):
        paths = (path.relative_to(folder) for path in folder.glob("*/" * depth + MANIFEST))
        if found := [path.as_posix() for path in paths if not any(map(_is_litter, path.parts))]:
            break
    return folder / _only(found)


class _Archive(io.FileIO):
    """`zipfile` takes in the whole table of contents with one read, so that read is limited."""

    def read(self, size: int | None = -1, /) -> bytes:
        size = MAX_DIRECTORY_BYTES if size is None or size < 0 else size
        expect(size <= MAX_DIRECTORY_BYTES, "the zip lists more files than the limit allows")
        return super().read(size)


def _from_zip(file: _Archive) -> Source:
    archive = zipfile.ZipFile(file)
    entries = archive.infolist()
    allowed = MAX_EXPANSION * os.fstat(file.fileno()).st_size + (1 << 20)
    expect(
        sum(entry.file_size for entry in entries) <= allowed,
        f"the zip expands to more than the limit of {MAX_EXPANSION} times its size; unpack it",
    )
    paths = {entry.filename.replace("\\", "/").removeprefix("./"): entry for entry in entries}
    expect(len(paths) == len(entries), "the zip holds two files of the same name")
    manifests = [
        path
        for path in paths
        if path.split("/")[-1] == MANIFEST and not any(map(_is_litter, path.split("/")))
    ]
    folder = _only(manifests).removesuffix(MANIFEST)

    def read(name: str) -> bytes:
        entry = paths[folder + name]
        expect(entry.file_size <= MAX_FILE_BYTES, _TOO_LARGE)
        # The other methods expand without bound before a size can be checked.
        expect(
            entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
            "compressed by a method other than deflate; unpack the zip first",
        )
        with _reading(), archive.open(entry) as member:
            return b"".join(iter(lambda: member.read(1 << 20), b""))

    names = (path.removeprefix(folder) for path in paths if path.startswith(folder))
    return Source(MANIFEST, frozenset(names), read)


@contextmanager
def opened(path: Path) -> Iterator[Source]:
    """The certificate at `path`: a folder, a zip, a manifest or one step's file."""
    with _reading():
        if path.is_dir():
            path = _find_manifest(path)
        expect(path.is_file(), "no such file or folder")
        file = _Archive(path)
    with file:
        with _reading():
            source = _from_zip(file) if file.read(2) == b"PK" else _from_folder(path)
        yield source
