"""Witnesses and small certificates of format 2, written without the search."""

import json
from base64 import b64decode, b64encode
from fractions import Fraction

import numpy as np
from numpy.polynomial import Chebyshev

from certify.verifier.arrays.conclusion import conclude
from certify.verifier.audit import file_name, follow_arrays
from certify.verifier.certificate.source import MANIFEST, Source
from certify.verifier.language.problem import Problem
from certify.verifier.step import claim_of, subject
from tests.verifier.balls import MP, array
from tests.verifier.forge import encoded

BITS = 128


def stated(values, is_complex=None, radius=0):
    """A matrix as a file has it. Doubles of similar sizes stay exact."""
    values = np.atleast_2d(array(values))
    if is_complex is None:
        is_complex = any(isinstance(z, MP.mpc) for z in values.flat)
    exponent = int(MP.mag(max(radius, *map(abs, values.flat)) or 1)) - 112
    matrix = {"columns": values.shape[1], "exponent": exponent}
    for key, part in [("real", MP.re), ("imag", MP.im)][: 1 + is_complex]:
        rows = ([int(MP.ldexp(part(z), -exponent)) for z in row] for row in values)
        texts = (b64encode(b"".join(x.to_bytes(15, signed=True) for x in row)) for row in rows)
        matrix[key] = [text.decode() for text in texts]
    return matrix | ({"radius": f"{int(MP.ldexp(radius, -exponent)):x}"} if radius else {})


def doubles(matrix):
    """The centre of a stated matrix."""

    def row(text):
        data = b64decode(text)
        width = len(data) // matrix["columns"]
        lanes = (data[i : i + width] for i in range(0, len(data), width))
        return [int.from_bytes(x, signed=True) * 2.0 ** matrix["exponent"] for x in lanes]

    real = np.array([*map(row, matrix["real"])])
    return real + 1j * np.array([*map(row, matrix["imag"])]) if "imag" in matrix else real


def written(values):
    """An array of doubles, as a user's file gives it."""
    parts = {"real": values.real} | ({"imag": values.imag} if np.iscomplexobj(values) else {})
    texts = {key: b64encode(x.astype("<f8").tobytes()).decode() for key, x in parts.items()}
    return {"shape": [*values.shape], **texts}


def coefficients(path, a, b, terms):
    """Of the polynomial that interpolates `path` from the time a to b."""
    s = np.cos(np.pi * (np.arange(terms) + 0.5) / terms)
    values = np.array([np.ravel(path((a + b) / 2 + (b - a) / 2 * x)) for x in s])
    return np.linalg.solve(np.array([Chebyshev.basis(k)(s) for k in range(terms)]).T, values)


def piece(c, ellipse=4, level=-40, **more):
    return {"coefficients": stated(c), "ellipse": ellipse, "level": level, **more}


def text(field="0 * X", x="1", t_end=1, top="", initial=""):
    return f'{top}\nt_end = "{t_end}"\nfield = "{field}"\n[initial]\nX = "{x}"\n{initial}'


def equation(*arguments, **options):
    return Problem(text(*arguments, **options)).at(None)


def concluded(files):
    """What the verifier finds for each quantity, whatever the manifest claims, and its words."""
    manifest, found = json.loads(encoded(files[MANIFEST])), {}
    about = subject(manifest)
    source = Source(MANIFEST, frozenset(files), lambda name, _: encoded(files[name]))
    counts = {track: manifest["steps"][track] for track in claim_of(about).tracks}
    followed = follow_arrays(source, about, counts, None, None, None)
    chains = {track: chain for track, (chain, _) in followed.items()}
    return found, conclude(claim_of(about), chains, found.setdefault)


class Draft:
    """A certificate without claims."""

    def __init__(self, problem, kind="solve", schemes=(), steps=(), **more):
        schemes = dict(schemes)
        parameters = {"problem": problem, "methods": [*schemes], "schemes": schemes}
        parameters |= {"steps": [*steps], **more}
        self.subject = {"version": 2, "kind": kind, "parameters": parameters}
        self.documents, self.counts = {}, {}

    def track(self, name, contents, cuts=None):
        """Its steps are equal, unless `cuts` says where they meet."""
        count = self.counts[name] = len(contents)
        ends = [0, *(cuts or (Fraction(k, count) for k in range(1, count))), 1]
        for k, content in enumerate(contents):
            head = {"version": 2, "track": name, "index": k, "bits": BITS}
            head["interval"] = [*map(str, ends[k : k + 2])]
            self.documents[file_name(name, k)] = head | content
        return self

    def solution(self, *pieces, cuts=None, name="exact"):
        return self.track(name, [{"piece": {"tube": -4} | x} for x in pieces], cuts)

    def files(self):
        manifest = self.subject | {"steps": self.counts, "claims": {}}
        return {MANIFEST: manifest, **self.documents}

    def enclosures(self):
        found, (self.statements, self.warnings) = concluded(self.files())
        return found
