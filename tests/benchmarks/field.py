"""Measure proofs of the field's problems beside SciPy's reference solves, in a Markdown table.

    python tests/benchmarks/field.py [NAME ...]

Needs the `test` extra. Times are CPU times on one thread. A failed command or a wrong value gives
exit code 1.
"""

import json
import os
import re
import sys
import tempfile
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

import baseline
import numpy as np
from arrays import measure_all
from run import MB, ROOT, Run, certify, check_value, measure, prove, require, row

STIFF = ("riccati", "heat_source")  # whose baselines are explicit, and so flatter us
MEMORY, CERTIFICATE = 2000 * MB, 200 * MB


def references(group):
    return json.loads((ROOT / "tests/data/reference" / f"{group}.json").read_text())


REFERENCES = references("field") | references("large")


def path(name):
    return next((ROOT / "examples").rglob(f"{name}.toml"))


def within_limits(run):
    require(run.cost.memory <= MEMORY and run.size <= CERTIFICATE, "it takes too much room")
    return run


def enclosing(name, run):
    value = REFERENCES[name]["exact.norm"]
    check_value(run, "exact.norm", value, 2 * Fraction(10) ** Decimal(value).as_tuple().exponent)
    return within_limits(run)


@cache
def reference_solve(name, *changes):
    """Only the solver's own time counts, while that of a proof has the start-up too."""
    text, cost = measure([sys.executable, baseline.__file__, name, *changes], ROOT)
    answer = json.loads(text)
    return Run(replace(cost, cpu=answer["seconds"]), answer)


@cache
def solved(name):
    digits = REFERENCES[name]["digits"]
    return enclosing(name, prove(f"solve {path(name)} --digits {digits} --jobs 1"))


def over(label, run, other, at_most):
    return row(label, run.cost.cpu / other.cost.cpu, [run, other], at_most)


def exact(name):
    yield over(
        "over the baseline", solved(name), reference_solve(name), 0.2 if name in STIFF else 5
    )


def with_a_run(name):
    flags = "--method augmented --steps 20 --tolerance 1e-8 --jobs 1"
    run = enclosing(name, prove(f"solve {path(name)} {flags}"))
    yield over("over the baseline", run, reference_solve(name), 1 if name in STIFF else 20)


def changed(name, key, value):
    """The proof and the reference solve, with another value of one key."""
    text = path(name).read_text()
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "problem.toml")
        file.write_text(re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text))
        run = prove(f"solve {file} --digits {REFERENCES[name]['digits']} --jobs 1")
    other = reference_solve(name, f"{key}={value}")
    check_value(run, "exact.norm", other.values["norm"], Fraction(other.values["norm"]) / 10**8)
    return run, other


def scaling(name, key, value, is_larger):
    pairs = [(solved(name), reference_solve(name)), changed(name, key, value)]
    (run, other), (small_run, small_other) = pairs[::-1] if is_larger else pairs
    for cost in ("cpu", "memory"):
        ours, theirs = (
            getattr(a.cost, cost) / getattr(b.cost, cost)
            for a, b in ((run, small_run), (other, small_other))
        )
        runs = [run, small_run, other, small_other]
        yield row(f"growth of {cost} over the baseline's", ours / theirs, runs, at_most=1.5)


def large(name):
    yield over("over the baseline of nls", solved(name), reference_solve("nls"), 10)
    if name == "riccati_100k":
        run, small = solved(name), solved("riccati_10k")
        yield over("over riccati_10k", run, small, 15)
        yield row("memory over riccati_10k", run.cost.memory / small.cost.memory, [run, small], 15)


def cores():
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "certificate")
        prove("solve examples/field/toggle_switch.toml --digits 6", out)
        one, two = (certify(f"verify --jobs {jobs}", out) for jobs in (1, 2))
    yield row("two over one, verifying", one.cost.wall / two.cost.wall, [one, two], at_least=1.6)


def table():
    """Thirty results with errors down to 1e-4 of the norm, some in full and some in factors."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        saved, runs = Path(scratch, "exact.npz"), Path(scratch, "runs")
        prove(f"solve examples/field/plane_source.toml --digits 5 --save {saved}")
        (x,) = np.load(saved)["exact"]
        runs.mkdir()
        for k, name in enumerate("abcde"):
            for n in (5, 10, 20, 40, 80, 160):
                y = x + rng.standard_normal(x.shape) * (k + 1) / 20 / n**2
                u, s, vh = np.linalg.svd(y, full_matrices=False)
                arrays = {"U": u[:, :50], "S": s[:50], "Vh": vh[:50]} if k % 2 else {"X": y}
                np.savez(runs / f"{name}-{n}.npz", **arrays)
        run = within_limits(prove(f"table examples/field/plane_source.toml {runs} --jobs 1"))
    yield over("over the exact solution alone", run, solved("plane_source"), 1.5)


def recorded(name):
    script = (
        "import certify, baseline, json; "
        f"F, X0, T, *_ = baseline.{name}(); "
        "problem = certify.from_function(F, (0, T), X0); "
        f"result = certify.solve(problem, digits={REFERENCES[name]['digits']}); "
        "print(json.dumps(result.quantities['exact.norm'].decimals))"
    )
    path = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); "
    text, cost = measure([sys.executable, "-c", path + script], ROOT)
    run = enclosing(name, Run(cost, {"exact.norm": [*map(Fraction, json.loads(text))]}))
    yield over("over its problem file", run, solved(name), 1.5)


BENCHMARKS = {
    **{name: partial(exact, name) for name in references("field")},
    **{f"run-{name}": partial(with_a_run, name) for name in references("field")},
    **{f"recorded-{name}": partial(recorded, name) for name in references("field")},
    **{name: partial(large, name) for name in references("large")},
    "entries": partial(scaling, "nls", "n", 324, False),
    "span": partial(scaling, "line_source", "t_end", 10, True),
    "table": table,
    "cores": cores,
}

if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    measure_all(BENCHMARKS, sys.argv[1:])
