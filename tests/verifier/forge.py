"""Honest certificates as editable documents, and the verifier's answer on what is made of them."""

import json
import re
import zipfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

from certify.verifier.audit import audit
from certify.verifier.refusal import Refusal
from certify.verifier.step import check_step

FROZEN = Path(__file__).parents[1] / "data" / "frozen"
PROOFS = Path(__file__).parents[2] / "proofs"
ORDER_ONE = PROOFS / "order-one" / "certificate"  # the frozen sample of its kind


@cache
def frozen(kind):
    if kind == "order-one":
        return {path.name: path.read_bytes() for path in sorted(ORDER_ONE.glob("*.json"))}
    with zipfile.ZipFile(FROZEN / f"{kind}.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def encoded(document):
    return document if isinstance(document, bytes) else json.dumps(document).encode()


class Certificate:
    """`c["plus-000"]` is that file's document, to be changed in place."""

    def __init__(self, kind):
        self.files = dict(frozen(kind))
        self.parameters = json.loads(self.files["manifest.json"])["parameters"]  # the honest ones

    def __getitem__(self, stem):
        name = f"{stem}.json"
        if isinstance(self.files[name], bytes):
            self.files[name] = json.loads(self.files[name])
        return self.files[name]

    def __setitem__(self, stem, document):
        self.files[f"{stem}.json"] = document

    def __delitem__(self, stem):
        del self.files[f"{stem}.json"]

    def stems(self):
        return [name.removesuffix(".json") for name in self.files]

    def set_parameters(self, **values):
        for stem in self.stems():
            self[stem]["parameters"].update(values)

    def edit_problem(self, old, new):
        text = self["manifest"]["parameters"]["problem"]
        assert old in text
        self.set_parameters(problem=text.replace(old, new))

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, document in self.files.items():
            (folder / name).write_bytes(encoded(document))
        return folder

    def audit(self, folder, executor=None):
        return audit(self.write(folder), executor)

    def check(self, stem):
        return check_step(f"{stem}.json", encoded(self.files[f"{stem}.json"]))


remembered = cache(check_step)  # checks each distinct file once, however many certificates hold it


@contextmanager
def refused(status, message):
    """`message` is a part of the refusal's, in which ... stands for any text."""
    pattern = ".*".join(map(re.escape, message.split("...")))
    with pytest.raises(Refusal, match=pattern) as caught:
        yield
    assert caught.value.status == status


def tube(step, substep=0):
    return step["substeps"][substep]["pieces"][0]["tube"]


def nudge(model, degree=0):
    """Move one coefficient by a few radii."""
    moved = int(model["centre"][degree], 16) + 4 * int(model["radius"], 16) + 4
    model["centre"][degree] = f"{moved:x}"


def scale_radius(model, shift):
    radius = int(model["radius"], 16)
    model["radius"] = f"{radius << shift if shift > 0 else radius >> -shift:x}"
