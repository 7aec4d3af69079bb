import json
from dataclasses import dataclass

import pytest

import certify
from certify import Undecided
from certify.proving import produce, solve_job
from certify.search.taylor.tracks import Shortfall
from certify.search.taylor.writer import TaylorWriter, _Encoded

PROBLEM = {"t_end": 1, "rank": 1, "field": "-X**2", "initial": {"X": [[1, 0.5], [0.5, 0.5]]}}


def job(digits=6):
    return TaylorWriter(solve_job(PROBLEM, "lie", 3, digits).study)


@pytest.fixture
def calls(monkeypatch):
    """The steps that are proved. The call that finds `calls.limit` before it is interrupted."""

    class Calls(list):
        limit = None

    made, real = Calls(), _Encoded.advance

    def advance(track, cursor):
        if len(made) == made.limit:
            made.limit = None
            raise KeyboardInterrupt
        made.append((track.name, cursor.index, track.track))
        return real(track, cursor)

    monkeypatch.setattr(_Encoded, "advance", advance)
    return made


@dataclass(frozen=True)
class Changed:
    """A job whose first attempt is too wide, or that has another subject."""

    job: object
    calls: list
    more: dict

    def __getattr__(self, name):
        return getattr(self.job, name)

    @property
    def subject(self):
        return self.job.subject | self.more

    def claims(self, findings):
        if len({track for name, _, track in self.calls if name == "exact"}) == 1 and not self.more:
            raise Shortfall("too wide", 5)
        return self.job.claims(findings)


@pytest.mark.parametrize("share", [0.1, 0.4, 0.6, 0.9])
def test_no_step_is_proved_twice_even_in_a_second_attempt(tmp_path, calls, share):
    expected, once = produce(Changed(job().job, calls, {}), None, None).digest, list(calls)
    calls.clear()
    calls.limit = int(share * len(once))
    with pytest.raises(KeyboardInterrupt):
        produce(Changed(job().job, calls, {}), tmp_path / "out", None)
    assert produce(Changed(job().job, calls, {}), tmp_path / "out", None).digest == expected
    assert calls == once


def test_steps_for_other_digits_are_not_taken_up(tmp_path, calls):
    calls.limit = 4
    with pytest.raises(KeyboardInterrupt):
        produce(job(6), tmp_path / "out", None)
    assert produce(job(7), tmp_path / "out", None).digest == produce(job(7), None, None).digest


def test_every_file_has_the_version_of_the_subject(tmp_path, monkeypatch):
    described = certify.solve(PROBLEM, digits=1)
    monkeypatch.setattr("certify.search.taylor.writer.unverified", lambda *_: described)
    produce(Changed(job().job, [], {"version": 2}), tmp_path / "out", None, verify=False)
    assert {json.loads(f.read_text())["version"] for f in (tmp_path / "out").iterdir()} == {2}


def test_attempts_come_to_an_end(calls):
    with pytest.raises(Undecided, match="too wide; more precision did not help"):
        produce(Changed(job().job, [("exact", 0, 0)], {}), None, None)
    assert len({track for name, _, track in calls if name == "exact"}) == 4
