"""The start of a low-rank run is near-best, so an author cannot choose the orders."""

import random
from fractions import Fraction

import mpmath
import pytest

import certify
from certify.search.taylor.studies.taylor_study import Study
from certify.verifier.arithmetic.model import Model
from certify.verifier.audit import audit
from certify.verifier.problems import taylor_start, taylor_study
from certify.verifier.problems.taylor_start import Start, near_best, spectral_below
from tests.verifier.forge import FROZEN, refused

TINY = Fraction(1, 10**30)
E1, E2 = [[1], [0]], [[0], [1]]
OPEN = "NOT shown to be near every best approximation"
LEFT_OUT, DROPS = "leaves out a part of X", "drops a larger singular value"


def balls(matrix, bits=300):
    return [[Model.of(Fraction(x), bits) for x in row] for row in matrix]


def start(x, u, s, v):
    return Start.of([entry for row in balls(x) for entry in row], balls(u), balls(s), balls(v))


def diagonal(a, b):
    return [[a, 0], [0, b]]


def test_a_far_start_is_rejected():
    with refused("rejected", f"manifest.json: the truncation of X is not near-best: it {LEFT_OUT}"):
        audit(FROZEN.parent / "far_start.zip")


@pytest.mark.parametrize(
    ("x", "truncations", "message"),
    [
        ([["2 + 0 * h", 0], [0, 1]], [(E1, "2.01"), (E1, "2.0025")], "of one X differ"),
        ([["1 + 0 * h", 0], [0, 1]], [(E1, "1"), (E2, "1")], "of one X differ"),
        ([["2 + h", 0], [0, 1]], [(E1, "3"), (E1, "2.5000001")], LEFT_OUT),
        ([["2 + h", 0], [0, 1]], [(E1, "3"), (E2, "1")], DROPS),
    ],
)
def test_a_whole_certificate_from_chosen_starts_is_rejected(monkeypatch, x, truncations, message):
    def chosen(_, steps):
        vector, value = truncations[steps - 1]
        return vector, [[Fraction(value)]], vector

    monkeypatch.setattr(Study, "_truncation", chosen)
    problem = {"t_end": 1, "rank": 1, "field": "0 * X", "initial": {"X": x}}
    with pytest.raises(certify.Rejected, match=message):
        certify.study(problem, "lie", [1, 2], digits=5)


def statement(x, cores, claimed, bits=32):
    text = f't_end = 1\nrank = 1\nfield = "-X"\n[initial]\nX = {x}'
    truncations = {
        str(n): {"U": ["1", "0"], "S": [s], "V": ["1", "0"]} for n, s in enumerate(cores, 1)
    }
    parameters = {"problem": text, "methods": ["lie"], "steps": [1, 2], "truncations": truncations}
    return taylor_study.Study(parameters)._check_starts(claimed, bits)


def test_the_narrowest_claim_sets_the_tolerance_and_the_grid():
    wide, narrow = (Fraction(1), Fraction(2)), (Fraction(1), 1 + TINY**3)
    cores = ["1.00000001"] * 2
    assert "within 1e-3 of every" in statement(diagonal(1, 0), cores, [wide])
    with refused("rejected", LEFT_OUT):
        statement(diagonal(1, 0), cores, [wide, narrow])
    assert "within 1e-93 of every" in statement(diagonal(1, 0), ["1", "1"], [wide, narrow])
    assert "within 1e-25" in statement(diagonal(1, 0), ["1", "1"], [(0, TINY * 10**8)])


def test_each_step_size_has_its_own_x():
    x = [["1 + h", 0], [0, 0]]
    assert "of every best" in statement(x, ["2", "1.5"], [(0, TINY)])
    with refused("rejected", LEFT_OUT):
        statement(x, ["2", "2"], [(0, TINY)])


@pytest.mark.parametrize(
    ("size", "width", "tolerance"),
    [(1, TINY, TINY / 10**4), (1, 1, Fraction(1, 10**7)), (1000, TINY, TINY / 10)],
)
def test_the_tolerance(size, width, tolerance):
    def off(share):
        return [start(diagonal(size, 0), E1, [[size + tolerance * Fraction(share)]], E1)]

    near_best(off("0.99"), width)
    with refused("rejected", LEFT_OUT):
        near_best(off("1.01"), width)


def test_a_small_x_is_not_scaled_up():
    assert start(diagonal(TINY, 0), E1, [[TINY]], E1).size == 1


def test_a_start_with_a_larger_sigma_may_be_coarser_by_that_factor():
    small = start(diagonal("0.001", 0), E1, [["0.001"]], E1)

    def off(share):
        return start(diagonal(1, 0), E1, [[1 + TINY / 10 * Fraction(share)]], E1)

    assert "some matrix within 1e-30 of X" in near_best([small, off("0.99")], TINY)
    with refused("rejected", LEFT_OUT):
        near_best([small, off("1.01")], TINY)


@pytest.mark.parametrize("x", [[[2, "1e-20"], [0, 1]], [[2, 0], ["1e-20", 1]]])
def test_a_tilt_counts_in_first_order_though_the_distance_grows_only_by_its_square(x):
    with refused("rejected", LEFT_OUT):
        near_best([start(x, E1, [[2]], E1)], TINY)


def test_equal_singular_values_at_the_cut_are_accepted_and_named():
    def tied(excess):
        return [start(diagonal("0.5", Fraction(1, 2) + excess / 10**4), E1, [["0.5"]], E1)]

    assert OPEN in near_best(tied(TINY * Fraction("0.99")), TINY)
    assert "some matrix within 1e-33 of X" in near_best(tied(Fraction(0)), TINY)
    with refused("rejected", DROPS):
        near_best(tied(TINY * Fraction("1.01")), TINY)
    problem = {"t_end": 1, "rank": 2, "field": "0 * X", "initial": {"X": "eye(4)"}}
    assert OPEN in certify.solve(problem, "lie", 1, digits=3).statements[-1]


def test_the_distance_to_the_best_approximation_grows_as_the_gap_closes():
    found = start([[10, "1e-10"], [0, 9]], E1, [[10]], E1)
    assert found.is_within(Fraction("2.01e-9"))  # 2 tangent / (1 - 9 / 10)
    assert not found.is_within(Fraction("1.99e-9"))
    assert not found.is_within(Fraction("1e-12"))
    assert found.require_near_best(Fraction(1)) == 5 * found.size


def test_the_bases_need_not_be_orthonormal():
    u, v = [[2, 2], [0, 1], [0, 0]], [[1, 0], [0, 4], [0, 0]]
    found = start([[1, 0, 0], [0, "0.4", 0], [0, 0, 0]], u, [["0.5", "-0.1"], [0, "0.1"]], v)
    assert found.tangent < TINY
    assert abs(found.sigma * found.size - Fraction("0.4")) < TINY


@pytest.mark.parametrize("seed", range(6))
def test_the_spectral_bound_is_sharp(seed):
    rng = random.Random(seed)
    height, width = rng.randint(1, 6), rng.randint(1, 6)
    a = [[rng.randint(-9, 9) for _ in range(width)] for _ in range(height)]
    with mpmath.workdps(60):
        norm = Fraction(str(max(mpmath.svd_r(mpmath.matrix(a), compute_uv=False))))
    assert spectral_below(balls(a), norm + TINY)
    assert not spectral_below(balls(a), norm - TINY)
    assert not spectral_below(balls(a), -2 * norm)


def test_a_pivot_that_may_be_zero_proves_nothing():
    assert not spectral_below(balls([[0]]), Fraction(0))
    assert not spectral_below([[Model(8, [256], 1)]], Fraction(257, 256))


@pytest.mark.parametrize("k", [-400, -31, -1, 0, 1, 40, 400])
def test_powers_of_ten_are_rounded_up(k):
    power = Fraction(10) ** k
    found = [taylor_start._power_of_ten(power * share) for share in (1 - TINY, 1, 1 + TINY)]
    assert found == [k, k, k + 1]


@pytest.mark.parametrize("seed", range(8))
def test_the_rounding_of_the_first_release_is_accepted(seed):
    """It wrote digits + smallness // 3 + 8 places, and claims no narrower than `width`."""
    rng = random.Random(seed)
    side, rank, digits = rng.randint(3, 6), rng.randint(1, 2), rng.choice([1, 2, 15])
    scale = mpmath.mpf(10) ** rng.choice([-12, 0, 12])
    with mpmath.workdps(90):
        entries = [[rng.random() for _ in range(side)] for _ in range(side)]
        u, _, v = mpmath.svd_r(mpmath.matrix(entries))
        values = sorted((scale * rng.choice([1, 1, 1e-9]) for _ in range(side)), reverse=True)
        x = [[str(entry) for entry in row] for row in (u * mpmath.diag(values) * v).tolist()]
        smallness = int(max(1, values[0]) / values[rank - 1]).bit_length()
        factors = (
            [[round(Fraction(str(e)), digits + smallness // 3 + 8) for e in r] for r in m.tolist()]
            for m in (u[:, :rank], mpmath.diag(values[:rank]), v.T[:, :rank])
        )
        found = start(x, *factors)
    width = Fraction(2, 10 ** (digits + smallness * 3 // 10 + 1))
    assert "best approximation" in near_best([found], width)
