from fractions import Fraction
from random import Random

import mpmath
import pytest
from flint import arb

from certify.search.taylor.models.balls import TooWide, ball, interval, precision
from certify.search.taylor.studies.singular_values import approx_svd, sigma_min


def matrices():
    rng = Random(0)
    yield [[Fraction(1), 0], [0, Fraction(1)]]
    yield [[Fraction(i * k) for k in range(1, 5)] for i in range(1, 6)]
    for _ in range(25):
        rows, columns, grade = rng.randint(1, 5), rng.randint(1, 5), rng.choice([0, 20])
        size = Fraction(2) ** rng.choice([-30, 0, 100])
        yield [
            [Fraction(rng.randint(-9, 9), 1 << grade * k) * size for k in range(columns)]
            for _ in range(rows)
        ]


@pytest.mark.parametrize("a", [*matrices()])
def test_against_mpmath(a):
    with precision(256):
        u, values, v = approx_svd([[*map(ball, row)] for row in a])
    small = max(1, values[0]) / 2**200
    with mpmath.workprec(600):
        exact = mpmath.svd_r(mpmath.matrix(a), compute_uv=False)
        assert all(abs(x - y) < float(small) for x, y in zip(exact, values, strict=True))
    for i, row in enumerate(a):
        for k, x in enumerate(row):
            assert (
                abs(sum(p[i] * s * q[k] for p, s, q in zip(u, values, v, strict=True)) - x) < small
            )
    rank = sum(s > small for s in values)
    for vectors in u[:rank], v[:rank]:
        for i, p in enumerate(vectors):
            for k, q in enumerate(vectors):
                assert abs(sum(x * y for x, y in zip(p, q, strict=True)) - (i == k)) < 2**-200


def test_the_least_singular_value_is_enclosed_or_said_to_be_in_doubt():
    with precision(100):
        lower, upper = interval(sigma_min([[arb(3), arb(0)], [arb(4), arb(5)]])[0])
        assert lower**2 <= 5 <= upper**2 < 5 + Fraction(1, 2**80)
        for singular in [[1, 2], [2, 4]], [[0, 0], [0, 0]]:
            with pytest.raises(TooWide, match="may be singular"):
                sigma_min([[*map(arb, row)] for row in singular])
