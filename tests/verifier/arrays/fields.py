"""Fields that use every operation, as graphs and with the arrays that NumPy needs for them."""

import numpy as np

from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.times import TIME, unknown
from certify.verifier.arrays.values import Values
from tests.verifier.arrays.drafting import equation
from tests.verifier.balls import ball_of, centre

ARRAYS = {
    "A": [[-1, 3], [0.25, 0.5]],
    "B": [[0.5, -0.25], [2, -1.5]],
    "C": [[1, 0.5, -1], [-2, 0, 0.25]],
    "v": [1, -0.5],
}
_ENTRYWISE = "exp log sqrt sin cos tan tanh arctan sinh abs conj real imag"
FIELDS = [
    *(((2,), f"v * {name}(X)") for name in _ENTRYWISE.split()),
    *(((), text) for text in ("X**2 * t", "-1 / X", "sum(X * v) + X", "v @ (X + v)")),
    *(((2,), text) for text in ("A @ X", "X @ A * v", "(X @ v) * X", "X / norm(X)", "X[::-1]")),
    *(((2,), text) for text in ("outer(X, v) @ X", "[X[1], 1]", "sum(X) + v", "X[0] + X")),
    *(
        ((2, 2), text)
        for text in (
            "A @ X + X @ B",
            "A @ X @ B - X",
            "B @ (A @ X) @ A @ B * t",
            "X @ A @ X - X.T",
            "X - X**3",
            "1j * abs(X)**2 * X + 1j * A @ X",
            "(1 + 2j) * conj(X) * A - imag(A @ X)",
            "A @ (B * X) + (conj(X) + 2 * X) @ B",
            "X @ X.H @ X + trace(X) * A",
            "outer(X @ v, v @ X)",
            "roll(X, 1, 0) + X[0] - sum(X, 1)",
        )
    ),
    ((2, 3), "A @ X @ C.T @ C + X @ C.T @ X"),
]


def graph(text, shape, is_complex):
    lets = "".join(f"{name} = {value}\n" for name, value in ARRAYS.items())
    start = f"ones({shape})" if shape else "1"
    problem = equation(text, f"{start} * 1j" if is_complex else start, initial=f"[let]\n{lets}")
    state = unknown(shape, problem.is_complex)
    return problem.field(TIME, state), state, {k: np.array(x) for k, x in ARRAYS.items()}


def drawn(rng, shape, is_complex):
    """Where every function is smooth."""
    x = rng.uniform(0.6, 1, shape)
    return np.asarray(x + 1j * rng.uniform(-0.2, 0.2, shape) if is_complex else x)


def values_at(state, discs):
    """At the time 1/2."""
    return Values(96).within({TIME: Discs(ball_of(0.5)), state: discs})


def in_doubles(discs):
    return centre(discs.centre).astype(complex)
