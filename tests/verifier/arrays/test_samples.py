"""Certificates of format version 2, which every later release must accept. Never rewrite them."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from certify.verifier import audit as auditing
from certify.verifier.audit import audit
from tests.verifier.arrays.in_numpy import agrees, reference
from tests.verifier.forge import FROZEN, Certificate, frozen, refused

DIGESTS = {
    "arrays-ode": "334eb507994817ee0ba835384bf124b5862c037664453ad249378be66547cbf1",
    "arrays-tolerance": "722c28abbf1a1400b414b03a4e24e78cea99769d366bb1bc1700de4bb6b2dea0",
    "arrays-exact": "9b65f18b99613c25d363733bde06127468f238db18c6953b02ab6294297d71c6",
}


@pytest.mark.parametrize("sample", DIGESTS)
def test_a_frozen_certificate_is_accepted(sample):
    result, files = audit(FROZEN / f"{sample}.zip"), frozen(sample)
    assert (result.digest, result.conditional) == (DIGESTS[sample], False)
    assert result.steps == len(files) - 1
    claims = json.loads(files["manifest.json"])["claims"]
    assert {name: list(ends) for name, ends in result.quantities.items()} == claims
    assert claims.keys() == reference(sample).keys()
    assert agrees(claims, sample)
    assert all(float(upper) - float(lower) < 1e-7 for lower, upper in claims.values())


def test_steps_of_56_bits_are_accepted():
    files, result = frozen("arrays-short"), audit(FROZEN / "arrays-short.zip")
    assert json.loads(files["bug-2-001.json"])["bits"] == 56
    assert result.digest == "6744d80a524def14ef28a49b1414cafb7a10074a20c981ef771a9dc43b55f517"
    claims = json.loads(files["manifest.json"])["claims"]
    assert {name: list(ends) for name, ends in result.quantities.items()} == claims


def test_what_is_said_of_a_plain_equation():
    result = audit(FROZEN / "arrays-ode.zip")
    assert [line.split()[0] for line in result.statements] == ["The", "compare.K.error"]
    assert result.parameters["compare"] == ["0.2", "0.5000000000000001"]
    assert (result.kind, result.parameters["format"]) == ("solve", 2)


def test_what_is_said_of_a_run_to_a_tolerance():
    result = audit(FROZEN / "arrays-tolerance.zip")
    _, run, ranks, times = result.statements
    assert "left_basis (as printed) at 2 steps is a run TO A TOLERANCE" in run
    assert "relative residual of 0.000001," in run
    assert "rank_tolerance" in ranks
    assert "t_eval" in times
    assert "Q = orth(U, F(t + h, Y) @ V)" in result.parameters["schemes"]["left_basis"]
    assert [x["shape"] for x in result.parameters["problem"]["files"].values()] == [[4, 4]]


def test_what_is_said_of_exact_runs():
    result = audit(FROZEN / "arrays-exact.zip")
    _, runs = result.statements
    assert runs.startswith("The exact runs of augmented at 1, 2 steps exist")
    assert result.kind == "study"
    assert "schemes" not in result.parameters


def test_steps_may_be_checked_side_by_side():
    calls = []
    with ThreadPoolExecutor(1) as pool:
        result = audit(FROZEN / "arrays-ode.zip", pool, lambda *done: calls.append(done))
    assert result.digest == DIGESTS["arrays-ode"]
    assert calls == [(k, 4) for k in (1, 2, 3, 4)]


def test_only_the_very_same_bytes_are_remembered(tmp_path, monkeypatch):
    c, memory = Certificate("arrays-ode"), {}
    first = audit(c.write(tmp_path), memory=memory)
    with monkeypatch.context() as patch:
        patch.setattr(auditing, "check_on_arrays", lambda *_, **__: pytest.fail("checked again"))
        assert audit(tmp_path, memory=memory) == first
    c["exact-001"]["piece"]["tube"] = -200
    with refused("rejected", "leave its tube"):
        audit(c.write(tmp_path), memory=memory)
    c = Certificate("arrays-ode")
    parameters = c["manifest"]["parameters"]
    parameters["problem"] = parameters["problem"].replace("/ 6", "/ 7")
    with refused("rejected", "leave its tube"):
        audit(c.write(tmp_path), memory=memory)


def test_one_step_proves_nothing_alone(tmp_path):
    with refused("error", "proves nothing alone"):
        audit(Certificate("arrays-ode").write(tmp_path) / "exact-000.json")
