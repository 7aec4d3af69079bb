"""The bridge from the stand-alone verifier to the package's results and errors."""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from certify.errors import InputError, Rejected
from certify.result import Bounds, FrozenMap, Result
from certify.verifier.audit import Memory, audit
from certify.verifier.refusal import Refusal
from certify.verifier.step import claim_of, subject

# Called with "proving" or "verifying", and the share of that which is done.
Progress = Callable[[str, float], None]
Verifier = Callable[[Path, Executor | None, Progress], Result]  # `check`, with its options chosen


@contextmanager
def translated() -> Iterator[None]:
    """Raise the verifier's refusals as the package's errors."""
    try:
        yield
    except Refusal as refusal:
        kind = Rejected if refusal.status == "rejected" else InputError
        raise kind(refusal.message).because(refusal.cause) from None


def as_path(path: object, what: str) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"{what} must be a path, not {path!r}")
    return Path(path)


def _quantities(claims: Mapping[str, tuple[str, str]]) -> FrozenMap[Bounds]:
    return FrozenMap({name: Bounds(pair) for name, pair in claims.items()})


def check(
    path: str | os.PathLike[str],
    executor: Executor | None,
    progress: Progress | None = None,
    memory: Memory | None = None,
    arithmetic: str | None = None,
    budget: bool = False,
) -> Result:
    """`budget` is for files from elsewhere. What the search has just written needs none."""

    def report(done: int, total: int) -> None:
        if progress:
            progress("verifying", done / total)

    with translated():
        given = as_path(path, "a certificate")
        found = audit(given, executor, report, memory, arithmetic, budget)
    return Result(
        status="proved",
        kind=found.kind,
        parameters=FrozenMap(found.parameters),
        statements=tuple(found.statements),
        quantities=_quantities(found.quantities),
        digest=found.digest,
        steps=found.steps,
        conditional=found.conditional,
        path=Path(path),
        order_one_digest=found.order_one_digest,
        warnings=tuple(found.warnings),
        arithmetic=found.arithmetic,
    )


def unverified(about: dict[str, Any], claims: Mapping[str, tuple[str, str]], steps: int) -> Result:
    """The prover's own figures for the kind and parameters `about`. Nothing is stated as proved."""
    with translated():
        parameters = FrozenMap(claim_of(subject(about)).describe())
    quantities = _quantities(claims)
    return Result("unverified", about["kind"], parameters, (), quantities, None, steps, False, None)
