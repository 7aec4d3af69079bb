"""Where the files of a certificate come from: a folder, a zip or a tar archive."""

import errno
import io
import os
import re
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, TypeVar

from ..refusal import MAX_DIRECTORY_BYTES, MAX_EXPANSION, MAX_FILE_BYTES, Refusal, expect
from .decoding import shown

MANIFEST = "manifest.json"
ORDER_ONE = "order-one/certificate/"  # beside "certificate/", as in the folder `proofs`
_MAX_DEPTH = 3  # folders above a manifest
_UNPACK = "unpack it, and give the folder"
_TAR = (b"ustar\x0000", b"ustar  \0")  # at byte 257
_FOREIGN = {b"7z\xbc\xaf": "7z", b"Rar!": "RAR", b"\x28\xb5\x2f\xfd": "Zstandard"}
Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Source:
    """The files beside one another in a certificate. Reading begins with `first`."""

    first: str
    names: frozenset[str]
    fetch: Callable[[str, int], bytes]  # by name, unless it has more than so many bytes
    order_one: "Source | None" = None

    def read(self, name: str, limit: int = MAX_FILE_BYTES) -> bytes:
        return self.fetch(name, limit)


def _check_size(size: int, limit: int) -> None:
    expect(size <= limit, f"larger than the limit of {limit >> 20} MiB for one file")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # the readers of archives raise a dozen kinds on damaged bytes
        cause = getattr(error, "strerror", None) or str(error) or "it ends too early"
        if getattr(error, "errno", None) == errno.ELOOP:
            cause = "a symbolic link leads back to itself; give the place that it should lead to"
        raise Refusal("error", f"cannot be read: {cause[:200]}") from None


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _only(manifests: list[str]) -> str:
    expect(bool(manifests), f"holds no {MANIFEST}; give a certificate's folder, zip or file")
    depth = min(path.count("/") for path in manifests)
    top = sorted(path for path in manifests if path.count("/") == depth)
    expect(len(top) == 1, f"holds several certificates, {shown(top)}; give one at a time")
    return top[0]


def _choose(
    manifests: list[str], has_folder: Callable[[str], bool], source_of: Callable[[str], Source]
) -> Source:
    """The certificate nearest the top, or the pair of them if it is one of a pair."""
    folder = _only(manifests).removesuffix(MANIFEST)
    if found := re.fullmatch(r"(.*/)??(order-one/)?certificate/", folder):
        first, second = ((found[1] or "") + name for name in ("certificate/", ORDER_ONE))
        if has_folder(first) and has_folder(second):
            return replace(source_of(first), order_one=source_of(second))
    return source_of(folder)


def _is_file(path: Path) -> bool:
    with suppress(FileNotFoundError):
        path.stat()  # names any other obstacle, which `is_file` would hide
    return path.is_file()


def _from_folder(first: Path) -> Source:
    def read(name: str, limit: int) -> bytes:
        with _reading():
            expect(_is_file(first.parent / name), "not a regular file")
            with (first.parent / name).open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                _check_size(size, limit)
                return file.read(size)

    return Source(first.name, frozenset(os.listdir(first.parent)), read)


def _search(folder: Path) -> Source:
    found: list[str] = []
    for depth in range(_MAX_DEPTH + 1):
        paths = (path.relative_to(folder) for path in folder.glob("*/" * depth + MANIFEST))
        if found := [path.as_posix() for path in paths if not any(map(_is_litter, path.parts))]:
            break
    return _choose(
        found, lambda x: (folder / x).is_dir(), lambda x: _from_folder(folder / x / MANIFEST)
    )


class _Archive(io.FileIO):
    """A table of contents or a header is taken in with one read, so each read is limited."""

    def read(self, size: int | None = -1, /) -> bytes:
        size = MAX_DIRECTORY_BYTES if size is None or size < 0 else size
        expect(size <= MAX_DIRECTORY_BYTES, "the archive lists more files than the limit allows")
        return super().read(size)


def _check_expansion(size: int, file: _Archive) -> None:
    expect(
        size <= MAX_EXPANSION * os.fstat(file.fileno()).st_size + (1 << 20),
        f"the archive expands to more than the limit of {MAX_EXPANSION} times its size; {_UNPACK}",
    )


def _from_entries(
    entries: list[tuple[str, Entry]], member: Callable[[Entry, int], IO[bytes]]
) -> Source:
    paths = {name.replace("\\", "/").removeprefix("./"): entry for name, entry in entries}
    expect(len(paths) == len(entries), "the archive holds two files of the same name")
    manifests = [
        path
        for path in paths
        if path.split("/")[-1] == MANIFEST and not any(map(_is_litter, path.split("/")))
    ]

    def names(folder: str) -> frozenset[str]:
        return frozenset(path.removeprefix(folder) for path in paths if path.startswith(folder))

    def read(folder: str, name: str, limit: int) -> bytes:
        expect(folder + name in paths, "not a regular file")
        with _reading(), member(paths[folder + name], limit) as file:
            return b"".join(iter(lambda: file.read(1 << 20), b""))

    return _choose(
        manifests, lambda x: bool(names(x)), lambda x: Source(MANIFEST, names(x), partial(read, x))
    )


def _from_zip(file: _Archive) -> Source:
    archive = zipfile.ZipFile(file)
    _check_expansion(sum(entry.file_size for entry in archive.infolist()), file)

    def member(entry: zipfile.ZipInfo, limit: int) -> IO[bytes]:
        _check_size(entry.file_size, limit)
        expect(not entry.flag_bits & 1, f"the zip is encrypted; {_UNPACK}")
        # The other methods expand without bound before a size can be checked.
        expect(
            entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
            f"the zip is compressed by a method other than deflate; {_UNPACK}",
        )
        return archive.open(entry)

    return _from_entries([(entry.filename, entry) for entry in archive.infolist()], member)


def _from_tar(file: _Archive) -> Source:
    file.seek(0)
    archive, entries, listed = tarfile.TarFile(fileobj=file), [], 0
    for entry in archive:
        listed += 64 + len(entry.name) + 8 * len(entry.pax_headers)
        expect(listed <= MAX_DIRECTORY_BYTES, "the archive lists more files than the limit allows")
        entries.append((entry.name, entry))

    def member(entry: tarfile.TarInfo, limit: int) -> IO[bytes]:
        expect(entry.isfile(), "not a regular file")
        _check_size(entry.size, limit)
        return archive.fileobject(archive, entry)

    return _from_entries(entries, member)


def _decompressing(file: _Archive, head: bytes) -> io.BufferedIOBase | None:
    """Some builds of Python lack one of these modules."""
    file.seek(0)
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=file)
    if head.startswith(b"BZh"):
        import bz2

        return bz2.BZ2File(file)
    if head.startswith(b"\xfd7zXZ"):
        import lzma

        return lzma.LZMAFile(file)
    return None


def _source(path: Path, stack: ExitStack) -> Source:
    file = stack.enter_context(_Archive(path))
    head = file.read(512)
    expect(head[:4] not in _FOREIGN, f"a {_FOREIGN.get(head[:4])} archive is not read; {_UNPACK}")
    if head[257:265] in _TAR:
        return _from_tar(file)
    if head.startswith(b"PK"):
        return _from_zip(file)
    stream = _decompressing(file, head)
    if stream is None:
        return _from_folder(path)
    # Steps are read in another order than they were packed in, which a stream does not allow.
    descriptor = stack.enter_context(tempfile.TemporaryFile()).fileno()  # noqa: SIM115
    with open(descriptor, "wb", closefd=False) as copy:
        while chunk := stream.read(1 << 20):
            _check_expansion(copy.tell() + len(chunk), file)
            copy.write(chunk)
    file = _Archive(descriptor, closefd=False)
    file.seek(257)
    expect(file.read(8) in _TAR, f"it is compressed, but not a tar archive; {_UNPACK}")
    return _from_tar(file)


@contextmanager
def opened(path: Path) -> Iterator[Source]:
    """The certificate at `path`: a folder, an archive, a manifest or one step's file."""
    with ExitStack() as stack:
        with _reading():
            expect(path.is_dir() or _is_file(path), "no such file or folder")
            source = _search(path) if path.is_dir() else _source(path, stack)
        yield source
