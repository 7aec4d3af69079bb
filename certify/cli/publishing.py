"""The command `report`."""

import json
import os
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from certify.checking import Verifier
from certify.cli import output
from certify.cli.progress import progress_bar
from certify.cli.workers import Where, workers
from certify.errors import InputError
from certify.report.content.summary import subject, summary
from certify.report.formats import html, latex, tabular
from certify.report.formats.exchange import answer, as_csv
from certify.report.plots.by_kind import charts
from certify.report.plots.chart import Chart
from certify.result import Result
from certify.storage.saving import save, spare_certificates

_SUFFIXES = {".tex": "latex", ".csv": "csv", ".json": "json", ".html": "html"}
_FORMATS = (*_SUFFIXES.values(), "tabular")
_IMAGES = ("png", "svg", "pdf")
_NO_MATPLOTLIB = "plots need matplotlib; install it with `pip install matplotlib`"


def _format(form: str | None, target: Path | None, as_json: bool) -> str | None:
    if target and not form:
        form = _SUFFIXES.get(target.suffix.lower(), "")
    if form is not None and form not in _FORMATS:
        raise InputError(f"--format must be one of {', '.join(_FORMATS)}")
    if as_json and not target and form not in (None, "json"):
        raise InputError(f"--json and --format {form} both print; add --output FILE")
    return form


def _image_format(plot: Path) -> str:
    form = plot.suffix[1:].lower()
    if form not in _IMAGES:
        raise InputError("--plot needs a file name that ends in .png, .svg or .pdf")
    if not find_spec("matplotlib"):
        raise InputError(_NO_MATPLOTLIB)
    return form


def _draw(drawn: list[Chart], form: str) -> bytes:
    from certify.report.plots.drawing import draw

    return draw(drawn, form)


def _written(result: Result, form: str, drawn: list[Chart]) -> str:
    if form == "json":
        return json.dumps(answer(result)) + "\n"
    if form == "csv":
        return as_csv(result)
    if form == "tabular":
        return tabular.render(result)
    document = summary(replace(result, path=None))  # the digest names it on any machine
    if form == "latex":
        return latex.render(document)
    if not drawn:
        output.remark(f"The page has no plots: {_NO_MATPLOTLIB}.")
    pictures = {chart.title.replace("$", ""): _draw([chart], "svg") for chart in drawn}
    return html.render(document, subject(result, 80), pictures)


def report(
    path: Path,
    form: str | None,
    target: Path | None,
    plot: Path | None,
    where: Where,
    as_json: bool,
    verifier: Verifier,
) -> None:
    form, image = _format(form, target, as_json), _image_format(plot) if plot else ""
    files = [file for file in (target, plot) if file]
    for file in files:
        spare_certificates(file, path)
    if len({*map(os.path.realpath, files)}) < len(files):
        raise InputError("--output and --plot name the same file")
    with workers(where) as pool, progress_bar() as progress:
        result, drawn = verifier(path, pool, progress), []
        if result.conditional:
            raise InputError(
                f"{path} is one step, which is conditional on its input box and has no figures; "
                "give the whole certificate, or use `certify inspect`"
            )
        if plot or (form == "html" and find_spec("matplotlib")):
            progress("sampling", 0)
            drawn = charts(result, path, pool)
    if plot:
        save(plot, _draw(drawn, image))
    if form and target:
        save(target, _written(result, form, drawn).encode())
    # A program that asks for JSON gets its object on standard output in every case.
    if as_json or form == "json":
        output.show_json(answer(result))
    elif form and not target:
        output.show_file(_written(result, form, drawn))
    elif not (target or plot):
        output.show(summary(result))
    for file in files:
        output.remark(f"Wrote {file} from the verified certificate.")
