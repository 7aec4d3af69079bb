"""Problems that need what format 3 adds to the language are proved, with their right values."""

from math import cos, exp, sin

import numpy as np
import pytest

import certify

RICCATI = {
    "t_start": 5,
    "t_end": 0,
    "field": "-(A.T @ X + X @ A - X @ B @ np.linalg.inv(R) @ B.T @ X + Q)",
    "let": {
        "A": [[0, 1], [-1, -0.2]],
        "B": [[0, 1], [1, 0.5]],
        "R": [[2, 0.5], [0.5, 1]],
        "Q": "diag([1, 3])",
    },
    "initial": {"X": "zeros((2, 2))"},
}
PULSE = {
    "t_end": 4,
    "field": "-1j * np.interp(t, [0, 1, 2, 3, 4], [0, 1, 0.5, 2, 0]) * ([[0, 1], [1, 0]] @ X)",
    "initial": {"X": [1, 0]},
}
STIFFNESS = np.pi * (2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1))
STEADY = {
    "t_end": 1,
    "field": "solve(pi * (2 * eye(3) - eye(3, k=1) - eye(3, k=-1)), [1, 0, 2])",
    "initial": {"X": [0, 0, 0]},
}
THRESHOLD = {
    "t_end": 2,
    "field": "minimum(t, 1) * (where(g > 1e-4, g, 0) + maximum(g, 0.1) + (k == 1)).reshape(2, 2)",
    "let": {"k": "arange(4)", "g": "exp(-2 * k**2)"},
    "initial": {"X": "zeros((2, 2))"},
}


@pytest.mark.parametrize(
    ("problem", "values"),
    [
        (RICCATI, {"exact.0.0": 1.332159769014144}),
        (PULSE, {"exact.0.re": cos(3.5), "exact.1.im": -sin(3.5), "exact.1.re": 0}),
        (STEADY, {"exact.2": np.linalg.solve(STIFFNESS, [1, 0, 2])[2]}),
        (THRESHOLD, {"exact.0.1": 1.5 + 3 * exp(-2), "exact.1.1": 0.15}),
    ],
    ids=["riccati", "pulse", "steady", "threshold"],
)
def test_right_values(problem, values):
    quantities = certify.solve(problem, digits=9).quantities
    for name, value in values.items():
        lower, upper = quantities[name]
        assert lower - 1e-15 <= value <= upper + 1e-15
        assert upper - lower < 1e-8
