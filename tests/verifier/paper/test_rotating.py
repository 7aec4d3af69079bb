"""The order-one family against its definition, which no exact identity covers."""

from fractions import Fraction

import mpmath
import pytest

from certify.verifier.arithmetic.jet import Jet
from certify.verifier.paper.rotating import cos_sin, wobble
from certify.verifier.paper.rotating_identities import EPSILON, SECOND, THIRD
from tests.verifier.forge import Certificate, refused
from tests.verifier.oracle import ball


def n(theta):
    lead, quarter = (1 - mpmath.cos(2 * mpmath.pi * theta)) / 4, mpmath.pi / 4
    left, right = (
        mpmath.matrix([0, mpmath.cos(quarter * x), mpmath.sin(quarter * x)])
        for x in (theta + lead, theta - lead)
    )
    return left * right.T


def close(model, value):
    return all(abs(float(end) - value) < 1e-12 for end in model.interval())


@pytest.mark.parametrize("theta", ["0.3", "1.85", "3.6"])
def test_the_forcing_is_the_derivative_of_n(theta):
    found = wobble(ball(theta))
    for i in (0, 1):
        for k in (0, 1):
            slope = mpmath.diff(lambda x, i=i, k=k: n(x)[i + 1, k + 1], mpmath.mpf(theta))
            assert close(found[i][k], slope)


@pytest.mark.parametrize(("order", "bound"), [(1, EPSILON), (2, SECOND), (3, THIRD)])
def test_the_written_bounds_of_n_are_neither_false_nor_idle(order, bound):
    def size(theta):
        entries = [(i, k) for i in (1, 2) for k in (1, 2)]
        return mpmath.norm([mpmath.diff(lambda x, e=e: n(x)[e], theta, order) for e in entries])

    assert 0.85 * bound < max(size(mpmath.mpf(k) / 16) for k in range(5)) < float(bound)


def test_the_jets_of_cos_and_sin():
    angle = [Fraction(7, 10), Fraction(3, 2), Fraction(-2, 5)]
    jets = cos_sin(Jet([*map(ball, angle)]))
    for jet, f in zip(jets, (mpmath.cos, mpmath.sin), strict=True):
        terms = mpmath.taylor(lambda x, f=f: f(0.7 + 1.5 * x - 0.4 * x * x), 0, 2)
        assert all(close(*pair) for pair in zip(jet.terms, terms, strict=True))


def test_the_first_substeps_of_the_committed_certificate():
    c = Certificate("order-one")
    del c["block-000"]["substeps"][2:]
    with refused("rejected", "substep L.0: it is missing"):
        c.check("block-000")
