"""The choice between the formats follows the cause of a failure, and not its words."""

import pickle

import pytest

import certify
from certify.search.formats import LowestFormat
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


def test_a_stiff_run_that_is_hopeless_is_not_tried_on_models(monkeypatch):
    monkeypatch.setattr(LowestFormat, "_on_models", lambda *_: pytest.fail("it was tried"))
    problem = {"t_end": 1, "rank": 1, "field": "-1e5 * (X - 1)", "initial": {"X": [[2, 1], [1, 1]]}}
    with pytest.raises(certify.Undecided):
        certify.solve(problem, "strang", 1, digits=1)


def test_a_cause_comes_back_from_a_worker():
    error = TooWide("words").because(Cause.SINGULAR)
    assert pickle.loads(pickle.dumps(error)).cause is Cause.SINGULAR
