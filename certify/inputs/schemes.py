"""Find a scheme by its name or path, and try it on the shapes of a problem."""

import os
import re
import unicodedata
from itertools import count
from pathlib import PurePath

from certify.errors import InputError
from certify.inputs.advice import explained_scheme
from certify.inputs.reading import Problem
from certify.inputs.text import clean_scheme, read_text
from certify.verifier.language.evaluation import CALLS
from certify.verifier.language.graph import Node, variable
from certify.verifier.language.scheme import BUILT_IN, OPERATIONS, Factors, Field, Scheme
from certify.verifier.refusal import Refusal

MAX_NAME = 40
_TAKEN = ("exact", "compare", "at")  # these begin the names of other quantities


def read_scheme(source: str | os.PathLike[str]) -> tuple[str, str]:
    """Return the name and the clean text of a built-in scheme or a scheme file."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"unknown method {source!r}; give a built-in name or a file's path")
    if isinstance(source, str) and source in BUILT_IN:
        return source, BUILT_IN[source]
    if isinstance(source, str) and "\n" in source:
        raise InputError("expected the path of a scheme file, not its text; save it to a file")
    path = os.fspath(source)
    if isinstance(source, str) and not re.search(r"[./\\]", path) and not os.path.isfile(path):
        raise InputError(
            f"unknown method {path!r}; choose from {', '.join(BUILT_IN)}, or give a file's path"
        )
    try:
        text = clean_scheme(read_text(path, "scheme"))
        _parse(text)
        name = _name(PurePath(path).stem)
        if name in BUILT_IN and text != BUILT_IN[name]:
            raise InputError(f"this is not the text of the built-in `{name}`; rename the file")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return name, text


def _name(stem: str) -> str:
    letters = unicodedata.normalize("NFKD", stem.casefold())
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    name = re.sub(r"\W+", "-", bare).strip("-_")
    if not re.fullmatch(r"[a-z][a-z0-9_-]*", name) or len(name) > MAX_NAME:
        raise InputError(
            "the file's name also names its quantities; rename it to at most "
            f"{MAX_NAME} Latin letters, digits, - and _, with a letter in front"
        )
    if name in _TAKEN:
        raise InputError(f"`{name}` already begins the names of other quantities; rename the file")
    return name


def _explained(refusal: Refusal, text: str, prefix: str = "") -> InputError:
    functions = [*OPERATIONS, *CALLS, *re.findall(r"def (\w+)", text)]
    bound = re.findall(r"(?:^ *[\w, ]+=|def .*:|lambda[\w, ]*:)", text, re.MULTILINE)
    names = dict.fromkeys(re.findall(r"(?!def\b|lambda\b)\b\w+", " ".join(bound)))
    return InputError(prefix + explained_scheme(refusal, functions, [*names]))


def _parse(text: str) -> Scheme:
    try:
        return Scheme(text, 3)
    except Refusal as refusal:
        raise _explained(refusal, text) from None


class _Shapes:
    """Answers each call with an unknown array of the right shape."""

    def __init__(self, rank: int, is_complex: bool) -> None:
        self.rank, self.is_complex, self.labels = rank, is_complex, count()

    def unknown(self, *shape: int) -> Node:
        return variable(next(self.labels), shape, self.is_complex)

    def flow(self, f: Field, y: Node, a: Node, b: Node, line: int) -> Node:
        return self.unknown(*y.shape)

    def orth(self, blocks: list[Node], line: int) -> Node:
        height = blocks[0].shape[0]
        return self.unknown(height, min(height, sum(block.shape[1] for block in blocks)))

    def truncate(self, x: Node, line: int) -> Factors:
        m, n = x.shape
        return self.factors(m, n, min(self.rank, m, n))

    def factors(self, m: int, n: int, r: int) -> Factors:
        return self.unknown(m, r), self.unknown(r, r), self.unknown(n, r)


def check_scheme(text: str, problem: Problem, source: object = None) -> None:
    """Take two steps on shapes alone. Raises `InputError` with the line of a mistake."""
    if len(problem.shape) != 2 or not (problem.rank or problem.rank_tolerance):
        raise InputError("a method needs a rank; add `rank = ...` to the problem, or drop --method")
    scheme, equation, (m, n) = _parse(text), problem.parsed.first_look, problem.shape
    shapes = _Shapes(problem.rank or min(2, m, n), equation.is_complex)
    factors = shapes.factors(m, n, shapes.rank)
    try:
        for _ in range(2):
            factors = scheme.step(shapes, equation.field, variable("t"), variable("h"), *factors)
    except Refusal as refusal:
        raise _explained(refusal, text, f"{source}: " if source else "") from None
