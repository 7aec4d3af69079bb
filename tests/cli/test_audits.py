from fractions import Fraction

import pytest

from certify.verifier import command
from tests.cli.running import FROZEN, certify, edit, overstated, unpacked


def test_verify_answers_as_the_verifier_does(tmp_path, capsys):
    good, bad = str(FROZEN / "solve.zip"), str(overstated(tmp_path))
    step = f"{bad}/exact-000.json"
    for paths, code in [([good], 0), ([step], 0), ([bad], 1), ([bad, good], 1), ([bad, "no"], 2)]:
        assert command.main([*paths, "--json"]) == code
        assert certify("verify", *paths, "--json") == (code, capsys.readouterr().out, "")


def test_verify_goes_on_after_a_rejection(tmp_path):
    ran = certify("verify", overstated(tmp_path), FROZEN / "solve.zip")
    assert ran.code == 1
    assert ran.err.startswith("REJECTED: ")
    assert "the claim error" in ran.err
    assert ran.out.count("PROVED") == 1


def test_a_lone_step_is_plainly_conditional(tmp_path):
    ran = certify("verify", unpacked("run", tmp_path) / "plus-001.json")
    assert ran.code == 0
    assert ran.out.startswith("CONDITIONAL")
    assert "PROVED" not in ran.out


@pytest.mark.parametrize("kind", ["run", "theorem", "solve", "study"])
def test_inspect_labels_what_it_has_not_verified(kind):
    ran, found = (certify("inspect", FROZEN / f"{kind}.zip", *flag) for flag in ([], ["--json"]))
    assert (ran.code, found.json["status"], found.json["kind"]) == (0, "unverified", kind)
    assert ran.out.startswith("UNVERIFIED")
    assert not found.json["faults"]
    assert all(name in ran.out for name in [*found.json["tracks"], *found.json["quantities"]])


@pytest.mark.parametrize("name", ["plus-1", "plus-001", "elsewhere/plus-001.json"])
def test_inspect_shows_a_step(name):
    found = certify("inspect", FROZEN / "run.zip", "--step", name, "--json").json
    assert (found["step"]["file"], found["step"]["checked"]) == ("plus-001.json", True)
    substeps = {substep["name"]: substep for substep in found["step"]["substeps"]}
    assert [*substeps] == ["K1.1", "S1.1", "L.1", "S2.1", "K2.1"]
    assert substeps["K1.1"]["pieces"][0]["interval"][0] == "1"
    assert abs(Fraction(substeps["S1.1"]["margin"]) - Fraction("0.8858")) < 1e-3
    assert all(0 <= Fraction(p["room"]) <= 1 for s in substeps.values() for p in s["pieces"])


def test_inspect_takes_a_lone_step(tmp_path):
    ran = certify("inspect", unpacked("study", tmp_path) / "bug-2-001.json")
    assert ran.code == 0
    assert "CONDITIONAL" in ran.out
    assert "1/2 to 1" in ran.out


def test_inspect_suggests_a_step():
    ran = certify("inspect", FROZEN / "solve.zip", "--step", "7")
    assert ran.code == 2
    assert "--step exact-000" in ran.err


def test_inspect_shows_what_it_can_of_a_failing_step(tmp_path):
    folder = unpacked("solve", tmp_path)
    edit(
        folder / "lie-2-000.json",
        lambda s: s["substeps"][1]["pieces"][0]["tube"][0].update(radius="0"),
    )
    ran = certify("inspect", folder, "--step", "lie-2-0")
    step = certify("inspect", folder, "--step", "lie-2-0", "--json").json["step"]
    assert ran.code == 1
    assert ran.out.startswith("REJECTED")
    assert "substep S" in ran.out
    assert "lie-2-000.json (unverified)" in ran.out
    assert (step["checked"], [s["name"] for s in step["substeps"]]) == (False, ["K", "S", "L"])


@pytest.mark.parametrize("key", ["kind", "parameters", "steps", "claims"])
@pytest.mark.parametrize("value", [None, 7, {"\x1b[2J": ["x"]}])
def test_inspect_shows_the_rest_of_a_damaged_manifest(key, value, tmp_path):
    folder = unpacked("solve", tmp_path)
    edit(folder / "manifest.json", lambda manifest: manifest.update({key: value}))
    ran = certify("inspect", folder)
    assert ran.code == 0
    assert "Faults" in ran.out
    assert ("lie-2" if key == "claims" else "sigma_min") in ran.out
    assert "\x1b" not in ran.out


def test_inspect_names_a_missing_step(tmp_path):
    folder = unpacked("solve", tmp_path)
    (folder / "lie-2-001.json").unlink()
    (fault,) = certify("inspect", folder, "--json").json["faults"]
    assert "lie-2-001.json" in fault
