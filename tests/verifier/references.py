"""True values of the frozen certificates' quantities, computed without the package."""

import json
from functools import cache

import mpmath

from tests.verifier.forge import FROZEN

MP = mpmath.MPContext()
MP.dps = 15


def _flow(field, x, start, end, steps=32):
    """Classical Runge-Kutta, good to about 1e-10 here."""
    h = MP.mpf(end - start) / steps
    for n in range(steps):
        t = start + n * h
        a = field(t, x)
        b = field(t + h / 2, x + a * h / 2)
        c = field(t + h / 2, x + b * h / 2)
        x = x + (a + 2 * b + 2 * c + field(t + h, x + c * h)) * h / 6
    return x


def _solve():
    starts = {"0.0": 1, "0.1": 0.5, "1.0": 0.3, "1.1": 0.2}
    return {
        f"exact.{index}": _flow(lambda t, x: t - x * x, MP.mpf(x), 0, 0.25)
        for index, x in starts.items()
    }


def _study():
    """One step of Lie-Trotter, against the full flow."""

    def f(t, x):
        return MP.matrix([[0, 1, 0], [-1, 0, t], [0, 0.5, 0]]) * x - x.apply(lambda e: e * e)

    def flow(field, x):
        return _flow(field, x, 0, 0.125, 8)

    v = MP.matrix([[1, 0], [0.25, 1], [0, 0.5]])
    x = MP.matrix([[1, 0], [0, 1], [0.5, 0.5]]) * MP.diag([1, 0.5]) * v.T
    v, _ = MP.qr(v, mode="skinny")
    u, s = MP.qr(flow(lambda t, k: f(t, k * v.T) * v, x * v), mode="skinny")
    s = flow(lambda t, s: -u.T * f(t, u * s * v.T) * v, s)
    tall = flow(lambda t, tall: f(t, u * tall.T).T * u, v * s.T)
    return {"lie.1.error": MP.mnorm(u * tall.T - flow(f, x), "f")}


@cache
def reference(kind):
    if kind == "run":
        return json.loads((FROZEN.parent / "reference" / "j3.json").read_text())["quantities"]
    return {name: str(x) for name, x in {"solve": _solve, "study": _study}[kind]().items()}
