"""Seeded changes of honest certificates: a refusal, or claims that are still true."""

from random import Random

import pytest

from certify.verifier.refusal import Refusal
from tests.verifier.forge import Certificate
from tests.verifier.references import reference
from tests.verifier.tampering import encloses, tamper


@pytest.mark.usefixtures("memory")
@pytest.mark.parametrize(("kind", "count"), [("solve", 300), ("study", 60), ("run", 30)])
def test_whatever_is_accepted_is_true(kind, count, tmp_path):
    rng, outcomes = Random(kind), set()
    for _ in range(count):
        c = Certificate(kind)
        tamper(c, rng, ["manifest"] if rng.random() < 0.2 else None)
        try:
            result = c.audit(tmp_path)
        except Refusal as refusal:
            outcomes.add(refusal.status)
            continue
        outcomes.add("proved")
        if c["manifest"]["parameters"] == c.parameters:
            assert encloses(result.quantities, reference(kind))
    assert outcomes == {"proved", "rejected", "error"}


def test_steps_of_the_theorem_never_raise_anything_else():
    rng, outcomes = Random(0), set()
    for stem in ["switch-off-plus-000", "dz2-minus-000", "j3-exact-plus-000"] * 8:
        c = Certificate("theorem")
        c.files = {f"{stem}.json": c[stem]}
        tamper(c, rng)
        try:
            outcomes.add(c.check(stem).at.track)
        except Refusal as refusal:
            outcomes.add(refusal.status)
    assert {"rejected", "error"} <= outcomes
