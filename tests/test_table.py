"""`certify.table` and `certify table`, from the user's arrays to the reports."""

import csv
import io
import tomllib
from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import matrix_power, norm, svd
from scipy import sparse
from scipy.io import savemat
from scipy.linalg import expm

import certify
from tests.cli.running import certify as command
from tests.search.arrays.plain_numpy import Plain, near

TEXT = """rank = 3
t_end = 0.5
field = "A @ X"
[let]
k = "arange(1, 14)"
A = "eye(13, k=1) - 0.5 * eye(13, k=-1) - eye(13)"
[initial]
X = "1 / (k[:, None] + k[:12])"
"""
PROBLEM = tomllib.loads(TEXT)
A, X0 = Plain(PROBLEM).names["A"], Plain(PROBLEM).x
EXACT = expm(0.5 * A) @ X0


def euler(n):
    return matrix_power(np.eye(13) + 0.5 / n * A, n) @ X0


def heun(n, rank):
    z = 0.5 / n * A
    u, s, vh = svd(matrix_power(np.eye(13) + z + z @ z / 2, n) @ X0)
    return u[:, :rank], s[:rank], vh[:rank].T


RUNS = {
    "euler": {1: X0 * np.nan, 4: euler(4), 8: euler(8), 16: X0 * np.inf, 32: euler(32)},
    "heun v1.2": {2: heun(2, 3), 4: heun(4, 3), 12: heun(12, 5)},
}
FINITE = {"euler": [4, 8, 32], "heun v1.2": [2, 4, 12]}


def error(name, n):
    run = RUNS[name][n]
    return norm((run[0] * run[1] @ run[2].T if isinstance(run, tuple) else run) - EXACT)


def tail(x, rank):
    return norm(svd(x, compute_uv=False)[rank:])


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return certify.table(PROBLEM, RUNS, out=tmp_path_factory.mktemp("table") / "certificate")


def test_errors_and_orders_are_those_of_numpy(result):
    assert (result.status, result.kind, result.arithmetic) == ("proved", "table", "doubles")
    expected = {"exact.norm": norm(EXACT)}
    for name, steps in FINITE.items():
        for n in steps:
            expected[f"{name}.{n}.error"] = error(name, n)
            expected[f"{name}.{n}.relative_error"] = error(name, n) / norm(EXACT)
        for n, m in pairwise(steps):
            order = np.log(error(name, n) / error(name, m)) / np.log(m / n)
            expected[f"{name}.{n}-{m}.order"] = order
    assert {name for name in result.quantities if not name.startswith("best.")} == expected.keys()
    for name, value in expected.items():
        assert near(result.quantities[name], value, 1e-11), name
        assert result.quantities[name].width < value / 1000, name


def test_runs_that_are_not_finite_are_listed(result):
    assert result.parameters["runs"] == FINITE
    assert result.parameters["not_finite"] == {"euler": [1, 16]}


def test_the_floor_is_the_tail_of_the_singular_values(result):
    floors = {name: x for name, x in result.quantities.items() if name.startswith("best.")}
    assert floors.keys() == {"best.3.error", "best.5.error"}
    for rank in (3, 5):
        found = floors[f"best.{rank}.error"]
        assert near(found, tail(EXACT, rank), 1e-14)
        assert found.width < found.lower / 1000


def test_a_tiny_error_gets_three_digits_too():
    off = EXACT + 1e-9 * np.eye(13, 12)
    found = certify.table(PROBLEM, {"good": {1: off}}).quantities["good.1.error"]
    assert near(found, 1e-9 * 12**0.5, 1e-14)
    assert found.width < found.lower / 1000


def test_digits_bound_the_width():
    found = certify.table(PROBLEM, {"euler": {4: euler(4)}}, digits=11).quantities["euler.4.error"]
    assert near(found, error("euler", 4), 1e-14)
    assert found.width <= 1e-11


def test_complex_factors_of_a_recorded_function():
    start = np.array([[1, 2j], [0.5, 1], [0, -1]])
    problem = certify.from_function(lambda t, X: 2j * t * X, (0, 1), start)
    u, s, vh = svd(np.exp(1.01j) * start, full_matrices=False)
    found = certify.table(problem, {"late": {1: (u, np.diag(s), vh.conj().T)}}).quantities
    assert near(found["late.1.relative_error"], 2 * np.sin(0.005), 1e-14)
    assert found["late.1.relative_error"].width < 1e-5


def test_a_table_on_factors_where_no_full_matrix_fits():
    n = 20_000
    rates, s = -np.linspace(0, 1, n), np.array([1, 0.01])
    u = np.linalg.qr(np.column_stack([np.ones(n), rates]))[0]
    a = sparse.diags(rates)
    problem = certify.from_function(lambda t, X: a @ X, (0, 1), (u, s, u))
    # All matrices share the orthonormal right factor u, which leaves their norms as they are.
    exact, left = np.exp(rates)[:, None] * u * s, (1 + rates[:, None] / 8) ** 8 * u
    found = certify.table(problem, {"euler": {8: (left[:, :1], s[:1], u[:, :1])}}).quantities
    expected = {"euler.8.error": norm(left * [1, 0] - exact), "best.1.error": tail(exact, 1)}
    for name, value in expected.items():
        assert near(found[name], value, 1e-13)
        assert found[name].width < value / 1000


def test_the_command_proves_the_same_from_files(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.toml").write_text(TEXT)
    (tmp_path / "runs").mkdir()
    for n, x in RUNS["euler"].items():
        np.save(f"runs/euler-{n}.npy", x)
    for n, (u, s, v) in RUNS["heun v1.2"].items():
        savemat(f"runs/heun v1.2_{n}.mat", {"U": u, "S": np.diag(s), "Vh": v.T})
    ran = command("table", "problem.toml", "runs", "--out", "table", "--json")
    assert (ran.code, ran.json["status"]) == (0, "proved")
    assert ran.json["parameters"]["not_finite"] == {"euler": [1, 16]}
    assert ran.json["quantities"].keys() == result.quantities.keys()
    for name, (lower, upper) in ran.json["quantities"].items():
        assert float(lower) <= float(result.quantities[name].upper), name
        assert float(upper) >= float(result.quantities[name].lower), name

    np.save("runs/euler-64.npy", X0[:5])
    ran = command("table", "problem.toml", "runs", "--out", "other")
    assert (ran.code, "euler-64.npy" in ran.err) == (2, True)
    assert not (tmp_path / "other").exists()


def report(result, *flags):
    ran = command("report", result.path, *flags)
    assert ran.code == 0, ran.err
    return ran.out


def assert_shows_the_table(text, power):
    for name, steps in FINITE.items():
        assert name in text
        for n in steps:
            digits, exponent = f"{error(name, n):.2e}".split("e")
            assert power.format(digits, int(exponent)) in text
    assert "not finite" in text
    assert "nothing is proved about where" in " ".join(text.lower().split())


@pytest.mark.parametrize(
    ("flags", "power"),
    [
        ("", "{}e{}"),
        ("--format tabular", r"{}\cdot10^{{{}}}"),
        ("--format latex", r"{}\cdot10^{{{}}}"),
        ("--format html", "{}e{}"),
    ],
)
def test_reports_for_readers(result, flags, power):
    assert_shows_the_table(report(result, *flags.split()), power)


def test_a_prompt_and_a_notebook_show_the_table(result):
    assert_shows_the_table(repr(result), "{}e{}")
    assert "Errors are Frobenius norms at t_end." in repr(result)
    assert_shows_the_table(result._repr_html_(), "<td>{}e{}</td>")


def test_reports_for_programs_hold_every_enclosure(result):
    ends = {name: [*x.decimals] for name, x in result.quantities.items()}
    answer = command("report", result.path, "--format", "json").json
    assert (answer["digest"], answer["quantities"]) == (result.digest, ends)
    rows = csv.reader(io.StringIO(report(result, "--format", "csv")))
    assert {row[0]: row[1:3] for row in rows if row[0] in ends} == ends


def test_the_plot_names_the_methods(result, tmp_path):
    report(result, "--plot", tmp_path / "table.svg")
    picture = (tmp_path / "table.svg").read_text()
    assert all(name in picture for name in ("<svg", *FINITE))
