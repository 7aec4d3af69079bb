"""Ways to run the command, and small inputs for it."""

import io
import json
import sys
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from certify.cli import main

FROZEN = Path(__file__).parents[1] / "data" / "frozen"
COMMAND = [sys.executable, "-m", "certify"]
SPAWNING = [
    sys.executable,
    "-c",
    "import multiprocessing as m, certify.cli as c; m.set_start_method('spawn'); c.main()",
]
DECAY = 'name = "Decay"\nt_end = 1\nfield = "-X"\n[initial]\nX = [1]\n'
LOW_RANK = """rank = 1
t_end = 0.25
field = "h - X**2"
[initial]
U = [[1], [0.5]]
S = [[1]]
V = [[1], [0.25]]
"""


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def certify(*arguments):
    """In this process, and so without a pool."""
    out, err = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr("certify.cli.workers.available_cores", lambda: 1)
        patch.setenv("COLUMNS", "80")
        patch.delenv("FORCE_COLOR", raising=False)
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
    return Ran(end.value.code, out.getvalue(), err.getvalue())


def unpacked(kind, folder):
    """A frozen certificate, as files that a test may change."""
    with zipfile.ZipFile(FROZEN / f"{kind}.zip") as archive:
        archive.extractall(folder / kind)
    return next((folder / kind).rglob("manifest.json")).parent


def edit(file, change):
    document = json.loads(file.read_text())
    change(document)
    file.write_text(json.dumps(document))


def overstated(folder):
    certificate = unpacked("solve", folder)
    edit(certificate / "manifest.json", lambda m: m["claims"].update(error=["0", "0"]))
    return certificate
