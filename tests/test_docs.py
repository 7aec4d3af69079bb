"""The manual's links lead somewhere, its commands exist, and its examples print what it shows."""

import doctest
import inspect
import io
import json
import re
import runpy
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import certify as package
from certify.checking import unverified
from certify.cli.commands import app
from tests.cli.running import certify

ROOT = Path(__file__).parents[1]
PAGES = sorted(page for folder in (".", "docs", "proofs") for page in ROOT.glob(f"{folder}/*.md"))


def read(name):
    return (ROOT / name).read_text("utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def shows(shown, printed):
    """In a page, three dots stand for whatever is left out."""
    return doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)


def run_examples(text, title, names=()):
    examples = doctest.DocTestParser().get_doctest(text, dict(names), title, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert tried
    assert not failed


def output_of(line):
    program, *arguments = shlex.split(line)
    if program == "certify":
        code, out, err = certify(*arguments)
    elif arguments[0].endswith(".py"):  # in this process, which has its imports already
        with redirect_stdout(io.StringIO()) as stream:
            runpy.run_path(*arguments, run_name="__main__")
        return stream.getvalue()
    else:
        ran = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
        code, out, err = ran.returncode, ran.stdout, ran.stderr
    assert code == 0, err
    return out + err


def follow(text):
    """Runs a page's commands, compares them with the output that follows, and returns that."""
    outputs = []
    for commands, shown in re.findall(r"```sh\n([^`]*)```\s*(?:```text\n([^`]*)```)?", text):
        outputs.append("".join(map(output_of, commands.splitlines())))
        assert not shown or shows(shown, outputs[-1]), outputs[-1]
    return outputs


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
        # Click keeps a command's options for help from its first context.
        parent = app.make_context("certify", [name])
        commands[name].make_context(name, list(arguments), parent)
        assert all((ROOT / x).exists() for x in arguments if x.startswith("examples/")), line


def test_every_image_is_shown():
    text = "".join(map(read, PAGES))
    assert [x.name for x in ROOT.glob("docs/images/*") if f"images/{x.name})" not in text] == []


def test_the_tutorial_and_its_excerpt_in_the_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, readme = read("docs/tutorial.md"), read("README.md")
    Path("heat.py").write_text("".join(blocks(text, "python")))
    table, *_, verdict = follow(text)
    (digest,) = re.findall("digest: ([0-9a-f]{64})", verdict)
    assert digest in Path("errors.tex").read_text()
    assert Path("errors.pdf").read_bytes().startswith(b"%PDF")
    assert blocks(readme, "python") == blocks(text, "python")[-1:]
    assert shows(blocks(readme, "text")[-1] + "...", table)


def test_the_page_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = read("docs/command-line.md")
    Path("decay.toml").write_text(*blocks(text, "toml"))
    assert len(follow(text)) == len(blocks(text, "text")) > 0


def test_the_page_on_python():
    text = "".join(blocks(read("docs/python.md"), "pycon"))
    run_examples(text, "python.md")


# These take long to prove anew, which `.ci/run` does. Here their examples get the claims of
# the committed certificates, and must ask for the very theorem that those state.
COMMITTED = {"prove_theorem": "certificate", "prove_order_one": "order-one/certificate"}


@pytest.mark.parametrize("name", [x for x in package.__all__ if x.islower()])
def test_the_docstring_of_a_public_function(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(package, name)
    text = inspect.getdoc(function)
    parts = [*inspect.signature(function).parameters, "Args", "Returns", "Raises"]
    assert [x for x in parts if not re.search(rf"^ *{x}:", text, re.MULTILINE)] == []
    if name in COMMITTED:
        manifest = json.loads(read(f"proofs/{COMMITTED[name]}/manifest.json"))

        def write(writer, *_):
            assert writer.job.subject.items() <= manifest.items()
            return unverified(manifest, manifest["claims"], 0)

        monkeypatch.setattr("certify.search.taylor.writer.TaylorWriter.write", write)
    run_examples(text, name, {name: function})


def test_the_docstring_of_the_errors():
    run_examples(inspect.getdoc(package.CertifyError), "CertifyError")
