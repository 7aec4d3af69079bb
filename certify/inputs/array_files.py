"""Open a data file of any format. Sizes are known first, and nothing is unpickled.

Importing this module imports NumPy.
"""

import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from math import prod
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from certify.errors import InputError
from certify.inputs import csv_files, mat_files, matrix_market
from certify.inputs.stored import Array, Stored, checked, in_memory
from certify.inputs.text import decode

_TEXT = (".csv", ".tsv", ".txt", ".dat", ".mtx")
SUFFIXES = (".npy", ".npz", ".mat", *_TEXT)


@contextmanager
def opened(path: str | os.PathLike[str], finite: bool = True) -> Iterator[dict[str, Stored]]:
    """The arrays of a file by name; "" names the only one of a format that has no names.

    The content decides the format. With `finite`, a NaN in a table is refused with its line.
    Messages leave naming the file to the caller.
    """
    if not os.path.isfile(path):
        folder = os.path.isdir(path)
        raise InputError("this is a folder" if folder else "no such file; check the path")
    suffix = os.path.splitext(path)[1].lower()
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            file = stack.enter_context(open(path, "rb"))
            start = file.read(128)
            if start.startswith(npy.MAGIC_PREFIX):
                yield {"": _npy(lambda: nullcontext(file))}
            elif mat_files.is_mat(start):
                yield mat_files.variables(file)
            elif suffix in _TEXT:
                yield {"": _text(file, finite)}
            elif start.startswith(b"PK"):
                yield _npz(stack.enter_context(zipfile.ZipFile(file)))
            elif start.startswith((b"MATLAB 7.3", b"\x89HDF")) or start[124:] == b"\0\2IM":
                raise InputError("this is an HDF5 file; in MATLAB, save it with -v7")
            elif start.startswith(b"MATLAB"):
                raise ValueError("the header is incomplete")
            elif suffix != ".mat":
                raise InputError("this is not a file of numpy.save, numpy.savez or MATLAB's save")
            elif b"\0\0" in start[:4]:
                yield mat_files.old_variables(file)
            else:
                yield {"": _text(file, finite)}  # as `save -ascii` writes it
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    except Exception as error:  # these libraries raise errors of every class on a damaged file
        reason = ascii(str(error))[1:-1][:100]
        raise InputError(f"the file is cut, damaged or of another format ({reason})") from None


def _text(file: IO[bytes], finite: bool) -> Stored:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(256).decode("ascii", "ignore").replace("\0", "")  # in any encoding
    is_market = matrix_market.BANNER.search(start)
    if size > (limit := matrix_market.MAX_BYTES if is_market else csv_files.MAX_BYTES):
        raise InputError(f"it passes the limit of {limit >> 20} MiB; save it as .npy or .npz")
    file.seek(0)
    text = decode(file.read(limit))
    if is_market:
        return matrix_market.matrix_market(text)
    if text.startswith("# Created by Octave"):  # only one plain matrix is a table
        kinds = re.findall(r"(?m)^# (?:type: (.*?)\s*$|ndims)", text)
        if kinds not in (["matrix"], ["scalar"]):
            raise InputError("this is Octave's text format; save it with -v7")
    return in_memory(np.array(csv_files.read_csv(text, finite)).squeeze())


def _npy(reopen: Callable[[], AbstractContextManager[IO[bytes]]]) -> Stored:
    with reopen() as file:
        file.seek(0)
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)

    def read() -> Array:
        with reopen() as file:
            file.seek(0)
            return npy.read_array(file, allow_pickle=False)

    if min(shape, default=0) < 0:
        raise ValueError("a negative size")
    return Stored(shape, read if dtype.kind in "biufc" else None, prod(shape))


def _npz(archive: zipfile.ZipFile) -> dict[str, Stored]:
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    stored = {name[:-4]: _npy(partial(archive.open, name)) for name in names}
    if not {"format", "shape", "data"} <= stored.keys() or stored["format"].read:
        return stored
    # What scipy.sparse.save_npz writes.
    sizes = stored["shape"]
    if not sizes.read or sizes.entries > 64 or archive.getinfo("format.npy").file_size > 1024:
        raise ValueError("not a sparse matrix")
    shape, entries = tuple(map(int, sizes.read())), stored["data"].entries

    def read() -> Any:
        from scipy.sparse import load_npz

        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > 64 * (entries + sum(shape)) + 4096:
            raise ValueError("more entries than the matrix has")
        return _vector(stored, *shape) if len(shape) == 1 else checked(load_npz(archive.filename))

    return {"": Stored(shape, read, entries)}


def _vector(stored: dict[str, Stored], length: int) -> Array:
    """Older releases of SciPy cannot load the sparse vectors that newer ones save."""
    parts = {name: x.read() for name, x in stored.items() if x.read}
    indices = next(parts[name] for name in ("indices", "coords", "col") if name in parts).ravel()
    if indices.shape != parts["data"].shape or (indices < 0).any():
        raise ValueError("wrong indices")
    vector = np.zeros(length, parts["data"].dtype)
    np.add.at(vector, indices, parts["data"])
    return vector
