"""Nothing that looks complete is left behind, and nothing is lost."""

import errno
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest

import certify
from certify.proving import produce, solve_job
from certify.search.taylor.encoding import claim
from certify.storage.files import locked, move

PROBLEM = {"t_end": 1, "field": "-X", "initial": {"X": 1}}


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


@pytest.fixture
def earlier(tmp_path):
    return certify.solve(PROBLEM | {"t_end": 3}, out=tmp_path / "out").path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture(scope="module")
def digest():
    return certify.solve(PROBLEM).digest


def fail_once(patch, method, failure, when):
    real, failed = getattr(Path, method), []

    def failing(path, *rest):
        if not failed and when(path):
            failed.append(path)
            raise failure
        return real(path, *rest)

    patch.setattr(Path, method, failing)


@pytest.mark.parametrize(
    ("method", "name", "failure", "expected"),
    [
        ("write_bytes", "manifest.json", OSError(errno.ENOSPC, "No space"), certify.InputError),
        ("write_bytes", "exact.cursor.part", KeyboardInterrupt(), KeyboardInterrupt),
        ("replace", "out", KeyboardInterrupt(), KeyboardInterrupt),
        ("replace", "out.unfinished", KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_leaves_the_earlier_certificate_and_the_finished_steps(
    earlier, monkeypatch, digest, method, name, failure, expected
):
    before = contents(earlier)
    fail_once(monkeypatch, method, failure, lambda path: path.name == name)
    with pytest.raises(expected) as caught:
        certify.solve(PROBLEM, out=earlier)
    assert contents(earlier) == before
    assert names(earlier.parent) == ["out", "out.unfinished"]
    assert "out.unfinished" in caught.value.__notes__[0]
    assert certify.solve(PROBLEM, out=earlier).digest == digest
    assert names(earlier.parent) == ["out", "out.earlier-1"]


@pytest.mark.parametrize("name", ["out", "out.unfinished"])
def test_verified_work_outlasts_a_failed_rename(earlier, monkeypatch, digest, name):
    before = contents(earlier)
    fail_once(monkeypatch, "replace", OSError(errno.EBUSY, "Busy"), lambda path: path.name == name)
    with pytest.raises(certify.InputError, match=r"Busy.*kept in .*out\.finished-1$"):
        certify.solve(PROBLEM, out=earlier)
    assert contents(earlier) == before
    assert certify.verify(earlier.with_name("out.finished-1")).digest == digest


def test_verified_work_outlasts_a_stray_file(earlier, digest):
    def progress(stage, share):
        (earlier / "notes.txt").write_text("mine")

    with pytest.raises(certify.InputError, match=r"notes\.txt.*kept in .*out\.finished-1$"):
        produce(solve_job(PROBLEM, None, None, 15), earlier, None, progress)
    assert certify.verify(earlier.with_name("out.finished-1")).digest == digest


@pytest.mark.parametrize("verify", [True, False])
def test_an_earlier_certificate_is_moved_beside_the_new_one(earlier, digest, verify):
    (earlier / ".DS_Store").write_text("")
    before = contents(earlier)
    earlier.with_name("out.earlier-1").write_text("mine")
    result = produce(solve_job(PROBLEM, None, None, 15), earlier, None, verify=verify)
    assert certify.verify(earlier).digest == digest
    assert len(contents(earlier)) == result.steps + 1
    assert result.earlier == earlier.with_name("out.earlier-2")
    assert contents(result.earlier) == before
    assert "out.earlier-2" in repr(result)


def test_a_certificate_with_the_same_digest_stays(earlier):
    manifest = earlier / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()), indent=8))
    before = contents(earlier.parent)
    assert certify.solve(PROBLEM | {"t_end": 3}, out=earlier).earlier is None
    assert contents(earlier.parent) == before


def test_threads_with_one_folder_take_turns(tmp_path):
    def solve(t_end):
        return certify.solve(PROBLEM | {"t_end": t_end}, digits=3, out=tmp_path / "out").digest

    with ThreadPoolExecutor(4) as pool:
        digests = set(pool.map(solve, [1, 2] * 4))
    assert {certify.verify(folder).digest for folder in tmp_path.iterdir()} == digests


def test_a_process_waits_for_the_lock_of_another(tmp_path):
    code = """import pathlib, sys
from certify.storage.files import locked
with locked(pathlib.Path(sys.argv[1]), lambda: print("waiting", flush=True)):
    print("mine")"""
    with locked(tmp_path / "lock", pytest.fail):
        other = subprocess.Popen(
            [sys.executable, "-c", code, tmp_path / "lock"], stdout=subprocess.PIPE, text=True
        )
        assert other.stdout.readline() == "waiting\n"
    assert other.communicate(timeout=60)[0].endswith("mine\n")
    assert not names(tmp_path)


def test_a_rename_waits_for_a_virus_scanner(tmp_path, monkeypatch):
    held = PermissionError(errno.EACCES, "in use")
    held.winerror = 32
    (tmp_path / "a").mkdir()
    fail_once(monkeypatch, "replace", held, lambda path: True)
    move(tmp_path / "a", tmp_path / "b")
    assert names(tmp_path) == ["b"]


def test_a_folder_that_only_has_the_name_of_an_unfinished_one_is_left_alone(earlier):
    before = contents(earlier.rename(earlier.with_name("out.unfinished")))
    with pytest.raises(certify.InputError, match="in the way"):
        certify.solve(PROBLEM, out=earlier)
    assert contents(earlier.with_name("out.unfinished")) == before


def test_the_longest_name_will_do(tmp_path, digest):
    assert certify.solve(PROBLEM, out=tmp_path / ("é" * 127)).digest == digest


def test_a_place_that_cannot_be_written_gets_its_own_remedy(tmp_path, monkeypatch):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(certify.InputError, match="leads back to itself"):
        certify.solve(PROBLEM, out=tmp_path / "loop" / "out")
    fail_once(monkeypatch, "open", OSError(errno.EROFS, "Read-only"), lambda path: True)
    with pytest.raises(certify.InputError, match="Read-only; choose a folder that you may write"):
        certify.solve(PROBLEM, out=tmp_path / "out")


@pytest.mark.parametrize("name", ["notes.txt", "results-001.json", "manifest.json"])
def test_a_folder_with_other_things_is_left_alone(earlier, name):
    (earlier / name).write_text('{"mine": 1}')
    before = contents(earlier.parent)
    with pytest.raises(certify.InputError, match="not part of a certificate"):
        certify.solve(PROBLEM, out=earlier)
    assert contents(earlier.parent) == before


@pytest.mark.parametrize("limit", ["MAX_STEP_BYTES", "MAX_STEP_VALUES"])
def test_a_step_that_is_too_large_is_not_written(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"certify.search.taylor.writer.{limit}", 10)
    with pytest.raises(certify.InputError, match="take more steps"):
        produce(solve_job(PROBLEM, None, None, 15).study, tmp_path / "out", None)
    assert not contents(tmp_path)
    assert certify.solve(PROBLEM).parameters["format"] == 2


def test_a_file_is_not_replaced(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(certify.InputError, match="is a file"):
        certify.solve(PROBLEM, out=tmp_path / "out")
    assert (tmp_path / "out").read_text() == "mine"


def test_claims_are_rounded_outward():
    assert claim((Fraction(-1, 3), Fraction(-1, 3)), 3) == ("-0.335", "-0.332")
    assert claim((Fraction(0), Fraction(0)), 2, nonnegative=True) == ("0.00", "0.01")
