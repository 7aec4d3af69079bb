"""Whole runs of schemes without calls, whose quantities are known by heart."""

from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arrays.conclusion import _order
from certify.verifier.arrays.pieces import Passage
from tests.verifier.arrays.drafting import Draft, piece, stated, text
from tests.verifier.forge import refused

FACTORS = "[initial]\nU = [[1], [0]]\nS = [[2]]\nV = [[1], [0]]\n"
FIRST, UNIT = np.eye(2)[:, :1], [[1]]


def problem(top="", field="0 * X"):
    return f'rank = 1\nt_end = 1\n{top}\nfield = "{field}"\n{FACTORS}'


def scheme(result):
    return f"def step(F, t, h, U, S, V):\n    return {result}\n"


def svd(s, call="sigma_min"):
    unit = stated(np.eye(len(s)))
    return {"call": call, "P": unit, "s": stated(s), "W": unit}


def run(cores, tolerance=True, safe=True):
    """The steps of a run that only changes its core, from 2 on."""
    radii = [0 if tolerance else 4.0 ** (k - 40) for k in range(len(cores))]
    ends = [
        [stated(x, radius=radius) for x in (FIRST, [[s]], FIRST)]
        for s, radius in zip(cores, radii, strict=True)
    ]
    orth = {"call": "orth"} | ({"Q": stated(FIRST)} if tolerance else {})
    orth |= {"inverse": [stated(UNIT)]} if safe else {}
    return [
        {"start": start, "calls": [orth] * 2 * (not start) + [svd([s])], "end": end}
        for start, end, s in zip([[], *ends], ends, cores, strict=False)
    ]


def at_rest(draft, name="exact"):
    return draft.solution(piece([[2, 0, 0, 0]], level=-80), name=name)


def points(found):
    assert all(
        upper - lower < 1e-9 for name, (lower, upper) in found.items() if "resid" not in name
    )
    return {name: float(upper) for name, (_, upper) in found.items()}


def test_a_study_of_a_scheme_of_order_two():
    draft = Draft(problem(), "study", {"mine": scheme("U, S + h**3, V")}, [1, 2, 8])
    for n in (1, 2, 8):
        draft.track(f"mine-{n}", run([2 + (k + 1) / n**3 for k in range(n)], tolerance=False))
    expected = {"exact.norm": 2, "mine.1-2.order": 2, "mine.2-8.order": 2}
    for n in (1, 2, 8):
        own = {"error": n**-2, "rank": 1, "sigma_min": 2 + n**-3, "initial_distance": 0}
        expected |= {f"mine.{n}.{name}": value for name, value in own.items()}
    assert points(at_rest(draft).enclosures()) == pytest.approx(expected)
    assert "The exact runs of mine (as printed) at 1, 2, 8 steps" in draft.statements[1]


def study(result, cores, field="0 * X", radius=0):
    draft = Draft(problem(field=field), "study", {"a": scheme(result)}, [1, 2], tolerance="0.01")
    draft.solution(piece([[2, 0, 0, radius]], level=-80, tube=0))
    return draft.track("a-1", run(cores[:1])).track("a-2", run(cores[1:]))


def test_an_order_holds_for_all_errors_in_their_enclosures():
    found = study("U, S + h**3, V", [3, 2.125, 2.25], radius=0.125).enclosures()
    first, second = (np.hypot(error, 0.125) + np.array([-0.125, 0.125]) for error in (1, 0.25))
    assert found["a.1-2.order"] == pytest.approx(np.log2(first / second[::-1]))


def test_an_order_is_rounded_outward():
    lower, upper = _order((Fraction(9),) * 2, (Fraction(1, 3**40),) * 2, Fraction(3))
    assert 42 - Fraction(1, 2**100) < lower < 42 < upper


@pytest.mark.parametrize(("result", "cores"), [("1 - h", [2, 2.5, 3]), ("2 * h - 1", [3, 2, 2])])
def test_there_is_no_order_where_an_error_may_be_zero(result, cores):
    found = study(f"U, S + ({result}), V", cores).enclosures()
    assert "a.1-2.order" not in found
    assert found["a.1.error"][0] * found["a.2.error"][0] == 0


@pytest.mark.parametrize("cores", [[1.002, 1.502], [1, 1.503]])
def test_the_worst_step_gives_the_residual_and_the_least_singular_value(cores):
    draft = Draft(problem(), "solve", {"a": scheme("U, S + 3 * t - 1, V")}, [2], tolerance="0.01")
    found = at_rest(draft).track("a-2", run(cores)).enclosures()
    assert found["residual"] == pytest.approx((0, 0.002))
    assert found["sigma_min"] == pytest.approx([cores[0]] * 2)


def test_a_run_may_start_off_the_initial_value():
    draft = Draft(text(x="diag([3, 1])", top="rank = 1"), "solve", {"a": scheme("U, S, V")}, [1])
    end = [stated(x, radius=1e-20) for x in (FIRST, [[3]], FIRST)]
    step = {"start": [], "calls": [svd([3, 1], "truncate"), svd([3])], "end": end}
    found = points(draft.solution(piece([[3, 0, 0, 1]])).track("a-1", [step]).enclosures())
    names = ["initial_distance", "error", "approx.0.0", "approx.1.1", "exact.1.1"]
    assert [found[name] for name in names] == pytest.approx([1, 1, 3, 0, 1])


def test_factors_with_too_few_columns_are_truncated_and_the_rank_is_the_largest():
    narrowing = {"a": scheme("U[:, :1], S[:1, :1], V[:, :1]")}
    given = problem("t_eval = [0, 1]").replace("rank = 1", "rank = 2")
    steps = run([2, 2])
    steps[0]["calls"][:2] = [svd([2, 0], "truncate")]
    draft = at_rest(Draft(given, "solve", narrowing, [2], tolerance="0.01"))
    found = points(draft.track("a-2", steps).enclosures())
    assert [found[name] for name in ("rank", "at.0.rank", "at.1.rank")] == [2, 2, 1]
    assert "0 calls of orth may be deficient and 1 of truncate" in draft.warnings[1]


def test_the_rank_is_the_shorter_side_of_the_core():
    wide = {"a": scheme("U, [[2, 0]], eye(2)")}
    steps = run([2, 2])
    end = [*map(stated, (FIRST, [[2, 0]], np.eye(2)))]
    for step in steps:
        step.update(end=end, start=step["start"] and end)
        step["calls"][-1]["W"] = stated(FIRST)
    draft = at_rest(Draft(problem("t_eval = [1]"), "solve", wide, [2], tolerance="0.01"))
    found = points(draft.track("a-2", steps).enclosures())
    assert (found["rank"], found["at.0.rank"]) == (1, 1)


def test_a_time_inside_a_step_is_reached_from_its_start():
    top = 't_start = 2\nt_eval = [1.25, 1.5, 2, 1.75, "pi / 2"]'
    draft = Draft(problem(top), "solve", {"a": scheme("U, S + t * h, V")}, [2], tolerance="0.01")
    found = points(at_rest(draft).track("a-2", run([1, 0.25])).enclosures())
    cores = [0.625, 1, 2, 1.5, np.pi - 2]
    assert [found[f"at.{k}.approx.0.0"] for k in range(5)] == pytest.approx(cores)
    assert [found[f"at.{k}.error"] for k in range(5)] == pytest.approx([2 - s for s in cores])
    assert found["at.4.t"] == pytest.approx(np.pi / 2)


def test_a_time_is_enclosed():
    draft = Draft(text(top='t_eval = ["1 / 3"]')).solution(piece([[1]]))
    lower, upper = draft.enclosures()["at.0.t"]
    assert lower < Fraction(1, 3) < upper


def test_open_choices_are_counted_over_steps_and_runs():
    draft = study("U, S, V", [2, 2, 2])
    draft.enclosures()
    assert not any("deficient" in x for x in draft.warnings)
    draft.track("a-2", run([2, 2], safe=False)).enclosures()
    assert "To within the tolerance, 2 calls of orth" in draft.warnings[1]
    assert "no gap, in a-2. Other runs" in draft.warnings[1]


def test_a_problem_that_uses_h_has_a_solution_for_each_step_size():
    given = problem(field="0 * X + h * [[1, 0], [0, 0]]")
    draft = Draft(given, "study", {"a": scheme("U, S, V")}, [1, 2], tolerance="0.01")
    for n in (1, 2):
        draft.solution(piece([[2 + 0.5 / n, 0, 0, 0], [0.5 / n, 0, 0, 0]]), name=f"exact-{n}")
        draft.track(f"a-{n}", run([2] * n))
    found = points(draft.enclosures())
    names = ["exact.1.norm", "exact.2.norm", "a.1.error", "a.2.error"]
    assert [found[name] for name in names] == pytest.approx([3, 2.5, 1, 0.5])
    assert "depends on h" in draft.statements[-1]


@pytest.mark.parametrize(("size", "claims"), [(144, 145), (145, 1)])
def test_entries_have_claims_up_to_a_size(size, claims):
    draft = Draft(text(x=f"zeros({size})", initial="radius = 0"))
    assert len(draft.solution(piece(np.zeros((1, size)))).enclosures()) == claims
    assert "every initial value within norm(radius)" in draft.statements[1]


def test_a_distance_that_reaches_its_tube_is_refused(monkeypatch):
    monkeypatch.setattr(Passage, "carry", lambda passage, error: (passage.tube, error))
    draft = Draft(text()).solution(piece([[1]]))
    with refused("rejected", "may leave its tube"):
        draft.enclosures()
