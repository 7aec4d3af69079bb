import io
from dataclasses import replace

import pytest

from certify.report.content.summary import summary, with_cross_check
from certify.report.formats import console
from tests.report.results import HOSTILE, KINDS, frozen, long_run, named


@pytest.fixture(autouse=True)
def _plain_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


def _shown(result):
    return console.render(summary(result), io.StringIO())


def _words(result):
    return " ".join(_shown(result).split())


@pytest.mark.parametrize("kind", KINDS)
def test_the_verdict_comes_first_and_all_fits(kind):
    text = _shown(frozen(kind))
    assert text.startswith("PROVED: ")
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80
    assert frozen(kind).digest in text
    assert "proved" not in _shown(replace(frozen(kind), status="unverified")).lower()


@pytest.mark.parametrize("columns", [10, 80, 300])
def test_no_digit_is_cut(columns, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    text = _shown(long_run())
    assert "[{},{}]".format(*long_run().quantities["e12.minus"].decimals) in "".join(text.split())
    assert "…" not in text


def test_a_run_stands_beside_the_papers_figures():
    found, text = frozen("run").quantities, _words(frozen("run"))
    plus, minus = (found[f"margin.S2.{sign}"].decimals[0] for sign in ("plus", "minus"))
    assert f"S2 |Delta_S| >= {plus} >= {minus} 0.885819 0.442910" in text
    assert "0.923880 0.461940" in text
    assert "0.794882 0.461940" in text
    assert "sqrt(2)/16 (about 0.088388347648)" in text
    assert str(found["projector.Q.minus"]) in text


def test_a_block_is_rounded_outward():
    result = frozen("run", **{"block.0.e12_difference": ("0.08838394717961", "0.08838394717962")})
    assert "0 [0.088383947179, 0.088383947180] [-0.000004400469, -0.000004400468]" in _words(result)


def test_the_theorem_gives_its_constants():
    result = frozen("theorem", **{"error.plus": ("0.04", "0.05")})
    given = result.parameters
    text = _words(replace(result, parameters={**given, "j": 10**6}))
    assert f"j0 = {given['j0']}" in text
    assert f"rho = {given['rho']}" in text
    assert f"C0 = {result.quantities['C0'].decimals[1]}" in text
    assert str(result.quantities["large_j.error.minus"]) in text
    assert text.index("At j = 1000000") < text.index("[0.04, 0.05]")


def test_an_absent_order_is_not_invented():
    result = frozen("study", **{"lie.2.error": ("0", "0." + "0" * 45 + "3")})
    found = {name: b for name, b in result.quantities.items() if name != "lie.1-2.order"}
    assert "2 <= 3.0e-46 none" in _words(replace(result, quantities=found))


def test_a_name_stays_text():
    text = _shown(named(HOSTILE))
    assert r"[bold]\x1b[2J\u202e\n</title>" in text
    assert text.replace("\n", "").isprintable()


def test_the_cross_check_is_labelled():
    document = with_cross_check(summary(frozen("run")), {"e12.plus": "0.04454661"})
    text = console.render(document, io.StringIO())
    assert "not rigorous" in text
    assert "0.04454661" in text
