"""The committed certificate of kind order-one, which every later release must accept.

Its spoiled copies are here too, so that what they share with it is checked only once.
"""

from fractions import Fraction

import pytest

from certify.verifier.arithmetic.jet import pack
from certify.verifier.audit import audit
from certify.verifier.paper import order_one
from certify.verifier.paper.rotating import RotatingBlock
from tests.verifier.corpus_order_one import ORDER_ONE as CORPUS
from tests.verifier.forge import ORDER_ONE, Certificate, refused

DIGEST = "50775484afef970dd31802f843e79b25dfa11ceb2e9bd02034e0cfef5e0ae0fa"
STRANG, RESULTS = RotatingBlock.strang, {}


def remembered_strang(block, phase, z, facts):
    """One Strang step, unless the same witnesses were already checked from the same state."""
    unused = block.witnesses._unused
    state = [(x.bits, x.centre, x.radius, x.slopes) for x in pack([*z, block.family.h])]
    key = repr((phase, state, unused[:5]))
    if key in RESULTS:
        del unused[:5]
    else:
        RESULTS[key] = STRANG(block, phase, z, facts)
    return RESULTS[key]


@pytest.fixture(autouse=True)
def once(memory, monkeypatch):
    monkeypatch.setattr(RotatingBlock, "strang", remembered_strang)
    monkeypatch.setattr(order_one, "IDENTITIES", [])  # they have tests of their own


def test_it_is_accepted():
    result = audit(ORDER_ONE)
    assert (result.kind, result.digest, result.conditional) == ("order-one", DIGEST, False)
    lower, upper = map(Fraction, result.quantities["order_one.ratio"])
    assert 2048 * lower**2 < 1 < 2048 * upper**2  # sqrt(2) / 64
    assert [*map(Fraction, result.quantities["order_one.h0"])] == [Fraction(1, 2**26)] * 2
    assert sum(path.stat().st_size for path in ORDER_ONE.iterdir()) <= 3_000_000


@pytest.mark.parametrize("name", CORPUS)
def test_a_spoiled_copy_is_refused(name, tmp_path):
    (spoil, status, message), c = CORPUS[name], Certificate("order-one")
    spoil(c)
    with refused(status, message):
        c.audit(tmp_path)
