import numpy as np
import pytest
from scipy.io import savemat

from certify.errors import InputError
from certify.inputs.cautions import collected
from certify.inputs.own_runs import read_own_run
from tests.cli.running import certify as command

RNG = np.random.default_rng(0)
T, SHAPE = np.array([0.1, 0.2, 0.3, 0.4]), (3, 5)
U, V = (RNG.normal(size=(4, n, 2)) + 1j * RNG.normal(size=(4, n, 2)) for n in SHAPE)
S = RNG.normal(size=(4, 2))
VH = V.conj().swapaxes(1, 2)
X = U * S[:, None] @ VH


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def last(x):
    return np.moveaxis(x, 0, -1)


def cells(items):
    array = np.empty(len(items), object)
    for k, x in enumerate(items):
        array[k] = x
    return array


def read(arrays, form="mapping", shape=SHAPE):
    """The values, multiplied out, and the warnings."""
    if form != "mapping":
        np.savez("run.npz", **arrays) if form == "npz" else savemat("run.mat", arrays)
    with collected() as warnings:
        _, values = read_own_run(arrays if form == "mapping" else f"run.{form}", shape)
    parts = [[*value] for value in values]
    return np.array([x[0] @ x[1] @ x[2].conj().T if x[1:] else x[0] for x in parts]), warnings


@pytest.mark.parametrize("form", ["mapping", "npz", "mat"])
@pytest.mark.parametrize(
    "arrays",
    [
        {"X": X, "note": "text"},
        {"X": last(X)},
        {"y": last(X), "time_axis": -1},
        {"U": last(U), "S": last(S), "V": last(V)},
        {"U": U, "S": S[:, None] * np.eye(2), "Vh": VH},
        {"exact": X, "radius": T},
        {"exact_U": U, "exact_S": S, "exact_V": V, "radius": T},
    ],
    ids=" ".join,
)
def test_layouts_that_the_shapes_decide(arrays, form):
    values, warnings = read({"t": T, **arrays}, form)
    assert np.allclose(values, X, atol=1e-14)
    assert not warnings


@pytest.mark.parametrize(("form", "order"), [("npz", "C"), ("mapping", "C"), ("mat", "F")])
def test_flattened_matrices(form, order):
    flat = np.array([x.ravel(order) for x in X])
    for y in (flat, flat.T):
        assert (read({"t": T, "y": y}, form)[0] == X).all()


@pytest.mark.parametrize("form", ["mapping", "npz", "mat"])
def test_a_time_axis_that_the_shapes_leave_open(form):
    x = RNG.normal(size=(4, 4, 4))
    values, (warning,) = read({"t": T, "X": x}, form, (4, 4))
    assert (values == x).all()
    assert "time_axis" in warning
    assert warning.startswith("compare: " if form == "mapping" else f"run.{form}: ")
    for axis, given in ((0, x), (-1, last(x)), (2, last(x))):
        values, warnings = read({"t": T, "X": given, "time_axis": axis}, form, (4, 4))
        assert (values == x).all()
        assert not warnings


@pytest.mark.parametrize(
    ("form", "listed"), [("mapping", list), ("mapping", cells), ("mat", cells)]
)
def test_ranks_that_vary(form, listed):
    ranks = [1, 2, 2, 1]
    parts = [(U[k, :, :r], S[k, :r], V[k, :, :r]) for k, r in enumerate(ranks)]
    arrays = dict(zip("USV", map(listed, zip(*parts, strict=True)), strict=True))
    expected = [u * s @ v.conj().T for u, s, v in parts]
    assert np.allclose(read({"t": T, **arrays}, form)[0], expected, atol=1e-14)
    assert (read({"t": T, "X": listed(X)}, form)[0] == X).all()


def test_a_time_in_single_precision():
    savemat("run.mat", arrays := {"t": T.astype("f4"), "X": X})
    for source in (arrays, "run.mat"):
        assert read_own_run(source, SHAPE)[0] == ["0.1", "0.2", "0.3", "0.4"]


def test_a_saved_solution_beside_final_factors():
    final = {"U": U[0], "S": S[0], "V": V[0]}
    values, (warning,) = read({"t": T, "exact": X, "radius": T, **final}, "npz")
    assert (values == X).all()
    assert warning.endswith("those of exact.")
    values, (warning,) = read({"t": T[:1], "exact": X[1:2], "radius": T[:1], **final}, "npz")
    assert np.allclose(values, X[:1])
    assert warning.endswith("those of U, S, V.")


def test_large_factors_stay_factors():
    u = np.ones((1, 10**5, 2))
    _, (value,) = read_own_run({"t": [1], "U": u, "S": [[2, 1]], "V": u}, (10**5, 10**5))
    assert [x.shape for x in value] == [(10**5, 2), (2, 2), (10**5, 2)]


@pytest.mark.parametrize(
    ("arrays", "form", "message"),
    [
        ({"X": cells(X)}, "npz", "pickled objects.*numpy.savez"),
        ({"X": cells(X[:3])}, "mat", "3 arrays for 4 times"),
        ({"X": cells([*X[:3], X[3].T])}, "mat", r"at t\[3\], X has the shape \(5, 3\)"),
        ({"X": cells([*X[:3], "text"])}, "mat", "a cell holds something other"),
        ({"X": X, "time_axis": 1}, "npz", "time_axis must be 0"),
        ({"X": X, "time_axis": -1}, "npz", r"instead of \(3, 5, 4\)"),
        ({"Z": X}, "npz", "it holds t, Z"),
    ],
)
def test_runs_that_are_refused(arrays, form, message):
    with pytest.raises(InputError, match=f"run.{form}: .*{message}"):
        read({"t": T, **arrays}, form)


def test_warnings_reach_the_answer(tmp_path):
    (tmp_path / "x.csv").write_text("0,1,2\n3,4,5\n")
    (tmp_path / "p.toml").write_text('t_end = 0.1\nfield = "-X"\ninitial.X = "load(\'x.csv\')"')
    assert command("solve", "p.toml", "--digits", "5", "--save", "b.npz").code == 0
    answer = command("solve", "p.toml", "--compare", "a.npz", "--compare", "b.npz", "--json").json
    flag, table = answer["warnings"]
    assert "b.npz was used, and not a.npz" in flag
    assert table.startswith("x.csv: Line 1")
    assert float(answer["quantities"]["compare.0.error"][1]) < 1e-4
