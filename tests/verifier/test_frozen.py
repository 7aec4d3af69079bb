"""Certificates of format version 1, which every later release must accept. Never rewrite them.

The spoiled theorems are here too, so that its steps are checked only once.
"""

import json

import pytest

from certify.verifier.audit import audit
from certify.verifier.paper.all_j import AllJ
from tests.verifier.corpus import CORPUS
from tests.verifier.forge import FROZEN, Certificate, refused

pytestmark = pytest.mark.usefixtures("memory")
QUANTITIES = json.loads((FROZEN.parent / "release1" / "quantities.json").read_text())
DIGESTS = {
    "run": "a4b13d0f29df14bfbb6027ca23418bf2ecfa050d3eea587e0e4b7c81e6dec711",
    "solve": "fd66c0dd34c17c3322c66f4199218d311370b2c256e5a3111653c8cb1c67c53a",
    "study": "fc04bcce37364919ed5e249a76be3c6249a6dae2dcc32bb0feb0928b884b1cbf",
    "theorem": "2e343ef47784660bb225267a2f1d991406e5eaad126542cc8f42a3ad9a6e2c1b",
}


@pytest.mark.parametrize("kind", DIGESTS)
def test_a_frozen_certificate_is_accepted(kind):
    result = audit(FROZEN / f"{kind}.zip")
    assert (result.kind, result.digest, result.conditional) == (kind, DIGESTS[kind], False)
    assert {name: list(ends) for name, ends in result.quantities.items()} == QUANTITIES[kind]


@pytest.mark.parametrize("name", CORPUS["theorem"])
def test_a_spoiled_theorem_is_refused(name, tmp_path):
    (spoil, status, message), c = CORPUS["theorem"][name], Certificate("theorem")
    spoil(c)
    with refused(status, message):
        c.audit(tmp_path)


def test_a_too_small_rho_is_refused_although_every_step_covers_it(monkeypatch):
    smaller = AllJ({"j0": 7, "rho_exponent": 34})
    monkeypatch.setattr("certify.verifier.audit.claim_of", lambda _: smaller)
    with refused("rejected", "<= rho fails at j = j0"):
        audit(FROZEN / "theorem.zip")
