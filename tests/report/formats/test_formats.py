import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from certify.report.content.document import Document
from certify.report.content.summary import summary
from certify.report.formats import html, latex
from certify.report.formats.escaping import printable
from certify.report.formats.exchange import as_csv
from tests.report.results import HOSTILE, KINDS, frozen, long_run, named


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_stays_on_the_page(tmp_path):
    letters = "".join(map(chr, range(0x400)))
    results = [*map(frozen, KINDS), long_run(), named(HOSTILE), named(letters)]
    blocks = [block for result in results for block in summary(result).blocks]
    (tmp_path / "a.tex").write_text(latex.render(Document("PROVED", "all", blocks)), "ascii")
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
    _, *rows = csv.reader(as_csv(named(name)).splitlines())
    assert len(rows) == len(named(name).quantities)
    assert not any(re.match(r'[\s"]*[-=+@]', cell) for row in rows for cell in row[3].split(";"))
