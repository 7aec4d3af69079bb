"""Runs to a tolerance, from the problem to the verified claims."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.search.arrays import marching
from certify.verifier.language.scheme import BUILT_IN
from tests.expected import EXAMPLES, reference
from tests.search.arrays.plain_numpy import Plain, example, near

PUBLISHED = {
    "schroedinger_100": (
        [("n = 100", "n = 12"), ("-50, 50", "-6, 6"), ("rank = 10", "rank = 2")],
        ["bug", "midpoint", "parallel2"],
        [2, 4],
    ),
    "allen_cahn_128": ([("n = 128", "n = 12"), ("rank = 10", "rank = 3")], ["augmented"], [10]),
    "nls_100": (
        [
            ("n = 100", "n = 12"),
            ("- 60", "- 8"),
            ("- 50", "- 6"),
            ("- 40", "- 4"),
            ("/ 100", "/ 4"),
        ],
        ["strang"],
        [10],
    ),
    "lyapunov_128": (
        [("n = 128", "n = 12"), ("rank = 8", "rank = 3")],
        ["bug", "augmented"],
        [2, 4],
    ),
}
SECOND = "(eye({0}, k=1) - 2 * eye({0}) + eye({0}, k=-1))"
HEAT = {
    "t_end": 1,
    "rank": 2,
    "field": "L @ X + X @ L + C",
    "let": {"L": SECOND.format(7), "C": "1 / (1 + arange(7)[:, None] + arange(7))"},
    "initial": {"X": "zeros((7, 7))"},
}


def study(problem, methods, steps, **options):
    return certify.study(problem, methods, steps, **{"tolerance": 1e-10} | options)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_problems_in_small(name):
    changes, methods, steps = PUBLISHED[name]
    problem = example(name, *changes, **({"rank": 3, "t_end": 2} if "nls" in name else {}))
    found, plain = study(problem, methods, steps).quantities, Plain(problem)
    assert near(found["exact.norm"], np.linalg.norm(plain.exact()))
    for method in methods:
        for n in steps:
            error = plain.error(method, n)
            # The start of the lattice has rank 2, so its third column is each code's own choice.
            assert near(
                found[f"{method}.{n}.error"], error, error * (0.2 if "nls" in name else 1e-4)
            )
            assert found[f"{method}.{n}.residual"].upper <= Fraction("1e-10")
    assert all(x.width <= 1e-7 for key, x in found.items() if "order" not in key)


@pytest.mark.parametrize("name", ["dense", "complex"])
def test_every_scheme_is_near_its_exact_run(name):
    result = study(EXAMPLES / f"{name}.toml", list(BUILT_IN), [4], tolerance=1e-12)
    for method in BUILT_IN:
        error = float(reference(name)[f"{method}.4.error"])
        assert near(result.quantities[f"{method}.4.error"], error, 1e-6 * error)
    assert "TO A TOLERANCE" in result.statements[1]
    assert "not of the exact schemes" in result.statements[1]


def test_a_stiff_riccati_equation():
    problem = {
        "t_end": 0.5,
        "rank": 3,
        "field": "A.T @ X + X @ A - X @ B @ B.T @ X + C.T @ C",
        "let": {
            "A": f"400 * {SECOND.format(8)} + 30 * eye(8, k=1)",
            "B": "cos(outer(arange(8), [1, 2]))",
            "C": "sin(outer([1, 3], arange(1, 9)))",
        },
        "initial": {"X": "1 / (1 + arange(8)[:, None] + arange(8))"},
    }
    found = study(problem, "augmented", [2]).quantities
    assert near(found["exact.norm"], np.linalg.norm(Plain(problem).exact()))
    assert found["augmented.2.error"].upper < found["exact.norm"].lower / 20


def test_reaction_and_diffusion_on_a_rectangle():
    problem = {
        "t_end": 0.25,
        "rank": 2,
        "field": "A @ X + X @ B + sin(X) / (1 + X**2) + exp(-t)",
        "let": {"A": f"100 * {SECOND.format(21)}", "B": f"30 * {SECOND.format(8)}"},
        "initial": {"X": "cos(outer(linspace(0, 1, 21), linspace(0, 2, 8)))"},
    }
    found, plain = study(problem, "bug", [1]).quantities, Plain(problem)
    assert near(found["bug.1.error"], plain.error("bug", 1), 1e-8)


def test_stiffness_that_is_not_normal():
    problem = {
        "t_end": 1,
        "field": "A @ X + X @ B + 1",
        "let": {"A": "300 * (eye(14, k=1) - eye(14))", "B": "eye(12, k=-1)"},
        "initial": {"X": "ones((14, 12))"},
    }
    found = certify.solve(problem, digits=7).quantities
    assert near(found["exact.norm"], np.linalg.norm(Plain(problem).exact()))
    assert list(found) == ["exact.norm"]  # 168 entries are not listed


def test_a_zero_start_is_taken_with_a_warning():
    result = study(HEAT, ["bug", "augmented", "prk2"], [4])
    assert result.quantities["augmented.4.error"].upper < result.quantities["exact.norm"].lower / 10
    assert "may be deficient" in result.warnings[0]
    assert "bug-4, augmented-4, prk2-4" in result.warnings[0]


def test_a_solution_that_stays_zero():
    found = study(HEAT | {"field": "L @ X - X**3"}, ["strang", "augmented"], [1]).quantities
    assert 0 in found["strang.1.error"]
    assert 0 in found["augmented.1.sigma_min"]


@pytest.mark.parametrize(
    "initial",
    [
        {"X": "ones((7, 7))"},
        {"U": "ones((7, 1))", "S": [[1]], "V": "ones((7, 1))"},
        {"U": "ones((7, 2))", "S": [[1, 0], [0, 0]], "V": "eye(7, 2)"},
    ],
)
def test_a_start_of_lower_rank_needs_a_tolerance(initial):
    problem = HEAT | {"initial": initial}
    found = certify.solve(problem, "strang", 2, tolerance="1e-9").quantities
    assert found["rank"].lower == 2
    assert found["initial_distance"].upper < 1e-9
    with pytest.raises(certify.Undecided, match=r"step 1: .*(orth|truncate): .*--tolerance"):
        certify.solve(problem, "strang", 2, digits=3)


def test_format_one_names_the_flag_too():
    problem = {"t_end": 1, "rank": 2, "field": "-X", "initial": {"X": [[1, 2], [2, 4]]}}
    with pytest.raises(certify.InputError, match="--tolerance"):
        certify.solve(problem, "strang", 2)
    assert 0 in certify.solve(problem, "strang", 2, tolerance=1e-10).quantities["sigma_min"]


def test_an_adaptive_rank_over_time():
    problem = HEAT | {"rank_tolerance": 1e-3, "t_eval": [0, 0.3, 1], "initial": {"X": "C**0"}}
    found, plain = (
        certify.solve(problem, "augmented", 4, tolerance=1e-10).quantities,
        Plain(problem),
    )
    for k, time in enumerate(problem["t_eval"]):
        assert near(found[f"at.{k}.error"], plain.error("augmented", 4, time), 1e-7)
        assert found[f"at.{k}.rank"].lower == np.linalg.matrix_rank(plain.run("augmented", 4, time))
    assert found["at.0.rank"].lower == 1 < found["rank"].lower


def test_a_tolerance_past_doubles():
    problem = example("complex", t_end=0.25)
    found = certify.solve(problem, "augmented", 1, tolerance=1e-25, digits=20).quantities
    assert found["residual"].upper <= Fraction("1e-25")
    exact = certify.solve(problem, "augmented", 1, digits=20).quantities["error"]
    assert abs(found["error"].lower - exact.lower) < 1e-19


def test_a_defect_that_doubles_misjudge_is_tried_again(monkeypatch):
    honest = marching.Marcher._in_doubles

    def careless(self, solver, y, pace, aim):
        c, defect = honest(self, solver, y, pace, aim)
        return c * (1 + 1e-7 * (y.shape[1] == 2)), defect

    monkeypatch.setattr(marching.Marcher, "_in_doubles", careless)
    found = certify.solve(example("dense", t_end=0.1), "bug", 1, tolerance=1e-10).quantities
    assert found["residual"].upper <= Fraction("1e-10")


@pytest.mark.parametrize("value", [0, -1e-3, 0.5, "tight", "nan", float("inf"), True, 1e-200])
def test_an_impossible_tolerance(value):
    with pytest.raises(certify.InputError, match="from 1e-100 to 1e-2"):
        certify.solve(HEAT, tolerance=value)
