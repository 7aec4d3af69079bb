"""Measure runs of schemes on whole arrays, check the values, and print a Markdown table.

    python tests/benchmarks/arrays.py [NAME ...] [--release FOLDER]

Needs the `test` extra. With FOLDER, a checkout of release 1.1.0, the published problems are also
measured there. A failed command or a wrong value gives exit code 1.
"""

import json
import re
import sys
import tempfile
from fractions import Fraction
from functools import partial
from pathlib import Path

from measure import Failed
from run import HEADER, ROOT, certify, check_reference, prove, require, row

ALL = "strang,lie,bug,augmented,midpoint,parallel,parallel2,prk2,rk-bug2,strang-rk4"
# The command, and the share by which an error may differ from that of another code.
PUBLISHED = {
    "schroedinger_100": ("study {} --method bug,midpoint,parallel2 --steps 5,10", 0.01),
    "allen_cahn_128": ("solve {} --method augmented --steps 20", 0.01),
    "nls_100": ("solve {} --method strang --steps 25", 0.01),
    "lyapunov_128": ("study {} --method bug,augmented --steps 5,10 --digits 9", 0.2),
}


def published(name, release=None):
    line, share = PUBLISHED[name]
    line = f"{line.format(f'examples/{name}.toml')} --tolerance 1e-10 --jobs 1"
    run = prove(line)
    check_reference(run, f"published/{name}", ["exact.norm"])
    text = (ROOT / "tests/data/reference/published" / f"{name}.json").read_text()
    words = line.split()
    prefix = f"{words[3]}.{words[5]}." * (words[0] == "solve")
    for key, ends in run.values.items():
        if key.split(".")[-1] == "error" and not key.startswith("best"):
            expected = Fraction(json.loads(text)["quantities"][prefix + key])
            require(all(abs(x / expected - 1) <= share for x in ends), f"{key} is not near")
    yield row("CPU seconds", run.cost.cpu, [run])
    if release:
        with tempfile.TemporaryDirectory() as scratch:
            old = certify(f"{line} --out", Path(scratch, "certificate"), checkout=release)
        yield row("CPU time over 1.1.0", run.cost.cpu / old.cost.cpu, [run, old], at_most=0.25)


def three_schemes():
    run = prove("study examples/dense.toml --method augmented,midpoint,parallel2 --steps 4,8")
    check_reference(
        run, "dense", [key for key in run.values if re.fullmatch(r"(?!best).*\.error", key)]
    )
    yield row("seconds", run.cost.wall, [run], at_most=180)


def ten_schemes(name):
    run = prove(f"study examples/{name}.toml --method {ALL} --steps 4,8 --digits 18")
    check_reference(run, name)
    require(all(b - a <= Fraction("1e-18") for a, b in run.values.values()), "a claim is too wide")
    yield row("seconds", run.cost.wall, [run])


BENCHMARKS = {
    **{name: partial(published, name) for name in PUBLISHED},
    "three-schemes": three_schemes,
    **{f"ten-{name}": partial(ten_schemes, name) for name in ("dense", "complex")},
}


def main(names):
    if "--release" in names[:-1]:
        at = names.index("--release")
        BENCHMARKS.update({name: partial(published, name, names[at + 1]) for name in PUBLISHED})
        del names[at : at + 2]
    measure_all(BENCHMARKS, names)


def measure_all(benchmarks, names):
    if unknown := set(names) - benchmarks.keys():
        sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(benchmarks)}")
    print(HEADER)
    for name in names or benchmarks:
        try:
            for cells in benchmarks[name]():
                print("| " + " | ".join([name, *cells]) + " |", flush=True)
        except Failed as error:
            sys.exit(f"{name}: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
