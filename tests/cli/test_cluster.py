"""Every address here is on loopback, and belongs to the test."""

import ast
import json
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from certify import InputError
from certify.cli.workers import workers
from tests.cli.running import COMMAND, certify

LINE = ["solve", "small.toml", "--method", "lie", "--steps", "2", "--digits", "3", "--json"]


def documented_options():
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text()
    call = ast.parse(re.search(r"LocalCluster\(.*?\)", page, re.DOTALL)[0], mode="eval").body
    return {word.arg: ast.literal_eval(word.value) for word in call.keywords}


def local_cluster(n_workers, **options):
    return LocalCluster(**documented_options() | options | {"n_workers": n_workers})


def in_threads(n_workers):
    """Its workers start at once, and still talk through sockets."""
    return local_cluster(n_workers, processes=False, protocol="tcp://")


def wait_for(words, capsys):
    said, deadline = "", time.monotonic() + 60
    while words not in (said := said + capsys.readouterr().err):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_work_goes_to_workers_of_the_same_release():
    def another_release():
        sys.modules["certify.cli.parcels"].fingerprint = lambda: b"other"

    def older_release():
        sys.modules["certify.cli.parcels"] = None

    with local_cluster(1) as cluster, Client(cluster) as client:
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [x for process in processes for x in process.net_connections()]
        assert {x.laddr.ip for x in sockets if x.status == "LISTEN"} == {"127.0.0.1"}
        there = ["--scheduler", cluster.scheduler_address]
        solved = certify(*LINE, *there).json
        verified = certify("verify", solved["path"], "--json", *there).json
        assert solved["digest"] == verified["digest"] == certify(*LINE).json["digest"]
        assert all(client.run(lambda: "flint" in sys.modules).values())
        recorded = certify(*LINE, "--tolerance", "1e-9", *there).json
        assert recorded["digest"] == certify("verify", recorded["path"], "--json").json["digest"]
        with workers(cluster.scheduler_address) as executor:
            assert executor.submit(os.getpid).result(60) != os.getpid()
            for change in another_release, older_release:  # after the work has begun
                client.run(change)
                with pytest.raises(InputError, match="another release"):
                    executor.submit(int).result(60)


def test_shared_data_is_sent_once_and_outlasts_the_last_worker(monkeypatch, capsys):
    monkeypatch.setattr("certify.cli.cluster.PAUSE", 0.02)
    text = "x" * 1_000_000
    with in_threads(1) as cluster, workers(cluster.scheduler_address) as executor:
        assert [*executor.map(str.count, [text] * 5, "xyxyx", timeout=60)][-2:] == [0, len(text)]
        cluster.scale(0)
        wait_for("the work waits", capsys)
        waiting = [executor.submit(len, text) for _ in range(5)]
        assert executor.submit(int).cancel()
        cluster.scale(1)
        wait_for("the work goes on", capsys)
        assert [future.result(60) for future in waiting] == [len(text)] * 5
        assert sum(key.startswith("certify_data") for key in [*cluster.scheduler.tasks]) == 1
        with pytest.raises(ValueError, match="invalid literal"):
            executor.submit(int, "x").result(60)


def test_a_lost_scheduler_gives_one_message():
    with local_cluster(0) as cluster:
        line = [*COMMAND, *LINE, "--scheduler", cluster.scheduler_address]
        process = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert "no running workers" in process.stderr.readline()
        while process.poll() is None and not cluster.scheduler.tasks:
            time.sleep(0.01)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (2, "")
    assert "was lost" in json.loads(out)["message"]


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
