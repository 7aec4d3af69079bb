"""Read the arrays of numbers in a MATLAB file of -v6 or -v7. Damage raises `ValueError`.

SciPy's reader does not serve here: a damaged tag can crash the process, it unpacks far more than a
header to list a variable, and one MATLAB object makes it refuse to list the others.
"""

import os
import zlib
from functools import partial
from math import prod
from typing import IO, Any, NamedTuple

import numpy as np

from certify.errors import InputError
from certify.inputs.stored import Array, Stored, checked

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15  # the other types of element
_CELL, _SPARSE, _SINGLE, _OPAQUE = 1, 5, 7, 17  # classes of array
_NUMERIC = range(_SPARSE, 16)
_LOGICAL, _COMPLEX = 0x200, 0x800
_BLOCK = 1 << 16


class _Head(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: int
    flags: int
    entries: int
    end: int  # the position in the stream after the array


class _Variable:
    """The bytes of one variable, unpacked only as far as they are asked for."""

    def __init__(self, file: IO[bytes], start: int, order: str) -> None:
        self._file, self._order, self._position = file, order, 0
        file.seek(start)
        kind, size = self._words(file.read(8))
        self._zip = zlib.decompressobj() if kind == _COMPRESSED else None
        self.next = start + 8 + size
        if not self._zip:
            file.seek(start)

    def _words(self, data: bytes) -> list[int]:
        if len(data) < 8:
            raise ValueError("a header is incomplete")
        return [*map(int, np.frombuffer(data, f"{self._order}u4", 2))]

    def _some(self, size: int) -> bytes:
        left = self.next - self._file.tell()
        if not self._zip:
            return self._file.read(min(size, left))
        while not self._zip.eof:
            packed = self._zip.unconsumed_tail or self._file.read(min(_BLOCK, left))
            if (data := self._zip.decompress(packed, size)) or not packed:
                return data
            left = self.next - self._file.tell()
        return b""

    def _bytes(self, size: int) -> bytes:
        parts = []
        self._position += size
        while size > 0:
            parts.append(self._some(min(size, 1 << 24)))
            if not parts[-1]:
                raise ValueError("a variable ends too early")
            size -= len(parts[-1])
        return b"".join(parts)

    def _tag(self) -> bytes:
        self._bytes(-self._position % 8)
        return self._bytes(8)

    def _element(self, most: int) -> tuple[int, bytes]:
        """Its type, and its bytes if they are at most so many."""
        kind, size = self._words(tag := self._tag())
        if kind >> 16:  # up to four bytes share the tag
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if size > most:
            raise ValueError("an array has more entries than its header says")
        return kind, self._bytes(size)

    def _numbers(self, most: int) -> Array:
        kind, data = self._element(8 * most)
        if kind not in _TYPES:
            raise ValueError("an unknown type of number")
        return np.frombuffer(data, self._order + _TYPES[kind])

    def head(self) -> _Head:
        kind, size = self._words(self._tag())
        end = self._position + size
        if kind != _MATRIX:
            raise ValueError("an element is no array")
        if not size:
            return _Head("", (0, 0), 0, 0, 0, end)
        flags, stored = self._words(self._element(8)[1])
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else tuple(map(int, self._numbers(32)))
        if min(shape, default=0) < 0 or not 1 <= kind <= 18:
            raise ValueError("a negative size or an unknown class")
        entries = {_SPARSE: stored, _CELL: size // 8}.get(kind, prod(shape))
        return _Head(self._element(4096)[1].decode("latin-1"), shape, kind, flags, entries, end)

    def _values(self, head: _Head, most: int) -> Array:
        real = self._numbers(most)
        if not head.flags & _COMPLEX:
            return real.astype(np.float32) if head.kind == _SINGLE else real
        if (imag := self._numbers(most)).size != real.size:
            raise ValueError("the real and imaginary parts differ in size")
        values = real.astype(complex)
        values.imag = imag
        return values

    def _sparse(self, head: _Head) -> Any:
        from scipy.sparse import csc_matrix

        most = max(head.entries, _BLOCK)
        rows, starts = self._numbers(most), self._numbers(head.shape[-1] + 1)
        count = int(starts[-1])
        if head.flags & _LOGICAL:  # MATLAB's tag misstates the type of these
            self._element(8 * most)
            values = np.ones(rows.size)
        else:
            values = self._values(head, most)
        values = values[:count].astype(values.dtype.newbyteorder("="))
        parts = values, rows[:count].astype(np.int64), starts.astype(np.int64)
        if (np.diff(parts[2]) < 0).any():
            raise ValueError("the columns of a sparse matrix are out of order")
        return checked(csc_matrix(parts, head.shape))

    def _array(self, head: _Head, end: int) -> Any:
        if head.kind not in _NUMERIC:
            raise InputError("a cell holds something other than an array of numbers")
        if head.end > end or head.entries > max(end - self._position, _BLOCK):
            raise ValueError("an array has fewer entries than its header says")
        if head.kind == _SPARSE:
            return self._sparse(head)
        return self._values(head, head.entries).reshape(head.shape, order="F")

    def value(self) -> Any:
        head = self.head()
        if head.kind == _CELL:
            value = [self._array(self.head(), head.end) for _ in range(prod(head.shape))]
        else:
            value = self._array(head, head.end)
        while self._zip and (rest := self._some(_BLOCK)):  # zlib tests its checksum at the end
            self._position += len(rest)
            if self._position > head.end + 8:
                raise ValueError("a variable is longer than its header says")
        return value


def is_mat(start: bytes) -> bool:
    """By the first 128 bytes."""
    return start[124:128] in (b"\0\1IM", b"\1\0MI")


def variables(file: IO[bytes]) -> dict[str, Stored]:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if not is_mat(header := file.read(128)):
        raise ValueError("the header is incomplete")
    order, start, found = "<" if header.endswith(b"IM") else ">", 128, {}

    def read(start: int) -> Any:
        return _Variable(file, start, order).value()

    while start < size:
        variable = _Variable(file, start, order)
        head = variable.head()
        if head.name and not head.name.startswith("__"):
            cells = head.kind == _CELL
            reader = partial(read, start) if cells or head.kind in _NUMERIC else None
            found[head.name] = Stored(head.shape, reader, head.entries, cells, by_columns=True)
        start = variable.next
    return found


def old_variables(file: IO[bytes]) -> dict[str, Stored]:
    """Of a file of -v4, which SciPy reads in plain Python."""
    from scipy.io import loadmat, whosmat

    size = file.seek(0, os.SEEK_END)

    def read(name: str) -> Any:
        return checked(loadmat(file, variable_names=[name])[name])

    return {
        name: Stored(
            tuple(map(int, shape)),
            None if kind == "char" else partial(read, name),
            size // 24 if kind == "sparse" else prod(map(int, shape)),
            by_columns=True,
        )
        for name, shape, kind in whosmat(file)
    }
