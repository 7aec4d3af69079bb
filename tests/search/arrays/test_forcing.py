"""Switches, pulses, backward time, stiff decay, complex values and t_eval."""

import mpmath
import pytest

import certify
from tests.search.arrays.plain_numpy import Plain, near

MP = mpmath.MPContext()
MP.dps = 40
ANGLE = MP.sqrt(MP.pi) * 2 / 5


def ode(field, x, t_end, **keys):
    return {"field": field, "t_end": t_end, "initial": {"X": x}, **keys}


def decay(*times):
    return [MP.exp(-MP.mpf(t)) for t in times]


A, B, C = decay("2", "1.06", "1.1")
CASES = {
    "a window": (ode("-X + 25 * (t > 0.9) * (t < 0.94)", 1, 2), {"exact.0": A + 25 * (B - C)}),
    "where": (ode("where(t < 3, 0, 2)", 0, 10), {"exact.0": 14}),
    "a narrow pulse": (
        ode("exp(-((t - 7) / 0.001)**2) / 0.001", 0, 10),
        {"exact.0": MP.sqrt(MP.pi)},
    ),
    "a complex pulse": (
        ode("-1j * exp(-((t - 20) / 2)**2) * [[0, 0.2], [0.2, 0]] @ X", [1, 0], 100),
        {"exact.0.re": MP.cos(ANGLE), "exact.1.im": -MP.sin(ANGLE), "exact.1.re": 0},
    ),
    "backward": (ode("-X", 1, 0, t_start=1), {"exact.0": MP.e}),
    "backward to an inexact time": (ode("X", 1, "-pi"), {"exact.0": MP.exp(-MP.pi)}),
    "backward over switches": (
        ode("1.0 * (t < 1) + 2 * (t <= 0.5)", 0, 0, t_start=2),
        {"exact.0": -2},
    ),
    "stiff decay": (
        ode("-1e5 * (X - cos(t))", 0, 1),
        {"exact.0": (10**10 * MP.cos(1) + 10**5 * MP.sin(1)) / (10**10 + 1)},
    ),
    "stiff and coupled": (
        ode(["-1e4 * X[0] + X[1]", "-X[1]"], [0, 1], 1),
        {"exact.0": MP.exp(-1) / 9999},
    ),
    "t_eval": (
        ode("-X", 1, 5, t_eval=[1, 2.5, 5]),
        dict(
            zip(("at.0.exact.0", "at.1.exact.0", "at.2.exact.norm"), decay(1, 2.5, 5), strict=True)
        ),
    ),
    "inexact times that meet": (
        ode("cos(t) * (t < pi / 2)", 0, "pi", t_eval="linspace(0, pi, 3)"),
        {"at.0.exact.0": 0, "at.1.exact.0": 1, "at.1.t": MP.pi / 2, "exact.0": 1},
    ),
    "a branch that is not taken": (
        ode("where(t < 2, 0, 1 / (t - 1))", 0, 3),
        {"exact.0": MP.log(2)},
    ),
    "growth": (ode("X", 1, 40, t_eval=[0]), {"exact.0": MP.exp(40)}),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    problem, expected = CASES[name]
    found = certify.solve(problem).quantities
    for key, value in expected.items():
        assert MP.nstr(MP.mpf(value), 38, min_fixed=-99, max_fixed=99) in found[key]
        assert found[key].width <= 1e-15


LOW_RANK = {
    "t_end": 1,
    "rank": 1,
    "let": {"A": [[0, 1, 0], [-1, 0, 0.5], [0.2, 0, -1]], "C": [[1, 0, 2], [0, 1, 1], [1, 1, 0]]},
    "initial": {"X": [[1, 0.5, 0], [0.5, 0.5, 0.1], [0, 0.2, 0.3]]},
}
RUNS = {
    "a switch inside a substep": (
        {"field": "A @ X + (0.3 < t) * C / 4"},
        "strang",
        {"breaks": [0.3]},
    ),
    "a switch at a stage": (
        {"field": "A @ X + where(t < 0.5, C, -C) / 4"},
        "prk2",
        {"breaks": [0.5]},
    ),
    "a pulse": (
        {"field": "A @ X + 4 * exp(-((t - 0.7) / 0.03)**2) * C"},
        "bug",
        {"breaks": [0.6, 0.8]},
    ),
    "backward": ({"field": "A @ X - X**2 / 9", "t_start": 1, "t_end": 0}, "augmented", {}),
    "stiff": ({"field": "-300 * (X - cos(t) * C)"}, "bug", {}),
    "complex": ({"field": "1j * (A @ X + abs(X)**2 * X)"}, "lie", {}),
}


@pytest.mark.parametrize("tolerance", [None, 1e-11])
@pytest.mark.parametrize("name", RUNS)
def test_low_rank_runs(name, tolerance):
    keys, method, hints = RUNS[name]
    problem = LOW_RANK | keys | {"t_eval": [0.5, 0.55]}
    found = certify.solve(problem, method, 2, digits=8, tolerance=tolerance).quantities
    plain = Plain(problem, **hints)
    assert near(found["error"], plain.error(method, 2), 1e-8)
    assert near(found["at.1.error"], plain.error(method, 2, 0.55), 1e-8)


def test_a_stiff_run_that_format_one_could_state():
    problem = LOW_RANK | {"field": "-1e5 * (X - cos(t) * C)"}
    assert certify.solve(problem, "bug", 1, digits=6).parameters["format"] == 2


def test_a_backward_substep_on_a_stiff_field_is_undecided():
    with pytest.raises(certify.Undecided, match=r"step 1: line 6.* one-sided Lipschitz constant"):
        certify.solve(LOW_RANK | {"field": "-1e5 * (X - C)"}, "strang", 1, digits=1)


def test_cancellation_is_not_taken_for_stiffness():
    result = certify.solve(ode("-1e20 * (1e-20 * X)", 1, 1), digits=3)
    assert "format" not in result.parameters


def test_a_box_of_initial_values():
    problem = ode("-X**2", 1, 1, t_eval=[1]) | {"initial": {"X": 1, "radius": 0.001}}
    found = certify.solve(problem).quantities["exact.0"]
    assert found.lower <= 0.999 / 1.999 < 1.001 / 2.001 <= found.upper < found.lower + 0.002


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (ode("X**2", 1, 2), r"t = 0\.99999.* may blow up"),
        (ode("-1 / X", 1, 2), r"t = 0\.49999.*`-1 / X`: a divisor may be zero"),
        (ode("1 / (t - 1)", 0, 2), r"t = 0\.99999.* a divisor may be zero"),
        (ode("abs(X - 1) + 1", 0, 2), r"t = 0\.693147.* abs"),
        (ode("log(X)", -1, 1), r"t = 0 .*logarithm"),
        (ode("[[-1, 1e6], [0, -1]] @ X", [0, 1], 1), "one-sided Lipschitz constant"),
    ],
)
def test_the_reason_is_the_true_one(problem, reason):
    with pytest.raises(certify.Undecided, match=reason):
        certify.solve(problem | {"t_eval": [0]}, digits=3)


@pytest.mark.parametrize("times", [[2], [-0.5]])
def test_a_time_outside_the_span(times):
    with pytest.raises(certify.InputError, match=r"t_eval|before t_start"):
        certify.solve(ode("-X", 1, 1, t_eval=times))
