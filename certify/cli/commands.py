"""The commands and their flags. Each imports its work when it runs, so that --help is quick."""

import sys
from os.path import isfile
from pathlib import Path

import click
from click.exceptions import Exit

from certify.cli import flags, output
from certify.cli.flags import single, switch, value, whole
from certify.errors import InputError

_CERTIFICATE = "PATH is a certificate: a folder, a zip or tar, a manifest.json or one step's file."
_PROBLEM = "FILE is a problem file, in TOML."
_RUNS = (
    "RUN is a result at t_end after N steps, in a file such as NAME-N.npy or NAME_N.mat, "
    "or a folder of such files."
)


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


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


@click.group(
    cls=_InOrder,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@switch("--version", "Show the version and exit.")
@click.pass_context
def app(context: click.Context, version: bool) -> None:
    """Rigorous, independently checkable computation for dynamical low-rank approximation.

    Start with `certify run --j 3`. Exit codes: 0 proved, 1 rejected, 2 error, 3 undecided.
    """
    if version:
        from importlib import metadata

        output.write(f"certify {metadata.version('dlra-certify')}\n", sys.stdout)
        raise Exit
    if context.invoked_subcommand is None:
        output.remark(context.get_help())
        raise Exit(InputError.exit_code)


@app.command()
@value("--j", "N", "The step size is h = 2^-(j^2), with j >= 3.  [default: 3]", whole, default=3)
@value("--digits", "D", "Make the enclosures at most 10^-D wide.  [default: 30]", whole, default=30)
@switch("--cross-check", "Compare with a plain mpmath solution (not rigorous).")
@flags.proof
def run(
    j: int,
    digits: int,
    cross_check: bool,
    out: Path | None,
    no_verify: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Prove the ranks and the error bound at one j."""
    from certify import proving
    from certify.cli import proofs

    job = proving.run_job(j, digits)
    check = proofs.cross_check(j, digits) if cross_check else None
    proofs.prove(
        job, out or _folder(f"j{j}"), not no_verify, _where(jobs, scheduler), as_json, check
    )


@app.command(epilog=_CERTIFICATE)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@value("--timeout", "S", "Give up on a certificate after S seconds.", float)
@flags.checks
def verify(
    paths: tuple[str, ...],
    timeout: float | None,
    arithmetic: str | None,
    no_budget: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Check certificates, and say what they prove."""
    from certify.cli import audits

    verifier = audits.verifier(arithmetic, not no_budget)
    raise Exit(audits.verify([*paths], verifier, _where(jobs, scheduler), timeout, as_json))


@app.command()
@value("--j", "N", "Also enclose the errors at this j, however large.", whole)
@switch("--order-one", "Prove instead that Strang's order is exactly one.")
@flags.proof
def theorem(
    j: int | None,
    order_one: bool,
    out: Path | None,
    no_verify: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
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
@flags.workers
def claims(jobs: int | None, scheduler: str | None, as_json: bool) -> None:
    """Check the paper's statements, and say how each stands."""
    from certify.cli import paper_claims

    paper_claims.check(_where(jobs, scheduler), as_json)


@app.command(epilog=_PROBLEM)
@single("--method", "M", "Also run a built-in scheme or a file, with --steps.")
@single("--steps", "N", "The number of equal steps.", whole)
@flags.problem
def solve(
    file: Path,
    method: str | None,
    steps: int | None,
    digits: int | None,
    tolerance: str | None,
    save: Path | None,
    compare: Path | None,
    out: Path | None,
    no_verify: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Enclose a problem's exact and low-rank solutions."""
    from certify import proving
    from certify.cli import proofs

    options = proving.Options(tolerance, compare, save is not None)
    job = proving.solve_job(_located(file), method and _method(method), steps, digits, options)
    folder = out or _folder(file.stem, method and Path(method).stem, steps)
    proofs.prove(job, folder, not no_verify, _where(jobs, scheduler), as_json, save=save)


@app.command(epilog=_PROBLEM)
@single("--method", "M,M", "Names from `certify schemes`, or files.", required=True)
@single("--steps", "N,N", "Numbers of steps, such as 8,16,32.", required=True)
@flags.problem
def study(
    file: Path,
    method: str,
    steps: str,
    digits: int | None,
    tolerance: str | None,
    save: Path | None,
    compare: Path | None,
    out: Path | None,
    no_verify: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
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


@app.command(epilog=f"{_PROBLEM} {_RUNS}")
@click.argument("file", type=Path)
@click.argument("runs", metavar="RUN...", nargs=-1, required=True, type=Path)
@value(
    "--digits",
    "D",
    "Make the enclosures at most 10^-D wide.  [default: three significant digits of each error]",
    whole,
)
@flags.proof
def table(
    file: Path,
    runs: tuple[Path, ...],
    digits: int | None,
    out: Path | None,
    no_verify: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Enclose the errors and orders of your own results."""
    from certify import proving
    from certify.cli import proofs

    job = proving.table_job(_located(file), [*map(_located, runs)], digits)
    folder = out or _folder(file.stem, "table")
    proofs.prove(job, folder, not no_verify, _where(jobs, scheduler), as_json)


@app.command(epilog="NAME is a scheme whose text is wanted.")
@click.argument("name", required=False)
@flags.as_json
def schemes(name: str | None, as_json: bool) -> None:
    """List the built-in schemes, or print one to start from."""
    from certify.cli import built_in

    built_in.schemes(name, as_json)


@app.command(epilog=_CERTIFICATE)
@click.argument("path", type=Path)
@value("--step", "NAME", "Check and show one step: its file, or TRACK-INDEX.")
@flags.no_budget
@flags.as_json
def inspect(path: Path, step: str | None, no_budget: bool, as_json: bool) -> None:
    """Look inside a certificate, without verifying all of it."""
    from certify.cli import audits

    raise Exit(audits.inspect(_located(path), step, not no_budget, as_json))


@app.command(epilog=_CERTIFICATE)
@click.argument("path", type=Path)
@value("--format form", "F", "tabular, latex, csv, json or html.")
@value("--output target", "FILE", "Write here instead of to standard output.", Path)
@value("--plot", "FILE", "Draw the plots into a .png, .svg or .pdf file.", Path)
@flags.checks
def report(
    path: Path,
    form: str | None,
    target: Path | None,
    plot: Path | None,
    arithmetic: str | None,
    no_budget: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Verify a certificate, and write its figures and plots."""
    from certify.cli import audits, publishing

    verifier, where = audits.verifier(arithmetic, not no_budget), _where(jobs, scheduler)
    publishing.report(_located(path), form, target, plot, where, as_json, verifier)


@app.command()
@value("--copy", "DIR", "Copy the examples and the proofs into DIR.", Path)
@flags.as_json
def examples(copy: Path | None, as_json: bool) -> None:
    """List the examples that come with certify, or copy them."""
    from certify.cli import shipped

    shipped.examples(copy, as_json)


@app.command("export-verifier")
@click.argument("file", metavar="FILE.pyz", type=Path)
def export_verifier(file: Path) -> None:
    """Write the verifier as one file that needs only Python."""
    from certify.cli.export import verifier_archive
    from certify.storage.saving import save

    save(file, verifier_archive())
    output.remark(f"Wrote {file}. Use it as: python -I -S {file} CERTIFICATE")
