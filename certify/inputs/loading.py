"""The values that a problem's calls of `load` stand for, in the form that certificates hold.

Importing this module imports NumPy.
"""

import os
from typing import Any

import numpy as np

from certify.errors import InputError
from certify.inputs.advice import suggest
from certify.inputs.array_files import opened
from certify.inputs.csv_files import read_csv
from certify.inputs.encoding import check_count, check_shape, check_total, encoded

__all__ = ["check_total", "encoded", "loaded"]


def loaded(folder: str, path: str, name: str = "") -> dict[str, Any]:
    """The entry of `files` for load(path, name) in a problem that lies in `folder`."""
    root = os.path.realpath(folder)
    target = os.path.realpath(os.path.join(root, path))
    if not target.startswith(os.path.join(root, "")):
        raise InputError("the file must lie in or below the problem's folder; copy it there")
    if not os.path.isfile(target):
        raise InputError("no such file; a path starts from the problem's folder")
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (".npy", ".npz", ".mat", ".mtx", ".csv"):
        raise InputError("a data file must end in .npy, .npz, .mat, .mtx or .csv; save it as one")
    if suffix != ".csv":
        return encoded(_stored(target, name), name or "the array")
    if name:
        raise InputError("a .csv file holds one array; drop the name")
    return encoded(np.array(read_csv(target)).squeeze(), "the table")


def _stored(path: str, name: str) -> Any:
    with opened(path) as stored:
        if not stored:
            raise InputError("the file holds no arrays")
        if not name and len(stored) == 1:
            (name,) = stored
        if name not in stored:
            names = [ascii(known)[1:-1] for known in stored]
            if "" in stored:
                raise InputError("the file holds one array; drop the name")
            if name:
                raise InputError(f"the file has no array `{name}`; {suggest(name, names)}")
            raise InputError(f"give one of the names {', '.join(names[:20])} after the path")
        shape, read, count = stored[name]
        if read is None:
            raise InputError("it holds text or objects, and only arrays of numbers are read")
        check_shape(shape)
        check_count(count)
        return read()
