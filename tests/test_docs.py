"""The manual's links lead somewhere, its commands exist, and the tutorial runs as it is printed."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from certify.cli.commands import app
from tests.cli.running import certify

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("proofs/*.md"))]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_and_commands(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\(([\w./-]*\.\w+)?(?:#([\w-]+))?\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor
    commands = app.commands
    for line in re.findall(r"^ *certify (\w.*)", text.replace("\\\n", ""), re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        commands[name].make_context(name, list(arguments))
        assert all((ROOT / x).exists() for x in arguments if x.startswith("examples/")), line


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    Path("plate.toml").write_text(*blocks(text, "toml"))
    Path("mine.scheme").write_text(*blocks(text, "python"))
    outputs = []
    for program, *arguments in map(shlex.split, "".join(blocks(text, "sh")).splitlines()):
        if program == "certify":
            code, out, _ = certify(*arguments)
        else:
            ran = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
            code, out = ran.returncode, ran.stdout
        assert code == 0, arguments
        outputs.append(out)
    (digest,) = re.findall("[0-9a-f]{64}", outputs[0])
    assert outputs[-1].startswith("PROVED\n")
    assert digest in outputs[-1]
    assert "Heun's rule in bases" in outputs[-1]
    order = re.search(r"mine\.8-16\.order in \[(.*?),", outputs[-1])
    assert 1.5 < float(order[1]) < 2.5
    assert "mine" in Path("table.tex").read_text()
    assert Path("errors.pdf").read_bytes().startswith(b"%PDF")
