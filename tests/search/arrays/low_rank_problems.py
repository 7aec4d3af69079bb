"""Small problems that keep a low rank, and their certificates in factors or in full."""

import random

import numpy as np

from certify.search.arrays.attempts import Attempts, Work
from certify.search.arrays.claiming import claims_of
from certify.search.taylor.encoding import manifest_bytes
from certify.storage.files import MANIFEST
from tests.verifier.arrays.jacobians import problem, short

TERMS = [
    "F @ X @ H / 4",
    "-X @ G @ X / 16",
    "cos(3 * t) * (b @ c.T)",
    "(t < T / 4) * (F @ X)",
    "t * (X @ H)",
    "-(X @ c) @ (b.T @ X) / 16",
    "-X",
    "(t > T / 2) * (b[::-1] @ c.T)",
    "b @ b.T @ X / 8",
    "exp(-t)",
]


def random_problem(seed, sides=(5, 9)):
    choose, rng = random.Random(seed), np.random.default_rng(seed)
    m, n = (choose.randint(*sides) for _ in range(2))
    n, is_complex, t_end = choose.choice([m, n]), seed % 2, choose.choice([0.5, 0.25, -0.125])

    def banded(k):
        diagonals = (f"diag({short(rng, (k - 1,), is_complex).tolist()}, {d})" for d in (-1, 1))
        return f"{' + '.join(diagonals)} - {choose.choice([1, 4])} * diag(arange({k})) / {k}"

    shapes = {"b": (m, 1), "c": (n, 1), "p": (m, 2), "q": (n, 2)}
    names = {k: short(rng, x, is_complex and k != "c") / 2 for k, x in shapes.items()}
    names |= {"A": banded(m), "B": banded(n), "F": banded(m), "H": banded(n), "T": str(t_end)}
    names["G"] = choose.choice([f"eye({n}, {m})", "q @ p.H"])
    terms = ["A @ X + X @ B", *(TERMS[(seed + 3 * k) % len(TERMS)] for k in range(3))]
    start = choose.choice(["p @ q.H", "p @ q.T - 2 * b @ c.T", f"zeros(({m}, {n})) + b @ c.T"])
    top = f't_eval = "[0, {t_end / 4}, {t_end / 3}]"'
    return problem(" + ".join(terms), start, t_end, top, **names)


def proved(text, folder, in_factors, digits=6):
    """Writes the certificate, and returns its claims."""
    parameters = {"problem": text, "methods": [], "schemes": {}, "steps": [], "doubles": True}
    subject = {"version": 3, "kind": "solve", "parameters": parameters}
    form = Attempts(subject, digits, True, in_factors=in_factors)
    folder.mkdir()
    outcome, chains = form.prove(Work(folder, None, lambda *_: None, {}))
    claims = claims_of(form.setting, chains, digits)
    (folder / MANIFEST).write_bytes(manifest_bytes(subject, outcome.counts, claims))
    return claims
