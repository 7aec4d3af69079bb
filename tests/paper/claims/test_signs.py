from fractions import Fraction

import pytest
from flint import fmpq, fmpq_poly

from certify.errors import Undecided
from certify.paper.claims.signs import X, below, bounded, nonnegative, real
from certify.verifier.refusal import Refusal

TOUCHING = (3 * X - 1) ** 2


@pytest.mark.parametrize("p", [fmpq_poly(), X * (1 - X), TOUCHING + fmpq(1, 10**12)])
def test_nonnegative_polynomials_pass(p):
    nonnegative(p, "p >= 0")


@pytest.mark.parametrize("p", [-X, X - 1, TOUCHING - fmpq(1, 10**12)])
def test_any_negative_value_is_found(p):
    with pytest.raises(Refusal, match="p >= 0 fails"):
        nonnegative(p, "p >= 0")


def test_an_inner_zero_is_undecided_until_the_interval_is_split_there():
    with pytest.raises(Undecided):
        nonnegative(TOUCHING, "p >= 0")
    nonnegative(TOUCHING, "p >= 0", 0, Fraction(1, 3))
    nonnegative(TOUCHING, "p >= 0", Fraction(1, 3), 1)


@pytest.mark.parametrize("p", [X + 1, X - 1])
def test_a_bound_has_two_sides(p):
    bounded(p, 2, "the bound", -1, 1)
    with pytest.raises(Refusal):
        bounded(p, Fraction(199, 100), "the bound", -1, 1)


def test_below_is_strict_and_does_not_guess():
    below(real(1), 2, "1 < 2")
    with pytest.raises(Refusal):
        below(real(2), 2, "2 < 2")
    with pytest.raises(Undecided):
        below(real(2).widened(5), 2, "2 < 2")
