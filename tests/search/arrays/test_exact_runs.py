"""Exact runs of any scheme. The benchmark has all ten on the reference problems."""

import numpy as np
import pytest

import certify
from certify.verifier.language.scheme import BUILT_IN
from tests.expected import EXAMPLES, agrees, reference
from tests.search.arrays.plain_numpy import Plain, near

SMALL = {
    "t_end": 0.25,
    "rank": 1,
    "field": "A @ X + t * X @ B + X**2 / 4",
    "let": {"A": "sin(outer(arange(5), arange(1, 6)))", "B": "cos(outer(arange(5), arange(2, 7)))"},
    "initial": {"X": "1 / (1 + arange(5)[:, None] + arange(5))"},
}


@pytest.mark.parametrize("method", BUILT_IN)
def test_every_scheme(method):
    result = certify.solve(SMALL, method, 2, digits=10)
    y = Plain(SMALL).run(method, 2)
    assert all(near(result.quantities[f"approx.{i}.{k}"], y[i, k]) for i, k in np.ndindex(5, 5))
    assert all(x.width <= 1e-10 for x in result.quantities.values())
    assert result.statements[1].startswith("The exact runs")


@pytest.mark.parametrize(
    ("name", "methods"), [("dense", ["prk2", "bug"]), ("complex", ["rk-bug2"])]
)
def test_reference_values(name, methods):
    found = certify.study(EXAMPLES / f"{name}.toml", methods, [4], digits=18).quantities
    for key in ("exact.norm", *(f"{method}.4.error" for method in methods)):
        assert agrees(found[key], reference(name)[key])
        assert found[key].width <= 1e-18


def test_both_formats_enclose_the_same_run():
    problem = {"t_end": 1, "rank": 1, "field": "-X**2", "initial": {"X": [[1, 0.5], [0.5, 0.5]]}}
    first = certify.study(problem, "strang", [1, 2], digits=12)
    second = certify.study(problem | {"t_eval": [1]}, "strang", [1, 2], digits=12)
    assert ("format" in first.parameters, second.parameters["format"]) == (False, 3)
    for key in ("strang.1.error", "strang.2.error", "strang.1-2.order"):
        a, b = first.quantities[key], second.quantities[key]
        assert max(a.lower, b.lower) <= min(a.upper, b.upper)
        assert b.width <= 1e-12


def test_a_scheme_file_at_an_adaptive_rank(tmp_path):
    text = "def step(F, t, h, U, S, V):\n    return truncate(U @ S @ V.H + h * F(t, U @ S @ V.H))\n"
    (tmp_path / "My_Euler.scheme").write_text(text)
    problem = SMALL | {"rank_tolerance": 0.02}
    result = certify.study(problem, tmp_path / "My_Euler.scheme", [2], digits=10)
    assert near(result.quantities["my_euler.2.error"], Plain(problem).error(text, 2))
    assert result.parameters["schemes"] == {"my_euler": text}
    assert result.quantities["my_euler.2.rank"].lower > 1


def test_a_tiny_singular_value_only_costs_bits():
    initial = {"U": "eye(5, 2)", "S": "diag([1, 1e-40])", "V": "A[:, :2] + 1"}
    problem = SMALL | {"rank": 2, "field": "A @ X + X @ B", "initial": initial}
    found = certify.solve(problem, "lie", 1, digits=45).quantities
    assert found["error"].upper < 1e-45  # the scheme is exact on this equation
    assert 1e-41 < found["sigma_min"].lower < 1e-39


@pytest.mark.parametrize(
    ("keys", "method", "message"),
    [
        (
            {"field": "-X"},
            "augmented",
            r"augmented with N = 2, step 1: line 5, in `orth\(U, K\)`: .* dependent",
        ),
        ({"initial": {"X": "eye(5)"}}, "prk2", r"step 1: the initial value: truncate: .* no gap"),
    ],
)
def test_what_may_be_deficient_is_undecided(keys, method, message):
    with pytest.raises(certify.Undecided, match=f"{message}.*--tolerance"):
        certify.solve(SMALL | keys, method, 2, digits=3)


def test_the_other_tracks_still_give_their_figures():
    with pytest.raises(certify.Undecided) as caught:
        certify.study(SMALL | {"field": "-X"}, ["augmented", "bug"], [1], digits=3)
    assert set(caught.value.finished) == {"exact", "bug-1"}
    assert {"exact.norm", "bug.1.error"} <= set(caught.value.unverified)


def test_a_step_that_loses_all_bits_of_the_pilot_is_measured_again(tmp_path):
    (tmp_path / "lossy.scheme").write_text(
        "def step(F, t, h, U, S, V):\n    return U, (1 + 2**200) * S - 2**200 * S, V\n"
    )
    found = certify.solve(SMALL, tmp_path / "lossy.scheme", 6, digits=3).quantities
    assert near(found["sigma_min"], np.linalg.norm(Plain(SMALL).x, 2))
