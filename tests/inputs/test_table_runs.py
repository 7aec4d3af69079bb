import os

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import certify
from certify import proving
from certify.inputs.cautions import collected
from certify.inputs.table_runs import read_runs
from certify.search import request
from tests.cli.running import certify as command

RNG = np.random.default_rng(0)
SHAPE = (3, 4)
U, S, V = (RNG.normal(size=(n, 2)) + 1j * RNG.normal(size=(n, 2)) for n in (3, 2, 4))
VH = V.conj().T
X = U @ S @ VH
SVD = np.linalg.svd(X)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def product(value):
    assert all(x.dtype in (float, complex) and x.ndim == 2 for x in value)
    return value[0] @ value[1] @ value[2].conj().T if value[1:] else value[0]


def one(result, shape=SHAPE):
    return read_runs({"a": {1: result}}, shape)["a"][1]


@pytest.mark.parametrize(
    "result",
    [
        *(X, X.tolist(), tuple(X), X[None], X.astype("c8"), sparse.csr_matrix(X)),
        *((U, S, V), [U, S, V], {"U": U, "S": S, "Vt": VH}, SVD, (SVD.U, SVD.S, SVD.Vh.conj().T)),
    ],
)
def test_results_in_memory(result):
    with collected() as warnings:
        assert np.allclose(product(one(result)), X, atol=1e-5)
    assert not warnings


def test_ranks_of_one_and_zero():
    assert np.allclose(product(one((U[:, 0], 2, V[:, 0]))), 2 * U[:, :1] @ VH[:1])
    assert not product(one((U[:, :0], [], V[:, :0]))).any()


def test_a_last_factor_with_the_shape_of_its_adjoint():
    with collected() as warnings:
        assert np.allclose(product(one((U, S, VH))), X)
    assert warnings[0].startswith("runs['a'][1]: V has the shape of V^H")


def test_large_factors_stay_factors():
    u = np.ones((10**5, 2), "f4")
    value = one((u, [2, 1], u), (10**5, 10**5))
    assert [x.shape for x in value] == [u.shape, (2, 2), u.shape]
    with pytest.raises(certify.InputError, match="give U, S and V"):
        one(sparse.eye(10**5), (10**5, 10**5))


def test_files_and_folders(tmp_path):
    os.mkdir("runs")
    np.save("runs/rk-2.5-100.npy", X)
    np.savez("runs/rk-2.5_020.npz", U=U, S=S, Vh=VH, t=1.0)
    savemat("runs/bug_5.mat", {"U": SVD.U, "s": SVD.S, "Vt": SVD.Vh})
    savemat("runs/bug_6.mat", {"Y": X, "h": 0.1, "note": "text"})
    np.savetxt("runs/bug-7.txt", X)
    julia = "\n".join("\t".join(f"{z.real} + {z.imag}im" for z in row) for row in X.tolist())
    (tmp_path / "a-1.tsv").write_text(julia.replace("+ -", "- "))
    for name in ("README.md", "._bug_5.mat", "bug-8.h5"):
        (tmp_path / "runs" / name).touch()
    with collected() as warnings:
        runs = read_runs(["runs", tmp_path / "a-1.tsv"], SHAPE)
    steps = [(name, [*results]) for name, results in runs.items()]
    assert steps == [("bug", [5, 6, 7]), ("rk-2.5", [20, 100]), ("a", [1])]
    assert all(np.allclose(product(x), X) for results in runs.values() for x in results.values())
    assert ["bug-8.h5" in x for x in warnings] == [True]


def test_runs_that_blew_up(tmp_path):
    np.savetxt("a-1.txt", np.full(SHAPE, complex("nan+nanj")))
    (tmp_path / "a-2.csv").write_text("NaN,NaN,NaN,NaN\n" + "1,-Inf,3,4\n" * 2)
    (tmp_path / "a-3.txt").write_text(("NaN + Inf*im\t" * 4 + "\n") * 3)
    savemat("a-4.mat", {"U": U, "S": [np.inf, 1], "V": V})
    np.save("a-5.npy", np.nan)
    np.save("a-6.npy", X)
    assert [n for n, x in read_runs(".", SHAPE)["a"].items() if x is None] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ({}, "at least one run"),
        (7, "not int"),
        ({"a": X}, r"runs\['a'\] must map numbers of steps"),
        *(({name: {1: X}}, "printable text") for name in ("", "a\n", "a" * 65, 3)),
        ({"best": {1: X}}, "are taken"),
        *(({"a": {n: X}}, "must be an integer") for n in (0.1, "10", True)),
        *(({"a": {n: X}}, "from 1 to 1e9") for n in (0, 10**9 + 1)),
        ({f"a{k}": {1: X} for k in range(33)}, "32 names"),
        ({"a": dict.fromkeys(range(1, 66), X)}, "64 numbers"),
        ({"a": {1: X.T}}, r"runs\['a'\]\[1\]: .*\(4, 3\) instead of \(3, 4\); transpose"),
        ({"a": {1: X.ravel() * np.nan}}, "reshape it"),
        ({"a": {1: (V, S, V)}}, r"U has the shape \(4, 2\) instead of \(3, r\)"),
        ({"a": {1: (U, np.ones(3), V)}}, "S has the shape"),
        ({"a": {1: (U, V)}}, "U, S and one of"),
        ({"a": {1: {"U": X, "S": S}}}, "it holds U, S"),
        ({"a": {1: {"X": X, "U": U, "S": S, "V": V}}}, "not both"),
        ({"a": {1: None}}, "plain arrays of numbers"),
        ({"a": {1: np.full(SHAPE, 2**53 + 1)}}, "not doubles"),
    ],
)
def test_mappings_that_are_refused(runs, message):
    with pytest.raises(certify.InputError, match=message):
        read_runs(runs, SHAPE)


def test_the_limit_on_all_runs(monkeypatch):
    monkeypatch.setattr("certify.inputs.table_runs.MAX_ENTRIES", 30)
    with pytest.raises(certify.InputError, match=r"\[3\]: the runs pass the limit of 30"):
        read_runs({"a": dict.fromkeys((1, 2, 3), X)}, SHAPE)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        *(([x], f"{x}: the name must end") for x in ("a.npy", "a-0.1.npy", "a_h1e-3.npy")),
        (["a-1.npy", "a_01.npy"], "a_01.npy: a at 1 steps is also given by .*a-1.npy"),
        (["a-1.npy"], r"a-1.npy: the array has the shape \(3, 4\) instead of \(2,\)"),
        ([], "the folder has no file"),
    ],
)
def test_files_that_the_command_refuses(names, message, tmp_path):
    (tmp_path / "p.toml").write_text('t_end = 1\nfield = "-X"\ninitial.X = [1, 2]')
    for name in names:
        np.save(name, X)
    with pytest.raises(certify.InputError, match=message) as raised:
        certify.table("p.toml", ".")
    answer = command("table", "p.toml", ".", "--json")
    assert (answer.code, answer.json["message"]) == (2, str(raised.value))


def test_digits_are_checked():
    with pytest.raises(certify.InputError, match="digits must be at least 1"):
        certify.table({}, {}, digits=0)


@pytest.mark.parametrize("digits", [None, 5])
def test_what_the_search_is_given(digits, monkeypatch):
    monkeypatch.setattr(request, "table_job", lambda *given: given, raising=False)
    problem = {"t_end": 1, "field": "-X", "initial": {"X": X}}
    read, runs, passed = proving.table_job(problem, {"a": {2: np.nan, 1: X}}, digits)
    assert (read.shape, passed, runs["a"][2]) == (SHAPE, digits, None)
    assert (runs["a"][1][0] == X).all()
