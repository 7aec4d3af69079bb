from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from certify.errors import Undecided
from certify.search.arrays import krylov, resolvents
from certify.verifier.audit import audit
from certify.verifier.refusal import Cause
from tests.search.arrays.low_rank_problems import proved, random_problem
from tests.verifier.arrays.jacobians import case_of, problem

L = "eye(40, k=1) - 2 * eye(40) + eye(40, k=-1)"


@pytest.mark.parametrize("seed", [0, 2, 3, 7])
def test_factors_agree_with_the_full_matrix_and_with_the_integers(seed, tmp_path):
    text = random_problem(seed, (3, 6))
    factored, full = (proved(text, tmp_path / str(form), form) for form in (True, False))
    assert factored.keys() == full.keys() > {"exact.norm", "at.1.exact.norm"}
    for name, ends in factored.items():
        (a, b), (c, d) = map(Fraction, ends), map(Fraction, full[name])
        assert max(a, c) <= min(b, d), name
        assert b - a <= Fraction(1, 10**6)
    assert audit(tmp_path / "True", arithmetic="integers").arithmetic == "integers"


def heat(field="20 * L @ X + 20 * X @ L", start="f @ f.T"):
    return problem(field, start, 0.25, L=L, f="exp(-(arange(40)[:, None] - 9)**2 / 20) / 3")


def test_a_smooth_solution_needs_few_columns(tmp_path, monkeypatch):
    monkeypatch.setattr(krylov, "MAX_COLUMNS", 16)
    lower, upper = map(float, proved(heat(), tmp_path / "heat", True, 4)["exact.norm"])
    values, vectors = np.linalg.eigh(eval(L, vars(np)))
    f = vectors.T @ np.exp(-((np.arange(40) - 9) ** 2) / 20) / 3
    assert lower <= np.sum((np.exp(5 * values) * f) ** 2) <= upper


@pytest.mark.parametrize(
    ("text", "limits", "cause", "words"),
    [
        (heat(), {"MAX_COLUMNS": 3}, Cause.FULL_RANK, "rank passes the limit of 3 columns"),
        (heat(), {"_MOST_ENTRIES": 240}, Cause.FULL_RANK, "rank passes the limit of 3 columns"),
        (heat(), {"_MOST_WORK": 2}, Cause.FULL_RANK, r"at the rank \d+, .* limit of work"),
        (heat(start="eye(40, 5) @ eye(5, 40)"), {"MAX_COLUMNS": 3}, Cause.FULL_RANK, "the rank 5"),
        (heat("-100 * L @ X"), {}, Cause.GROWTH, r"the linear terms .* e\^99"),
        (heat("-300 * X @ X"), {}, Cause.GROWTH, "the bound for the field"),
    ],
    ids=["columns", "entries", "work", "start", "linear growth", "growth"],
)
def test_a_hopeless_problem_gets_its_cause(text, limits, cause, words, tmp_path, monkeypatch):
    for name, limit in limits.items():
        monkeypatch.setattr(krylov, name, limit)
    monkeypatch.setattr(krylov, "_MOST_EXPONENT", 8)
    with pytest.raises(Undecided, match=words) as caught:
        proved(text, tmp_path / "hopeless", True)
    assert caught.value.cause is cause


def test_a_factor_that_vanishes_at_half_time_keeps_its_matrix():
    segment = case_of("(t - 0.5)**2 * L @ X", "zeros((40, 2))", L=L).segments[0]
    assert [resolvents.operator_on(segment, side).nnz for side in (0, 1)] == [118, 0]


def test_a_pole_may_be_an_eigenvalue():
    x = np.full((4, 1), 0.5)
    assert resolvents.Resolvents(sparse.csc_array(np.diag([4.0, 1, 2, -99])))(4.0, x) is x


def test_a_matrix_that_would_fill_in_is_not_factored(monkeypatch):
    a, x = sparse.csc_array(eval(L, vars(np))), np.eye(40, 2)
    direct = resolvents.Resolvents(a)(1.0, x)
    monkeypatch.setattr(resolvents, "_MOST_FILL", 0)
    monkeypatch.delattr(resolvents, "splu")
    assert resolvents.Resolvents(a)(1.0, x) == pytest.approx(direct, abs=1e-4)
