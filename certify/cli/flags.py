"""The flags and arguments that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])


def whole(text: str | int) -> int:
    """Scripts that compute with floats write 3 as 3.0."""
    try:
        return int(re.sub(r"\.0+\s*$", "", str(text)))
    except ValueError:
        raise click.BadParameter("it must be an integer") from None


def _positive(text: str) -> int:
    if (number := whole(text)) < 1:
        raise click.BadParameter("it must be at least 1")
    return number


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def value(
    name: str, metavar: str, about: str, kind: Callable[[str], object] = str, **more: Any
) -> Callable[[F], F]:
    """A flag with a value. `name` may be followed by that of its parameter."""
    return click.option(*name.split(), metavar=metavar, help=about, type=kind, **more)


def switch(name: str, about: str) -> Callable[[F], F]:
    return click.option(*name.split(), is_flag=True, help=about)


def as_json(function: F) -> F:
    return switch("--json as_json", "Print one JSON object, on failure too.")(function)


def workers(function: F) -> F:
    return together(
        value("--jobs", "N", "Processes to use.  [default: all cores]", _positive),
        value("--scheduler", "ADDRESS", "Send the work to this Dask cluster instead."),
        as_json,
    )(function)


def proof(function: F) -> F:
    return together(
        value("--out", "DIR", "The certificate's folder.  [default: under certificates/]", Path),
        switch("--no-verify", "Skip the verifier; the status is then 'unverified'."),
        workers,
    )(function)


def problem(function: F) -> F:
    digits = "Make the enclosures at most 10^-D wide.  "
    digits += "[default: 15, or 7 with --tolerance or --compare]"
    tolerance = "Prove a recorded run whose relative residuals are at most T, such as 1e-10, "
    tolerance += "instead of the exact scheme. For large, stiff or rank-deficient problems."
    return together(
        click.argument("file", type=Path),
        value("--digits", "D", digits, whole),
        value("--tolerance", "T", tolerance),
        value("--save", "FILE.npz", "Write the exact solution and its radius.", Path),
        value("--compare", "FILE", "Prove the errors of your own run, in .npz or .mat.", Path),
        proof,
    )(function)
