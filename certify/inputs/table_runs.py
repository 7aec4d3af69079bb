"""The results of a user's runs for a table, from a mapping, from files or from folders."""

import operator
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import prod
from typing import Any, NamedTuple

import numpy as np

from certify.errors import InputError
from certify.inputs.array_files import SUFFIXES, opened
from certify.inputs.cautions import about, warn
from certify.inputs.factors import (
    Shape,
    Value,
    check_whole,
    factor_names,
    factors,
    no_numbers,
    numbers,
    squeezed,
    whole,
)
from certify.inputs.stored import MAX_ENTRIES, Stored, as_dense, doubles, in_memory
from certify.inputs.text import shorten
from certify.sources import RunsSource

Runs = dict[str, dict[int, Value | None]]  # None for a run with NaN or infinite entries
MAX_NAMES, MAX_NAME, MAX_COUNTS, MAX_STEPS = 32, 64, 64, 10**9
_RESERVED = ("exact", "best", "at", "compare")  # other quantities start with these
_STEM = re.compile(r"(.+)[-_]([0-9]+)", re.DOTALL)
_STEP_SIZE = re.compile(r"(.*([-_= ]|h|dt|tau))?[0-9]+(\.[0-9]*)?[eE]-[0-9]+")
_ADVICE = "give one array, or U, S and one of V, Vh and Vt"


class _Run(NamedTuple):
    where: str  # for messages
    name: Any
    steps: Any
    source: Any


def read_runs(source: RunsSource, shape: Shape) -> Runs:
    """The finite runs as doubles, with the names in the given order and the steps rising.

    Raises `InputError`, which names the file or the run.
    """
    listed = _checked(_in_mapping(source) if isinstance(source, Mapping) else _in_files(source))
    runs: Runs = {run.name: {} for run in listed}
    room = MAX_ENTRIES
    for run in sorted(listed, key=lambda run: run.steps):
        with _naming(run.where):
            value = runs[run.name][run.steps] = _read(run.source, shape, room)
        room -= sum(x.size for x in value or ())
    return runs


@contextmanager
def _naming(where: str) -> Iterator[None]:
    try:
        with about(where):
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _in_mapping(source: Mapping[Any, Any]) -> Iterator[_Run]:
    for name, results in source.items():
        where = f"runs[{shorten(repr(name))}]"
        if not isinstance(results, Mapping) or not results:
            raise InputError(f"{where} must map numbers of steps to results, as in {{10: X}}")
        for steps, result in results.items():
            own = f"{where}[{shorten(str(steps))}]"
            yield _Run(os.fspath(result) if _is_path(result) else own, name, steps, result)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _in_files(source: Any) -> Iterator[_Run]:
    for given in source if isinstance(source, Iterable) and not _is_path(source) else [source]:
        if not _is_path(given):
            raise InputError(
                "runs is a mapping such as {'mine': {10: X}}, or paths of files or folders, "
                f"not {type(given).__name__}"
            )
        path = os.fspath(given)
        if not os.path.exists(path):
            raise InputError(f"{path}: no such file or folder; check the path")
        for file in _in_folder(path) if os.path.isdir(path) else [path]:
            stem = os.path.splitext(os.path.basename(file))[0]
            if not (parts := _STEM.fullmatch(stem)) or _STEP_SIZE.fullmatch(stem):
                raise InputError(
                    f"{file}: the name must end in the number of steps, as in mine-20 or mine_20"
                )
            yield _Run(file, parts[1], int(parts[2]), file)


def _in_folder(folder: str) -> list[str]:
    try:
        names = sorted(name for name in os.listdir(folder) if not name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot read the folder: {error.strerror}") from None
    files = []
    for name in names:
        path, (stem, suffix) = os.path.join(folder, name), os.path.splitext(name)
        if suffix.lower() in SUFFIXES and not os.path.isdir(path):
            files.append(path)
        elif _STEM.fullmatch(stem):
            warn(f"{path}: It is named like a run, but is no data file, so it was left out.")
    if not files:
        raise InputError(f"{folder}: the folder has no file that ends in {', '.join(SUFFIXES)}")
    return files


def _checked(given: Iterable[_Run]) -> list[_Run]:
    """All that the names decide, before any array is read."""
    runs: dict[tuple[str, int], _Run] = {}
    for run in given:
        with _naming(run.where):
            key = name, steps = _name(run.name), _steps(run.steps)
            if key in runs:
                raise InputError(f"{name} at {steps} steps is also given by {runs[key].where}")
            runs[key] = run._replace(name=name, steps=steps)
            names, counts = map(set, zip(*runs, strict=True))
            if len(names) > MAX_NAMES or len(counts) > MAX_COUNTS:
                limits = f"{MAX_NAMES} names and {MAX_COUNTS} numbers of steps"
                raise InputError(f"a table is limited to {limits}")
    if not runs:
        raise InputError("a table needs at least one run")
    return [*runs.values()]


def _name(name: Any) -> str:
    if not (isinstance(name, str) and name.isprintable() and name.strip()) or len(name) > MAX_NAME:
        raise InputError(f"a name must be printable text of 1 to {MAX_NAME} characters")
    if name in _RESERVED:
        raise InputError(f"the names {', '.join(_RESERVED)} are taken; choose another")
    return str(name)


def _steps(steps: Any) -> int:
    if isinstance(steps, bool | np.bool_) or not hasattr(steps, "__index__"):
        raise InputError(f"the number of steps must be an integer, not {shorten(repr(steps))}")
    if not 1 <= operator.index(steps) <= MAX_STEPS:
        raise InputError("the number of steps must be from 1 to 1e9")
    return operator.index(steps)


def _read(source: Any, shape: Shape, room: int) -> Value | None:
    if _is_path(source):
        with opened(source, finite=False) as stored:
            return _value(stored, shape, room)
    if hasattr(source, "_asdict") and len(factor_names(source._fields)) == 3:
        source = source._asdict()  # the result of numpy.linalg.svd, whose last part is Vh
    if isinstance(source, Mapping):
        return _value({str(k): in_memory(x) for k, x in source.items()}, shape, room)
    if isinstance(source, tuple | list) and len(source) == 3:
        parts = [*map(in_memory, source)]
        if len(parts[0].shape) == 2 or len({x.shape for x in parts}) > 1:  # else three rows
            return _value(dict(zip("USV", parts, strict=True)), shape, room)
    return _value({"": in_memory(source)}, shape, room)


def _chosen(stored: Mapping[str, Stored], shape: Shape) -> list[str]:
    """The name of the array, or those of the factors. A file may also hold times and settings."""
    names = max(factor_names(stored), factor_names(stored, "exact_"), key=len)
    holds = f"it holds {shorten(', '.join(ascii(name)[1:-1] for name in stored)) or 'no arrays'}"
    if len(names) == 3 and "X" in stored:
        raise InputError(f"{holds}; {_ADVICE}, and not both")
    if len(names) == 3 or len(stored) == 1:
        return names if len(names) == 3 else [*stored]
    if "X" in stored:
        return ["X"]
    fitting = [
        name for name, x in stored.items() if x.read and squeezed(x.shape) == squeezed(shape)
    ]
    if len(fitting) != 1 or len(names) == 2:
        raise InputError(f"{holds}; {_ADVICE}, for the shape {shape}")
    return fitting


def _value(stored: Mapping[str, Stored], shape: Shape, room: int) -> Value | None:
    arrays = {name or "the array": stored[name] for name in _chosen(stored, shape)}
    for name, x in arrays.items():
        if x.is_list:
            raise InputError(f"{name} is ragged, or a list of arrays; {_ADVICE}")
        if x.read is None:
            raise no_numbers(name)
        if len(arrays) == 1:
            if prod(x.shape) == x.entries == 1 and not np.isfinite(as_dense(x.read())).all():
                return None  # a lone NaN is how a script marks a run that failed
            check_whole(name, x.shape, shape)
    if sum(max(x.entries, prod(x.shape)) for x in arrays.values()) > room:
        raise InputError(f"the runs pass the limit of {MAX_ENTRIES} entries in all")
    names, parts = [*arrays], [numbers(name, x) for name, x in arrays.items()]
    value = factors(names, parts, shape) if parts[1:] else whole(names[0], parts[0], shape)
    if not all(np.isfinite(x).all() for x in value):
        return None
    return tuple(map(doubles, value, names))
