import numpy as np
import pytest
from flint import acb_mat, arb

from certify.search.singular_vectors import approx_rotation
from certify.search.taylor.models.balls import precision

HADAMARD = np.kron(*[np.array([[1, 1], [1, -1]])] * 2)


def matrices():
    rng = np.random.default_rng(0)
    for values in (1, 1, 1, 1), (2, 1, 1, 2), (1, 0, 0, 0), (0, 0, 0, 0), (1, 1, 1, 1 + 2**-50):
        yield HADAMARD * values
        yield HADAMARD * values * [[1], [1j], [-1], [1j]]
    yield np.array([[1, 0], [0, 1], [0, 1], [1, 0]])
    yield np.ones((9, 9))
    for _ in range(20):
        shape = rng.integers(1, 7, 2)
        a = rng.integers(-1, 2, shape) + rng.choice([0, 1j]) * rng.integers(-1, 2, shape)
        yield a * 2.0 ** (rng.choice([-300, 0, 300]) - rng.choice([0, 20]) * np.arange(shape[1]))


@pytest.mark.parametrize("bits", [64, 300])
def test_equal_graded_and_zero_singular_values(bits):
    for entries in matrices():
        a, small = acb_mat(entries.astype(complex).tolist()), arb(2) ** -bits
        with precision(bits):
            q = approx_rotation(a)
        with precision(5 * bits):
            unit, gram = (m * m.conjugate().transpose() for m in (q, q * a))
            noise = 4 * small**3 * gram.trace().real
            for i, k in np.ndindex(q.nrows(), q.nrows()):
                assert abs(unit[i, k] - (i == k)) < small
                assert entries.imag.any() or abs(q[i, k].imag) < small
                if i < k:
                    assert abs(gram[i, k]) <= noise + small * abs(gram[k, k])
                    assert gram[k, k].real <= gram[i, i].real + noise


def test_among_equals_the_earlier_row_comes_first():
    with precision(64):
        q = approx_rotation(acb_mat([[1, 0, 0], [0, 2, 0], [0, 0, 1]]))
    assert [round(float(x)) for x in q.real.entries()] == [0, 1, 0, 1, 0, 0, 0, 0, 1]
