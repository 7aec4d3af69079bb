"""A certified table where no full solver reaches: python large_splitting.py [POINTS]

The problem is the Riccati equation of large/riccati_10k.toml, on a grid of POINTS x POINTS. With
the default of 100, X is 10,000 x 10,000. Lie and Strang splitting solve it on factors, and certify
proves their errors on factors too, so that nothing of the size of X is ever formed.
"""

import sys

import numpy as np
from scipy import sparse
from scipy.linalg import expm

import certify

# The problem: X' = A^T X + X A - X B B^T X + C C^T, from X = 0.
points = int(sys.argv[1]) if len(sys.argv) > 1 else 100
n, rank, t_end, dx = points**2, 12, 0.1, 1 / (points + 1)
x = dx * np.arange(1, points + 1)[:, None]
D2 = (np.eye(points, k=1) - 2 * np.eye(points) + np.eye(points, k=-1)) / dx**2
D1 = (np.eye(points, k=1) - np.eye(points, k=-1)) / (2 * dx)
Ax, Ay = D2 - 10 * D1, D2 - 5 * D1
A = sparse.kronsum(Ay, Ax, format="csr")
B = 100 * dx * np.kron(np.exp(-50 * (x - 0.3) ** 2), np.exp(-50 * (x - 0.4) ** 2))
C = 30 * dx * np.kron(np.exp(-50 * (x - 0.7) ** 2), np.exp(-50 * (x - 0.6) ** 2))


def F(t, X):
    # With 0 * t in it, C C^T is recorded as two factors before NumPy can multiply it out.
    return A.T @ X + X @ A - (X @ B) @ (B.T @ X) + (C + 0 * t) @ C.T


# The integrators. They keep X as Z Z^T, and solve each of its three parts exactly.
def linear(Z, E):
    """The flow of X' = A^T X + X A, which acts along each side of the grid by itself."""
    grids = Z.T.reshape(-1, points, points)
    return (E[0].T @ grids @ E[1]).reshape(-1, n).T


def quadratic(Z, h):
    """The flow of X' = -X B B^T X, which ends at Z (I + h Z^T B B^T Z)^-1 Z^T."""
    W = Z.T @ B
    return Z @ np.linalg.inv(np.linalg.cholesky(np.eye(len(W)) + h * W @ W.T)).T


def source(Z, h):
    """The flow of X' = C C^T, truncated to the rank."""
    U, s, _ = np.linalg.svd(np.hstack([Z, np.sqrt(h) * C]), full_matrices=False)
    return U[:, :rank] * s[:rank]


def lie(Z, h, E):
    return linear(linear(quadratic(source(Z, h), h), E), E)


def strang(Z, h, E):
    Z = quadratic(linear(Z, E), h / 2)
    return linear(quadratic(source(Z, h), h / 2), E)


def integrate(step, N):
    """The factors (U, S, V) at t_end, after N steps."""
    h = t_end / N
    E = expm(h / 2 * Ax), expm(h / 2 * Ay)  # for half a step
    Z = np.zeros((n, 1))
    for _ in range(N):
        Z = step(Z, h, E)
    return Z, np.ones(Z.shape[1]), Z


methods = {"lie": lie, "strang": strang}
steps = [16, 32, 64, 128]
X0 = np.zeros((n, 1)), np.zeros(1), np.zeros((n, 1))

problem = certify.from_function(F, (0, t_end), X0, rank=rank, name="A large Riccati equation")
runs = {name: {N: integrate(step, N) for N in steps} for name, step in methods.items()}
result = certify.table(problem, runs)

print(result)
