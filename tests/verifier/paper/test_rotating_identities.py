"""The exact facts of the order-one theorem hold, and fail if what they are about is changed."""

from fractions import Fraction
from itertools import product
from math import prod

import pytest

from certify.verifier.paper import rotating, rotating_identities
from certify.verifier.paper.identities import commutator
from certify.verifier.paper.rotating import Rotation, rational_rate
from tests.verifier.forge import refused


@pytest.mark.parametrize("identity", rotating_identities.IDENTITIES, ids=lambda f: f.__name__)
def test_the_identities_hold(identity):
    assert identity() is None


@pytest.mark.parametrize("r", [Fraction(1, 3), Fraction(7, 2)])
def test_the_uniform_bounds_are_those_of_the_product_rule(r, monkeypatch):
    found, h, n = {}, Fraction(1, 16), 1 + r * r

    def note(name, top, room):
        value = sum(c * r ** dict(m).get("r", 0) for m, c in top.terms.items())
        found[name] = value / n**3, room * (2 + h**6)

    def derivative(order, first):
        """Of the three factors: each derivative in X falls on one of them."""
        factors = [first, [1 / n, 2 * r / n**2, 2 / n**2 + 8 * r * r / n**3], [2 * r, 2, 0]]
        choices = product(range(3), repeat=order)
        return sum(prod(f[c.count(i)] for i, f in enumerate(factors)) for c in choices)

    monkeypatch.setattr(rotating_identities, "_at_most", note)
    rotating_identities.uniform_bounds()
    n1, n2, n3 = Fraction("2.1") * h**2, 12 * h, 90
    assert found == {
        "F": (derivative(0, [1 + r]), 5 - n1),
        "DF": (derivative(1, [1 + r, 1]), 12),
        "D^2 F": (derivative(2, [1 + r, 1, 0]), 123),
        "dF/dt": (derivative(0, [2 * r]), 123 - 2 * n1 - n2),
        "d^2 F/dt^2": (derivative(0, [4 * r]), 123 - 4 * n1 - 4 * n2 - n3),
        "D dF/dt": (derivative(1, [2 * r, 2]), 123),
    }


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
        ("uniform_bounds", change(EPSILON=Fraction("2.069")), "a bound of the forcing"),
        ("uniform_bounds", change(SECOND=Fraction("11.92")), "a bound of the forcing"),
        ("uniform_bounds", change(THIRD=Fraction("89.4")), "a bound of the forcing"),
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
