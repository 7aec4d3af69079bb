"""What a reader must learn from a report, in whichever format it comes."""

import doctest
import html
import io
import re
from dataclasses import replace

import pytest

import certify.result
from certify.cli.publishing import _written
from certify.overview.runs import errors, floors
from certify.report.content.contents import contents
from certify.report.content.summary import summary
from certify.report.formats import console
from certify.report.plots.by_kind import charts
from tests.report.results import ERRORS, HOSTILE, KINDS, frozen, named, near, table


@pytest.fixture(autouse=True)
def _plain_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


def shown(result):
    return console.render(summary(result), io.StringIO())


def _under_the_plot(result):
    chart = charts(result, None)[0]
    return " ".join([chart.caption, *chart.footnotes])


FORMATS = {
    "console": shown,
    "prompt": repr,
    "notebook": lambda result: result._repr_html_(),
    "plot": _under_the_plot,
    **{f: lambda x, f=f: _written(x, f, []) for f in ("tabular", "latex", "csv", "html")},
}
every_format = pytest.mark.parametrize("form", FORMATS)


def words(result, form="console"):
    return " ".join(html.unescape(FORMATS[form](result)).split())


def recorded(name="lie", tolerance="0.001", residual="0.0001", **changes):
    """A study of recorded runs, with the errors 0.1, 0.05 and 0.00399."""
    result = table({name: {1: "0.1", 2: "0.05", 4: "0.00399"}}, floor=None, **changes)
    given = {k: v for k, v in result.parameters.items() if k not in ("runs", "not_finite")}
    given |= {"tolerance": tolerance} | ({} if name == "lie" else {"schemes": {name: "def step"}})
    more = {"rank": ("2", "2"), "sigma_min": near(1), "residual": ("0", residual)}
    found = {f"{name}.{n}.{k}": certify.Bounds(x) for n in (1, 2, 4) for k, x in more.items()}
    return replace(result, kind="study", parameters=given, quantities=result.quantities | found)


@every_format
def test_the_kind_of_claim_and_the_warnings(form):
    warnings = ("The first is here.", "The second too.")
    text = words(recorded(warnings=warnings), form)
    assert re.search(r"runs to a tolerance of \S+-3\S*, not the exact schemes. With 2 warn", text)
    assert all(f"WARNING: {warning}" in text for warning in warnings)
    assert "noise" in text
    assert "nothing is proved about where they came from" in words(table(ERRORS), form)
    assert "not finite" in words(table(ERRORS), form).lower()
    plain = words(frozen("study"), form)
    assert "Exact runs" in plain
    assert not re.search("(?i)warning[s:]|noise|tolerance", plain)


@every_format
def test_an_equation_that_changes_with_the_step_size_is_never_hidden(form):
    result = frozen("study")
    problem = result.parameters["problem"] | {"depends_on_h": True}
    result = replace(result, parameters={**result.parameters, "problem": problem})
    assert "each step size has its own equation" in words(result, form)


@pytest.mark.parametrize("kind", [*KINDS, "table"])
def test_the_answer_comes_first_and_then_the_warnings(kind):
    result = table(ERRORS) if kind == "table" else frozen(kind)
    text = shown(replace(result, statements=("A statement. " * 200,), warnings=("Look out.",)))
    lines = text.splitlines()
    rule = next(k for k, line in enumerate(lines) if line.strip().startswith("---"))
    assert rule + 2 <= 12
    assert lines[lines.index("", rule) + 1] == "WARNING: Look out."
    assert text.index("Look out.") < text.index("A statement.")


def test_an_order_is_noise_below_the_steps_times_the_tolerance():
    assert [row[-1] for row in errors(recorded()).rows] == ["", "1.00", "3.65 (noise)"]
    assert [row[-1] for row in errors(recorded(tolerance="0.00099")).rows] == ["", "1.00", "3.65"]
    marked = [line for line in FORMATS["csv"](recorded()).splitlines() if "noise" in line]
    assert [line.split(",")[0] for line in marked] == ["lie.2-4.order"]


@pytest.mark.parametrize(
    ("tolerance", "claimed", "bound"),
    [
        ("1e-10", "1.02e-10", "1e-10"),
        ("1.25e-10", "1.21e-10", "1.25e-10"),
        ("1e-10", "3e-11", "3.0e-11"),
    ],
)
def test_the_residual_shown_is_at_most_the_tolerance(tolerance, claimed, bound):
    assert f"<= {bound} " in words(recorded(tolerance=tolerance, residual=claimed))


@pytest.mark.parametrize(
    ("form", "greek"), [("latex", r"\pi"), ("tabular", r"\pi"), ("html", "&pi")]
)
def test_a_name_is_never_a_formula(form, greek):
    result = recorded("pi", statements=("The run of pi.",), warnings=("About pi-4.",))
    assert greek not in FORMATS[form](result)
    assert "pi-4" in FORMATS[form](result)


@every_format
def test_a_scheme_cannot_pass_for_a_built_in_one(form):
    expected = "rk_bug2.1.error" if form == "csv" else "a scheme that is not built in"
    assert expected in words(recorded("rk_bug2"), form)


def test_names_cannot_pass_for_rows_verdicts_or_each_other():
    names = ["PROVED", 'a" 10 1.00e-9 "b', "\u05d0", "w" * 500 + "1", "w" * 500 + "2", "x\ny"]
    labels = [row[0] for row in errors(table({name: {1: "1"} for name in names})).rows]
    assert len(set(labels)) == len(names)
    assert all(re.fullmatch(r'"[ -!#-~]{1,30}"', label) for label in labels)


def test_a_long_name_does_not_push_the_equation_away():
    text = shown(named("PROVED: exact runs " * 5000))
    assert text[: text.index("dX/dt")].count("\n") < 40
    assert sum(line.startswith("PROVED") for line in text.splitlines()) == 1


def test_a_scheme_named_best_is_no_floor():
    assert floors(recorded("best")) == {}
    assert floors(table({"best.2": {2: "1"}})) == {2: "best.2.error"}


@pytest.mark.parametrize("form", ["console", "prompt"])
def test_a_table(form):
    text = words(table(ERRORS), form)
    assert '"mine v1.2" 10 1.26e-2 3.15e-3 20 3.15e-3 7.88e-4 2.00 40 not finite 80 1.97e-4' in text
    assert "The best possible error is 2.00e-5 at rank 2: no matrix of that rank" in text


def test_a_notebook_shows_the_table_and_names_stay_text():
    page = table(ERRORS | {HOSTILE: {1: "1"}, "$<b>$": {1: "1"}}, warnings=(HOSTILE,))._repr_html_()
    assert page.index("<td>20</td><td>3.15e-3</td>") < page.index("<details>")
    assert "<script" not in page
    assert "<span>$</span>&lt;b&gt;<span>$</span>" in page


def test_inspect_lists_the_runs_of_a_table():
    found = {"status": "unverified", "kind": "table", "parameters": table(ERRORS).parameters}
    document = contents(found | {"tracks": {}, "quantities": {}, "faults": []})
    text = " ".join(console.render(document, io.StringIO()).split())
    assert "method mine v1.2 steps 10, 20, 80, 160 not finite 40 method bug" in text


def test_the_arithmetic_and_what_it_trusts():
    assert re.search("on integers. You trust .* no floating-point", words(frozen("study")))
    assert "NumPy, its BLAS and IEEE 754" in words(table(ERRORS, arithmetic="doubles"))
    for form in ("tabular", "csv"):
        assert "on doubles" in words(table(ERRORS, arithmetic="doubles"), form)
    assert "checked this on" not in words(replace(frozen("study"), status="unverified"))


def test_figures_with_two_meanings_say_which_they_have():
    on_models, on_arrays = words(frozen("study")), words(recorded())
    assert "ends of all substeps" in on_models
    assert "--digits counts from the least singular value" in on_models
    assert "ends of all steps" in on_arrays
    assert "--digits counts decimal places" in on_arrays
    assert not re.search(r"(?i)format \d", on_models + on_arrays)


def test_the_examples_of_the_result_classes():
    failed, tried = doctest.testmod(certify.result)
    assert (failed, tried > 0) == (0, True)
