"""The exact facts of the order-one theorem hold, and fail if what they are about is changed."""

from fractions import Fraction

import pytest

from certify.verifier.paper import rotating, rotating_identities
from certify.verifier.paper.identities import commutator
from certify.verifier.paper.rotating import Rotation, rational_rate
from tests.verifier.forge import refused


@pytest.mark.parametrize("identity", rotating_identities.IDENTITIES, ids=lambda f: f.__name__)
def test_the_identities_hold(identity):
    assert identity() is None


def change(**values):
    return lambda patch: [patch.setattr(rotating_identities, *item) for item in values.items()]


def unturned(patch):
    patch.setattr(Rotation, "inverse", lambda self: self)


def another_commutator(x):
    return [x[0][0], *commutator(x)[1:]]


def without_h(h):
    return rational_rate(h * 0)


def without_x31(h):
    return lambda x31, square: rational_rate(h)(x31 * 0, square)


@pytest.mark.parametrize(
    ("identity", "patch", "what"),
    [
        ("turned_equations", unturned, "the argument of q"),
        (
            "turned_equations",
            change(subflows=lambda *_: None, commutator=another_commutator),
            "the symmetry under R",
        ),
        ("restart", unturned, "the restart"),
        ("restart", lambda patch: patch.setattr(rotating, "GAUGE", (1,) * 13), "the restart"),
        ("drift", change(rational_rate=without_h), "||X||^2 = 1 + h^6"),
        ("drift", change(rational_rate=without_x31), "the formula for q - 1"),
        ("uniform_bounds", change(EPSILON=Fraction("2.06")), "a bound of the forcing"),
        ("uniform_bounds", change(B_F=Fraction("4.83")), "the bound of F"),
        ("uniform_bounds", change(L_F=10), "the bound of DF"),
        ("uniform_bounds", change(KAPPA=28), "the bound of D^2 F"),
        ("uniform_bounds", change(KAPPA=109), "the bound of d^2 F/dt^2"),
    ],
)
def test_a_change_is_noticed(identity, patch, what, monkeypatch):
    patch(monkeypatch)
    with refused("rejected", f"{what} fails"):
        getattr(rotating_identities, identity)()
