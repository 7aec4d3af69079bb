"""The choice between the formats follows the cause of a failure, and not its words."""

import pickle

import pytest

import certify
from certify.proving import solve_job
from certify.search.formats import LowestFormat, Way
from certify.search.taylor.models import integrator
from certify.search.taylor.models.balls import TooWide
from certify.verifier.refusal import Cause


@pytest.fixture
def retried(monkeypatch):
    """The calls of format 2."""
    from certify.search.arrays.array_study import ArrayStudy

    calls, honest = [], ArrayStudy.write
    monkeypatch.setattr(ArrayStudy, "write", lambda *a: calls.append(a) or honest(*a))
    return calls


def test_a_name_in_the_problem_is_no_cause(retried):
    problem = {"t_end": 1, "field": "stiff", "let": {"stiff": "1 / X"}, "initial": {"X": 0}}
    with pytest.raises(certify.Undecided, match=r"divisor may be zero.*stiff"):
        certify.solve(problem, digits=1)
    assert not retried


def test_short_pieces_lead_to_format_two_whatever_the_message_says(retried, monkeypatch):
    monkeypatch.setattr(integrator, "_TOO_FAST", "other words")
    monkeypatch.setattr(integrator, "SHORTEST", 2)
    result = certify.solve({"t_end": 1, "field": "-X", "initial": {"X": 1}}, digits=3)
    assert (result.parameters["format"], len(retried)) == (2, 1)


@pytest.mark.usefixtures("no_arrays")
def test_a_stiff_run_that_is_hopeless_is_not_tried_on_models(monkeypatch):
    monkeypatch.setattr("certify.search.arrays.marching.is_hopeless", lambda _: True)
    monkeypatch.setattr(LowestFormat, "_on_models", lambda *_: pytest.fail("it was tried"))
    problem = {"t_end": 1, "rank": 1, "field": "-1e5 * (X - 1)", "initial": {"X": [[2, 1], [1, 1]]}}
    with pytest.raises(certify.Undecided):
        certify.solve(problem, "strang", 1, digits=1)


def test_a_cause_comes_back_from_a_worker():
    error = TooWide("words").because(Cause.SINGULAR)
    assert pickle.loads(pickle.dumps(error)).cause is Cause.SINGULAR


def ode(field, x, t_end, **keys):
    return {"field": field, "t_end": t_end, "initial": {"X": x}, **keys}


ROBERTSON = "[1e4 * X[1] * X[2] - 0.04 * X[0], 0.04 * X[0] - 1e4 * X[1] * X[2] - r, r]"
BRUSSELATOR = ode(
    "[1 + u**2 * v - 4 * u + c * (D @ u + e), 3 * u - u**2 * v + c * (D @ v + 3 * e)]",
    "[1 + sin(2 * pi * arange(1, 41) / 41), 3 * ones(40)]",
    10,
    let={"u": "X[0]", "v": "X[1]", "c": "41**2 / 50", "e": "eye(40)[0] + eye(40)[39]"}
    | {"D": "eye(40, k=1) + eye(40, k=-1) - 2 * eye(40)"},
)
STIFF = [
    ode(ROBERTSON, [1, 0, 0], 40, let={"r": "3e7 * X[1]**2"}),
    ode("[X[1], 1000 * (1 - X[0]**2) * X[1] - X[0]]", [2, 0], 2000),
    ode("-t**20 * (X - cos(t))", 1, 20),  # at first it is not
    BRUSSELATOR,
]


@pytest.fixture
def no_arrays(monkeypatch):
    def write(*_):
        raise certify.Undecided("other words")

    monkeypatch.setattr("certify.search.arrays.array_study.ArrayStudy.write", write)


@pytest.mark.usefixtures("no_arrays")
@pytest.mark.parametrize("problem", STIFF)
def test_models_give_up_early_on_a_stiff_problem(problem):
    with pytest.raises(certify.Undecided, match=r"reached t = .* stiff.* too: other words"):
        certify.solve(problem, digits=1)


@pytest.mark.usefixtures("no_arrays")
def test_short_pieces_that_will_grow_are_no_reason_to_give_up():
    result = certify.solve(ode("-1e6 * X**2", 1, 1), digits=7)
    assert ("format" in result.parameters, "1/1000001" in result.quantities["exact.0"]) == (0, 1)


KEPLER = "[X[2], X[3], -X[0] / r**3, -X[1] / r**3]"


@pytest.mark.parametrize(
    ("problem", "way"),
    [
        (ode("sin(X)", 1, 1), Way.FIRST),
        (ode("np.sin(X)", 1, 1), Way.THIRD),
        (ode("np.sin(X)", "ones(17)", 1), Way.ARRAYS),
        (ode("np.sin(X)", 1, 1) | {"initial": {"X": "ones(17)", "radius": 0.1}}, Way.THIRD),
        (ode(KEPLER, [0.4, 0, 0, 2], 60, let={"r": "np.linalg.norm(X[:2])"}), Way.THIRD),
        (ode(KEPLER, [0.01, 0, 0, 14], 60, let={"r": "(X[0]**2 + X[1]**2)**(1/2)"}), Way.FIRST),
        (STIFF[0], Way.ARRAYS),
    ],
)
def test_the_first_way(problem, way, tmp_path):
    assert solve_job(problem, None, None, None)._first_way(tmp_path) is way


def test_models_follow_where_whole_arrays_came_first_and_failed():
    result = certify.solve(ode("ones(17) / cosh(8000 * (1 - t))**2", "zeros(17)", 0.5), digits=1)
    assert (result.parameters["models"], 0 in result.quantities["exact.16"]) == (True, True)
