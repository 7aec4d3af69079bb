"""The runner on toy tracks, whose steps show which call wrote them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction

import pytest

from certify import InputError, Undecided
from certify.storage.journal import recall, remember
from certify.storage.runner import Cursor, run_tracks


@dataclass
class Sums:
    key: int
    steps: int = 6
    stop: tuple = (None, None)
    weight: float = 1
    calls: list = field(default_factory=list)

    def advance(self, cursor):
        if cursor.index == self.stop[0]:
            raise self.stop[1]
        self.calls.append(cursor.index)
        total, index = (cursor.state or 0) + self.key, cursor.index + 1
        return b"%d" % total, (total,), Cursor(index, Fraction(index, self.steps), total)


def steps(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*.json")}


def whole(name, key, count=6):
    return {f"{name}-{i:03}.json": b"%d" % (key * (i + 1)) for i in range(count)}


@pytest.fixture(params=["alone", "pool"])
def executor(request):
    with ThreadPoolExecutor(2) as pool:
        yield pool if request.param == "pool" else None


@pytest.fixture
def interrupted(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_tracks(tmp_path, {"a": Sums(1, stop=(4, KeyboardInterrupt))})
    return tmp_path


def test_only_tracks_with_another_key_are_redone(tmp_path, executor):
    run_tracks(tmp_path, {"a": Sums(1), "b": Sums(2), "c": Sums(3)}, executor)
    (tmp_path / "manifest.json").write_text("stale")
    tracks, shares = {"a": Sums(1, weight=3), "b": Sums(5, steps=2)}, []
    outcome = run_tracks(tmp_path, tracks, executor, shares.append)
    assert (tracks["a"].calls, tracks["b"].calls) == ([], [0, 1])
    assert outcome.findings == {"a": [[n] for n in range(1, 7)], "b": [[5], [10]]}
    assert steps(tmp_path) == whole("a", 1) | whole("b", 5, 2)
    assert (shares[0], shares[-1]) == (0.75, 1)


def test_an_interrupted_track_goes_on(interrupted, executor):
    with (interrupted / ".journal" / "a.findings").open("ab") as log:
        log.write(b"[99]\n[9")  # killed before the cursor was written
    (interrupted / "a-004.json").write_bytes(b"99")
    for expected in ([4, 5], []):
        outcome = run_tracks(interrupted, {"a": (track := Sums(1))}, executor)
        assert track.calls == expected
        assert outcome.findings["a"] == [[n] for n in range(1, 7)]
        assert steps(interrupted) == whole("a", 1)


@pytest.mark.parametrize("name", ["a-001.json", ".journal/a.findings", ".journal/a.cursor"])
@pytest.mark.parametrize("damage", ["change", "cut", "remove"])
def test_damaged_work_is_not_taken_up(interrupted, name, damage):
    file = interrupted / name
    data = file.read_bytes()
    file.write_bytes(data[:-2] + b"7" + data[-1:] if damage == "change" else data[:-1])
    if damage == "remove":
        file.unlink()
    run_tracks(interrupted, {"a": (track := Sums(1))})
    assert track.calls == [*range(6)]
    assert steps(interrupted) == whole("a", 1)


def test_the_work_of_another_release_is_not_taken_up(interrupted, monkeypatch):
    monkeypatch.setattr("certify.storage.journal.fingerprint", lambda: b"other")
    run_tracks(interrupted, {"a": (track := Sums(1))})
    assert track.calls == [*range(6)]


def test_an_undecided_track_does_not_stop_the_others(tmp_path, executor):
    tracks = {"a": Sums(1, stop=(2, Undecided("a pole"))), "b": Sums(2)}
    outcome = run_tracks(tmp_path, tracks, executor)
    assert {name: str(error) for name, error in outcome.failures.items()} == {"a": "a pole"}
    assert outcome.undecided("why").finished == {"b": 6}
    assert steps(tmp_path) == whole("a", 1, 2) | whole("b", 2)


def test_the_limit_on_steps(tmp_path, monkeypatch):
    monkeypatch.setattr("certify.storage.runner.MAX_STEPS", 11)
    with pytest.raises(InputError, match="limit of 11 steps"):
        run_tracks(tmp_path, {"a": Sums(1), "b": Sums(2)})


def test_a_job_recalls_only_its_own_note(tmp_path):
    assert recall(tmp_path, "mine") is None
    remember(tmp_path, "mine", {"extra": 16})
    assert (recall(tmp_path, "mine"), recall(tmp_path, "other")) == ({"extra": 16}, None)
