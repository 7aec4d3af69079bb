from concurrent.futures import ThreadPoolExecutor

import pytest

import certify
from certify.search.arrays.array_tracks import ArrayTrack
from tests.search.arrays.plain_numpy import example

JOBS = {
    "to a tolerance": lambda **k: certify.study(
        example("dense"), "bug", [2, 3], tolerance=1e-9, **k
    ),
    "exact": lambda **k: certify.solve(example("complex", t_end=0.1), "prk2", 4, digits=3, **k),
    "after format 1": lambda **k: certify.solve(
        {"t_end": 1, "field": "-1e5 * (X - t)", "initial": {"X": 1}}, digits=3, **k
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_an_interrupted_job_goes_on_to_the_same_digest(name, tmp_path, monkeypatch):
    with ThreadPoolExecutor(2) as pool:
        whole = JOBS[name](executor=pool)
    written, file = [], ArrayTrack.file

    def counting(track, at, *rest, **content):
        written.append((track.name, at.index))
        if len(written) == 4:
            raise KeyboardInterrupt
        return file(track, at, *rest, **content)

    monkeypatch.setattr(ArrayTrack, "file", counting)
    with pytest.raises(KeyboardInterrupt):
        JOBS[name](out=tmp_path / "c")
    assert (
        JOBS[name](out=tmp_path / "c").digest
        == whole.digest
        == certify.verify(tmp_path / "c").digest
    )
    assert len(written) == whole.steps + 1
