"""The values that a problem's calls of `load` stand for, in the form that certificates hold.

Importing this module imports NumPy.
"""

import os
from typing import Any

from certify.errors import InputError
from certify.inputs.advice import suggest
from certify.inputs.array_files import SUFFIXES, opened
from certify.inputs.cautions import about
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
    if os.path.splitext(path)[1].lower() not in SUFFIXES:
        raise InputError(f"a data file must end in one of {', '.join(SUFFIXES)}; save it as one")
    with about(path):
        return encoded(_stored(os.path.join(root, path), name), name or "the array")


def _stored(path: str, name: str) -> Any:
    with opened(path) as stored:
        if not stored:
            raise InputError("the file holds no arrays")
        candidates = [key for key, x in stored.items() if x.read] or [*stored]
        if not name and len(candidates) == 1:
            (name,) = candidates
        if name not in stored:
            names = [ascii(known)[1:-1] for known in stored]
            if "" in stored:
                raise InputError("the file holds one array; drop the name")
            if name:
                raise InputError(f"the file has no array `{name}`; {suggest(name, names)}")
            raise InputError(f"give one of the names {', '.join(names[:20])} after the path")
        shape, read, count, is_list, _ = stored[name]
        if read is None or is_list:
            raise InputError("it holds text or objects, and only arrays of numbers are read")
        check_shape(shape)
        check_count(count)
        return read()
