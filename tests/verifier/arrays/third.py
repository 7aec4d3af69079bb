"""Certificates of format 3 on arrays: the frozen ones, editable, and drafts for doubles."""

import json
from fractions import Fraction

import numpy as np

from certify.verifier.arithmetic.ball import DOUBLE, balls
from certify.verifier.arrays.conclusion import conclude
from certify.verifier.audit import audit, file_name, follow_arrays
from certify.verifier.certificate.decoding import parse
from certify.verifier.certificate.source import MANIFEST, Source
from certify.verifier.step import claim_of, subject
from tests.verifier.forge import frozen

SAMPLES = ("factors", "integers", "stiff", "study", "table")


def packed(document, text=None):
    """A binary file, written from the page on the format."""
    arrays = []

    def set_aside(data):
        arrays.append(data)
        return {"bytes": len(data)}

    own = json.dumps(document, default=set_aside).encode()
    text = text or own
    return b"certify\x03" + len(text).to_bytes(8, "little") + text + b"".join(arrays)


def doubles(values):
    values = np.asarray(values)
    parts = {"real": values.real} | ({"imag": values.imag} if np.iscomplexobj(values) else {})
    return {"shape": [*values.shape]} | {k: x.astype("<f8").tobytes() for k, x in parts.items()}


def entries(array):
    return np.frombuffer(array["real"], "<f8").reshape(array["shape"])


class Certificate:
    """`c["exact-000"]` is that file's document, to be changed in place."""

    def __init__(self, sample=None):
        files = frozen(f"third-{sample}") if sample else {}
        self.documents = {name.rpartition(".")[0]: parse(data) for name, data in files.items()}
        self.parameters = None  # so that `tamper` finds nothing to keep equal

    def __getitem__(self, stem):
        return self.documents[stem]

    def stems(self):
        return [*self.documents]

    @property
    def given(self):
        return self["manifest"]["parameters"]

    def files(self):
        steps = {f"{k}.bin": packed(x) for k, x in self.documents.items() if k != "manifest"}
        return {MANIFEST: json.dumps(self["manifest"]).encode(), **steps}

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in self.files().items():
            (folder / name).write_bytes(data)
        return folder

    def audit(self, folder, arithmetic=None):
        return audit(self.write(folder), arithmetic=arithmetic)

    def on(self, doubles):
        files, found, about = self.files(), {}, subject(self["manifest"])
        source = Source(MANIFEST, frozenset(files), lambda name, _: files[name])
        counts = {track: self["manifest"]["steps"][track] for track in claim_of(about).tracks}
        followed = follow_arrays(source, about, counts, None, None, None, doubles)
        chains = {track: chain for track, (chain, _) in followed.items()}
        with balls(DOUBLE).working():
            return found, *conclude(claim_of(about), chains, found.setdefault)

    def enclosures(self):
        """Whatever the manifest claims. Both arithmetics must agree, and warn alike."""
        found, self.statements, self.warnings = self.on(doubles=True)
        other, statements, warnings = self.on(doubles=False)
        assert (other.keys(), statements, warnings) == (
            found.keys(),
            self.statements,
            self.warnings,
        )
        assert all(a <= other[name][1] and other[name][0] <= b for name, (a, b) in found.items())
        return found

    def middles(self):
        return {name: float(sum(ends) / 2) for name, ends in self.enclosures().items()}


class Draft(Certificate):
    """For doubles, and without claims."""

    def __init__(self, kind, **parameters):
        super().__init__()
        usual = (
            {"not_finite": []}
            if kind == "table"
            else {"methods": [*parameters.get("schemes", ())], "schemes": {}, "steps": []}
        )
        head = {"version": 3, "kind": kind, "parameters": usual | parameters | {"doubles": True}}
        self.documents["manifest"] = head | {"steps": {}, "claims": {}}

    def track(self, name, contents):
        count = self["manifest"]["steps"][name] = len(contents)
        for k, content in enumerate(contents):
            head = {"version": 3, "track": name, "index": k, "bits": DOUBLE}
            head["interval"] = [str(Fraction(i, count)) for i in (k, k + 1)]
            self.documents[file_name(name, k).removesuffix(".json")] = head | content
        return self

    def solution(self, degrees=(1,)):
        return self.track("exact", [{"pieces": [{"degrees": [*degrees], "until": "1", "tube": 0}]}])
