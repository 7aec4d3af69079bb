"""Certificates of format 2 that pass a limit or press on one, for limits.py."""

from base64 import b64encode

from tests.verifier.arrays.drafting import Draft, piece, text
from tests.verifier.forge import encoded

FULL = (128 << 20) - 2000
STILL = "def step(F, t, h, U, S, V):\n    return U, S, V\n"


def folder(build):
    def write(path):
        path.mkdir()
        for name, document in build().files().items():
            (path / name).write_bytes(encoded(document))

    return write


def zeros(count):
    return b64encode(bytes(count)).decode()


def rows(count, columns, width=1):
    return {"columns": columns, "exponent": 0, "real": [zeros(columns * width)] * count}


def solution(problem=None, bits=128, more=(), **changes):
    """By default a true step of X' = 0."""
    draft = Draft(problem or text(x="0"), **dict(more))
    return draft.track("exact", [{"bits": bits, "piece": piece([[0]], tube=0) | changes}])


def run(calls, scheme=STILL, **step):
    problem = "rank = 1\nt_end = 1\nfield = '0 * X'\n[initial]\nU = [[0]]\nS = [[0]]\nV = [[0]]"
    draft = solution(problem, more={"schemes": {"a": scheme}, "steps": [1], "tolerance": "0.1"})
    return draft.track("a-1", [{"start": [], "calls": calls, "end": [], **step}])


def flow(segments):
    scheme = STILL.replace("return U, S", "return U, flow(F, S, t, t + h)")
    return run([{"call": "flow", "segments": segments}], scheme)


def compared(count, problem=None, value=()):
    draft = solution(problem, more={"compare": ["1"] * count})
    return draft.track("compare", [{"value": [*value]}] * count)


def loading(count, side):
    names = [f"a{k}.npy" for k in range(count)]
    files = {name: {"shape": [side, side], "real": zeros(8 * side * side)} for name in names}
    field = " + ".join(f"sum(load('{name}'))" for name in names)
    return solution(text(field, "0"), more={"files": files})


def switches(count):
    lets = "".join(f"a{k} = '1 * (t < {k + 1} / {count + 1})'\n" for k in range(count))
    sums = (" + ".join(f"a{k}" for k in range(i, i + 20)) for i in range(0, count, 20))
    lets += "".join(f"b{i} = '{terms}'\n" for i, terms in enumerate(sums))
    field = " + ".join(f"b{i}" for i in range(count // 20))
    return solution(text(field, "0", initial=f"[let]\n{lets}"))


LARGE = text(x="zeros((1024, 1024))")
SQUARE = text("X * X", "0")  # an affine field would need no nodes
_PAST = {
    "file size": lambda: solution(level="0" * (128 << 20)),
    "values": lambda: solution(level=[0] * 1_000_000),
    "weight of the manifest": lambda: solution(more={"files": {"a": [0] * 400_000}}),
    "data files": lambda: loading(2, 800),
    "entries of a matrix": lambda: solution(bits=16384, coefficients=rows(600, 1000)),
    "terms": lambda: solution(coefficients=rows(1025, 20_000)),
    "bits": lambda: solution(bits=10**9),
    "exponent": lambda: solution(coefficients=rows(1, 1) | {"exponent": 10**18}),
    "nodes": lambda: solution(text("t", "0"), ellipse=2, level=-32_000),
    "magnitude": lambda: solution(text("exp(1e999 * t)", "0")),
    "mu": lambda: solution(text("1e999 * X", "0")),
    "calls": lambda: run([{}] * 4097),
    "segments": lambda: flow([[]] * 1025),
    "break points": lambda: switches(1100),
    "pieces": lambda: flow([[{}] * 1025]),
    "methods": lambda: solution(more={"schemes": {f"a{k}": STILL for k in range(33)}}),
    "compared times": lambda: compared(1001),
    "times by entries": lambda: compared(17, LARGE),
}
_BELOW = {
    "full file, then a limit": lambda: solution(coefficients=rows(1, 1, FULL * 3 // 4)),
    "full file of rows, then a limit": lambda: solution(coefficients=rows(1024, 96_000)),
    "shape of a polynomial": lambda: solution(coefficients=rows(1000, 20_000)),
    "shape of a compared value": lambda: compared(
        1, value=[{"shape": [1024, 1024], "real": zeros(8 << 20), "imag": zeros(8 << 20)}] * 3
    ),
    "1024 x 1024": lambda: solution(LARGE, coefficients=rows(1, 1 << 20)),
    "largest data file": lambda: loading(1, 1024),
    "200 break points": lambda: switches(200),
    "most terms": lambda: solution(SQUARE, coefficients=rows(1024, 1)),
    "most terms and bits": lambda: solution(SQUARE, bits=16384, coefficients=rows(1024, 1)),
}
PAST, BELOW = (
    {f"arrays: {name}": folder(build) for name, build in cases.items()} for cases in (_PAST, _BELOW)
)
