"""The enclosure of the exact solution, from polynomials that are only roughly right."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

from tests.verifier.arrays.drafting import Draft, coefficients, piece, text, written
from tests.verifier.forge import refused

SHEAR, TURN = np.array([[-1, 8], [0, -2]]), np.array([[0, 1j], [2j, 0.5]])
# The field, its solution, and the times at which pieces meet.
CLOSED_FORMS = {
    "growth": ("3 * X", lambda t: np.exp([3 * t]), np.linspace(0, 1, 5)),
    "non-normal": (f"{SHEAR.tolist()} @ X", lambda t: expm(SHEAR * t)[:, 1], np.linspace(0, 1, 5)),
    "near a pole": ("X**2", lambda t: np.array([1 / (1 - t)]), np.linspace(0, 0.75, 7)),
    "backward": ("-2 * t * X", lambda t: np.exp([1 - t * t]), np.linspace(1, 0, 5)),
    "stiff": ("cos(t) - 1e6 * (X - sin(t))", lambda t: np.sin([t]), np.linspace(0, 1, 3)),
    "complex": (f"{TURN.tolist()} @ X", lambda t: expm(TURN * t)[:, 0], np.linspace(0, 1, 3)),
    "modulus": ("1j * abs(X)**2 * X", lambda t: np.exp([1j * t]), np.linspace(0, 1, 9)),
    "switch": ("X * (t < 0.5)", lambda t: np.exp([min(t, 0.5)]), np.linspace(0, 1, 5)),
}


@pytest.mark.parametrize(("terms", "width"), [(7, 0.05), (12, 1e-5)])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_it_holds_the_closed_form(name, terms, width):
    field, solution, times = CLOSED_FORMS[name]
    wanted = [times[0], *(times[0] + (times[-1] - times[0]) * np.array([0.3125, 0.5]))]
    top = f"t_start = {times[0]}\nt_eval = {np.array(wanted).tolist()}"
    draft = Draft(text(field, solution(times[0]).tolist(), times[-1], top))
    fits = (coefficients(solution, a, b, terms) for a, b in pairwise(times))
    found = draft.solution(*(piece(c, 4, -3 * terms) for c in fits)).enclosures()
    for at, t in [("", times[-1]), *((f"at.{k}.", t) for k, t in enumerate(wanted))]:
        values = {"norm": np.linalg.norm(x := solution(t))}
        for i, z in enumerate(x):
            values |= {f"{i}.re": z.real, f"{i}.im": z.imag} if np.iscomplexobj(x) else {i: z}
        for key, value in values.items():
            lower, upper = found[f"{at}exact.{key}"]
            assert lower - 1e-15 <= value <= upper + 1e-15
            assert upper - lower < width


def still(value):
    return piece([[value]], 1 << 20, -80, tube=3)


@pytest.mark.parametrize("rate", [1, -1])
def test_errors_grow_along_the_chain_as_solutions_move_apart(rate):
    problem = text(f"{rate} * X", "0.25", 2, "t_eval = [0.5, 1]", "radius = 0.125")
    found = Draft(problem).solution(still(0), still(0)).enclosures()
    factors = {"": np.exp(2 * rate), "at.1.": np.exp(rate), "at.0.": max(1, np.exp(rate))}
    for at, factor in factors.items():
        assert found[f"{at}exact.0"] == pytest.approx((-0.375 * factor, 0.375 * factor))


def test_jumps_between_steps_add_up():
    found = Draft(text()).solution(still(1.5), still(1.25), still(2)).enclosures()
    assert found["exact.0"] == pytest.approx((0.5, 3.5))


def test_a_radius_counts_by_its_norm_and_is_not_negative():
    def enclosure(radius):
        draft = Draft(text(x="[0, 0]", initial=f'radius = "{radius}"'))
        return draft.solution(piece([[0, 0]], tube=3)).enclosures()["exact.norm"]

    assert enclosure([3, 4]) == pytest.approx((0, 5))
    assert enclosure("[0, pi]") == pytest.approx((0, np.pi))
    assert enclosure("[sin(pi), -sin(pi)]") == pytest.approx((0, 0))
    assert 1 <= enclosure("[1 + 1e344 * sin(pi), 0]")[1] < 2
    with refused("error", "radius is negative"):
        enclosure([3, -1e-9])


def test_a_solution_that_does_not_exist_has_no_tube():
    for tube in range(-3, 9, 2):
        draft = Draft(text("X**2", t_end=1)).solution(piece([[2], [1]], 2, 0, tube=tube))
        with refused("rejected", "exact: the solution may leave its tube"):
            draft.enclosures()


@pytest.mark.parametrize("narrow", [0, 1, 2])
def test_every_tube_counts(narrow):
    pieces = [still(1) | {"tube": -2 * (k == narrow)} for k in range(3)]
    with refused("rejected", "exact: the solution may leave its tube"):
        Draft(text(initial="radius = 0.3")).solution(*pieces).enclosures()


def test_a_piece_must_not_run_over_a_break_point():
    draft = Draft(text("0 * X + (t > 0.75)"))
    for cuts in ([], [Fraction(3, 4)]):
        with refused("rejected", "exact-000.json: it runs over a time at which the field switches"):
            draft.solution(*[still(1)] * (len(cuts) + 1), cuts=cuts).enclosures()


def test_a_polynomial_that_misses_a_pulse_does_not_give_its_own_value():
    draft = Draft(text("0 * X + exp(-400 * (t - 0.5)**2)"))
    with refused("rejected", "the field changes too quickly"):
        draft.solution(piece([[1], [0]], 2, -9)).enclosures()
    with refused("rejected", "may leave its tube"):
        draft.solution(piece([[1], [0]], 2, 4000, tube=9)).enclosures()


def compared(*values, x="[[1, 2, 3], [4, 5, 6]]", start=(1, 2, 3, 4, 5, 6)):
    draft = Draft(text(x=x), compare=["1"]).solution(piece([start]))
    return draft.track("compare", [{"value": [*map(written, values)]}]).enclosures()


def test_a_users_value_is_whole_or_in_factors():
    x = np.arange(1, 7).reshape(2, 3)
    u, s, v = np.array([[1j], [2]]), np.array([[1, 2]]), np.array([[1, 0], [1j, 2], [0, 3]])
    y = u @ s @ v.conj().T
    for value in ([y], [u, s, v]):
        assert compared(*value)["compare.0.error"] == pytest.approx([np.linalg.norm(x - y)] * 2)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([], "is not one of X"),
        ([(3, 2)], "is not one of X"),
        ([(2, 3), (2, 3)], "is not one of X"),
        ([(2, 1), (1,), (3, 1)], "is not one of X"),
        ([(3, 1), (1, 1), (2, 1)], "do not fit X"),
        ([(2, 2), (1, 1), (3, 1)], "do not fit X"),
    ],
)
def test_a_users_value_has_the_shape_of_x(shapes, message):
    with refused("rejected", message):
        compared(*map(np.ones, shapes))


def test_a_vector_has_no_factors():
    with refused("rejected", "is not one of X"):
        compared(*[np.ones((1, 1))] * 3, x="[1]", start=[1])


def test_a_compared_time_past_the_end_lengthens_the_solution():
    draft = Draft(text("1 + 0 * X", "0"), compare=["3", "2"]).solution(piece([[1.5], [1.5]]))
    found = draft.track("compare", [{"value": [written(np.zeros(()))]}] * 2).enclosures()
    values = [found[name][0] for name in ("exact.0", "compare.0.error", "compare.1.error")]
    assert values == pytest.approx([1, 3, 2])
