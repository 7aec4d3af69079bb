"""Small problems that format 1 cannot state, or cannot get through."""

import math
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.search.formats import LowestFormat, Way

VAN_DER_POL = "[X[1], (1 - X[0]**2) * X[1] - X[0]]"


def ode(field, x, t_end, radius=None, **keys):
    initial = {"X": x} | ({"radius": radius} if radius else {})
    return {"field": field, "t_end": t_end, "initial": initial, **keys}


def on_models(problem, **options):
    result = certify.solve(problem, **options)
    assert (result.parameters["format"], result.parameters["models"]) == (3, True)
    return result.quantities


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (ode("1 / cosh(400 * (t - 31))**2", 0, 50), "0.005"),
        (ode("exp(400 * (t - 31)) / (1 + exp(400 * (t - 31)))**2", 0, 50), "0.0025"),
        (ode("np.tanh(4000 * (t - 31))", 0, 50), "-12"),
        (ode("[X[1], -X[0]**5 - 2 * X[1] / t]", [1, 0], 3, t_start="1e-12"), "0.5"),
        (ode("np.interp(t, [0, 1, 2, 3, 4], [0, 1, 0.5, 2, 0])", 0, 4), "3.5"),
        (ode("1e-13 / (1 - t)**2", 0, "1 - 1e-13"), "0.9999999999999"),
        (ode("[1 / (1 + exp(X[1])), 500]", [0, 0], 1), "0.001386294361"),
        (ode("abs(X)**2", -1, 1), "-0.5"),
        (ode("abs(X) / X * np.abs(sin(pi)) + abs(X) / (1 + t)", -1, 1), "-0.5"),
    ],
)
def test_values(problem, value):
    found = on_models(problem, digits=4)["exact.0"]
    assert value in found
    assert found.width <= Fraction(1, 10**4)


def test_a_solution_that_fades_beside_a_singularity_gets_more_precision():
    problem = ode("X**2.5 / (8**2.5 + X**2.5) - 4.5 * X", 0.25, 20)
    assert "2.04871273e-40" in on_models(problem, digits=9)["exact.0"]


def test_a_key_or_a_prefix_does_not_change_what_is_proved_of_a_box():
    plain = certify.solve(ode(VAN_DER_POL, [2, 0], 6, "1e-8"), digits=9).quantities
    field = VAN_DER_POL.replace("X[0]**2", "np.sum(X[:1]**2)")
    found = on_models(ode(field, [2, 0], 6, "1e-8", t_eval=[3, 6]), digits=9)
    for name, bounds in plain.items():
        for x in (found[name], found[f"at.1.{name}"]):
            assert abs(x.lower - bounds.lower) + abs(x.upper - bounds.upper) < bounds.width / 20


LOW_RANK = {"rank": 1, "t_end": -0.25, "field": "np.sin(t) * [[0, 1], [-1, 2]] @ X - X**2"}
FACTORS = {"U": [[1], [2]], "S": [[0.5]], "V": [[1], [0.5]]}


@pytest.mark.parametrize(
    ("call", "problem", "arguments"),
    [
        (certify.solve, ode("-X**2", [[1, 2]], "-pi / 8", t_eval="[-pi / 16, 0, -0.1]"), ()),
        (certify.solve, LOW_RANK | {"initial": {"X": [[1, 0.2], [0.1, 0.5]]}}, ("strang", 1)),
        (certify.study, LOW_RANK | {"field": "h * X**2", "initial": FACTORS}, ("lie", [1, 2])),
    ],
)
def test_whole_arrays_give_the_same_quantities(call, problem, arguments, monkeypatch):
    answers = []
    for way in (Way.THIRD, Way.ARRAYS):
        monkeypatch.setattr(LowestFormat, "_first_way", lambda *_, way=way: way)
        answers.append(call(problem, *arguments, digits=5))
    assert ["models" in x.parameters for x in answers] == [True, False]
    ours, theirs = (x.quantities for x in answers)
    assert {*ours} == {x for x in theirs if "relative" not in x and "best" not in x}
    for name, x in ours.items():
        assert max(x.lower, theirs[name].lower) <= min(x.upper, theirs[name].upper), name
        assert x.width <= Fraction(1, 10**5)


def test_saved_arrays(tmp_path):
    times = [0.5, 0, 1]
    certify.solve(ode("-X", [[1, 2]], 1, t_eval=times), digits=6, save=tmp_path / "x.npz")
    with np.load(tmp_path / "x.npz") as saved:
        assert (saved["t"].tolist(), saved["exact"].shape) == (pytest.approx(times), (3, 1, 2))
        for t, x, radius in zip(times, saved["exact"], saved["radius"], strict=True):
            assert np.linalg.norm(x - math.exp(-t) * np.array([[1, 2]])) < radius < 1e-6


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (ode("where(t < 1, 0, 1 / (3 - t))", 0, 4), r"t = 2\.99999.* divisor may be zero"),
        (ode("np.sqrt(X)", 1, -3), r"t = -1\.99999.* square root"),
        (ode("abs(X - 1) + 1", 0, 2), r"t = 0\.693147.* abs may be zero"),
    ],
)
def test_the_reason_is_the_true_one(problem, reason, monkeypatch):
    monkeypatch.setattr(LowestFormat, "_after", lambda *_: ())
    with pytest.raises(certify.Undecided, match=reason):
        certify.solve(problem, digits=2)
