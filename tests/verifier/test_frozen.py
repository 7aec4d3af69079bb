"""Certificates of format version 1, which every later release must accept. Never rewrite them."""

from pathlib import Path

import pytest

from certify.verifier.audit import audit

FROZEN = Path(__file__).parents[1] / "data" / "frozen"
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
