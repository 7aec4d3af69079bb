"""check.py refuses every spoiled theorem certificate that the verifier's tests have.

The full run on the committed certificates is in .ci/run.
"""

import json
import subprocess
import sys
from functools import cache

import pytest

from proofs import check
from proofs.check import Model, Witness
from tests.verifier.corpus import THEOREM
from tests.verifier.corpus_order_one import ORDER_ONE
from tests.verifier.forge import PROOFS, Certificate, frozen
from tests.verifier.test_frozen_order_one import DIGEST

# These two would take a whole block of order one, to fail in a line that the theorem's reach too.
LATE = ("missing substep", "surplus substep")
CORPUS = {"theorem": THEOREM, "order-one": {k: v for k, v in ORDER_ONE.items() if k not in LATE}}
FLOW, RESULTS = Witness.flow, {}
BOX_STEP, STRANG_STEP, ROTATING_STEP = check.box_step, check.strang_step, check.rotating_step


def remembered_flow(step, name, field, y, begin, end):
    """One substep, unless the same witness was already checked from the same state."""
    state = [(x.terms, x.radius) for x in check.written([*step.start, *y])]
    key = repr((step.name, step.file["parameters"], name, state, step.substeps[0]))
    if key in RESULTS:
        del step.substeps[0]
    else:
        RESULTS[key] = FLOW(step, name, field, y, begin, end)
    return RESULTS[key]


@cache
def honest(kind, track, index):
    return json.loads(frozen(kind)[f"{track}-{index:03}.json"])


def original(file):
    return honest(file["kind"], file["track"], file["index"])


@cache
def honest_facts(function, parameter, eta, track, index):
    return function(parameter, eta, honest("theorem", track, index))


def trusting_box_step(name, eta, file):
    """An untouched file passes unchecked, where its `end` is all that the verdict needs."""
    if file != original(file):
        return BOX_STEP(name, eta, file)
    if name == "dh":
        return honest_facts(BOX_STEP, name, eta, file["track"], 0)
    Model.bits = file["bits"]
    end = check.read_jets(file["end"], 14)
    return {} if name == "switch-off" else {"derivative": check.ranges(end[:13], 1)}


def trusting_strang_step(j, eta, file):
    if file != original(file):
        return STRANG_STEP(j, eta, file)
    last = file["index"] == 4 * j - 1
    return honest_facts(STRANG_STEP, j, eta, file["track"], file["index"]) if last else {}


def trusting_rotating_step(file):
    """An untouched block and its restart arrive at the honest `end`."""
    with pytest.MonkeyPatch.context() as patch:
        if file | {"end": None} == original(file) | {"end": None}:
            patch.setattr(Witness, "block", lambda step: step.substeps.clear())
            end = original(file)["end"]
            patch.setattr(check, "restart", lambda *_: check.read_jets(end, 14)[:13])
        return ROTATING_STEP(file)


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(Witness, "flow", remembered_flow)
    monkeypatch.setattr(check, "box_step", trusting_box_step)
    monkeypatch.setattr(check, "strang_step", trusting_strang_step)
    monkeypatch.setattr(check, "rotating_step", trusting_rotating_step)
    monkeypatch.setattr(check, "IDENTITIES", [])


@pytest.mark.parametrize(("kind", "text"), [("theorem", "every j"), ("order-one", DIGEST)])
def test_the_honest_certificate_is_accepted(kind, text, tmp_path, capsys):
    assert check.main(Certificate(kind).write(tmp_path)) == 0
    assert text in capsys.readouterr().out


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in CORPUS for name in CORPUS[k]])
def test_a_spoiled_certificate_is_refused(kind, name, tmp_path, capsys):
    certificate = Certificate(kind)
    CORPUS[kind][name][0](certificate)
    assert check.main(certificate.write(tmp_path)) == 1
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("arguments", "text"), [(["none"], "manifest.json"), (["a", "b"], "FOLDER")]
)
def test_the_command_runs_without_the_package(arguments, text, tmp_path):
    command = [sys.executable, "-I", "-S", PROOFS / "check.py", *arguments]
    ran = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (ran.returncode, ran.stdout) == (1, "")
    assert text in ran.stderr
    assert "Traceback" not in ran.stderr
