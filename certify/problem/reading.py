"""Read a problem from a file, a mapping or clean text."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from certify.errors import InputError
from certify.problem.compiling import compile_problem
from certify.problem.mapping import to_toml
from certify.problem.outline import Outline, outline
from certify.problem.program import Program
from certify.problem.text import KeyPath, key_lines, load, read_file


@dataclass(frozen=True)
class Problem:
    """A checked problem. `text` is the clean TOML that goes into certificates."""

    text: str
    name: str
    rank: int | None
    shape: tuple[int, ...]
    uses_h: bool
    _outline: Outline = field(repr=False, compare=False)
    _programs: dict[int | None, Program] = field(repr=False, compare=False)

    @property
    def initial_keys(self) -> frozenset[str]:
        return frozenset(self._outline.initial)

    def program(self, steps: int | None = None) -> Program:
        """Return the program with h = (t_end - t_start) / steps.

        Raises `InputError` for faults that show only at this h, such as a division by zero.
        """
        if steps is not None and (type(steps) is not int or steps < 1):
            raise InputError(f"the number of steps must be a positive integer, not {steps!r}")
        if not self.uses_h:
            return self._programs[None]
        if steps is None:
            raise InputError("the problem uses the step size h; give --steps to set it")
        if steps not in self._programs:
            try:
                self._programs[steps] = compile_problem(self._outline, steps)[1]
            except InputError as error:
                raise InputError(f"with --steps {steps}: {error}") from None
        return self._programs[steps]

    def __reduce__(self) -> tuple[Callable[[str], "Problem"], tuple[str]]:
        return parse_problem, (self.text,)


def read_problem(source: str | os.PathLike[str] | Mapping[str, Any]) -> Problem:
    """Read a problem file, or a mapping with the same keys.

    Raises `InputError` for every fault that does not depend on the number of steps.
    """
    if isinstance(source, Mapping):
        return _parse(to_toml(source), lines={})  # the user has never seen this text's lines
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a problem is a path or a mapping, not {type(source).__name__}")
    if isinstance(source, str) and "\n" in source and "=" in source:
        raise InputError("expected the path of a problem file, not its text; save it to a file")
    try:
        return parse_problem(read_file(source))
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from None


@lru_cache(maxsize=16)
def parse_problem(text: str) -> Problem:
    """Read text that is already clean, such as `Problem.text`."""
    return _parse(text, key_lines(text))


def _parse(text: str, lines: Mapping[KeyPath, int]) -> Problem:
    parts = outline(load(text), lines)
    shape, program = compile_problem(parts, steps=None)
    programs: dict[int | None, Program] = {} if parts.uses_h else {None: program}
    return Problem(text, parts.name, parts.rank, shape, parts.uses_h, parts, programs)
