"""Random functions that slice, alias and overwrite arrays. Each line is valid NumPy."""

import random
import warnings

import numpy as np
import scipy.sparse as sp

from tests.inputs.recording.checking import noise

# $ is any expression, ~ a variable, ^ an index along one axis, # a small integer and ? an axis.
RULES = {
    "!": [
        *("~ = $", "~ = $", "~ = ~", "~ = ~[^]", "~ = ~[^, ^]", "~ = ~.T", "~ = np.zeros_like(~)"),
        *("~[^] = $", "~[^, ^] = $", "~[^, ^] = ~[^, ^]", "~[^] += $", "~[^, ^] -= $", "~ += $"),
        *("~ *= $", "~[^, ^] *= $", "~[...] = $", "~.T[^] = $", "~[^][^] = $", "~ = ~.ravel()"),
        *("np.add($, $, out=~)", "~ = ~.reshape(4, -1)", "~.reshape(-1)[^] = $", "~ = ~.conj()"),
    ],
    "$": [
        *("($ + $)", "($ - $)", "($ * $)", "($ @ $)", "($ / (3 + abs($)**2))", "(-$)", "$**2"),
        *("$[^]", "$[^, ^]", "$[^, None]", "$[None]", "$.T", "$.conj()", "$.real", "$.copy()"),
        *("np.sin($)", "np.tanh($.real)", "$.sum()", "$.sum(?)", "$.mean(axis=?, keepdims=True)"),
        *("np.roll($, #, ?)", "np.roll($, #)", "np.diff($, axis=?)", "np.diff($, prepend=0)"),
        *("np.vdot($, $)", "np.dot($, $)", "np.outer($, $)[:4, :3]", "np.flip($, ?)", "np.diag($)"),
        *("(sparse @ $)", "($ @ sparse)", "(legacy * $)", "((t * sparse - sparse.T) @ $)"),
        *("np.fft.ifft($, axis=?)", "np.fft.irfft($, axis=?)", "np.cumsum($, ?)", "np.trace($)"),
        *("np.concatenate([$, $], ?)", "np.stack([$, $], ?)", "np.vstack([$, $])", "$.flatten()"),
        *("np.pad($, 1)", "np.pad($, (1, 0), 'wrap')", "$.reshape(3, -1)", "$.ravel(order='F')"),
        *("np.where(t < 0.5, $, $)", "np.where(v > 0.5, $, $)", "((t > 0.6) * $)"),
    ],
    "~": ["X", "a", "b", "c"],
    "^": [
        "#",
        ":",
        ":",
        "1:",
        ":-1",
        "1:-1",
        "::2",
        "::-1",
        "#:#",
        "2:0:-1",
        "[2, 0]",
        "[1, 2, 0]",
    ],
    "#": ["0", "1", "2", "-1", "-2"],
    "?": ["0", "1", "-1"],
}
ATOMS = [*RULES["~"] * 3, "t", "A", "v", "u", "np.float64(0.3)"]
NAMES = {"np": np, "A": noise((4, 4)), "v": noise((3,), seed=1), "u": noise((4, 1), seed=2)}
NAMES |= {"sparse": sp.csr_array(np.triu(NAMES["A"])), "legacy": sp.csc_matrix(np.eye(4, k=1))}
START = ["a = np.zeros_like(X)", "b = X * X", "c = X[1:]"]


def _text(rng, symbol, depth):
    if symbol == "$" and (depth <= 0 or rng.random() < 0.3):
        return rng.choice(ATOMS)
    rule = rng.choice(RULES[symbol])
    return "".join(_text(rng, c, depth - 1) if c in RULES else c for c in rule)


def _function(lines):
    """Every entry of every variable shows in the result, with a weight of its own."""
    total = " + ".join(f"np.sum({x} * weights({x}.shape, {i}))" for i, x in enumerate("Xabc"))
    source = "\n    ".join(["def F(t, X):", *START, *lines, f"return start * ({total})"])
    names = {key: x if x is np else x.copy() for key, x in NAMES.items()}
    names |= {"start": noise((4, 3)), "weights": lambda shape, i: noise(shape, seed=i)}
    for constant in ("A", "v", "u"):
        names[constant].flags.writeable = False
    exec(source, names)
    return names["F"], source


def _is_valid(lines, x):
    check = "assert all(z.ndim <= 2 and z.size and abs(z).max() < 1e3 for z in (X, a, b, c))"
    try:
        with warnings.catch_warnings(action="error"):
            _function([*lines, check])[0](np.float64(0.3), x.copy())
    except Exception:
        return False
    return True


def program(seed, length=6):
    """A function, its source, and a start."""
    rng, lines = random.Random(seed), []
    x = noise((4, 3), is_complex=seed % 2)
    while len(lines) < length:
        line = _text(rng, "!", 3)
        if _is_valid([*lines, line], x):
            lines.append(line)
    return *_function(lines), x
