"""Which form a certificate on whole arrays takes, and what is said when none will do."""

import json
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg

import certify
from certify import InputError, Undecided
from certify.inputs.reading import read_problem
from certify.search.arrays import array_study
from certify.search.arrays.approx_field import ApproxField
from certify.search.arrays.jacobian import sparse_jacobian
from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arrays.setting import Case
from certify.verifier.arrays.values import Values
from certify.verifier.certificate.decoding import parse

N = 13  # so that X has more entries than are left to integers
LAPLACIAN = np.eye(N, k=1) - 2 * np.eye(N) + np.eye(N, k=-1)


def problem(field="L @ X + X @ L", n=N, start="outer(x, 1 - x)", **keys):
    let = {"n": n, "L": "eye(n, k=1) - 2 * eye(n) + eye(n, k=-1)", "x": "linspace(0, 1, n)"}
    return {"t_end": 1, "rank": 2, "field": field, "let": let, "initial": {"X": start}, **keys}


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def pieces(folder):
    files = sorted(folder.glob("exact-*.bin"))
    return [piece for file in files for piece in parse(file.read_bytes())["pieces"]]


def holds(result, value, slack=1e-12):
    lower, upper = result.quantities["exact.norm"]
    return lower - Fraction(slack) <= value <= upper + Fraction(slack)


def heat_norm(scale=1.0):
    x, e = np.linspace(0, 1, N), linalg.expm(scale * LAPLACIAN)
    return np.linalg.norm(e @ np.outer(x, 1 - x) @ e)


@pytest.mark.parametrize(
    ("digits", "arithmetic", "version"), [(8, "doubles", 3), (None, "integers", 2)]
)
def test_doubles_serve_as_far_as_they_reach(digits, arithmetic, version, tmp_path):
    result = certify.solve(problem(), digits=digits, out=tmp_path / "c")
    assert (result.arithmetic, manifest(tmp_path / "c")["version"]) == (arithmetic, version)
    assert holds(result, heat_norm())
    assert result.quantities["exact.norm"].width <= Fraction(1, 10 ** (digits or 15))


def test_few_entries_stay_on_integers():
    assert certify.solve(problem(n=12), digits=4).arithmetic == "integers"


def test_values_past_the_range_of_doubles_go_to_integers():
    result = certify.solve(problem("0 * X", start="2**500 * ones((n, n))"), digits=1)
    assert result.arithmetic == "integers"
    assert float(result.quantities["exact.norm"].lower) == pytest.approx(N * 2.0**500)


def test_a_start_that_spans_many_magnitudes_is_still_proved_on_doubles():
    start = "1 / (1 + exp(80 * x)[:, None] + exp(80 * x))"
    result, w = certify.solve(problem("-X", 70, start), digits=9), np.exp(np.linspace(0, 80, 70))
    assert result.arithmetic == "doubles"
    assert holds(result, np.linalg.norm(1 / (1 + w[:, None] + w)) / np.e)


def test_a_mild_problem_has_computed_pieces_and_a_stiff_one_recorded_ones(tmp_path):
    certify.solve(problem(), digits=6, out=tmp_path / "mild")
    assert all("degrees" in piece for piece in pieces(tmp_path / "mild"))
    result = certify.solve(problem("100 * (L @ X + X @ L)"), digits=9, out=tmp_path / "stiff")
    assert all("coefficients" in piece for piece in pieces(tmp_path / "stiff"))
    assert holds(result, heat_norm(100))


def test_recorded_pieces_of_low_rank_are_stored_on_bases(tmp_path):
    given = problem("1000 * (L @ X + X @ L)", 48, "outer(sin(pi * x), sin(pi * x))", t_end=0.25)
    result = certify.solve(given, digits=4, out=tmp_path / "c")
    u = linalg.expm(250 * (np.eye(48, k=1) - 2 * np.eye(48) + np.eye(48, k=-1)))
    assert holds(result, np.linalg.norm(u @ np.sin(np.linspace(0, np.pi, 48))) ** 2, 1e-10)
    assert all("bases" in piece for piece in pieces(tmp_path / "c"))


def test_a_bound_that_format_two_lacks_takes_format_three(tmp_path):
    given = problem("100 * (L @ X @ diag(1 + x))", 6)
    assert certify.solve(given, digits=6, out=tmp_path / "c").arithmetic == "integers"
    assert manifest(tmp_path / "c")["version"] == 3


@pytest.mark.parametrize(
    "field",
    ["L @ X @ diag(x) - X**3", "(L @ X.T) * x + X @ outer(x, x)", "[X[1], -X[0] * X[2], X[2]]"],
)
def test_the_sparse_jacobian_is_the_derivative(field):
    given = read_problem(problem(field, 3, "outer(x, 1 - x) + 1")).equation()
    found, rng = ApproxField(Values(DOUBLE), Case(given, []).segments[0]), np.random.default_rng(0)
    at, e = (np.zeros(1), rng.standard_normal((1, 3, 3))), rng.standard_normal((1, 3, 3))
    jacobian = sparse_jacobian(found.change, found.coefficients(*at))
    assert jacobian @ e.ravel() == pytest.approx(found.linearized(*at)(e).ravel())


def test_growth_that_doubles_cannot_pay_for_is_named_with_a_time_within_reach():
    with pytest.raises(Undecided, match=r"about e\^100 .*t_end = 0\.\d+ may be within reach"):
        certify.solve(problem("100 * X.T", 100), digits=5)


def test_digits_past_doubles_on_a_large_problem(monkeypatch):
    monkeypatch.setattr(array_study, "MODERATE", 64)
    monkeypatch.setattr(array_study, "_INTEGER_WORK", 0)
    with pytest.raises(Undecided, match=r"cannot reach 20 digits.*--digits 1\d may work"):
        certify.solve(problem(), digits=20)
    with pytest.raises(Undecided, match="cannot meet a tolerance below"):
        certify.solve(problem(), "bug", 2, tolerance=1e-15)
    with pytest.raises(InputError, match="give --tolerance"):
        certify.solve(problem(), "bug", 2)
    result = certify.solve(problem())  # the usual digits give way
    assert result.arithmetic == "doubles"
    assert holds(result, heat_norm())
    assert result.quantities["exact.norm"].width < 1e-8


def test_what_cannot_be_held_in_full_is_refused_at_once():
    with pytest.raises(InputError, match=r"5000 x 5000.*in the field, an entrywise product"):
        certify.solve(problem("L @ X - X**3", 5000))
    with pytest.raises(InputError, match=r"--method cannot follow it.*certify table"):
        certify.solve(problem(n=5000), "bug", 2, tolerance=1e-8)


def test_a_search_that_crawls_ends_early_with_the_time_reached(monkeypatch):
    monkeypatch.setattr("certify.search.arrays.solution_tracks._PATIENCE", 8)
    given = {"t_end": 1, "field": "1e7j * X", "initial": {"X": [1]}}
    with pytest.raises(Undecided, match=r"it reached t = .*more than the limit of 20000 pieces"):
        certify.solve(given, digits=3)


def test_a_useless_bound_on_growth_names_its_time():
    given = {"t_end": 1, "field": "[-1e4 * X[0] + 1e6 * X[1] * (t > 0.5), -1e4j * 0 * X[1]]"}
    with pytest.raises(Undecided, match=r"from t = 0\.5\d* on, the bound on the growth"):
        certify.solve(given | {"initial": {"X": [1, 1]}}, digits=3)


@pytest.mark.parametrize(
    ("field", "start", "message"),
    [
        ("1 / X", "outer(x, x)", "t = 0 and no further.*divisor may be zero"),
        ("sqrt(X)", "outer(x, x)", "t = 0 and no further.*may not be positive"),
        ("-X", "log(outer(x, x) - pi)", "on doubles.*logarithm"),
        ("X**2", "2 * ones((n, n))", r"t = 0\.49\d* and no further.*may blow up"),
    ],
)
def test_a_large_problem_fails_for_its_true_cause(field, start, message, monkeypatch):
    monkeypatch.setattr(array_study, "MODERATE", 64)
    monkeypatch.setattr(array_study, "_INTEGER_WORK", 0)
    with pytest.raises(Undecided, match=message):
        certify.solve(problem(field, start=start), digits=3)
