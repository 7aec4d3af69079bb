"""--save and --compare."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.io import savemat
from scipy.linalg import expm

import certify
from tests.cli.running import certify as command
from tests.search.arrays.plain_numpy import near

A, X = np.array([[0, 1, 0], [-1, 0, 0.5], [0.25, 0, -1]]), np.array([[1, 2], [0, 1], [0.5, 0]])
LINEAR = {"t_end": 0.3, "rank": 2, "field": "A @ X", "let": {"A": A}, "initial": {"X": X}}
TEXT = f"""t_end = 0.3
rank = 2
field = "A @ X"
[let]
A = {A.tolist()}
[initial]
X = {X.tolist()}
"""
TIMES = np.array([0, 0.1, 0.1 + 0.2])  # the last one passes t_end by a rounding error


def exact(t):
    return expm(t * A) @ X


def euler():
    return np.stack([X, X + 0.1 * A @ X, X + 0.3 * A @ X])


def factored(diagonal):
    u, s, vh = np.linalg.svd(euler(), full_matrices=False)
    return {"U": u, "S": s if diagonal else s[:, :, None] * np.eye(2), "V": vh.swapaxes(1, 2)}


def assert_errors_of_euler(quantities):
    for k, (t, y) in enumerate(zip(TIMES, euler(), strict=True)):
        lower, upper = map(Fraction, quantities[f"compare.{k}.error"])
        assert lower - 1e-14 <= np.linalg.norm(y - exact(t)) <= upper + 1e-14
        assert upper - lower <= 1e-7


@pytest.mark.parametrize("arrays", [{"X": euler()}, factored(True), factored(False)])
def test_comparing_arrays(arrays):
    result = certify.solve(LINEAR, compare={"t": TIMES, **arrays})
    assert_errors_of_euler(result.quantities)
    assert result.parameters["compare"] == ["0.0", "0.1", "0.30000000000000004"]
    assert "Nothing is proved about how" in result.statements[-1]


@pytest.mark.parametrize("name", ["run.npz", "run.mat"])
def test_comparing_a_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(TEXT)
    arrays = {"t": TIMES, "X": euler()}
    np.savez(name, **arrays) if name.endswith("npz") else savemat(name, arrays)
    assert_errors_of_euler(
        command("solve", "p.toml", "--compare", name, "--json").json["quantities"]
    )
    assert "Your own run" in command("report", "certificates/p", "--format", "html").out


def test_comparing_a_scalar_at_one_time():
    found = certify.solve(
        {"t_end": 1, "field": "1j * X", "initial": {"X": 1}}, compare={"t": 1, "X": 1j}
    )
    assert near(found.quantities["compare.0.error"], abs(np.exp(1j) - 1j))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"X": euler()}, "t must list real times"),
        ({"t": TIMES}, "give t and X, or t, U, S and V"),
        ({"t": TIMES, "X": euler(), **factored(True)}, "not both"),
        ({"t": TIMES[:2], "X": euler()}, r"shape \(3, 3, 2\) instead of \(2, 3, 2\)"),
        ({"t": TIMES, "X": euler()[:, :2]}, "the time first"),
        ({"t": TIMES, **factored(True), "S": np.ones((3, 3))}, "S has the shape"),
        ({"t": TIMES, "X": euler() * np.nan}, "NaN or infinite"),
        ({"t": TIMES, "X": [[1], [1, 2]]}, "ragged"),
        ({"t": TIMES + 0.01, "X": euler()}, "past t_end"),
        ({"t": TIMES - 0.01, "X": euler()}, "before t_start"),
        ({"t": np.zeros(1001), "X": euler()}, "limit of 1000"),
        (7, "a path or a mapping"),
    ],
)
def test_a_run_that_cannot_be_compared(arrays, message):
    with pytest.raises(certify.InputError, match=message):
        certify.solve(LINEAR, compare=arrays)


@pytest.mark.parametrize("keys", [{}, {"t_eval": [0.1, 0.3]}], ids=["format 1", "format 2"])
def test_saving(keys, tmp_path):
    result = certify.solve(LINEAR | keys, "lie", 1, digits=20, save=tmp_path / "x.npz")
    with np.load(tmp_path / "x.npz") as saved:
        assert saved["t"].tolist() == keys.get("t_eval", [0.3])
        assert all((saved[name] == result.arrays[name]).all() for name in saved)
        assert np.allclose(saved["U"] @ saved["S"] @ saved["V"].T, exact(0.3), atol=1e-14)
        # The radius covers the rounding to doubles, which is far above the width of the claims.
        entries = zip(np.ndindex(3, 2), saved["exact"][-1].flat, strict=True)
        gaps = [result.quantities[f"exact.{i}.{k}"].lower - Fraction(x) for (i, k), x in entries]
        assert 1e-36 < sum(gap**2 for gap in gaps) < (saved["radius"][-1] + 1e-19) ** 2 < 1e-30


def test_arrays_without_a_file():
    assert certify.solve(LINEAR, digits=3).arrays is None
    assert set(certify.study(LINEAR, "bug", [1], digits=3, save=True).arrays) == {
        "t",
        "exact",
        "radius",
    }


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--save x.txt", "ends in .npz"),
        ("--save x.npz --no-verify", "excludes --no-verify"),
        ("--save c/x.npz --out c", "among the certificate's files"),
    ],
)
def test_a_file_that_cannot_be_saved_is_refused_at_once(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(TEXT)
    ran = command("solve", "p.toml", *flags.split())
    assert (ran.code, message in ran.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["p.toml"]
