"""Right-hand sides as authors write them."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import arange, cos, exp, linspace, outer, pi, sin

import certify
from certify.errors import InputError
from certify.inputs.reading import read_problem
from certify.inputs.recording import from_function
from certify.verifier.language.graph import walk
from tests.inputs.recording.checking import check, noise
from tests.inputs.recording.programs import program


def band(n, below, on, above):
    return sp.diags([below, on, above], [-1, 0, 1], shape=(n, n), dtype=float).tocsr()


def plane_source(n=6, m=4):
    A, absA, g = band(m, 0.6, 0, 0.6).toarray(), noise((m, m)), arange(m) > 0
    Dx, Dxx = band(n, -1, 0, 1) / 0.3, band(n, 1, -2, 1) / 0.3
    return lambda t, X: -(Dx @ X) @ A + Dxx @ X @ absA - X * g, outer(noise((n,)), ~g)


def line_source(n=3, m=4):
    D, one, c = band(n, -1, 0, 1), sp.eye(n), cos(2 * pi * (arange(m) + 0.3) / m)
    terms = [(sp.kron(D, one, "csr"), -c), (sp.kron(one, D, "csr"), abs(c))]
    return lambda t, X: sum((M @ X) * w for M, w in terms) + X.mean(1)[:, None] - X, noise((9, m))


def lindblad():
    down = [[0, 0], [1, 0]]
    jumps = [sp.kron(sp.kron(sp.eye(2**i), down), sp.eye(2 ** (1 - i)), "csr") for i in range(2)]
    K = (-1j * band(4, 1, 0, 2) - 0.5 * sum(L.T @ L for L in jumps)).tocsr()
    start = np.diag([1, 0, 0, 0j])
    return lambda t, X: K @ X + X @ K.conj().T + sum(L @ X @ L.T for L in jumps), start


def toggle_switch(n=5):
    k, up = arange(n, dtype=float), band(n, 1, 0, 0)
    a, b, j = 30 / (1 + k**3), (10 / (1 + k))[:, None], k[:, None]

    def F(t, X):
        return (up @ X) * a + up.T @ (j * X) + b * (X @ up.T) + (X * k) @ up - (a + b + j + k) * X

    return F, noise((n, n))


def burgers(n=6):
    D1, D2 = band(n, -1, 0, 1), 0.01 * band(n, 1, -2, 1)
    return lambda t, X: D2 @ X - X * (D1 @ X), noise((n, 3))


def rotation(n=4):
    x, D, Q = linspace(-pi, pi, n), noise((n, n)), noise((n, n), seed=1)
    y = x[:, None]
    return lambda t, X: D @ X * x - y * (X @ D.T) + exp(-0.4 * t) * Q, outer(sin(x), x)


def nls(n=5):
    B = band(n, 1, 0, 1)
    return lambda t, X: 1j * (0.5 * (B @ X + X @ B) + 0.1 * abs(X) ** 2 * X), noise((n, n)) + 0j


def riccati(n=4):
    A, C = band(n, 1, -2, 3) - sp.eye(n), noise((n, n))
    return lambda t, X: A.T @ X + X @ A + C - X @ X, np.zeros((n, n))


def inclusion(n=5):
    G, c = sp.eye(n + 1, n) - sp.eye(n + 1, n, k=-1), linspace(0, 100, 3)
    A0, A1 = G.T @ G, G.T @ sp.diags(arange(n + 1.0)) @ G
    return lambda t, X: -A0 @ X - (A1 @ X) * c + 1, np.zeros((n, 3))


TEXTS = {
    plane_source: "-(Dx @ X) @ A + Dxx @ X @ absA - X * g",
    line_source: "(M @ X) * w + (M_2 @ X) * w_2 + sum(X, axis=1)[:, None] / 4 - X",
    lindblad: "K @ X + X @ conj(K).T + (L @ X @ L.T + L_2 @ X @ L_2.T)",
    toggle_switch: "(up @ X) * a + up.T @ (j * X) + b * (X @ up.T) + (X * k) @ up - M1 * X",
    burgers: "D2 @ X - X * (D1 @ X)",
    rotation: "(D @ X) * x - y * (X @ D.T) + exp(-c1 * t) * Q",
    nls: "1j * (0.5 * (B @ X + X @ B) + c1 * abs(X)**2 * X)",
    riccati: "A.T @ X + X @ A + C - X @ X",
    inclusion: "-A0 @ X - (A1 @ X) * c + 1",
}


@pytest.mark.parametrize("field", TEXTS)
def test_published_fields_read_as_they_were_typed(field):
    assert check(*field())["field"] == TEXTS[field]


A, v = noise((4, 4)), noise((3,))
SPARSE, LEGACY = sp.csr_array(np.triu(A)), sp.csr_matrix(np.tril(A))
FIELDS = [
    lambda t, X: LEGACY * X + LEGACY.dot(X) + (X.T * LEGACY).T + (X.T @ SPARSE).T,
    lambda t, X: (cos(t) * SPARSE + SPARSE.T) @ X + SPARSE[:, :3] + LEGACY.todense() * X,
    lambda t, X: np.dot(A, X) + A.dot(np.ones((4, 3))) * X.dot(v)[:, None] + np.inner(X, A[:3, :3]),
    lambda t, X: X * np.vdot(X, X) / np.linalg.norm(X) ** 2 + np.linalg.norm(X, axis=0),
    lambda t, X: np.fft.ifft(1j * v * np.fft.fft(X)).real + np.fft.ifft2(np.fft.fft2(X) ** 2).real,
    lambda t, X: np.fft.irfft(v * np.fft.rfft(X, axis=0), axis=0) + np.fft.fftshift(X),
    lambda t, X: np.fft.ifftshift(X, 1) + np.roll(X, (1, -1), (0, 1)) + np.roll(X, 5),
    lambda t, X: np.gradient(X, 0.1, axis=0) + np.gradient(X)[1] + np.cumsum(X).reshape(4, 3),
    lambda t, X: np.diff(X, 2, 0, prepend=X[-1:], append=1) + np.pad(X[1:-1, 1:-1], 1, "edge"),
    lambda t, X: np.where((t > 0.5) & ~(t >= 0.9), X, v) + (t < 0.5) * X + np.where(v > 0.5, X, 0),
    lambda t, X: np.log1p(X) + np.log2(X) + np.log10(X) + np.expm1(X) + np.exp2(X) + 2**X,
    lambda t, X: np.hypot(X, t) + np.square(X) + np.reciprocal(X) + X**0.3 + X**-2 + X**v,
    lambda t, X: np.array([[cos(t), t, 0], [1, 2, X[0, 0]], [0, 0, 1]]).dot(v) * X,
    lambda t, X: np.hstack([X[:, :1], X[:, ::-1][:, 1:]]) + np.column_stack([*X.T]),
    lambda t, X: np.kron(X[:2, :1], X[2:]) + np.triu(X) + np.tril(X, -1) + X.take([0, 0, 2], 1),
    lambda t, X: X[np.ix_([0, 2, 1, 1], [2, 0, 1])] + X[A[0] > 0, :] + X[:2].repeat(2, 0),
    lambda t, X: np.linalg.multi_dot([X, X.T, X]) @ np.linalg.matrix_power(X[1:], 2) * X.trace(),
    lambda t, X: np.broadcast_to(X[0], X.shape) + np.ones_like(X) + np.full_like(X, t) + X.imag,
    lambda t, X: np.append(X[1:], X[:1], 0) + X.swapaxes(0, 1).transpose(1, 0) + X.diagonal(),
    lambda t, X: np.linalg.solve(A, X) * np.interp(t, [0.1, 0.5, 0.7], v),
    lambda t, X: np.maximum(t, 0.5) * X + np.minimum(0.6, t),
    lambda t, X: np.ones((4, 3)) * 0.1,
]


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("F", FIELDS)
def test_numpy_and_scipy_keep_their_meaning(F):
    check(F, noise((4, 3)))


def test_scalars_vectors_and_lists():
    check(lambda t, x: x * (1 - x), 0.1)
    assert check(lambda t, y: [y[1], -sin(y[0])], [1, 0])["field"] == "[X[-1], -sin(X[0])]"
    turn = check(lambda t, y: np.array([[0, t], [-1, 0]]) @ y, [1, 0])
    assert turn["field"] == "[[0, t], [-1, 0]] @ X"
    check(lambda t, y: np.array([y[1], 1j * y[0], 2]), [1, 0, 3])


def test_a_sparse_matrix_stays_a_constant():
    problem = check(lambda t, X: (SPARSE / (1 + t) - cos(t) * SPARSE.T) @ X, noise((4, 3)))
    assert problem["field"] == "(SPARSE @ X) / (1 + t) - cos(t) * (SPARSE.T @ X)"


def test_a_real_start_of_a_complex_flow():
    problem = check(lambda t, X: 1j * X.conj() + X.real, noise((2, 2)))
    assert problem["field"] == "1j * conj(X) + real(X)"


def test_flat_functions_leave_no_reshape():
    weights = noise((12,))

    def F(t, y):
        change = np.zeros_like(y)
        inner = change.reshape(4, 3)
        inner[1:] = np.diff(y.reshape(4, 3), axis=0)
        return change + (A @ y.reshape(4, -1)).ravel() - weights * y**3

    assert "reshape" not in check(F, noise((4, 3)), flat=True)["field"]


def test_sums_into_a_plain_array():
    buffer = np.zeros((4, 3))

    def F(t, X):
        total = buffer
        total[:] = 1
        total += A @ X
        return total

    assert check(F, noise((4, 3)))["field"] == "ones((4, 3)) + A @ X"


def stencil(t, X):
    Z = np.empty_like(X)
    Z[1:-1] = X[2:] - 2 * X[1:-1] + X[:-2]
    Z[0], Z[-1] = X[1] - X[0], 0
    Z[:, 1:] += X[:, :-1]
    Z[:, 0] = -(X[:, 0] ** 2)
    Z[5:9, 3:7] *= 2
    return Z + np.roll(X, 1, 1) + X[:, arange(10) * 7 % 10] - X.mean(0) * X[3]


def test_slices_become_sparse_products_and_not_picked_entries():
    rate = read_problem(check(stencil, noise((16, 10)))).equation().rate
    varying = {node.op for node in walk(rate) if node.inputs}
    assert "matmul" in varying
    assert "gather" not in varying


def test_a_long_loop_is_split_into_parts():
    def F(t, X):
        for _ in range(150):
            X = sin(X) + t
        return X

    assert len(check(F, noise((2,)))["let"]) > 1


def test_random_programs_against_numpy():
    recorded, refusals = 0, []
    for seed in range(24):
        F, _, start = program(seed)
        try:
            check(F, start)
            recorded += 1
        except InputError as error:
            refusals.append(str(error))
    assert recorded >= 18
    assert all(message.startswith("<string>, line") for message in refusals), refusals


def test_a_recorded_problem_is_proved(tmp_path):
    def F(t, X):
        Z = np.zeros_like(X)
        Z[0], Z[1] = 0.1 * X[1], -0.1 * X[0]
        return Z

    result = certify.solve(from_function(F, (0, 1), [[0.3], [0.4]]), out=tmp_path / "out")
    norm = result.quantities["exact.norm"]
    assert float(norm.lower) == pytest.approx(0.5) == float(norm.upper)
