"""From a NumPy script to a certified table of errors: python own_integrator.py

The problem is a stiff heat equation with a source. Two exponential low-rank integrators solve it,
in ordinary floating point, and certify proves how far their results are from the exact solution.
The errors fall with the orders 1 and 2, until those of the second method meet the floor: the
error of the best approximation of rank 4, which no method of that rank can beat.
"""

import numpy as np
from scipy.linalg import expm

import certify

# The problem: X' = A X + X A + cos(2 t) G G^T on a 48 x 48 grid.
n, rank, t_end = 48, 4, 1.0
x = np.linspace(-np.pi, np.pi, n + 2)[1:-1]
A = (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1)) / (x[1] - x[0]) ** 2
G = np.exp(-2 * (x[:, None] - 1) ** 2)
X0 = np.outer(np.cos(x / 2), np.cos(x / 2))


def F(t, X):
    return A @ X + X @ A + np.cos(2 * t) * (G @ G.T)


# The integrators. They keep X as U diag(s) V^T, and solve X' = A X + X A exactly on the factors.
def add_source(U, s, V, t, weight):
    """The factors of X + weight * cos(2 t) G G^T, truncated to the rank."""
    Q, R = np.linalg.qr(np.hstack([U * s, weight * np.cos(2 * t) * G]))
    P, s, Wh = np.linalg.svd(R @ np.hstack([V, G]).T, full_matrices=False)
    return Q @ P[:, :rank], s[:rank], Wh[:rank].T


def euler(E, t, h, U, s, V):
    U, s, V = add_source(U, s, V, t, h)
    return E @ U, s, E @ V


def trapezoid(E, t, h, U, s, V):
    U, s, V = add_source(U, s, V, t, h / 2)
    return add_source(E @ U, s, E @ V, t + h, h / 2)


def integrate(step, N):
    """The factors (U, s, V) at t_end, after N steps."""
    h = t_end / N
    E = expm(h * A)
    U, s, Vh = np.linalg.svd(X0)
    factors = U[:, :rank], s[:rank], Vh[:rank].T
    for k in range(N):
        factors = step(E, k * h, h, *factors)
    return factors


methods = {"euler": euler, "trapezoid": trapezoid}
steps = [8, 16, 32, 64, 128, 256, 512]

# The three lines: record the equation, run your own code, and prove its errors.
problem = certify.from_function(F, (0, t_end), X0, rank=rank, name="Heat with a source")
runs = {name: {N: integrate(step, N) for N in steps} for name, step in methods.items()}
result = certify.table(problem, runs)

print(result)
