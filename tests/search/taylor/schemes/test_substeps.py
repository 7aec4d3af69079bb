"""The three schemes, end to end, against reference values and an exactness property."""

from fractions import Fraction

import pytest

import certify
from tests.expected import EXAMPLES, agrees, reference


def test_sylvester_has_strang_of_order_two_and_bug_of_order_one():
    found = certify.study(EXAMPLES / "sylvester.toml", ["strang", "bug"], [8, 16], digits=12)
    for name in ("strang.8", "strang.16", "bug.8", "bug.16"):
        assert agrees(found.quantities[f"{name}.error"], reference("sylvester")[f"{name}.error"])
    for method, order in (("strang", 2), ("bug", 1)):
        assert all(abs(x - order) < 0.01 for x in found.quantities[f"{method}.8-16.order"])


def test_lie_on_sylvester():
    found = certify.solve(EXAMPLES / "sylvester.toml", "lie", 8).quantities
    assert agrees(found["error"], reference("sylvester")["lie.8.error"])
    assert {"approx.3.2", "exact.3.2", "sigma_min"} <= set(found)


def test_every_method_is_exact_on_a_curve_of_rank_two_and_no_order_is_claimed():
    found = certify.study(EXAMPLES / "exactness.toml", ["strang", "lie", "bug"], [1, 2]).quantities
    errors = [bounds for name, bounds in found.items() if name.endswith("error")]
    assert len(errors) == 6
    assert all(0 in bounds and bounds.upper < Fraction("1e-45") for bounds in errors)
    assert not [name for name in found if "order" in name]
    assert Fraction("1e-31") < found["lie.2.sigma_min"].lower < Fraction("1e-29")


def test_at_full_rank_every_shape_reproduces_the_flow():
    problem = {"t_end": 0.25, "rank": 1, "field": "-X", "initial": {"X": [[3, 4]]}}
    found = certify.solve(problem, "strang", 1, digits=10).quantities
    assert found["error"].upper < Fraction("1e-10")
    assert found["sigma_min"].lower < 5 * Fraction("0.7788007831") < found["sigma_min"].upper + 1e-9


def test_eight_by_eight_from_a_recorded_truncation():
    x = "diag([8, 7, 6, 5, 4, 3, 2, 1])"
    problem = {"t_end": 1, "rank": 6, "field": "t * eye(8)", "initial": {"X": x}}
    found = certify.solve(problem, "lie", 1, digits=6).quantities
    lower, upper = found["initial_distance"]
    assert lower**2 < 5 < upper**2
    assert "8.5" in found["approx.0.0"]
    assert 0 in found["approx.7.7"]
    assert "1.5" in found["exact.7.7"]


def test_the_core_may_be_singular_inside_a_backward_substep():
    # K takes the core from 1 to -1. After the QR, S runs from 1 back through 0 to -1.
    problem = {"t_end": 1, "rank": 1, "field": [[-2]], "initial": {"X": [[1]]}}
    found = certify.solve(problem, "lie", 1).quantities
    assert -1 in found["approx.0.0"]
    assert 1 in found["sigma_min"]


def test_a_long_substep_that_wraps_is_proved_again_with_more_precision():
    field = "40 * [[0, 1], [-1, 0]] @ X"
    problem = {"t_end": 1, "rank": 1, "field": field, "initial": {"X": [[1], [0]]}}
    assert 1 in certify.solve(problem, "lie", 1, digits=3).quantities["sigma_min"]


def test_a_loss_of_rank_is_undecided_with_its_time():
    problem = {"t_end": 2, "rank": 2, "field": [[0, 0], [0, -1]], "initial": {"X": "eye(2)"}}
    with pytest.raises(certify.Undecided, match=r"reached t = 0.5 .* lose its rank"):
        certify.solve(problem, "lie", 4, digits=5)
