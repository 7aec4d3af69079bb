import csv
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from textwrap import wrap

import pytest

from certify.overview.text import printable
from certify.report.content.document import Document, Listing
from certify.report.content.summary import summary
from certify.report.formats import html, latex, tabular
from certify.report.formats.exchange import as_csv
from tests.report.results import ERRORS, HOSTILE, KINDS, frozen, long_run, named, table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_stays_on_the_page(tmp_path):
    letters = "".join(map(chr, range(0x400)))
    results = [*map(frozen, KINDS), long_run(), named(HOSTILE), *map(named, wrap(letters, 60))]
    odd = {name: {1: "0.5", 2: None} for name in [HOSTILE, "[1pt]", "*", "a--b|c", '"', "\\\\"]}
    results.append(table(ERRORS | odd, warnings=(HOSTILE.replace("ww", "w "),)))
    blocks = [block for result in results for block in summary(result).blocks]
    pasted = [frozen("run"), results[-1], table(odd, warnings=("a long warning " * 99,) * 40)]
    floats = "".join(tabular.render(result) + "\\clearpage" for result in pasted)
    text = latex.render(Document("PROVED", "all", blocks))
    (tmp_path / "a.tex").write_text(text.replace("\\end{doc", floats + "\\end{doc"), "ascii")
    line = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", "a.tex"]
    ran = subprocess.run(line, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True)
    assert ran.returncode == 0, ran.stdout.decode()
    assert b"Overfull" not in ran.stdout


def test_a_name_stays_text_in_latex():
    text = latex.render(summary(named(HOSTILE)))
    assert r"\input" not in text
    assert r"{\char92}input{\char123}x{\char125}" in text
    assert r"Schr\textrm{\"{o}}dinger" in text
    assert "[U+6CE2]" in text


def test_formulas_are_typeset():
    document = Document("PROVED", "", ["h = 2^-(j^2), eta >= sqrt(2), theta"])
    power = r"2\textsuperscript{$-$j\textsuperscript{2}}"
    assert rf"{power}, $\eta$ $\geq$ $\sqrt{{2}}$, theta" in latex.render(document)
    assert "2<sup>-j<sup>2</sup></sup>, &eta; &ge; &radic;2, theta" in html.render(document, "", {})


def test_a_name_stays_text_in_html():
    page, parser, tags, texts = (
        html.render(summary(named(HOSTILE)), HOSTILE, {}),
        HTMLParser(),
        [],
        [],
    )
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(page)
    assert page.isascii()
    assert "script" not in tags
    assert printable(HOSTILE) in texts


@pytest.mark.parametrize("name", [HOSTILE, "+1", "-1", " @SUM(A1)", "\t=1", 'a;"=1'])
def test_a_name_is_no_spreadsheet_formula(name):
    for result in named(name), table({name: {1: "0.5", 2: None}}, warnings=(name,)):
        _, *rows = csv.reader(as_csv(result).splitlines())
        assert len(rows) == len(result.quantities)
        cells = [cell for row in rows for cell in f"{row[0]};{row[3]}".split(";")]
        assert not any(re.match(r'[\s"]*[-=+@]', cell) for cell in cells)


def test_a_long_name_and_long_warnings_leave_the_csv_small():
    result = replace(named("x" * 100_000), warnings=("w" * 100_000, "the last one"))
    head, first, *rows = csv.reader(as_csv(result).splitlines())
    assert head == ["quantity", "lower", "upper", "subject"]
    assert "WARNING: the last one" in first[3]
    assert len(first[3]) < 32_767
    assert all(len(row[3]) < 300 and "With 2 warnings" in row[3] for row in rows)


def test_tabular_is_one_table_with_a_caption():
    result = table(ERRORS)
    text = tabular.render(result)
    caption, body = text.split(r"\toprule")
    assert result.digest in caption.replace(r"\allowbreak{}", "").split(r"\caption")[1]
    assert "mine v1.2 & $10$ & $1.26\\cdot10^{-2}$ & $3.15\\cdot10^{-3}$ &  \\\\\n" in body
    assert body.endswith("\\bottomrule\n\\end{tabular}\n\\end{table}\n")
    assert "documentclass" not in text


def test_the_page_keeps_the_indentation_of_a_scheme():
    page = html.render(Document("PROVED", "", [Listing([("2", "    return U")])]), "", {})
    assert "<dd>    return U</dd>" in page
    assert re.search(r"dd \{ white-space: pre-wrap", page)
