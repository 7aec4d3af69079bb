"""Measure certify against its targets, check the values, and print a Markdown table.

    python tests/benchmarks/run.py [NAME ...] [--repeat N] [--release FOLDER]

Needs the `test` extra; the `heyoka-*` benchmarks also need `pip install --only-binary :all:
heyoka`, and the `release-*` ones need `typer` and a checkout of release 1.0.0 as FOLDER.
A missed target is only marked, since times are noisy. A failed command or a wrong value
gives exit code 1.
"""

import argparse
import hashlib
import json
import sys
import tempfile
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path

from measure import Cost, Failed, measure

ROOT = Path(__file__).resolve().parents[2]
CERTIFY = [sys.executable, "-m", "certify"]
PEER = [sys.executable, str(Path(__file__).with_name("heyoka_peer.py"))]
MB = 10**6
HEADER = """\
| benchmark | measure | result | target | met | wall s | CPU s | peak MB | certificate MB |
| --- | --- | ---: | --- | --- | ---: | ---: | ---: | ---: |"""
LEGEND = """
Best of {}. Two figures in a cell belong to the two sides of a ratio. CPU time includes workers.
Peak memory is the sampled sum of resident sizes over the process tree."""


@dataclass(frozen=True)
class Run:
    cost: Cost
    values: dict
    size: int = 0
    digest: str = ""


def certify(line, *paths, checkout=ROOT):
    text, cost = measure([*CERTIFY, *line.split(), *map(str, paths), "--json"], checkout)
    answer = json.loads(text)
    expected = "unverified" if "--no-verify" in line else "proved"
    require(answer["status"] == expected, f"{line}: the status is {answer['status']}")
    return Run(cost, {name: [*map(Fraction, ends)] for name, ends in answer["quantities"].items()})


def prove(line, out=None):
    with tempfile.TemporaryDirectory() as scratch:
        out = out or Path(scratch, "certificate")
        return with_files(certify(f"{line} --out", out), out)


def with_files(run, folder):
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    require(files, f"{folder} holds no files")
    digest = hashlib.sha256()
    for path in files:
        digest.update(bytes(path.relative_to(folder)) + path.read_bytes())
    return replace(run, size=sum(path.stat().st_size for path in files), digest=digest.hexdigest())


def peer(line):
    text, cost = measure([*PEER, *line.split()], ROOT)
    return Run(cost, json.loads(text))


def best(repeat, *jobs):
    """The fastest run of each job. They take turns, so that a busy spell slows all of them."""
    rounds = [[job() for job in jobs] for _ in range(repeat)]
    return [min(runs, key=lambda run: run.cost.wall) for runs in zip(*rounds, strict=True)]


def require(condition, message):
    if not condition:
        raise Failed(message)


def check_value(run, name, value, slack):
    require(name in run.values, f"{name} is missing")
    low, high = run.values[name]
    require(low - slack <= Fraction(value) <= high + slack, f"{name} misses {value}")


def check_reference(run, problem, names=None):
    text = (ROOT / "tests/data/reference" / f"{problem}.json").read_text()
    reference = json.loads(text)["quantities"]
    for name in names or reference:
        last_place = Fraction(10) ** Decimal(reference[name]).as_tuple().exponent
        check_value(run, name, reference[name], 2 * last_place)


def row(label, result, runs, at_most=None, at_least=None):
    target, met = "", ""
    if at_most is not None:
        target, met = f"<= {at_most}", "yes" if result <= at_most else "NO"
    if at_least is not None:
        target, met = f">= {at_least}", "yes" if result >= at_least else "NO"
    columns = (
        [f"{run.cost.wall:.2f}" for run in runs],
        [f"{run.cost.cpu:.2f}" for run in runs],
        [f"{run.cost.memory / MB:.0f}" for run in runs],
        [f"{run.size / MB:.2f}" for run in runs if run.size],
    )
    return [label, f"{result:.3f}", target, met, *(" / ".join(column) for column in columns)]


def against_peer(line, peer_line, repeat, *, ratio, digits, size=None, reference=None):
    ours, theirs = best(
        repeat, partial(prove, f"{line} --jobs 1 --no-verify"), partial(peer, peer_line)
    )
    for name, value in theirs.values.items():
        check_value(ours, name, value, Fraction(1, 10 ** (digits + 3)))
        low, high = ours.values[name]
        require(high - low <= Fraction(1, 10**digits), f"{name} has fewer than {digits} digits")
    if reference:
        check_reference(ours, reference)
    yield row("proving / heyoka, CPU", ours.cost.cpu / theirs.cost.cpu, [ours, theirs], ratio)
    if size:
        yield row("certificate, MB", ours.size / MB, [ours], size)


def family_against_peer(j, repeat, **targets):
    return against_peer(f"run --j {j}", f"run {j}", repeat, digits=30, **targets)


def prove_and_verify(j, cores, repeat):
    """The best proof and the best verification for each number of cores."""
    with tempfile.TemporaryDirectory() as scratch:
        jobs = []
        for count in cores:
            out = Path(scratch, str(count))
            jobs.append(partial(prove, f"run --j {j} --jobs {count} --no-verify", out))
            jobs.append(partial(certify, f"verify --jobs {count}", out))
        runs = best(repeat, *jobs)
    for run in runs:
        check_reference(run, f"j{j}")
    return runs[::2], runs[1::2]


def verification(j, repeat, ratio):
    [proof], [check] = prove_and_verify(j, [1], repeat)
    yield row("verifying / proving, CPU", check.cost.cpu / proof.cost.cpu, [check, proof], ratio)


def two_cores(repeat):
    proofs, checks = prove_and_verify(8, [1, 2], repeat)
    require(proofs[0].digest == proofs[1].digest, "the certificate depends on --jobs")
    require(checks[0].values == checks[1].values, "the verified bounds depend on --jobs")
    for label, (one, two) in (("proving", proofs), ("verifying", checks)):
        speedup = one.cost.wall / two.cost.wall
        yield row(f"{label}, one core / two, wall", speedup, [one, two], at_least=1.7)


def verified_run(j, repeat, *, seconds, memory, reference=None):
    [run] = best(repeat, partial(prove, f"run --j {j} --jobs 2"))
    if reference:
        check_reference(run, reference)
    else:  # The distance from the limit sqrt(2) / 16 is of the order of h.
        check_value(run, "e12.difference", str(Decimal(2).sqrt() / 16), Fraction(1, 10**25))
    yield row("proved and verified on two cores, s", run.cost.wall, [run], seconds)
    yield row("peak memory, MB", run.cost.memory / MB, [run], memory)


def committed_proofs(repeat):
    [run] = best(repeat, partial(certify, "verify proofs --jobs 2"))
    yield row("verified on two cores, s", run.cost.wall, [with_files(run, ROOT / "proofs")])


def order_one(repeat):
    [run] = best(repeat, partial(prove, "theorem --order-one --jobs 2"))
    check_value(run, "order_one.ratio", str(Decimal(2).sqrt() / 64), 0)
    yield row("proved and verified on two cores, s", run.cost.wall, [run], 120)
    yield row("certificate, MB", run.size / MB, [run], 3)


def order_one_example(repeat):
    yield from study("order_one", "lie,bug", "16", repeat)
    yield from study("order_one", "strang", "16,32", repeat)


def study_scaling(repeat):
    line = "study examples/sylvester.toml --method strang --jobs 1 --steps"
    long, short = best(repeat, partial(prove, f"{line} 160"), partial(prove, f"{line} 16"))
    check_reference(short, "sylvester", ["strang.16.error"])
    second_order = short.values["strang.16.error"][0] / 100
    check_value(long, "strang.160.error", second_order, second_order / 100)
    yield row("160 steps / 16, verified, CPU", long.cost.cpu / short.cost.cpu, [long, short], 15)


def study(problem, methods, steps, repeat, seconds=None):
    line = f"study examples/{problem}.toml --method {methods} --steps {steps} --jobs 2"
    [run] = best(repeat, partial(prove, line))
    names = [f"{method}.{n}.error" for method in methods.split(",") for n in steps.split(",")]
    check_reference(run, problem, names)
    yield row(f"{methods} at {steps}, verified on two cores, s", run.cost.wall, [run], seconds)


def against_release(problem, methods, steps, repeat, *, release, ratio, digits=15):
    with tempfile.TemporaryDirectory() as scratch:
        # `python -m` takes the package from its working directory, so paths must not rest on that.
        file, out = ROOT / "examples" / f"{problem}.toml", Path(scratch, "certificate")
        line = f"study --method {methods} --steps {steps} --digits {digits} --jobs 1"
        ours, theirs = best(
            repeat,
            lambda: with_files(certify(line, file, "--out", out), out),
            lambda: certify(line, file, "--out", Path(scratch, "release"), checkout=release),
        )
        certify("verify --jobs 1", out, checkout=release)
    names = [f"{method}.{n}.error" for method in methods.split(",") for n in steps.split(",")]
    for run in ours, theirs:
        check_reference(run, problem, names)
    for name, (low, high) in ours.values.items():
        require(high - low <= Fraction(1, 10**digits), f"{name} has fewer than {digits} digits")
    yield row(
        "verified, over the release, CPU", ours.cost.cpu / theirs.cost.cpu, [ours, theirs], ratio
    )


def help_page(repeat):
    [run] = best(repeat, lambda: Run(measure([*CERTIFY, "--help"], ROOT)[1], {}))
    yield row("--help, s", run.cost.wall, [run], 0.3)


BENCHMARKS = {
    "help": help_page,
    "heyoka-j3": partial(family_against_peer, 3, ratio=1, size=1, reference="j3"),
    "heyoka-j8": partial(family_against_peer, 8, ratio=0.3, reference="j8"),
    "heyoka-j12": partial(family_against_peer, 12, ratio=0.1, size=8),
    "heyoka-lorenz": partial(
        against_peer,
        "solve examples/lorenz.toml --digits 60",
        "lorenz",
        ratio=25,
        digits=60,
        reference="lorenz",
    ),
    "verify-j3": partial(verification, 3, ratio=1),
    "verify-j8": partial(verification, 8, ratio=0.4),
    "cores-j8": two_cores,
    "run-j3": partial(verified_run, 3, seconds=20, memory=300, reference="j3"),
    "run-j30": partial(verified_run, 30, seconds=600, memory=500),
    "proofs": committed_proofs,
    "order-one": order_one,
    "order-one-example": order_one_example,
    "study-scaling": study_scaling,
    "sylvester": partial(study, "sylvester", "strang,lie,bug", "8,16,32"),
    "allen-cahn": partial(study, "allen_cahn", "strang,lie,bug", "8,16"),
    "rotating": partial(study, "rotating", "strang", "32,64,128", seconds=900),
    "rotating-256": partial(study, "rotating", "strang", "256"),
}
AGAINST_RELEASE = {
    "release-sylvester": partial(
        against_release, "sylvester", "strang,lie,bug", "8,16,32", ratio=0.2
    ),
    "release-allen-cahn": partial(
        against_release, "allen_cahn", "strang,lie,bug", "8,16", ratio=0.2
    ),
    "release-order-one": partial(
        against_release, "order_one", "strang", "16,32", ratio=0.33, digits=12
    ),
}


def main():
    known = [*BENCHMARKS, *AGAINST_RELEASE]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(known)}")
    parser.add_argument("--repeat", type=int, default=1, metavar="N", help="take the best of N")
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="adds the release-* rows")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(known)}")
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    benchmarks = dict(BENCHMARKS)
    if release := arguments.release:
        if not (release / "certify" / "__main__.py").is_file():
            parser.error(f"--release: {release} is not a checkout of certify")
        benchmarks |= {name: partial(f, release=release) for name, f in AGAINST_RELEASE.items()}
    elif AGAINST_RELEASE.keys() & set(arguments.names):
        parser.error("the release-* benchmarks need --release")

    exit_code = 0
    print(HEADER, flush=True)
    for name in arguments.names or benchmarks:
        try:
            for cells in benchmarks[name](arguments.repeat):
                print(f"| {name} | {' | '.join(cells)} |", flush=True)
        except Failed as failure:
            print(f"| {name} | FAILED |{' |' * 7}", flush=True)
            print(f"{name}: {failure}", file=sys.stderr)
            exit_code = 1
    print(LEGEND.format(arguments.repeat))
    return exit_code


if __name__ == "__main__":
    sys.exit(main())
