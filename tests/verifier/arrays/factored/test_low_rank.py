from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arrays.factored.low_rank import LowRank, distance
from certify.verifier.refusal import Refusal
from tests.verifier.arrays.jacobians import ball, both, short
from tests.verifier.arrays.tracks import enclosure


def drawn(rng, ranks, is_complex):
    return [short(rng, x, is_complex) for x in ((5, ranks[0]), ranks, (4, ranks[1]))]


def whole(u, s, v):
    return u @ s @ v.conj().T


def low_rank(factors, bits, radius=0):
    return LowRank(tuple(ball(x, bits) for x in factors)).widened(Fraction(radius))


@both
@pytest.mark.parametrize("seed", range(4))
def test_a_distance_needs_no_orthonormal_basis(seed, bits):
    rng = np.random.default_rng(seed)
    x = drawn(rng, (2, 3), seed % 2)
    others = [drawn(rng, ranks, seed > 1) for ranks in ((1, 1), (3, 2))]
    for count in range(3):
        true = np.linalg.norm(whole(*x) - sum(whole(*y) for y in others[:count]))
        found = low_rank(x, bits).distance([low_rank(y, bits).factors for y in others[:count]])
        assert true * (1 - 1e-7) <= found[0] <= true * (1 + 1e-15)
        assert true * (1 - 1e-15) <= found[1] <= true * (1 + 1e-7)


@both
def test_what_cancels_keeps_its_digits(bits):
    rng = np.random.default_rng(0)
    u, v = (np.linalg.qr(rng.standard_normal((30, 2)))[0] for _ in range(2))
    x, y = (u, np.eye(2), v), (u[:, ::-1], np.diag([1, 1 + 2**-35]), v[:, ::-1])
    found = distance(low_rank(x, bits), low_rank(y, bits))
    assert found == pytest.approx((2**-35, 2**-35), rel=0.01, abs=0)


@both
@pytest.mark.parametrize("forms", ["FF", "Ff", "fF"])
@pytest.mark.parametrize(
    ("radii", "ends"), [((1, 2), (2, 8)), ((7, 0), (0, 12)), ((0, 7), (0, 12))]
)
def test_both_radii_count(radii, ends, forms, bits):
    e = np.eye(3)
    pair = [(e[:, :1], [[3.0]], e[:, :1]), (e[:, 1:2], [[4.0]], e[:, :1])]
    x, y = (low_rank(z, bits, radius) for z, radius in zip(pair, radii, strict=True))
    x, y = (z if form == "F" else z.in_full() for z, form in zip((x, y), forms, strict=True))
    assert distance(x, y) == pytest.approx(ends)


@both
def test_the_radii_of_the_factors_count(bits):
    u, s = ball(np.eye(3, 1), bits), ball([[2.0]], bits).widened(Fraction(1, 4))
    lower, upper = LowRank((u, s, u)).norm()
    assert 1.5 < lower <= 1.75
    assert 2.25 <= upper < 2.5
    assert LowRank((u, s, u), Fraction(1)).widened(Fraction(2)).error() == pytest.approx(3.25)
    assert enclosure(LowRank((u, s, u), Fraction(1)))[1] == pytest.approx(1.25, rel=1e-3)


@pytest.mark.usefixtures("loose")
def test_loose_bounds_err_on_the_safe_side():
    lower, upper = low_rank((np.eye(3, 1), [[2.0]], np.eye(3, 1)), 96).norm()
    assert lower <= 2 * 0.75**1.5 + 1e-9
    assert upper >= 2 * 1.25**1.5 - 1e-9


def test_nothing_large_is_formed():
    tall = np.ones((5000, 1))
    x = low_rank((tall, [[1.0]], tall), 53)
    assert x.norm() == pytest.approx((5000, 5000))
    with pytest.raises(Refusal, match="a full 5000 x 5000 array"):
        x.in_full()
    for factors in ((tall[:2], tall.T, np.ones((2, 5000))), (tall, tall[:4000].T, tall[:4000].T)):
        with pytest.raises(Refusal, match="passes the limit"):
            low_rank(factors, 53)
