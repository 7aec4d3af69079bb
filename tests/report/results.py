"""Results with the figures of the frozen certificates, without the cost of verifying them."""

import json
from dataclasses import replace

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
