from random import Random

import pytest

from certify.verifier.refusal import Refusal
from tests.verifier.arrays.in_numpy import SAMPLES, agrees
from tests.verifier.forge import Certificate
from tests.verifier.tampering import tamper


@pytest.mark.parametrize("sample", SAMPLES)
def test_whatever_is_accepted_after_random_changes_is_true(sample, tmp_path):
    rng, outcomes = Random(sample), set()
    for _ in range(60):
        c = Certificate(sample)
        tamper(c, rng)
        try:
            result = c.audit(tmp_path)
        except Refusal as refusal:
            outcomes.add(refusal.status)
            continue
        outcomes.add("proved")
        if c["manifest"]["parameters"] == c.parameters:
            assert agrees(result.quantities, sample)
    assert outcomes == {"proved", "rejected", "error"}
