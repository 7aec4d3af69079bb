"""Runs to a tolerance with 56 bits, and the ways back to more."""

import json
from fractions import Fraction

import pytest

import certify
from certify.search.arrays import array_tracks, searching_calls
from tests.search.arrays.plain_numpy import Plain, near

NILPOTENT = "outer(eye(14)[0], eye(14)[1]) * 1e5 / 3"


@pytest.fixture(autouse=True)
def _small_counts_as_large(monkeypatch):
    monkeypatch.setattr(array_tracks, "_LARGE", 1)


def bits_of_steps(field, folder, steps=(2,)):
    problem = {
        "t_end": 0.125,
        "rank": 3,
        "field": field,
        "let": {"L": "eye(14, k=1) - 2 * eye(14) + eye(14, k=-1)", "k": "arange(14)"}
        | {"N": NILPOTENT},
        "initial": {"X": "cos(outer(k, k) / 9) / (1 + k[:, None] + k)"},
    }
    found = certify.study(problem, "bug", steps, tolerance=1e-10, out=folder).quantities
    assert found[f"bug.{steps[-1]}.residual"].upper <= Fraction("1e-10")
    files = sorted(folder.glob("bug-*.json"))
    return [json.loads(x.read_text())["bits"] for x in files], found, problem


@pytest.mark.parametrize("field", ["L @ X + X @ L - X**3", "1j * (L @ X + X @ L + 1)"])
def test_they_serve_a_mild_problem(field, tmp_path):
    bits, found, problem = bits_of_steps(field, tmp_path)
    assert bits == [56, 56]
    assert near(found["bug.2.error"], Plain(problem).error("bug", 2), 1e-8)


# Doubles have no trouble with it, but the radii of N do not cancel.
CANCELLING = "L @ X + (N @ (N @ X))"


def test_the_trial_finds_radii_that_are_too_wide(tmp_path, monkeypatch):
    monkeypatch.setattr("certify.search.arrays.array_study.ATTEMPTS", 1)
    assert bits_of_steps(CANCELLING, tmp_path)[0] == [72, 72]


def test_all_tracks_go_back_when_the_verifier_rejects_one(tmp_path, monkeypatch):
    monkeypatch.setattr("certify.search.arrays.array_study.ATTEMPTS", 2)
    monkeypatch.setattr(array_tracks, "SearchingOnTrial", searching_calls.SearchingInDoubles)
    assert bits_of_steps(CANCELLING, tmp_path, (1, 2))[0] == [72] * 3


def test_they_are_left_where_doubles_do_not_suffice(tmp_path, monkeypatch):
    monkeypatch.setattr(array_tracks, "SearchingOnTrial", searching_calls.SearchingInDoubles)
    monkeypatch.setattr("certify.search.arrays.array_study.ATTEMPTS", 1)
    assert bits_of_steps("1e6 * (1 - X)", tmp_path, (1,))[0] == [72]
