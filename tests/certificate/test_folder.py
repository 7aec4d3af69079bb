"""Nothing that looks complete is left behind, and nothing is lost."""

import errno
from fractions import Fraction
from pathlib import Path

import pytest

import certify
from certify.certificate.encoding import claim

PROBLEM = {"t_end": 1, "field": "-X", "initial": {"X": 1}}


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


@pytest.fixture
def earlier(tmp_path):
    return certify.solve(PROBLEM | {"t_end": 3}, out=tmp_path / "out").path


@pytest.mark.parametrize(
    ("method", "failure", "expected"),
    [
        ("write_bytes", OSError(errno.ENOSPC, "No space left on device"), certify.InputError),
        ("write_bytes", KeyboardInterrupt(), KeyboardInterrupt),
        ("rename", OSError(errno.EIO, "Input/output error"), certify.InputError),
        ("rename", KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
@pytest.mark.parametrize("call", [1, 2])
def test_a_failure_leaves_the_earlier_certificate_and_nothing_else(
    earlier, monkeypatch, method, failure, expected, call
):
    before, real, calls = contents(earlier.parent), getattr(Path, method), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(expected):
        certify.solve(PROBLEM, out=earlier)
    assert contents(earlier.parent) == before


def test_a_new_certificate_replaces_an_earlier_one_whole(earlier):
    (earlier / ".DS_Store").write_text("")
    result = certify.solve(PROBLEM, out=earlier)
    assert certify.verify(earlier).digest == result.digest
    assert len(contents(earlier.parent)) == result.steps + 2


@pytest.mark.parametrize("name", ["notes.txt", "results-001.json", "manifest.json"])
def test_a_folder_with_other_things_is_left_alone(earlier, name):
    (earlier / name).write_text('{"mine": 1}')
    before = contents(earlier.parent)
    with pytest.raises(certify.InputError, match="not part of a certificate"):
        certify.solve(PROBLEM, out=earlier)
    assert contents(earlier.parent) == before


@pytest.mark.parametrize("limit", ["MAX_STEP_BYTES", "MAX_STEP_VALUES"])
def test_a_step_that_is_too_large_is_not_written(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"certify.certificate.tracks.{limit}", 10)
    with pytest.raises(certify.InputError, match="take more steps"):
        certify.solve(PROBLEM, out=tmp_path / "out")
    assert not contents(tmp_path)


def test_a_file_is_not_replaced(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(certify.InputError, match="is a file"):
        certify.solve(PROBLEM, out=tmp_path / "out")
    assert (tmp_path / "out").read_text() == "mine"


def test_claims_are_rounded_outward():
    assert claim((Fraction(-1, 3), Fraction(-1, 3)), 3) == ("-0.335", "-0.332")
    assert claim((Fraction(0), Fraction(0)), 2, nonnegative=True) == ("0.00", "0.01")
