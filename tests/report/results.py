"""Results with the figures of the frozen certificates, without the cost of verifying them."""

import json
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from math import log

from certify import Bounds
from certify.checking import unverified
from tests.verifier import forge

KINDS = ["run", "theorem", "order-one", "solve", "study"]
HOSTILE = (
    "=1+1;@x [bold]\x1b[2J\u202e\n</title><script>alert(1)</script> \\input{x} $^_%#&~` "
    "Schrödinger ß λ Ω ç 波 🙂 " + "w" * 300
)


def frozen(kind, **quantities):
    manifest = json.loads(forge.frozen(kind)["manifest.json"])
    result = unverified(manifest, manifest["claims"], sum(manifest["steps"].values()))
    changed = {**result.quantities, **{name: Bounds(ends) for name, ends in quantities.items()}}
    return replace(result, status="proved", digest="0123456789abcdef" * 4, quantities=changed)


def named(name):
    result = frozen("study")
    problem = result.parameters["problem"] | {"name": name}
    return replace(result, parameters={**result.parameters, "problem": problem})


def long_run():
    """With the most digits that `run` gives."""
    return frozen("run", **{"e12.minus": ("-0.0" + "4381" * 50, "-0.0" + "4380" * 50)})


def near(value, share="1e-6"):
    ends = (Decimal(value) * (1 + sign * Decimal(share)) for sign in (-1, 1))
    return tuple(f"{end:f}" for end in sorted(ends))


def table(errors, floor="2e-5", **changes):
    """A result of the kind `table`, from errors by name and steps. None is a run that blew up."""
    runs = {name: [n for n, e in of.items() if e] for name, of in errors.items()}
    failed = {name: [n for n, e in of.items() if not e] for name, of in errors.items()}
    found = {"exact.norm": near(4), **({"best.2.error": near(floor)} if floor else {})}
    for name, steps in runs.items():
        for n in steps:
            found[f"{name}.{n}.error"] = near(errors[name][n])
            found[f"{name}.{n}.relative_error"] = near(Decimal(errors[name][n]) / 4)
        for n, m in pairwise(steps):
            order = log(float(errors[name][n]) / float(errors[name][m]), m / n)
            found[f"{name}.{n}-{m}.order"] = near(str(order))
    parameters = {
        "problem": frozen("study").parameters["problem"],
        "format": 3,
        "methods": [*errors],
        "steps": sorted({n for of in errors.values() for n in of}),
        "runs": runs,
        "not_finite": {name: steps for name, steps in failed.items() if steps},
    }
    quantities = {name: Bounds(ends) for name, ends in found.items()}
    return replace(
        frozen("study"), kind="table", parameters=parameters, quantities=quantities, **changes
    )


ERRORS = {
    "mine v1.2": {10: "1.2612e-2", 20: "3.153e-3", 40: None, 80: "1.97e-4", 160: "5.3e-5"},
    "bug": {10: "0.11", 20: "0.055", 40: "0.0275"},
}
