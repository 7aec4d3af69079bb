"""Ways to bend a table of runs to a tolerance. Each is rejected, or gets a warning."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import certify
from certify.verifier.arrays import calls
from certify.verifier.arrays.pieces import Piece
from certify.verifier.audit import audit
from tests.verifier.arrays.third import Draft, doubles
from tests.verifier.forge import refused

CASES = Path(__file__).parents[2] / "data"
UNEVEN, OPEN, LOOSE = (
    "passes the tolerance where it occurs",
    "may be deficient",
    "beside the error.",
)
FIRST, ONE = np.eye(2)[:, :1], doubles([[1]])
ORTH = {"call": "orth", "Q": doubles(FIRST), "inverse": [ONE]}
EULER = "S = S + h * U.H @ F(t, U @ S @ V.H) @ V"
T = 1e-7
TOLERANCE = "0.0000001"


def said(warnings, words):
    return next((x for x in warnings if words in x), "")


@pytest.mark.parametrize(
    ("name", "kinds", "runs"),
    [("padded_basis", [OPEN], "lie-2"), ("stiff_order", [UNEVEN, LOOSE], "lie-4, lie-8")],
)
def test_a_bent_certificate_of_format_two_stays_proved_with_a_warning(name, kinds, runs):
    found = audit(CASES / f"{name}.zip").warnings
    assert all(runs in said(found, words) for words in kinds)


def test_so_does_a_flow_that_ignores_its_input_and_blows_up(monkeypatch):
    # Its jump decides. The defects and growth of its 462 pieces would take ten seconds.
    monkeypatch.setattr(Piece, "defect", lambda *_: Fraction(0))
    monkeypatch.setattr(calls, "_grown", lambda growth, _: growth)
    assert "lie-4, lie-8" in said(audit(CASES / "blow_up.zip").warnings, UNEVEN)


def test_well_conditioned_runs_have_no_warning():
    start = "outer([1, 2, 3], [1, 0, 1]) / 4 + diag([0.5, 0.25, 0.125])"
    problem = {"t_end": 0.25, "rank": 1, "field": "X.T / 2 - X * X", "initial": {"X": start}}
    result = certify.study(problem, ["lie", "prk2"], [1, 2], tolerance="1e-10", digits=5)
    assert result.warnings == ()


def draft(body, runs, field="0 * X", top="", tolerance=TOLERANCE, drift=1, degrees=(1,)):
    """From diag(2, 0), while the other corner drifts away. A run lists its cores and its flows."""
    problem = f'rank = 1\nt_end = 1\n{top}\nfield = "{field} + diag([0, {drift}])"\n'
    problem += "[let]\nX0 = [[2, 0], [0, 0]]\n[initial]\nU = [[1], [0]]\nS = [[2]]\nV = [[1], [0]]"
    schemes = {"a": f"def step(F, t, h, U, S, V):\n    {body}\n    return U, S, V\n"}
    steps = [*map(len, runs)]
    found = Draft("study", problem=problem, schemes=schemes, steps=steps, tolerance=tolerance)
    for run in runs:
        contents, start = [], []
        for core, *own in (x if isinstance(x, tuple) else (x,) for x in run):
            svd = {"call": "sigma_min", "P": ONE, "s": doubles([[core]]), "W": ONE}
            end = [*map(doubles, (FIRST, [[core]], FIRST))]
            listed = [ORTH] * 2 * (not start) + [*own, svd]
            contents.append({"start": start, "calls": listed, "end": end})
            start = end
        found.track(f"a-{len(run)}", contents)
    return found.solution(degrees)


def warnings(*arguments, **options):
    (found := draft(*arguments, **options)).enclosures()
    return found.warnings


@pytest.mark.parametrize(("tolerance", "count"), [("0.001", 1), ("0.0009", 0)])
def test_a_large_tolerance(tolerance, count):
    found = warnings("S = S", [[2]], tolerance=tolerance)
    assert (
        found
        == [f"The tolerance {tolerance} is large, so a-1 may be far from runs of their schemes."]
        * count
    )


@pytest.mark.parametrize(
    ("drift", "noisy"), [(3.9 * T, "a.2-4"), (1.9 * T, "a.1-2, a.2-4"), (4.1 * T, ""), (0, "")]
)
def test_an_order_from_errors_below_the_steps_times_the_tolerance_is_noise(drift, noisy):
    sentence = said(warnings("S = S", [[2], [2] * 2, [2] * 4], drift=drift), "noise")
    assert sentence.startswith(f"The orders {noisy} are") if noisy else not sentence


@pytest.mark.parametrize(("drift", "count"), [(79 * T, 1), (81 * T, 0)])
def test_the_rounding_of_each_end_counts_beside_the_error(drift, count):
    assert [LOOSE in x for x in warnings("S = S", [[2, 2]], drift=drift)] == [True] * count


def test_the_growth_of_the_exact_flow_counts():
    options = {"drift": 1e-3, "degrees": [16] * 4}
    assert not warnings("S = S", [[2]], "(X - X0) * diag([2, 0])", **options)
    assert said(warnings("S = S", [[2]], "(X - X0) * diag([6, 0])", **options), LOOSE)


def test_euler_on_a_stiff_field_magnifies_one_rounding_from_step_to_step():
    field, degrees = "-40 * (X - X0) * diag([1, 0])", [1] * 4
    bent = [2 - 2.0**-23 * (-4) ** k for k in range(8)]
    figures = [draft(EULER, [x], field, drift=0.001, degrees=degrees) for x in (bent, [2] * 8)]
    assert [x.middles()["a.8.error"] for x in figures] == pytest.approx([0.0022, 0.001], rel=0.01)
    assert all(said(x.warnings, LOOSE) for x in figures)
    assert not warnings(EULER, [[2] * 20], field, drift=0.001)
    assert not warnings("S = S", [[2] * 8], field, drift=0.001)


@pytest.mark.parametrize(("speed", "count"), [(1, 0), (16, 1), (-16, 1)])
def test_so_it_does_on_a_field_that_turns(speed, count):
    field = f"{speed} * [[0, 1], [-1, 0]] @ (X - X0) * [[1, 0], [1, 0]]"
    assert len(warnings(EULER, [[2] * 8], field, drift=0.001)) == count


def test_a_stage_that_only_chooses_a_basis_is_not_counted():
    body = "Q = orth(U + F(t, U @ S @ V.H) @ V / 1000)"
    assert not warnings(body, [[(2, ORTH)] * 8], "-40 * (X - X0) * diag([1, 0])", drift=0.001)


@pytest.mark.parametrize(("factor", "count"), [(1, 0), (10**8, 1)])
def test_a_scheme_that_magnifies_a_loss_of_orthogonality(factor, count):
    found = warnings(f"S = S + {factor} * (U.H @ U - eye(1))", [[2]])
    assert [LOOSE in x for x in found] == [True] * count


@pytest.mark.parametrize(("times", "count"), [("[0, 0.5]", 0), ("[0.000001]", 1)])
def test_an_error_at_an_early_time_may_be_all_residual(times, count):
    found = warnings("S = S", [[2]], top=f"t_eval = {times}")
    assert ["In a-1" in x and "times of t_eval" in x for x in found] == [True] * count


# Flows.


def flow(end, *pieces):
    return {"call": "flow", "segments": [[*pieces]], "end": doubles([[end]])}


def line(first, last, until="1"):
    coefficients = doubles([[(first + last) / 2], [(last - first) / 2]])
    return {"coefficients": coefficients, "ellipse": 2, "level": -80, "until": until}


def flowing(rate, end, *pieces, **options):
    body = f"S = flow(lambda s, S: {rate}, S, t, t + h)"
    return draft(body, [[(end, flow(end, *pieces))]], **options)


def test_the_stated_end_of_a_flow_is_a_part_of_its_residual():
    computed = {"degrees": [1], "until": "1"}
    residual = flowing("0 * S", 2 + 1.8 * T, computed).enclosures()["a.1.residual"]
    assert float(residual[1]) == pytest.approx(0.9 * T, rel=1e-3)
    with refused("rejected", "flow: the rounding of its end"):
        flowing("0 * S", 2 + 2.2 * T, computed).enclosures()
    with refused("rejected", "flow: its residual"):
        flowing("0 * S", 2 + 2.2 * T, line(2 + 1.1 * T, 2 + 1.1 * T)).enclosures()


def test_the_end_of_a_flow_that_decays_is_rounded_beside_its_own_norm():
    with refused("rejected", "the rounding of its end"):
        flowing("0 * S - 1.75", 0.25 + T, line(2, 0.25)).enclosures()


def test_a_flow_has_its_end_in_format_three():
    c = flowing("0 * S", 2, line(2, 2))
    witness = c["a-1-000"]["calls"][2]
    witness["end"] = doubles([[2, 2]])
    with refused("rejected", "its end has the shape"):
        c.enclosures()
    del witness["end"]
    with refused("error", "has no key 'end'"):
        c.enclosures()


def test_a_jump_is_measured_where_it_occurs():
    def halves(jump):
        start = 2 + jump * T
        pieces = line(start, start + 1, "1/1000"), line(start + 1, start + 1000)
        return flowing("0 * S + 1000", start + 1000, *pieces)

    assert halves(1.9).enclosures()["a.1.residual"][1] > 0.9 * T
    with refused("rejected", "the residual of a piece"):
        halves(2.1).enclosures()


def test_a_flow_may_ignore_its_input_only_as_far_as_the_field_explains_its_size():
    """A source may raise a small value. A piece that starts large by itself may not."""
    flowing("0 * S + 1000", 1002 + 900 * T, line(2 + 900 * T, 1002 + 900 * T)).enclosures()
    with refused("rejected", "the residual of a piece"):
        flowing("0 * S", 1e16, line(1e16 - 1e7, 1e16 - 1e7)).enclosures()
    with refused("rejected", "the residual of a piece"):  # nor one that ends small
        flowing("-1000 * (S - 1)", 1, line(2 + 3 * T, 1)).enclosures()


@pytest.mark.parametrize(("rate", "count"), [(1, 0), (-40, 0), (14, 1)])
def test_a_flow_that_may_magnify_its_residual(rate, count):
    found = flowing(f"{rate} * (S - 2)", 2, line(2, 2, "1/2"), line(2, 2))
    found.enclosures()
    assert [LOOSE in x for x in found.warnings] == [True] * count


@pytest.mark.parametrize(("length", "count"), [(1, 0), (6 * T, 1)])
def test_a_column_that_earlier_residuals_could_have_made_is_deficient(length, count):
    witness = ORTH | {"inverse": [doubles([[1 / length]])]}
    found = warnings(f"Q = orth(U @ (S - {2 - length!r}))", [[(2, witness)], [(2, witness)] * 2])
    assert [OPEN in x and "in a-1, a-2." in x for x in found] == [True] * count


def test_a_start_without_a_gap_and_a_rank_on_the_edge_are_open_choices():
    def start(x, top):
        c = draft("S = S", [[2]], drift=0)
        c.given["problem"] = f'{top}\nt_end = 1\nfield = "0 * X"\n[initial]\nX = "diag([2, {x}])"'
        unit = doubles(np.eye(2))
        c["a-1-000"]["calls"][:2] = [
            {"call": "truncate", "P": unit, "s": doubles([[2, x]]), "W": unit}
        ]
        c.enclosures()
        return said(c.warnings, "1 of truncate may have another rank or no gap, in a-1")

    assert start(2 - T, "rank = 1")
    assert start(1, "rank_tolerance = 1.0000001")
    assert not start(1, "rank = 1")
    assert not start(1, "rank_tolerance = 1.1")


def test_a_start_of_format_one_that_is_far_from_the_truncation_is_rejected():
    with refused("rejected", "not near-best"):
        audit(CASES / "far_start.zip")


def test_a_study_has_relative_errors():
    found = draft("S = S", [[2], [2, 2]], drift=1.5).middles()
    assert (found["a.2.error"], found["a.2.relative_error"]) == pytest.approx((1.5, 0.6))


@pytest.mark.usefixtures("loose")
def test_residuals_are_bounded_from_above_and_norms_from_below():
    with refused("rejected", "flow: the rounding of its end"):
        flowing("0 * S", 2 + 1.5 * T, line(2, 2)).on(doubles=False)
    with refused("rejected", "the residual of a piece"):
        flowing("0 * S", 2, line(2 + 1.5 * T, 2 + 1.5 * T)).on(doubles=False)


def test_a_stage_that_moves_with_the_time_of_a_flow_is_counted():
    body = "S = flow(lambda s, Z: U.H @ F(s, U @ S @ V.H) @ V, S, t, t + h)"
    run = [(2, flow(2, {"degrees": [1], "until": "1"}))] * 8
    field = "-40 * (X - X0) * diag([1 + 0 * t, 0])"
    assert said(warnings(body, [run], field, drift=0.001), LOOSE)
    assert not warnings(body.replace("@ S @", "@ Z @"), [run], field, drift=0.001)


@pytest.mark.usefixtures("loose")
def test_so_is_the_norm_after_a_piece():
    """The source is 0 in the middle, and explains more than the piece reaches."""
    start = 2 + 900 * T
    cubic = np.polynomial.chebyshev.poly2cheb([start + 500, 0, 0, 500])
    piece = {"coefficients": doubles(cubic[:, None]), "ellipse": 1024, "level": -40, "until": "1"}
    with refused("rejected", "the residual of a piece"):
        flowing("0 * S + 3000 * (2 * s - 1)**2", start + 1000, piece).on(doubles=False)
