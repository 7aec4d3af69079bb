"""Equations that the field works with, on small grids, against SciPy."""

import tomllib
from functools import reduce

import numpy as np
import pytest
from scipy import sparse

import certify
from certify.verifier.refusal import Cause
from tests.expected import EXAMPLES
from tests.search.arrays.plain_numpy import NAMES, Plain, near

# What makes each example small. All keep more than 144 entries, and so are proved on doubles.
SMALLER = {
    "burgers": {"n = 512": "n = 20", "m = 256": "m = 12"},
    "heat_source": {"n = 128": "n = 13", "rank = 16": "rank = 4"},
    "inclusion": {"n = 200": "n = 15", "101": "10", "t_end = 0.1": "t_end = 0.02"},
    "lindblad": {"256": "16", "rank = 20": "rank = 4", "t_end = 4": "t_end = 0.5"},
    "line_source": {"n = 101": "n = 7", "m = 32": "m = 4", "rank = 10": "rank = 2"},
    "nls": {"n = 1024": "n = 14", "rank = 10": "rank = 2", "t_end = 5": "t_end = 1"},
    "plane_source": {"n = 1001": "n = 25", "m = 200": "m = 6", "rank = 50": "rank = 2"},
    "riccati": {"n = 200": "n = 13", "rank = 20": "rank = 4"},
    "rotation": {"n = 200": "n = 14"},
    "toggle_switch": {"n = 200": "n = 14", "k - 19": "k - 6", "t_end = 10": "t_end = 1"},
}
# Four spins of the eight.
SMALLER["lindblad"] |= {f" + L{k} @ X @ L{k}.T": "" for k in range(4, 8)}
SMALLER["lindblad"] |= {f" + L{k}.T @ L{k}": "" for k in range(4, 8)}
SMALLER["lindblad"] |= {f"eye({128 >> k}))": f"eye({8 >> k}))" for k in reversed(range(4))}

TYPED = {
    "leaking cavity": """
        t_end = 1
        field = "-1j * (H @ X - X @ H) + kappa * (a @ X @ a.T - 0.5 * (N @ X + X @ N))"
        [let]
        n = 13
        kappa = 0.5
        a = "diag(sqrt(arange(1, n)), 1)"
        N = "a.T @ a"
        H = "N + 0.8 * (a + a.T)"
        [initial]
        X = "outer(eye(n)[3], eye(n)[3])"
    """,
    "Fokker-Planck": """
        t_end = 1
        field = "-D @ (v * X) + ((v + (x**3 - x)[:, None]) * X) @ D.T + 0.5 * X @ D2"
        [let]
        n = 13
        x = "linspace(-3, 3, n)"
        v = "linspace(-3, 3, n)"
        dx = "6 / (n - 1)"
        D = "(eye(n, k=1) - eye(n, k=-1)) / (2 * dx)"
        D2 = "(eye(n, k=1) - 2 * eye(n) + eye(n, k=-1)) / dx**2"
        [initial]
        X = "outer(exp(-2 * (x - 1)**2), exp(-v**2))"
    """,
    "Ginzburg-Landau": """
        t_end = 1
        field = "X + (1 + 0.5j) * (L @ X + X @ L) - (1 - 1.2j) * abs(X)**2 * X"
        [let]
        n = 13
        dx = "20 / n"
        x = "dx * arange(n) - 10"
        L = "(roll(eye(n), 1, axis=0) - 2 * eye(n) + roll(eye(n), -1, axis=0)) / dx**2"
        [initial]
        X = "(x[:, None] + 1j * x) * outer(exp(-x**2 / 4), exp(-x**2 / 4))"
    """,
    "variable diffusion": """
        t_end = 0.1
        field = "A @ X @ B + B @ X @ A"
        [let]
        n = 13
        x = "arange(1, n + 1) / (n + 1)"
        G = "(n + 1) * (eye(n + 1, n) - eye(n + 1, n, k=-1))"
        A = "-G.T @ diag(1 + 0.5 * sin(2 * pi * (arange(n + 1) + 0.5) / (n + 1))) @ G"
        B = "diag(1 + 0.5 * sin(2 * pi * x))"
        [initial]
        X = "outer(sin(pi * x), x * (1 - x))"
    """,
}
TWO_STREAMS = """
    t_end = 60
    field = "-D @ X * v + (G @ (1 - dv * sum(X, 1)))[:, None] * (X @ Dv.T)"
    [let]
    n = 128
    dx = "10 * pi / n"
    dv = "18 / n"
    x = "dx * arange(n)"
    v = "dv * (arange(n) + 0.5) - 9"
    S = "roll(eye(n), 1, axis=1) - roll(eye(n), -1, axis=1)"
    D = "S / (2 * dx)"
    Dv = "S / (2 * dv)"
    k = "0.2 * arange(1, 64)"
    a = "outer(x, k)"
    G = "2 / n * (sin(a) / k @ cos(a).T - cos(a) / k @ sin(a).T)"
    beams = "exp(-(v - 2.4)**2 / 2) + exp(-(v + 2.4)**2 / 2)"
    [initial]
    X = "outer(1 + 0.001 * cos(0.2 * x), beams / (2 * sqrt(2 * pi)))"
"""


def hamiltonian(spins):
    pauli = {0.5: [[0, 1], [1, 0]], 1.25: [[0, -1j], [1j, 0]], 1: [[1, 0], [0, -1]]}
    pairs = [(k, (k + 1) % spins) for k in range(spins)]
    return sum(
        weight * reduce(np.kron, [s if k in pair else np.eye(2) for k in range(spins)]).real
        for weight, s in pauli.items()
        for pair in pairs
    )


def absolute_flux(m):
    k = np.arange(1, m)
    values, vectors = np.linalg.eigh(np.diag(k / np.sqrt(4 * k**2 - 1), -1))
    return {"absA": vectors * abs(values) @ vectors.T}


def derivatives(n):
    symbol, modes = 0.5j * np.fft.fftfreq(n, 1 / n)[:, None], np.fft.fft(np.eye(n), axis=0)
    return {k: np.fft.ifft(symbol**p * modes, axis=0).real for k, p in (("D", 1), ("D2", 2))}


@pytest.fixture
def small(tmp_path, monkeypatch):
    """Writes a small problem beside its data, and gives its path and its twin in NumPy."""
    data = {"plane_source.npz": absolute_flux(6), "rotation.npz": derivatives(14)}
    for file, arrays in data.items():
        np.savez(tmp_path / file, **arrays)
    data["lindblad.npz"] = {None: hamiltonian(4)}
    sparse.save_npz(tmp_path / "lindblad.npz", sparse.csr_array(hamiltonian(4)))
    monkeypatch.setitem(NAMES, "load", lambda file, key=None: data[file][key])

    def written(name):
        text = TYPED.get(name) or (EXAMPLES / "field" / f"{name}.toml").read_text()
        for old, new in SMALLER.get(name, {}).items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "problem.toml").write_text(text)
        return tmp_path / "problem.toml", Plain(tomllib.loads(text))

    return written


def test_the_data_files_hold_what_their_problems_say():
    folder = EXAMPLES / "field"
    assert {file.stem for file in folder.glob("*.toml")} == SMALLER.keys()
    assert (sparse.load_npz(folder / "lindblad.npz").toarray() == hamiltonian(8)).all()
    for file, arrays in (("plane_source", absolute_flux(200)), ("rotation", derivatives(200))):
        with np.load(folder / f"{file}.npz") as shipped:
            assert all(abs(shipped[key] - x).max() < 1e-10 for key, x in arrays.items())


@pytest.mark.parametrize("name", [*SMALLER, *TYPED])
def test_the_solution_of_scipy_is_enclosed(name, small):
    path, plain = small(name)
    result, exact = certify.solve(path, digits=6, save=True), plain.exact()
    assert (result.status, result.arithmetic) == ("proved", "doubles")
    assert near(result.quantities["exact.norm"], np.linalg.norm(exact))
    gap = np.linalg.norm(result.arrays["exact"][-1] - exact)
    assert gap - 1e-9 <= result.arrays["radius"][-1] <= 1e-6


@pytest.mark.parametrize("name", ["line_source", "nls", "plane_source"])
def test_a_run_to_a_tolerance_has_the_error_of_a_plain_run(name, small):
    path, plain = small(name)
    result = certify.solve(path, "augmented", 3, digits=6, tolerance=1e-8)
    assert (result.status, result.arithmetic) == ("proved", "doubles")
    assert near(result.quantities["error"], plain.error("augmented", 3), room=1e-6)


@pytest.mark.parametrize("name", ["burgers", "nls", "plane_source"])
def test_the_integers_confirm_the_doubles(name, small, tmp_path):
    found = certify.solve(small(name)[0], digits=4, out=tmp_path / "certificate")
    again = certify.verify(found.path, arithmetic="integers")
    assert (found.arithmetic, again.arithmetic, again.status) == ("doubles", "integers", "proved")
    assert (again.digest, again.quantities) == (found.digest, found.quantities)


def test_a_long_vlasov_poisson_instability_gets_its_true_cause():
    with pytest.raises(certify.Undecided, match=r"mu T.*doubles cannot pay") as caught:
        certify.solve(tomllib.loads(TWO_STREAMS), digits=5)
    assert caught.value.cause is Cause.GROWTH
