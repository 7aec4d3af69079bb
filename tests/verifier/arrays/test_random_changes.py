"""Seeded changes of the frozen samples: a refusal, or bounds that are still true."""

from random import Random

import pytest

from certify.verifier.refusal import Refusal
from tests.verifier.arrays.drafting import concluded
from tests.verifier.arrays.in_numpy import SAMPLES, agrees
from tests.verifier.forge import Certificate
from tests.verifier.tampering import tamper


def outcomes(sample, stems, answer):
    rng, seen = Random(sample), set()
    for _ in range(50):
        c = Certificate(sample)
        tamper(c, rng, stems)
        try:
            quantities = answer(c)
        except Refusal as refusal:
            seen.add(refusal.status)
            continue
        seen.add("proved")
        assert c["manifest"]["parameters"] != c.parameters or agrees(quantities, sample)
    return seen


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_enclosures_from_changed_witnesses_are_true(sample):
    stems = [x for x in Certificate(sample).stems() if not x.startswith(("manifest", "compare"))]
    seen = outcomes(sample, stems, lambda c: concluded(c.files)[0])
    assert seen == {"proved", "rejected", "error"}


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_changed_manifest_is_refused_or_true(sample, tmp_path):
    seen = outcomes(sample, ["manifest"], lambda c: c.audit(tmp_path).quantities)
    assert {"rejected", "error"} <= seen
