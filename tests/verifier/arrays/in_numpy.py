"""What problem texts and the frozen samples mean, computed with NumPy and SciPy alone."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

NAMES = {name: getattr(np, name) for name in np.__all__} | {"norm": np.linalg.norm}


def function(text, **names):
    code = compile(text.replace(".H", ".conj().T"), "field", "eval")
    return lambda t, x: np.asarray(eval(code, NAMES | names | {"t": t, "X": x}))


def flow(f, y, a, b):
    def rate(t, x):
        return f(t, x.reshape(y.shape)).ravel()

    path = solve_ivp(rate, (a, b), y.ravel(), "DOP853", rtol=1e-13, atol=1e-15)
    return path.y[:, -1].reshape(y.shape)


def _about(name, x):
    entries = {".".join([name, *map(str, index)]): x[index] for index in np.ndindex(x.shape)}
    return entries | ({f"{name}.norm": np.linalg.norm(x)} if name.endswith("exact") else {})


def _ode():
    pushed, free = (function(f"[X[1], -X[0] + X[0]**3 / 6 + {push}]") for push in (1, 0))
    x = {t: flow(pushed, np.array([0.5, 0]), 0, t) for t in (0, 0.125, 0.2, 0.25)}
    end = flow(free, x[0.25], 0.25, 0.5)
    values = _about("exact", end) | {
        "compare.0.error": np.linalg.norm(x[0.2] - [0.51, 0.103]),
        "compare.1.error": np.linalg.norm(end - [0.53, 0]),
    }
    for k, t in enumerate((0, 0.125, 0.25)):
        values |= _about(f"at.{k}.exact", x[t]) | {f"at.{k}.t": t}
    return values


def _to_a_tolerance():
    """Of the exact scheme. The recorded run is near it, since its calls are well conditioned."""
    a = np.array([[-1, 0.1, 0, 0], [0.7, -2, 0.3, 0], [0, 1, -0.5, 0.2], [0.4, 0, -1, 0]])
    f, start = function("A @ X + t * eye(4, 3)", A=a), np.outer([1, 0.5, 0, 0], [1, -1, 0.5])

    def step(t, h, y):
        u, _, vh = np.linalg.svd(y)
        q = np.linalg.qr(np.column_stack([u[:, 0], f(t + h, y) @ vh[0]]))[0]
        p, s, wh = np.linalg.svd(flow(lambda s, x: q.T @ f(s, q @ x), q.T @ y, t, t + h))
        r = 1 + (s[1] > 0.01)
        return q @ p[:, :r] * s[:r] @ wh[:r], s[:r]

    short, first = step(0, 0.0625, start), step(0, 0.125, start)
    last = step(0.125, 0.125, first[0])
    values = {"sigma_min": last[1][-1], "residual": 0, "initial_distance": 0}
    for at, t, (y, s) in (("at.0.", 0.0625, short), ("at.1.", 0.125, first), ("", 0.25, last)):
        x = flow(f, start, 0, t)
        values |= _about(f"{at}exact", x) | _about(f"{at}approx", y) | {f"{at}rank": len(s)}
        values |= {f"{at}error": np.linalg.norm(x - y)} | ({f"{at}t": t} if at else {})
    return values


def _exact():
    f = function("1j * H @ X + eye(3, 2) / 2", H=np.array([[0, 1, 0], [1, 0, 0.5], [0, 0.5, 1]]))
    start = 2 * np.outer([1, 0.5j, 0.25], [1, -1j])

    def augmented(y, h):
        """Its right basis is the identity, and the field does not depend on the time."""
        u, _, vh = np.linalg.svd(y)
        v = vh[:1].conj().T
        k = flow(lambda t, k: f(t, k @ vh[:1]) @ v, y @ v, 0, h)
        q = np.linalg.qr(np.hstack([u[:, :1], k]))[0]
        core = flow(lambda t, s: q.conj().T @ f(t, q @ s), q.conj().T @ y, 0, h)
        p, s, wh = np.linalg.svd(q @ core)
        return s[0] * np.outer(p[:, 0], wh[0])

    x = flow(f, start, 0, 0.125)
    values = {"exact.norm": np.linalg.norm(x)}
    for n in (1, 2):
        run = [start]
        for _ in range(n):
            run.append(augmented(run[-1], 0.125 / n))
        own = {"error": np.linalg.norm(run[-1] - x), "sigma_min": min(map(np.linalg.norm, run[1:]))}
        own |= {"rank": 1, "initial_distance": 0}
        values |= {f"augmented.{n}.{name}": value for name, value in own.items()}
    ratio = values["augmented.1.error"] / values["augmented.2.error"]
    return values | {"augmented.1-2.order": np.log2(ratio)}


SAMPLES = {"arrays-ode": _ode, "arrays-tolerance": _to_a_tolerance, "arrays-exact": _exact}


@cache
def reference(sample):
    return SAMPLES[sample]()


def agrees(quantities, sample):
    """Up to the error of the reference, or the tolerance for what depends on a recorded run."""

    def holds(name, value):
        slack = 1e-5 if sample == "arrays-tolerance" and "exact" not in name else 1e-11
        lower, upper = map(float, quantities[name])
        return lower - slack <= value <= upper + slack

    return all(holds(*item) for item in reference(sample).items() if item[0] in quantities)
