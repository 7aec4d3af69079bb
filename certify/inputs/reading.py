"""Read a problem from a file, a mapping or clean text."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any

from certify.errors import InputError
from certify.inputs.advice import explained
from certify.inputs.keys import check_keys
from certify.inputs.mapping import to_toml
from certify.inputs.screening import check_values, lowest_version
from certify.inputs.text import KeyPath, key_lines, load, read_file
from certify.verifier.language import problem as language
from certify.verifier.language.enclosures import Enclosures
from certify.verifier.language.faults import expect_at, fault
from certify.verifier.language.format_one import MAX_ENTRIES
from certify.verifier.language.graph import minus
from certify.verifier.language.large_arrays import LargeArrays
from certify.verifier.language.outline import Outline
from certify.verifier.refusal import Refusal

Files = dict[str, Any]
_LATEST = Fraction(sys.float_info.max)


@dataclass(frozen=True)
class Problem:
    """A checked problem. `text` is the clean TOML that goes into certificates, with `files`."""

    text: str
    files: Files = field(repr=False, hash=False)
    parsed: language.Problem = field(repr=False, compare=False)
    _lines: Mapping[KeyPath, int] = field(repr=False, compare=False)
    _versions: dict[int | None, int] = field(repr=False, compare=False, default_factory=dict)

    @property
    def name(self) -> str:
        return str(self.parsed.name)

    @property
    def rank(self) -> int | None:
        return self.parsed.rank

    @property
    def rank_tolerance(self) -> Fraction | None:
        return self.parsed.rank_tolerance

    @property
    def shape(self) -> tuple[int, ...]:
        return self.parsed.first_look.shape

    @property
    def uses_h(self) -> bool:
        return self.parsed.uses_h

    @property
    def initial_keys(self) -> frozenset[str]:
        return frozenset(self.parsed.initial)

    @property
    def version(self) -> int:
        """The lowest format that holds a small problem, or else 3. With h it may rise at some h."""
        return self._versions[None]

    def fits_format_two(self, steps: Iterable[int | None]) -> bool:
        """Whether format 2 can state it, at all these numbers of steps. That may take a while."""
        older = self.parsed if self.parsed.reading < 3 else _older_reading(self.text, self.files)
        with suppress(Refusal):
            return older is not None and all(older.at(n) for n in steps)
        return False

    def version_at(self, steps: int | None) -> int:
        self.equation(steps)
        return self._versions[steps if self.uses_h else None]

    def equation(self, steps: int | None = None) -> language.Equation:
        """Return the equation with h = (t_end - t_start) / steps.

        Raises `InputError` for faults that show only at this h, such as a division by zero.
        """
        if steps is not None and (type(steps) is not int or steps < 1):
            raise InputError(f"the number of steps must be a positive integer, not {steps!r}")
        if self.uses_h and steps is None:
            raise InputError("the problem uses the step size h; give --steps to set it")
        if self.uses_h and steps not in self._versions:
            with _explaining(self.text, self._lines, f"with --steps {steps}: "):
                self._check(self.parsed.at(steps), steps)
        return self.parsed.at(steps)

    def _check(self, equation: language.Equation, steps: int | None) -> None:
        check_values(equation)
        self._versions[steps] = lowest_version(equation)

    def __reduce__(self) -> tuple[Callable[..., "Problem"], tuple[str, Files]]:
        return parse_problem, (self.text, self.files)


def read_problem(source: str | os.PathLike[str] | Mapping[str, Any]) -> Problem:
    """Read a problem file, or a mapping with the same keys.

    Raises `InputError` for every fault that does not depend on the number of steps.
    """
    if isinstance(source, Mapping):
        text, files = to_toml(source)
        return _parse(text, files, {}, os.curdir)  # the user has never seen this text's lines
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a problem is a path or a mapping, not {type(source).__name__}")
    if isinstance(source, str) and "\n" in source and "=" in source:
        raise InputError("expected the path of a problem file, not its text; save it to a file")
    try:
        text = read_file(source)
        return _parse(text, {}, key_lines(text), os.path.dirname(os.path.abspath(source)))
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from None


def parse_problem(text: str, files: Files | None = None) -> Problem:
    """Read text that is already clean, such as `Problem.text`. Recent problems are kept."""
    kept = _recent(text)
    if not kept or kept[0].files != (files or {}):
        kept[:] = [_parse(text, files or {}, key_lines(text))]
    return kept[0]


@lru_cache(maxsize=8)
def _recent(text: str) -> list[Problem]:
    return []


@contextmanager
def _explaining(text: str, lines: Mapping[KeyPath, int], prefix: str = "") -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise InputError(f"{prefix}{explained(refusal, load(text), lines)}") from None
    except RecursionError:
        raise InputError(f"{prefix}the entries of [let] build on each other too deeply") from None


def _first_reading(text: str, files: Files) -> language.Problem:
    """Formats 1 and 2 list every entry, so only a small problem is read in their way at once."""
    try:
        large = language.Problem(text, files, 3)
        size = large.first_look.x.size
    except Refusal:
        if older := _older_reading(text, files):
            return older
        raise
    return (size <= MAX_ENTRIES and _older_reading(text, files)) or large


def _older_reading(text: str, files: Files) -> language.Problem | None:
    with suppress(Refusal):
        older = language.Problem(text, files)
        older.first_look  # noqa: B018
        return older
    return None


def _parse(
    text: str, files: Files, lines: Mapping[KeyPath, int], folder: str | None = None
) -> Problem:
    """With a `folder`, the data files that `files` lacks are read from there."""
    check_keys(load(text), lines)
    with _explaining(text, lines):
        if folder is not None:
            _add_files(Outline(text, 3), folder, files)
        problem = Problem(text, files, _first_reading(text, files), lines)
        problem._check(problem.parsed.first_look, None)
        if folder is not None:
            _check_times(problem.parsed.first_look)
    return problem


def _check_times(equation: language.Equation) -> None:
    """Every search chooses its steps in doubles."""
    start, end = equation.t_start, equation.t_end
    enclosures = Enclosures(LargeArrays().spend)
    for key, time in (("t_start", start), ("t_end", end), ("t_end", minus(end, start))):
        try:
            ((low, high),) = enclosures.bounds(time)
        except Refusal:
            continue  # the search explains a time that is not defined
        message = "the times and their distance must stay below 1.8e308; rescale the time"
        expect_at(key, max(low, -high) <= _LATEST, message)


def _add_files(outline: Outline, folder: str, files: Files) -> None:
    for key, call in outline.loads.items():
        if key not in files:
            from certify.inputs.loading import check_total, loaded

            try:
                files[key] = loaded(folder, *(part.text[1:-1] for part in call.parts))
                check_total(files)
            except InputError as error:
                raise fault(call.where, str(error)) from None
