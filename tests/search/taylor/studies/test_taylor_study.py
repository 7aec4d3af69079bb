import json
import random
from fractions import Fraction
from itertools import pairwise

import pytest

import certify
from certify.search.taylor.models.dyadic import FINER
from certify.search.taylor.studies import taylor_budget
from tests.expected import EXAMPLES, agrees, reference


def ode(field, x, t_end, **initial):
    return {"field": field, "t_end": t_end, "initial": {"X": x, **initial}}


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (ode("X**2", 1, 0.5), 2),
        (ode("(1 + t / 4)**-2", 0, 4), 2),
        (ode("21 * t**20", 0, 1) | {"t_start": -1}, 2),
        (ode("sin(t)", 0, "pi"), 2),
        (ode("X**1.5", 1, 1), 4),
        (ode("0", 0, 1), 0),
        (ode("1e30 * (1e-30 * X) / t", 1, 2) | {"t_start": 1}, 2),
        (ode("X / t", "1e40", 2) | {"t_start": 1}, 2 * 10**40),
        (ode("1e-20 / X", "1e-10", 4), Fraction("3e-10")),
    ],
)
def test_known_solutions(problem, value):
    bounds = certify.solve(problem, digits=20).quantities["exact.0"]
    assert value in bounds
    assert bounds.width <= Fraction("1e-20")


def test_a_tiny_divisor_gets_more_precision_and_is_not_taken_for_zero():
    found = certify.solve(ode(["0", "1e-35 / X[0]"], ["1e-35", 0], 1), digits=5).quantities
    assert 1 in found["exact.1"]


def test_lorenz_to_thirty_digits():
    found = certify.solve(EXAMPLES / "lorenz.toml", digits=30).quantities
    for name, value in reference("lorenz").items():
        assert agrees(found[name], value)
        assert found[name].width <= Fraction("1e-30")


def test_van_der_pol_from_a_box_is_as_tight_as_other_validated_integrators():
    problem = ode(["X[1]", "(1 - X[0]**2) * X[1] - X[0]"], [2, 0], 20, radius=1e-6)
    found = certify.solve(problem, digits=10).quantities
    for name, width in (("exact.0", 1.58e-7), ("exact.1", 6.98e-6)):
        assert 0.99 < found[name].width / width < 1.1


def test_a_wide_box_around_zero():
    bounds = certify.solve(ode("X**2", 0, 1, radius=0.5)).quantities["exact.0"]
    assert Fraction(-1, 3) in bounds
    assert 1 in bounds


def states(folder, track):
    return [json.loads(path.read_text())["end"] for path in sorted(folder.glob(f"{track}-*.json"))]


def decay(rate):
    """The second singular value falls from 1/2 to exp(-rate) / 2."""
    field = f"[[0, 1, 0], [-1, 0, 0], [0, 0, 0]] @ X - {rate} * X @ [[0.36, 0.48], [0.48, 0.64]]"
    return {"t_end": 1, "rank": 2, "field": field, "initial": {"X": [[1, 0], [0, 0.5], [0.1, 0.1]]}}


def test_plain_boxes_get_the_bits_that_they_lose_and_few_more(tmp_path):
    found = certify.solve(decay(0), "lie", 12, digits=10, out=tmp_path).quantities
    assert found["approx.0.0"].width <= Fraction("1e-10")
    ends = states(tmp_path, "lie-12")
    assert not any("slopes" in x for end in ends for x in end)
    levels = [end[0]["scale"] - FINER for end in ends]
    assert all(a > b for a, b in pairwise(levels))
    assert levels[-1] < 34 + 30  # ten digits are 34 bits


def test_symbols_take_over_when_later_steps_lose_more_than_the_first(tmp_path):
    found = certify.solve(decay(4), "lie", 16, digits=6, out=tmp_path).quantities
    assert found["approx.0.0"].width <= Fraction("1e-6")
    symbols = ["slopes" in end[0] for end in states(tmp_path, "lie-16")]
    assert not symbols[0]
    assert symbols[-1]
    assert symbols == sorted(symbols)


def test_an_exact_flow_that_loses_many_bits_is_tried_again_with_more():
    problem = {"t_end": 1, "rank": 1, "field": "30 * X", "initial": {"X": [[1]]}}
    found = certify.solve(problem, "lie", 2, digits=6).quantities
    assert found["exact.0.0"].width <= Fraction("1e-6")
    assert agrees(found["exact.0.0"], "10686474581524.46214699")  # exp(30)


def test_errors_that_are_sure_to_be_large_need_fewer_bits_for_their_orders(tmp_path):
    def bits(dropped):
        problem = ode("[[0, 1], [-1, 0]] @ X - X**2", [[1, 0], [0, dropped]], "1e-2") | {"rank": 1}
        result = certify.study(problem, "lie", [1, 2], digits=6, out=tmp_path / dropped)
        assert result.quantities["lie.1-2.order"].width <= Fraction("1e-6")
        return json.loads((result.path / "lie-2-000.json").read_text())["bits"]

    assert bits("0.5") + 8 <= bits("0.0001")


def test_the_bits_lost_do_not_grow_with_the_number_of_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(taylor_budget, "_MOST_LOST", 0)  # so that symbols are used
    problem = {
        "t_end": 8,
        "rank": 1,
        "field": "[[0, 1], [-1, 0]] @ X",
        "initial": {"X": [[1], [0]]},
    }
    certify.solve(problem, "lie", 64, digits=6, out=tmp_path)

    def lost(step):
        end = json.loads((tmp_path / f"lie-64-{step:03}.json").read_text())["end"]
        sizes = (abs(int(c, 16)) for x in end for p in x["slopes"] for c in p)
        return max(sizes).bit_length()

    assert lost(63) - lost(31) <= 4


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (ode("X**2", 1, 1), r"t = 0\.9999.* blow up"),
        (ode("1 / (1 - t)", 0, 2), r"t = 0\.9999.* divisor may be zero"),
        (ode("-sqrt(X)", 1, 3), r"t = 1\.9999.* square root"),
        (ode("log(X)", 0, 1), r"t = 0 .* logarithm"),
        (ode("exp(X)", 0, 2), r"t = 0\.9999.* blow up"),
        (ode("exp(X)", 1e6, 1), r"t = 0 .* exp"),
        (ode("1 / X", 0.5, 1, radius=1), r"t = 0 .* divisor"),
    ],
)
def test_what_cannot_be_continued_is_undecided_with_time_and_reason(problem, message):
    with pytest.raises(certify.Undecided, match=message):
        certify.solve(problem, digits=6)


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        (ode("X", 1, "sin(pi)"), (), "t_end must differ"),
        (ode("X", 1, 1, radius="-pi"), (), "radius is negative"),
        (ode("X", [[1, 2], [2, 4]], 1) | {"rank": 2}, ("lie", 1), "lower the rank"),
        (ode("X", 1, 1), ("lie", 1), "needs a rank"),
        (ode("X", 1, 1), (None, 4), "needs --method"),
        (ode("h * X", 1, 1), (), "--steps"),
        (ode("X", [[1]], 1) | {"rank": 1}, ("lie",), "needs --steps"),
        (ode("X", [[1]], 1) | {"rank": 1}, ("euler", 1), "choose from strang, lie, bug"),
    ],
)
def test_impossible_requests_name_their_cause(problem, arguments, message):
    with pytest.raises(certify.InputError, match=message):
        certify.solve(problem, *arguments)


def test_a_study_says_when_the_problem_depends_on_h():
    problem = {"t_end": 1, "rank": 1, "field": "h * eye(2)", "initial": {"X": [[1, 0], [0, 0]]}}
    result = certify.study(problem, "lie", [4, 2], digits=8)
    assert any("depends on h" in line for line in result.statements)
    assert Fraction(1, 4) in result.quantities["lie.4.error"]
    assert 1 in result.quantities["lie.2-4.order"]


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice(["X[0]", "X[1]", "t", "0.3", "pi"])
    a, b = (random_expression(rng, depth - 1) for _ in range(2))
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / (4 + ({})**2)", "sin({})", "cos({})"]
    forms += ["tanh({})", "exp(-({})**2)", "sqrt(2 + ({})**2)", "log(2 + ({})**2)"]
    return f"({rng.choice(forms).format(a, b)})"


@pytest.mark.parametrize("seed", range(12))
def test_the_verifier_accepts_random_problems_and_a_box_holds_its_middle(seed):
    rng = random.Random(seed)
    field = [random_expression(rng, 2) for _ in range(2)]
    point = certify.solve(ode(field, [0.5, -0.25], 0.25), digits=12).quantities
    box = certify.solve(ode(field, [0.5, -0.25], 0.25, radius=1e-4), digits=8).quantities
    assert all(x in box[name] for name, bounds in point.items() for x in bounds)


@pytest.mark.parametrize(("size", "digits"), [("1", 3), ("1", 14), ("1e-11", 14)])
def test_orders_have_the_digits_that_were_asked_for(size, digits):
    initial = {"X": [[1, 0], [0, 0]]}
    problem = {"t_end": 1, "rank": 1, "field": f"{size} * h * eye(2)", "initial": initial}
    found = certify.study(problem, "lie", [2, 3], digits=digits).quantities
    assert 1 in found["lie.2-3.order"]
    assert all(bounds.width <= Fraction(1, 10**digits) for bounds in found.values())


def test_the_rounding_of_a_large_start_gives_an_exact_scheme_no_order():
    problem = ode("-X", "1e12 * [[1, 2], [2, 4]]", 0.25) | {"rank": 1}
    result = certify.study(problem, "lie", [1, 2], digits=2)
    assert "lie.1-2.order" not in result.quantities
    assert "of every best approximation" in result.statements[-1]
