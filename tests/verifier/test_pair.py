"""A folder such as `proofs` holds two theorems. Their own audits are tested elsewhere."""

import json
import shutil

import pytest

import certify
from certify.report.content.summary import summary
from certify.report.formats.exchange import answer
from certify.verifier import audit, command
from certify.verifier.certificate.source import opened
from certify.verifier.refusal import require
from certify.verifier.step import claim_of, subject
from tests.verifier.forge import PROOFS, refused

FIRST, SECOND = "certificate", "order-one/certificate"


def taken_on_trust(source, manifest, *_):
    require("fault" not in source.names, "it is spoiled")
    parameters = claim_of(subject(manifest)).describe()
    kind, steps = manifest["kind"], sum(manifest["steps"].values())
    return audit.Audit(kind, parameters, [f"On {kind}."], manifest["claims"], f"#{kind}", steps)


@pytest.fixture
def proofs(tmp_path, monkeypatch):
    monkeypatch.setattr(audit, "_whole", taken_on_trust)
    for name in (FIRST, SECOND):
        (tmp_path / "proofs" / name).mkdir(parents=True)
        shutil.copy(PROOFS / name / "manifest.json", tmp_path / "proofs" / name)
        (tmp_path / "proofs" / name / "notes.txt").touch()
    return tmp_path / "proofs"


FORMS = {
    "folder": lambda folder: folder,
    "its parent": lambda folder: folder.parent,
    "zip": lambda folder: type(folder)(shutil.make_archive(folder, "zip", folder)),
    "tar": lambda folder: type(folder)(shutil.make_archive(folder, "tar", folder.parent, "proofs")),
}


def test_the_committed_folder_is_a_pair():
    with opened(PROOFS) as source:
        assert "dh-plus-000.json" in source.names
        assert "block-000.json" in source.order_one.names


@pytest.mark.parametrize("form", FORMS)
def test_the_second_theorem_only_adds(form, proofs):
    first, second = (command.proved(audit.audit(proofs / name)) for name in (FIRST, SECOND))
    assert "order_one_digest" not in first | second
    assert command.proved(audit.audit(FORMS[form](proofs))) == first | {
        "statements": ["On theorem.", "On order-one."],
        "quantities": first["quantities"] | second["quantities"],
        "order_one_digest": "#order-one",
    }


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", [FIRST, SECOND])
def test_it_fails_if_either_fails(name, form, proofs):
    (proofs / name / "fault").touch()
    with refused("rejected", "order-one/certificate/: it is" if name == SECOND else "spoiled"):
        audit.audit(FORMS[form](proofs))


@pytest.mark.parametrize("form", ["folder", "zip"])
@pytest.mark.parametrize("name", [FIRST, SECOND])
def test_or_has_lost_its_manifest(name, form, proofs):
    (proofs / name / "manifest.json").unlink()
    with refused("error", "manifest.json: not a regular file"):
        audit.audit(FORMS[form](proofs))


@pytest.mark.parametrize(("gone", "kind"), [(SECOND, "theorem"), (FIRST, "order-one")])
@pytest.mark.parametrize("form", ["folder", "zip"])
def test_one_alone_proves_only_itself(gone, kind, form, proofs):
    shutil.rmtree(proofs / gone)
    found = audit.audit(FORMS[form](proofs))
    assert (found.statements, found.order_one_digest) == ([f"On {kind}."], None)


@pytest.mark.parametrize(("original", "copy"), [(FIRST, SECOND), (SECOND, FIRST)])
def test_other_kinds_in_these_places_are_no_pair(original, copy, proofs):
    shutil.copy(proofs / original / "manifest.json", proofs / copy)
    assert audit.audit(proofs) == audit.audit(proofs / FIRST)


def test_every_answer_shows_both_digests(proofs, capsys):
    assert command.main([str(proofs)]) == 0
    assert capsys.readouterr().out.endswith("digest: #theorem\norder_one_digest: #order-one\n")
    result = certify.verify(proofs)
    assert json.dumps(answer(result)) == json.dumps(command.proved(audit.audit(proofs)))
    page = repr(summary(result))
    assert all(text in page for text in ("#theorem", "#order-one", "0.02209682", "induction"))
