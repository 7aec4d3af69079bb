"""Results with the figures of the frozen certificates, without the cost of verifying them."""

import json
import zipfile
from dataclasses import replace

from certify import Bounds
from certify.checking import unverified
from tests.cli.running import FROZEN

KINDS = ["run", "theorem", "solve", "study"]
HOSTILE = (
    "=1+1;@x [bold]\x1b[2J\u202e\n</title><script>alert(1)</script> \\input{x} $^_%#&~` "
    "Schrödinger ß λ Ω ç 波 🙂 " + "w" * 300
)


def frozen(kind, **quantities):
    with zipfile.ZipFile(FROZEN / f"{kind}.zip") as archive:
        name = next(name for name in archive.namelist() if name.endswith("manifest.json"))
        manifest = json.loads(archive.read(name))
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
