from functools import reduce

import numpy as np
import pytest

from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.factored.chains import chains, cuts
from certify.verifier.arrays.factored.projection import summands
from certify.verifier.arrays.times import TIME, unknown
from certify.verifier.arrays.values import Values
from certify.verifier.language.graph import add, matmul, mul, number
from certify.verifier.refusal import Cause, Refusal
from tests.verifier.arrays.in_numpy import function
from tests.verifier.arrays.jacobians import ball, case_of, segment_of, short

RNG = np.random.default_rng(0)
SIDES = {"A": (4, 4), "B": (3, 3), "G": (3, 4), "p": (4, 2), "q": (3, 2)}
NAMES = {name: short(RNG, shape, True) for name, shape in SIDES.items()}
X = short(RNG, (4, 3), True)


@pytest.mark.parametrize(
    "field",
    [
        "A @ X - X @ B + p @ q.H",
        "(A - t * p @ p.H) @ X @ (2 * B + eye(3)).T - X @ G @ X",
        "(1j * t * q @ p.T).H - (2j * q @ p.H + 1).T + conj(1j * p @ q.T)",
        "X + sin(t) + outer(X @ q[:, 0], q[:, 1])",
        "norm(A + t * A.T) * X + zeros((4, 3))",
        "eye(4, 1) @ eye(1, 3) + A @ eye(4, 2) @ eye(2, 3, k=1) @ diag([1, 2, 3])",
        "(p + p[::-1]) @ (q * q).T + outer(p[:, 0], q[:, 1])",
        "(X + 1) @ G @ (X - p @ q.T) @ G @ X",
    ],
)
def test_the_terms_add_up_to_the_field(field):
    segment, total = segment_of(field, X, **NAMES), 0
    values = Values(53).within({TIME: Discs(ball(0.5, 53)), segment.state: Discs(ball(X, 53))})
    for term in chains(segment.field):
        assert segment.state in term.chain or cuts(term.chain, X.shape)
        factors = (values.of(a).centre.centre for a in term.chain)
        total = total + values.of(term.scalar).centre.centre * reduce(np.matmul, factors)
    assert total == pytest.approx(function(field, **NAMES)(0.5, X))


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ("X - X**3", "an entrywise product or power does not keep"),
        ("exp(X)", "exp does not keep"),
        ("X + G.T @ X.T @ G.T", "a transpose of X is not"),
        ("conj(X)", "a conjugate, real or imaginary part of X"),
        ("sum(X) * X", "a sum over the entries"),
        ("(p[:, 0] @ X @ q[:, 0]) * X", "a product of X and a vector"),
        ("X[0, 0] * X", "from parts of X"),
        ("exp(t * A) @ X", "varies other than by a scalar"),
        ("X + G.T", "thin factors"),
        ("X + eye(4, 3)", "thin factors"),
    ],
)
def test_an_obstacle_is_named(field, words):
    with pytest.raises(Refusal, match=words) as caught:
        chains(segment_of(field, X, **NAMES).field)
    assert caught.value.cause is Cause.FULL_RANK


def test_a_vector_has_no_factors():
    with pytest.raises(Refusal, match="only a matrix"):
        chains(case_of("X", "ones(3)").equation.x)


def test_terms_and_factors_are_limited():
    x = unknown((2, 2), False)
    powers = [reduce(matmul, [x] * k) for k in (32, 33)]
    sums = [reduce(add, (mul(number(i), x) for i in range(k))) for k in (256, 257)]
    mixed = [matmul(powers[0].parts[0], add(x, y)) for y in (x, matmul(x, x))]
    for fits, passes in (powers, sums, mixed):
        assert chains(fits)
        with pytest.raises(Refusal, match="the limit of 256 terms, or of 32 factors"):
            chains(passes)


def test_thin_means_narrower_than_both_sides_and_at_most_512():
    def terms(start):
        return chains(case_of("X", start, f="ones((600, 512))").equation.x)

    assert len(terms("eye(600, 512) @ eye(512, 600)")) == 1
    assert [x.shape for x in terms("(f + 1) @ eye(512, 600)")[0].chain] == [(600, 512), (512, 600)]
    for start in ("eye(600, 513) @ eye(513, 600)", "[[1, 2], [3, 4], [5, 6]] @ eye(2)"):
        with pytest.raises(Refusal, match="thin factors"):
            terms(start)


def test_a_long_product_of_constants_stays_whole():
    a = reduce(lambda a, _: matmul(a, a), range(40), case_of("X", "[[0, 1], [1, 0]]").equation.x)
    assert len(chains(matmul(a, unknown((2, 2), False)))[0].chain) <= 32


def test_nothing_of_full_size_is_formed():
    start = "2 * (f + 1) @ (f - 1).T + eye(n, 1) @ eye(1, n) - 1"
    x = case_of("X", start, n="5000", f="ones((n, 1)) / 2").equation.x
    found = [[y.centre for y in factors] for factors in summands(x, Values(53))]
    assert [u.shape for u, _, _ in found] == [(5000, 1)] * 3
    assert sum(u[:2] @ s @ v[0] for u, s, v in found) == pytest.approx([-1.5, -2.5])
