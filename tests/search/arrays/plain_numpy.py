"""What a practical code would compute: problems and schemes run as Python, on NumPy and SciPy."""

import tomllib
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from certify.verifier.language.scheme import BUILT_IN
from tests.expected import EXAMPLES

NAMES = {name: getattr(np, name) for name in dir(np)} | {"norm": np.linalg.norm}


def example(name, *changes, **keys):
    """As a mapping, with pieces of its text replaced."""
    text = (EXAMPLES / f"{name}.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return tomllib.loads(text) | keys


@cache
def _compiled(text):
    return compile(" ".join(text.split()), "problem", "eval")


def _value(given, names, own=None):
    if isinstance(given, list):
        return np.array([_value(item, names, own) for item in given])
    return eval(_compiled(given), names, own) if isinstance(given, str) else given


class Plain:
    """`breaks` are times that its integrator must not step over."""

    def __init__(self, problem, breaks=()):
        self.problem, self.breaks, self.names = problem, breaks, dict(NAMES)
        for name, given in problem.get("let", {}).items():
            self.names[name] = _value(given, self.names)
        self.start, self.end = (_value(problem.get(k, 0), self.names) for k in ("t_start", "t_end"))
        given = {key: _value(x, self.names) for key, x in problem["initial"].items()}
        x = given["X"] if "X" in given else given["U"] @ given["S"] @ given["V"].conj().T
        self.x = x + 0.0 * self.field(self.start, x)

    def field(self, t, x):
        return _value(self.problem["field"], self.names, {"t": t, "X": x})

    def flow(self, f, y, a, b):
        inside = sorted((c for c in self.breaks if min(a, b) < c < max(a, b)), reverse=b < a)
        for left, right in pairwise([a, *inside, b]):
            low, high = sorted((left, right))

            def rate(t, flat, low=low, high=high):
                return np.ravel(f(np.clip(t, low + 1e-15, high - 1e-15), flat.reshape(y.shape)))  # noqa: B023

            run = solve_ivp(rate, (left, right), y.ravel(), "DOP853", rtol=1e-12, atol=1e-14)
            y = run.y[:, -1].reshape(y.shape)
        return y

    def truncate(self, x):
        u, s, vh = np.linalg.svd(x)
        rank = self.problem.get("rank")
        if allowed := self.problem.get("rank_tolerance"):
            rank = next(r for r in range(1, len(s) + 1) if np.linalg.norm(s[r:]) <= allowed)
        return u[:, :rank], np.diag(s[:rank]).astype(x.dtype), vh[:rank].conj().T

    def exact(self, time=None):
        return self.flow(self.field, self.x, self.start, self.end if time is None else time)

    def run(self, method, steps, time=None):
        """U S V^H at the end, or at `time` by a shorter last step."""

        def orth(*blocks):
            m = np.hstack(blocks)
            return np.eye(len(m)) if m.shape[1] >= len(m) else np.linalg.qr(m)[0]

        names = {"flow": self.flow, "orth": orth, "truncate": self.truncate}
        exec(BUILT_IN.get(method, method).replace(".H", ".conj().T"), names)
        factors, h = self.truncate(self.x), (self.end - self.start) / steps
        for k in range(steps):
            t = self.start + k * h
            share = 1 if time is None else min(1, (time - t) / h)
            if share > 0:
                factors = names["step"](self.field, t, h * share, *factors)
        return factors[0] @ factors[1] @ factors[2].conj().T

    def error(self, method, steps, time=None):
        return np.linalg.norm(self.run(method, steps, time) - self.exact(time))


def near(bounds, value, room=1e-9):
    return float(bounds.lower) - room <= value <= float(bounds.upper) + room
