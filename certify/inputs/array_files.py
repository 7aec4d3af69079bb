"""Read arrays from NumPy's and MATLAB's files. Sizes are checked first, and nothing is unpickled.

Importing this module imports NumPy.
"""

import os
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from math import prod
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from certify.errors import InputError

Array = NDArray[Any]
MAX_ENTRIES = 1 << 26  # of all arrays that `read_arrays` returns
_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


class Stored(NamedTuple):
    """An array in a file that is still open. `read` is None if it holds no numbers."""

    shape: tuple[int, ...]
    read: Callable[[], Any] | None
    entries: int  # that the file stores, by its headers


def read_arrays(path: str | os.PathLike[str]) -> dict[str, Array]:
    """Return the arrays of numbers in a .npz or .mat file, dense, as finite doubles.

    Text, objects, cells and structures are left out. Raises `InputError`, which names the file.
    """
    try:
        with opened(path) as stored:
            if "" in stored:
                raise InputError("it holds one array without a name; use numpy.savez(file, t=...)")
            numeric = {name: x for name, x in stored.items() if x.read}
            if sum(prod(x.shape) for x in numeric.values()) > MAX_ENTRIES:
                raise InputError(f"its arrays pass the limit of {MAX_ENTRIES} entries")
            return {name: doubles(x.read(), name) for name, x in numeric.items() if x.read}
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def doubles(values: Any, name: str) -> Array:
    """The same numbers as float64 or complex128."""
    given = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    if given.dtype.kind not in "biufc":
        raise InputError(f"{name} does not hold numbers")
    if not (finite := np.isfinite(given)).all():
        where = ", ".join(map(str, np.argwhere(~finite)[0]))
        raise InputError(f"{name}{f'[{where}]' if where else ''} is NaN or infinite")
    with np.errstate(all="ignore"):
        result = given.astype(complex if given.dtype.kind == "c" else float, copy=False)
        if result is not given and (result.astype(given.dtype) != given).any():
            raise InputError(f"{name} has entries that are not doubles; round it to float64")
    return result


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[dict[str, Stored]]:
    """The arrays of a file by name; "" names the only one of a .npy or a sparse .npz file.

    The content decides the format. Messages leave naming the file to the caller.
    """
    if not os.path.isfile(path):
        folder = os.path.isdir(path)
        raise InputError("this is a folder" if folder else "no such file; check the path")
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            file = stack.enter_context(open(path, "rb"))
            start = file.read(128)
            if start.startswith(npy.MAGIC_PREFIX):
                yield {"": _npy(lambda: nullcontext(file))}
            elif start.startswith(b"PK"):
                yield _npz(stack.enter_context(zipfile.ZipFile(file)))
            elif start.lower().startswith(b"%%matrixmarket"):
                yield {"": _matrix_market(path)}
            elif start.startswith((b"MATLAB 7.3", b"\x89HDF")):
                raise InputError("this is an HDF5 file; in MATLAB, save it with -v7")
            elif start.startswith(b"# Created by Octave"):
                raise InputError("this is Octave's text format; save it with -v7")
            elif start.startswith(b"MATLAB") or os.fspath(path).lower().endswith(".mat"):
                yield _mat(file)
            else:
                raise InputError("this is not a file of numpy.save, numpy.savez or MATLAB's save")
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    except Exception as error:  # these libraries raise errors of every class on a damaged file
        reason = ascii(str(error))[1:-1][:100]
        raise InputError(f"the file is cut, damaged or of another format ({reason})") from None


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
    if not sizes.read or sizes.shape != (2,) or archive.getinfo("format.npy").file_size > 1024:
        raise ValueError("not a sparse matrix")
    shape, entries = tuple(map(int, sizes.read())), stored["data"].entries

    def read() -> Any:
        from scipy.sparse import load_npz

        if (
            sum(member.file_size for member in archive.infolist())
            > 64 * (entries + sum(shape)) + 4096
        ):
            raise ValueError("more entries than the matrix has")
        return _checked(load_npz(archive.filename))

    return {"": Stored(shape, read, entries)}


def _matrix_market(path: str | os.PathLike[str]) -> Stored:
    from scipy.io import mminfo, mmread

    rows, columns, entries, *_ = mminfo(path)
    return Stored((rows, columns), partial(mmread, path), entries)


def _mat(file: IO[bytes]) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        return _checked(loadmat(file, variable_names=[name])[name])

    return {
        name: Stored(
            shape,
            partial(read, name) if kind.startswith(_MATLAB_NUMBERS) else None,
            0 if kind == "sparse" else prod(shape),
        )
        for name, shape, kind in whosmat(file)
        if not name.startswith("__")
    }


def _checked(matrix: Any) -> Any:
    """SciPy trusts the indices of a sparse matrix when it makes it dense."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
