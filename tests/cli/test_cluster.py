"""Every address here is on loopback, and belongs to the test."""

import socket
import sys

import pytest
from distributed import Client, LocalCluster

from certify import InputError
from certify.cli.workers import workers
from tests.cli.running import certify

LINE = ["solve", "small.toml", "--method", "lie", "--steps", "2", "--digits", "3", "--json"]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def test_the_work_goes_to_workers_of_the_same_release():
    def another_release():
        from certify.storage import journal

        journal.fingerprint = lambda: b"other"

    with LocalCluster(n_workers=1, **LOOPBACK) as cluster, Client(cluster) as client:
        there = ["--scheduler", cluster.scheduler_address]
        solved = certify(*LINE, *there).json
        verified = certify("verify", solved["path"], "--json", *there).json
        assert solved["digest"] == verified["digest"] == certify(*LINE).json["digest"]
        assert all(
            client.run(
                lambda: "certify.search.taylor.studies.taylor_tracks" in sys.modules
            ).values()
        )
        recorded = certify(*LINE, "--tolerance", "1e-9", *there).json
        assert recorded["digest"] == certify("verify", recorded["path"], "--json").json["digest"]
        assert all(client.run(lambda: "certify.search.arrays.marching" in sys.modules).values())
        client.run(another_release)
        assert "another release" in certify(*LINE, *there).json["message"]


def test_a_lost_scheduler(monkeypatch, capsys):
    monkeypatch.setattr("certify.cli.cluster.PATIENCE", 3)

    def lose(cluster):
        with workers(cluster.scheduler_address) as executor:
            future = executor.submit(int)
            cluster.close()
            future.result(timeout=60)

    with LocalCluster(n_workers=0, **LOOPBACK) as cluster, pytest.raises(InputError, match="lost"):
        lose(cluster)
    assert "no workers yet" in capsys.readouterr().err


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer(monkeypatch, listening):
    monkeypatch.setattr("certify.cli.cluster.PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        ran = certify(*LINE, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert ran.code == 2
    assert ran.json["message"].startswith("no Dask scheduler answered at tcp://127.0.0.1:")


def test_what_is_no_address():
    assert "not an address" in certify(*LINE, "--scheduler", "tcp://127.0.0.1:port").json["message"]


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in certify(*LINE, "--scheduler", "unused").json["message"]
