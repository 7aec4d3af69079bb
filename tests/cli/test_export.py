import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from certify import verifier
from tests.cli.running import FROZEN, certify, overstated, unpacked


@pytest.fixture
def archive():
    assert certify("export-verifier", "verifier.pyz").code == 0
    return Path("verifier.pyz")


def test_it_holds_the_source_and_nothing_of_the_machine(archive):
    root = Path(verifier.__file__).parent
    sources = {
        p.relative_to(root.parent).as_posix(): p
        for p in root.rglob("*")
        if p.suffix in (".py", ".scheme")
    }
    with zipfile.ZipFile(archive) as files:
        assert files.namelist() == sorted(["__main__.py", *sources])
        assert all(files.read(n).decode() == p.read_text("utf-8") for n, p in sources.items())
        assert {entry.date_time for entry in files.infolist()} == {(1980, 1, 1, 0, 0, 0)}


def test_it_answers_as_certify_does_with_nothing_installed(archive, tmp_path):
    # One step each stands in for the paper's certificates, which take long to check.
    paths = [
        unpacked("run", tmp_path) / "plus-001.json",
        FROZEN / "solve.zip",
        FROZEN / "study.zip",
    ]
    paths += [unpacked("theorem", tmp_path) / "switch-off-plus-000.json", overstated(tmp_path)]
    expected = certify("verify", *paths, "--json").json
    assert [each["status"] for each in expected["certificates"]] == ["proved"] * 4 + ["rejected"]
    for flags, first in ((["-O"], 0), ([], 1)):
        line = [sys.executable, "-I", "-S", *flags, archive, *paths[first:], "--json"]
        ran = subprocess.run(line, capture_output=True)
        assert ran.returncode == 1
        assert json.loads(ran.stdout) == expected | {
            "certificates": expected["certificates"][first:]
        }


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_an_old_python_is_told_so(archive, flags):
    old = f"import runpy, sys; sys.version_info = (3, 8); runpy.run_path('{archive}')"
    ran = subprocess.run([sys.executable, "-I", "-c", old, *flags], capture_output=True, text=True)
    assert ran.returncode == 2
    assert "3.11 or later, not 3.8" in (json.loads(ran.stdout)["message"] if flags else ran.stderr)


def test_a_folder_is_not_replaced():
    Path("folder").mkdir()
    ran = certify("export-verifier", "folder")
    assert ran.code == 2
    assert "cannot write folder" in ran.err
