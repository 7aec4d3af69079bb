"""The commands and their flags. Each imports its work when it runs, so that --help is quick."""

import sys
from os.path import isfile
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from certify.cli import output
from certify.errors import InputError

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Json = Annotated[bool, Option("--json", help="Print one JSON object, on failure too.")]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Processes to use.  [default: all cores]")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Send the work to this Dask cluster instead.")
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="The certificate's folder.  [default: under certificates/]"),
]
NoVerify = Annotated[
    bool, Option("--no-verify", help="Skip the verifier; the status is then 'unverified'.")
]
Digits = Annotated[int, Option(metavar="D", help="Make the enclosures at most 10^-D wide.")]
ProblemDigits = Annotated[
    int | None,
    Option(
        metavar="D",
        help="Make the enclosures at most 10^-D wide.  "
        "[default: 15, or 7 with --tolerance or --compare]",
    ),
]
Tolerance = Annotated[
    str | None,
    Option(
        metavar="T",
        help="Prove a recorded run whose relative residuals are at most T, such as 1e-10, "
        "instead of the exact scheme. For large, stiff or rank-deficient problems.",
    ),
]
Save = Annotated[
    Path | None, Option(metavar="FILE.npz", help="Write the exact solution and its radius.")
]
Compare = Annotated[
    Path | None, Option(metavar="FILE", help="Prove the errors of your own run, in .npz or .mat.")
]
Problem = Annotated[Path, Argument(metavar="FILE", help="A problem file, in TOML.")]
_CERTIFICATE = "A certificate: a folder, a zip or tar, a manifest.json or one step's file."
Certificate = Annotated[Path, Argument(metavar="PATH", help=_CERTIFICATE)]


def _folder(*parts: object) -> Path:
    name = "-".join(str(part) for part in parts if part is not None)
    return Path("certificates", name.lstrip(".") or "problem")


def _where(jobs: int | None, scheduler: str | None) -> int | str | None:
    if scheduler is None:
        return jobs
    if jobs is not None:
        raise InputError("--jobs and --scheduler exclude each other: the cluster has its own size")
    if not scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
    return scheduler


def _located(path: Path) -> Path:
    from certify.cli.shipped import located

    return located(path)


def _items(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _method(text: str) -> str:
    return str(_located(Path(text))) if text.startswith("examples") else text


def _methods(text: str) -> list[str]:
    """Spaces separate them too, except within the path of a file."""
    parts = (part.strip() for part in text.split(","))
    return [_method(x) for part in parts for x in ([part] if isfile(part) else part.split())]


@app.callback(invoke_without_command=True)
def _program(
    context: typer.Context,
    version: Annotated[bool, Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Rigorous, independently checkable computation for dynamical low-rank approximation.

    Start with `certify run --j 3`. Exit codes: 0 proved, 1 rejected, 2 error, 3 undecided.
    """
    if version:
        from importlib import metadata

        output.write(f"certify {metadata.version('dlra-certify')}\n", sys.stdout)
        raise typer.Exit
    if context.invoked_subcommand is None:
        output.remark(context.get_help())
        raise typer.Exit(InputError.exit_code)


@app.command()
def run(
    j: Annotated[int, Option(metavar="N", help="The step size is h = 2^-(j^2), with j >= 3.")] = 3,
    digits: Digits = 30,
    out: Out = None,
    no_verify: NoVerify = False,
    cross_check: Annotated[
        bool, Option("--cross-check", help="Compare with a plain mpmath solution (not rigorous).")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Prove the ranks and the error bound at one j."""
    from certify import proving
    from certify.cli import proofs

    job = proving.run_job(j, digits)
    check = proofs.cross_check(j, digits) if cross_check else None
    proofs.prove(
        job, out or _folder(f"j{j}"), not no_verify, _where(jobs, scheduler), as_json, check
    )


@app.command()
def verify(
    paths: Annotated[list[str], Argument(metavar="PATH...", help=_CERTIFICATE)],
    timeout: Annotated[
        float | None, Option(metavar="S", help="Give up on a certificate after S seconds.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Check certificates, and say what they prove."""
    from certify.cli import audits

    raise typer.Exit(audits.verify(paths, _where(jobs, scheduler), timeout, as_json))


@app.command()
def theorem(
    j: Annotated[
        int | None, Option(metavar="N", help="Also enclose the errors at this j, however large.")
    ] = None,
    order_one: Annotated[
        bool, Option("--order-one", help="Prove instead that Strang's order is exactly one.")
    ] = False,
    out: Out = None,
    no_verify: NoVerify = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Prove the theorem for every j >= 3, or the order-one theorem."""
    from certify import proving
    from certify.cli import proofs

    if order_one and j is not None:
        raise InputError(
            "--j and --order-one exclude each other: that theorem covers every small h"
        )
    job = proving.order_one_job() if order_one else proving.theorem_job(j)
    folder = _folder("order-one" if order_one else "theorem", None if j is None else f"j{j}")
    proofs.prove(job, out or folder, not no_verify, _where(jobs, scheduler), as_json)


@app.command()
def claims(jobs: Jobs = None, scheduler: Scheduler = None, as_json: Json = False) -> None:
    """Check the paper's statements, and say how each stands."""
    from certify.cli import paper_claims

    paper_claims.check(_where(jobs, scheduler), as_json)


@app.command()
def solve(
    file: Problem,
    method: Annotated[
        str | None, Option(metavar="M", help="Also run a built-in scheme or a file, with --steps.")
    ] = None,
    steps: Annotated[int | None, Option(metavar="N", help="The number of equal steps.")] = None,
    digits: ProblemDigits = None,
    tolerance: Tolerance = None,
    save: Save = None,
    compare: Compare = None,
    out: Out = None,
    no_verify: NoVerify = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Enclose a problem's exact and low-rank solutions."""
    from certify import proving
    from certify.cli import proofs

    options = proving.Options(tolerance, compare, save is not None)
    job = proving.solve_job(_located(file), method and _method(method), steps, digits, options)
    folder = out or _folder(file.stem, method and Path(method).stem, steps)
    proofs.prove(job, folder, not no_verify, _where(jobs, scheduler), as_json, save=save)


@app.command()
def study(
    file: Problem,
    method: Annotated[str, Option(metavar="M,M", help="Names from `certify schemes`, or files.")],
    steps: Annotated[str, Option(metavar="N,N", help="Numbers of steps, such as 8,16,32.")],
    digits: ProblemDigits = None,
    tolerance: Tolerance = None,
    save: Save = None,
    compare: Compare = None,
    out: Out = None,
    no_verify: NoVerify = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Enclose the errors and observed orders of methods."""
    from certify import proving
    from certify.cli import proofs

    try:
        counts = [int(item) for item in _items(steps)]
    except ValueError:
        raise InputError("--steps takes integers with commas between, such as 8,16,32") from None
    options = proving.Options(tolerance, compare, save is not None)
    job = proving.study_job(_located(file), _methods(method), counts, digits, options)
    folder = out or _folder(file.stem, "study")
    proofs.prove(job, folder, not no_verify, _where(jobs, scheduler), as_json, save=save)


@app.command()
def schemes(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Print this one's text.")] = None,
    as_json: Json = False,
) -> None:
    """List the built-in schemes, or print one to start from."""
    from certify.cli import built_in

    built_in.schemes(name, as_json)


@app.command()
def inspect(
    path: Certificate,
    step: Annotated[
        str | None,
        Option(metavar="NAME", help="Check and show one step: its file, or TRACK-INDEX."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Look inside a certificate, without verifying all of it."""
    from certify.cli import audits

    raise typer.Exit(audits.inspect(_located(path), step, as_json))


@app.command()
def report(
    path: Certificate,
    form: Annotated[
        str | None, Option("--format", metavar="F", help="latex, csv, json or html.")
    ] = None,
    target: Annotated[
        Path | None,
        Option("--output", metavar="FILE", help="Write here instead of to standard output."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the plots into a .png, .svg or .pdf file.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Verify a certificate, and write its figures and plots."""
    from certify.cli import publishing

    publishing.report(_located(path), form, target, plot, _where(jobs, scheduler), as_json)


@app.command()
def examples(
    copy: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the examples and the proofs into DIR.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the examples that come with certify, or copy them."""
    from certify.cli import shipped

    shipped.examples(copy, as_json)


@app.command()
def export_verifier(
    file: Annotated[Path, Argument(metavar="FILE.pyz", help="The file to write.")],
) -> None:
    """Write the verifier as one file that needs only Python."""
    from certify.certificate.saving import save
    from certify.cli.export import verifier_archive

    save(file, verifier_archive())
    output.remark(f"Wrote {file}. Use it as: python -I -S {file} CERTIFICATE")
