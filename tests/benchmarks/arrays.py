"""Measure format 2 against its targets, check the values, and print a Markdown table.

    python tests/benchmarks/arrays.py [NAME ...]

Needs the `test` extra. A failed command or a wrong value gives exit code 1.
"""

import json
import re
import sys
import tempfile
import time
import tomllib
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
from measure import Failed
from run import HEADER, ROOT, check_reference, prove, require, row
from scipy.integrate import solve_ivp

ALL = "strang,lie,bug,augmented,midpoint,parallel,parallel2,prk2,rk-bug2,strang-rk4"
# The command, and the share by which an error may differ from that of another code.
PUBLISHED = {
    "schroedinger_100": ("study {} --method bug,midpoint,parallel2 --steps 5,10", 0.01),
    "allen_cahn_128": ("solve {} --method augmented --steps 20", 0.01),
    "nls_100": ("solve {} --method strang --steps 25", 0.01),
    "lyapunov_128": ("study {} --method bug,augmented --steps 5,10 --digits 9", 0.2),
}


def scipy_seconds(name):
    """CPU time of solve_ivp on the full equation, with its default method."""
    problem = tomllib.loads((ROOT / "examples" / f"{name}.toml").read_text())
    names = dict(vars(np))
    for key, given in problem["let"].items():
        names[key] = eval(str(given), names)
    x = eval(" ".join(problem["initial"]["X"].split()), names)
    field = compile(problem["field"], name, "eval")
    x = x + 0 * eval(field, names, {"X": x})

    def rate(t, y):
        return eval(field, names, {"X": y.reshape(x.shape)}).ravel()

    start, end = time.process_time(), problem["t_end"]
    run = solve_ivp(rate, (0, end), x.ravel(), t_eval=[end], rtol=1e-10, atol=1e-12)
    require(run.success, f"solve_ivp failed on {name}")
    return time.process_time() - start


def published(name):
    line, share = PUBLISHED[name]
    run = prove(f"{line.format(f'examples/{name}.toml')} --tolerance 1e-10")
    check_reference(run, f"published/{name}", ["exact.norm"])
    text = (ROOT / "tests/data/reference/published" / f"{name}.json").read_text()
    words = line.split()
    prefix = f"{words[3]}.{words[5]}." * (words[0] == "solve")
    for key, ends in run.values.items():
        if key.endswith("error"):
            expected = Fraction(json.loads(text)["quantities"][prefix + key])
            require(all(abs(x / expected - 1) <= share for x in ends), f"{key} is not near")
    yield row("seconds", run.cost.wall, [run], at_most=600)
    yield row("CPU time over solve_ivp", run.cost.cpu / scipy_seconds(name), [run])


def allen_cahn(side, steps, t_end=None, flags=""):
    text = (ROOT / "examples/allen_cahn_128.toml").read_text()
    if t_end:
        text = re.sub(r"(?m)^t_end = .*", f"t_end = {t_end}", text)
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "problem.toml")
        file.write_text(text.replace("n = 128", f"n = {side}"))
        return prove(f"solve {file} --method augmented --steps {steps} --tolerance 1e-10 {flags}")


def large_step():
    run = allen_cahn(512, 1, t_end=0.01, flags="--jobs 1")
    yield row("seconds on one core", run.cost.wall, [run])


def scaling():
    small, large, long = allen_cahn(32, 10), allen_cahn(128, 10), allen_cahn(128, 100)
    for label, a, b in (("sides 128 over 32", large, small), ("100 steps over 10", long, large)):
        ratio = (a.cost.cpu / b.cost.cpu) / (a.size / b.size)
        yield row(f"CPU time per byte, {label}", ratio, [a, b], at_most=1.5)


def three_schemes():
    run = prove("study examples/dense.toml --method augmented,midpoint,parallel2 --steps 4,8")
    check_reference(run, "dense", [key for key in run.values if key.endswith("error")])
    yield row("seconds", run.cost.wall, [run], at_most=180)


def ten_schemes(name):
    run = prove(f"study examples/{name}.toml --method {ALL} --steps 4,8 --digits 18")
    check_reference(run, name)
    require(all(b - a <= Fraction("1e-18") for a, b in run.values.values()), "a claim is too wide")
    yield row("seconds", run.cost.wall, [run])


BENCHMARKS = {
    **{name: partial(published, name) for name in PUBLISHED},
    "scaling": scaling,
    "large-step": large_step,
    "three-schemes": three_schemes,
    **{f"ten-{name}": partial(ten_schemes, name) for name in ("dense", "complex")},
}


def main(names):
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print(HEADER)
    for name in names or BENCHMARKS:
        try:
            for cells in BENCHMARKS[name]():
                print("| " + " | ".join([name, *cells]) + " |", flush=True)
        except Failed as error:
            sys.exit(f"{name}: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
