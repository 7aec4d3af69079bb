"""The flags and arguments that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])
_DROPPED = "certify.dropped"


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


def single(
    name: str, metavar: str, about: str, kind: Callable[[str], object] = str, **more: Any
) -> Callable[[F], F]:
    """A flag that one might repeat to add to it. Its last value counts, with a warning."""

    def last(context: click.Context, _: click.Parameter, values: tuple[object, ...]) -> object:
        if others := [str(x) for x in dict.fromkeys(values) if x != values[-1]]:
            context.meta.setdefault(_DROPPED, []).append(
                f"{name} was given more than once. Only the last value counts: "
                f"{values[-1]} was used, and not {' or '.join(others)}."
            )
        return values[-1] if values else None

    return value(name, metavar, about, kind, multiple=True, callback=last, **more)


def dropped() -> list[str]:
    """The warnings of `single` about the running command."""
    return [*click.get_current_context().meta.get(_DROPPED, ())]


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


def no_budget(function: F) -> F:
    return switch("--no-budget", "Check it however much time and memory that may take.")(function)


def checks(function: F) -> F:
    about = "Check on doubles or on integers.  [default: doubles, where they can be used]"
    return together(
        value("--arithmetic", "KIND", about, click.Choice(["doubles", "integers"])),
        no_budget,
        workers,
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
        single("--save", "FILE.npz", "Write the exact solution and its radius.", Path),
        single("--compare", "FILE", "Prove the errors of your own run, in .npz or .mat.", Path),
        proof,
    )(function)
