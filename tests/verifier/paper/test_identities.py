"""The exact facts hold, and each of them fails if what it is about is changed."""

import pytest

from certify.verifier.arithmetic.ring import Ring, same
from certify.verifier.chains.substeps import STRANG
from certify.verifier.paper import identities
from certify.verifier.paper.family import Family
from tests.verifier.forge import refused


@pytest.mark.parametrize("identity", identities.IDENTITIES, ids=lambda f: f.__name__)
def test_the_identities_hold(identity):
    assert identity() is None


def spoiled(method, index, change):
    def patch(monkeypatch):
        honest = getattr(Family, method)

        def wrong(self, *arguments):
            result = honest(self, *arguments)
            entries = result[1] if method == "split" else result
            entries[index] = change(entries[index], *arguments)
            return result

        monkeypatch.setattr(Family, method, wrong)

    return patch


def constant(name, value):
    return lambda monkeypatch: monkeypatch.setattr(identities, name, value)


def plus_one(x, *_):
    return x + 1


def wrong_q(monkeypatch):
    monkeypatch.setattr(Family, "full", lambda self, forcing, x: self.q(x[0], x[0]))


@pytest.mark.parametrize(
    ("identity", "patch", "what"),
    [
        ("equations", spoiled("_tall", 4, plus_one), "the K1 equation"),
        ("equations", spoiled("_core", 3, plus_one), "the S1 equation"),
        ("equations", spoiled("matrix", 0, plus_one), "Y = K V^T"),
        ("equations", spoiled("full", 8, plus_one), "the full equation"),
        ("equations", wrong_q, "the argument of q"),
        ("transfers", spoiled("join", 3, plus_one), "K = U S"),
        ("transfers", spoiled("transposed", 1, plus_one), "L = V S^T"),
        ("transfers", spoiled("split", 1, plus_one), "the QR factorization"),
        ("frozen_limit", spoiled("_tall", 0, plus_one), "the constancy of k1, p and the core"),
        ("frozen_limit", spoiled("_tall", 4, lambda x, *a: x * a[-1][4]), "freedom from w1"),
        ("frozen_limit", spoiled("_tall", 4, plus_one), "linearity in the forcing"),
        ("cycle", constant("STRANG", ()), "the h^0 factor cycle"),
        ("cycle", constant("REFERENCE", (0,) * 13), "the reference state"),
        ("cycle", constant("GAUGE", (1,) * 13), "the return to z* under the gauge"),
        ("gauge_invariance", constant("GAUGE", (1,) * 13), "the gauge"),
        ("first_order", constant("STRANG", STRANG[:4]), "the first-order identity"),
    ],
)
def test_a_change_is_noticed(identity, patch, what, monkeypatch):
    patch(monkeypatch)
    with refused("rejected", f"{what} fails"):
        getattr(identities, identity)()


def test_the_ring():
    ring = Ring()
    (c,), (n,) = ring.symbols("c"), ring.symbols("n", positive=True)
    s = ring.algebraic("s", 2, -(c * c) + 1)
    left = [
        s * s + c * c,
        (n * n).sqrt() * n.inv(),
        (c * c * c * n).derivative("c") - c * c * n * 3,
    ]
    assert same(left, [1, 1, 0], "x") is None
    with refused("rejected", "x fails"):
        same([c, s], [c, c], "x")
    for bad in (c, n * 2, n + 1, n * 0):
        with refused("rejected", "not a product of positive symbols"):
            bad.inv()
    with refused("rejected", "a radicand is not a square"):
        (n * n * ring.symbols("m", positive=True)[0]).sqrt()
