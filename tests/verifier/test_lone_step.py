"""One step's file proves an implication, and the answer says so."""

import pytest

from certify.verifier.arithmetic.model import Model
from certify.verifier.audit import audit
from certify.verifier.command import combined, proved
from tests.verifier.forge import FROZEN, Certificate, refused


def test_only_the_first_step_begins_at_the_start_of_its_track(tmp_path):
    c = Certificate("solve")
    c["exact-000"]["index"] = 7
    with refused("rejected", "begins at the wrong time"):
        audit(c.write(tmp_path) / "exact-000.json")


@pytest.mark.parametrize("track", ["plus", "exact-minus"])
def test_a_later_step_cannot_pose_as_the_first(track, tmp_path):
    c = Certificate("run")
    index = 4 if track == "plus" else 1  # the same equations, one block on
    c[f"{track}-00{index}"].update({key: c[f"{track}-000"][key] for key in ("index", "interval")})
    with refused("rejected", "its start does not hold the exact initial value"):
        audit(c.write(tmp_path) / f"{track}-00{index}.json")


def test_the_input_box_is_shown_and_the_condition_reaches_the_outer_answer(tmp_path):
    lone = audit(Certificate("run").write(tmp_path) / "exact-plus-000.json")
    assert "the input box is within [0.9999" in lone.statements[1]
    assert lone.statements[1].count("[") == 9
    whole = proved(audit(FROZEN / "solve.zip"))
    assert combined(["a", "b"], [whole, proved(lone)])["conditional"] is True
    assert combined(["a", "b"], [whole, whole])["conditional"] is False


def test_a_claim_that_is_not_confirmed_is_shown_beside_the_enclosure(tmp_path):
    c = Certificate("solve")
    c["manifest"]["claims"]["exact.1.0"] = ["0.4", "0.5"]
    with refused(
        "rejected", "is not confirmed: [0.4, 0.5] does not ... [0.308846765, 0.308848488]"
    ):
        c.audit(tmp_path)


def test_an_input_with_one_symbol_is_only_a_part_of_its_box(tmp_path, monkeypatch):
    c = Certificate("solve")
    step = c.check("exact-000")
    step.start[0] = Model(step.start[0].bits, [0], 0, [[1]])
    step.start[1] = Model(step.start[0].bits, [0], 0)
    monkeypatch.setattr("certify.verifier.audit.check_step", lambda *_: step)
    assert "is a part of" in audit(c.write(tmp_path) / "exact-000.json").statements[1]
