"""The values that a problem's calls of `load` stand for, in the form that certificates hold.

Importing this module imports NumPy.
"""

import os
from base64 import b64encode
from typing import Any

import numpy as np

from certify.errors import InputError
from certify.inputs.advice import suggest
from certify.inputs.array_files import Array, doubles, opened
from certify.inputs.csv_files import read_csv
from certify.verifier.language.array_rules import MAX_SIDE
from certify.verifier.language.data import MAX_DOUBLES


def encoded(values: Any, name: str) -> dict[str, Any]:
    """An entry of `files`."""
    _check_shape(values.shape)
    array = doubles(values, name)
    parts = {"real": array.real} | ({"imag": array.imag} if np.iscomplexobj(array) else {})
    texts = {key: b64encode(x.astype("<f8").tobytes()).decode() for key, x in parts.items()}
    return {"shape": list(array.shape), **texts}


def check_total(files: dict[str, Any]) -> None:
    """Called as files are added, so that no more than one too many is read."""
    if sum(np.prod(x["shape"]) * (len(x) - 1) for x in files.values()) > MAX_DOUBLES:
        raise InputError(f"the problem's arrays pass the limit of {MAX_DOUBLES} numbers in all")


def loaded(folder: str, path: str, name: str = "") -> dict[str, Any]:
    """The entry of `files` for load(path, name) in a problem that lies in `folder`."""
    root = os.path.realpath(folder)
    target = os.path.realpath(os.path.join(root, path))
    if not target.startswith(os.path.join(root, "")):
        raise InputError("the file must lie in or below the problem's folder; copy it there")
    if not os.path.isfile(target):
        raise InputError("no such file; a path starts from the problem's folder")
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (".npy", ".npz", ".mat", ".csv"):
        raise InputError("a data file must end in .npy, .npz, .mat or .csv; save it as one")
    if suffix != ".csv":
        return encoded(_stored(target, name), name or "the array")
    if name:
        raise InputError("a .csv file holds one array; drop the name")
    return encoded(np.array(read_csv(target)).squeeze(), "the table")


def _stored(path: str, name: str) -> Array:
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
        shape, read = stored[name]
        if read is None:
            raise InputError("it holds text or objects, and only arrays of numbers are read")
        _check_shape(shape)
        return doubles(read(), name or "the array")


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) > 2:
        raise InputError(f"the array has {len(shape)} dimensions, and a value has at most two")
    if 0 in shape:
        raise InputError("the array is empty")
    if max(shape, default=0) > MAX_SIDE:
        raise InputError(f"a side of {max(shape)} is past the limit of {MAX_SIDE}")
