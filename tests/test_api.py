import dataclasses
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

import certify
from tests.expected import DATA

PROBLEM = {"t_end": 1, "rank": 1, "field": "-X**2", "initial": {"X": [[1, 0.5], [0.5, 0.5]]}}


@pytest.fixture(scope="module")
def result():
    return certify.study(PROBLEM, ["lie", "bug"], [2, 4], digits=8)


def test_results_are_frozen_and_picklable(result):
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.status = "rejected"
    with pytest.raises(TypeError):
        result.quantities["lie.2.error"] = None


def test_results_display_their_exact_bounds(result):
    bounds = result.quantities["lie.2.error"]
    assert tuple(bounds) == tuple(map(Fraction, bounds.decimals))
    assert bounds.upper + Fraction(1, 10**60) not in bounds
    for text in (repr(result), result._repr_html_()):
        assert "study: proved" in text
        assert all(end in text for end in bounds.decimals)


def test_without_out_no_file_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert certify.solve(PROBLEM).path is None
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: certify.prove(2), "at least 3"),
        (lambda: certify.prove(33), "limit of 32; `certify theorem --j N`"),
        (lambda: certify.prove(3.0), "must be an integer"),
        (lambda: certify.prove(3, digits=201), "limit of 200"),
        (lambda: certify.prove(3, out=7), "must be a path"),
        (lambda: certify.prove_theorem(True), "must be an integer"),
        (lambda: certify.study(PROBLEM, [], [2]), "at least one method"),
        (lambda: certify.study(PROBLEM, "lie", [0]), "at least 1"),
        (lambda: certify.verify("no such folder"), "no such file or folder"),
    ],
)
def test_wrong_arguments_raise_at_once(call, message):
    with pytest.raises(certify.InputError, match=message):
        call()


def test_verifying_loads_no_outside_package():
    code = "import certify, sys; certify.verify(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, DATA / "frozen" / "solve.zip"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "certify.verifier.audit" in loaded
    assert not {"flint", "mpmath", "rich", "click"} & set(loaded)


def test_threads_give_the_same_certificate(result):
    with ThreadPoolExecutor(3) as pool:
        assert certify.study(PROBLEM, ["lie", "bug"], [2, 4], digits=8, executor=pool) == result


def test_a_dask_cluster_studies_and_verifies(result, tmp_path):
    from dask.distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    options["worker_dashboard_address"] = "127.0.0.1:0"
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        executor = client.get_executor(pure=False)
        found = certify.study(
            PROBLEM, ["lie", "bug"], [2, 4], digits=8, out=tmp_path, executor=executor
        )
        assert found.digest == certify.verify(tmp_path, executor=executor).digest == result.digest
        used = client.run(lambda: "certify.search.taylor.studies.taylor_tracks" in sys.modules)
        assert any(used.values())
        with pytest.raises(certify.Undecided, match="reached t = 0 "):
            certify.solve({"t_end": 1, "field": "1 / X", "initial": {"X": 0}}, executor=executor)
