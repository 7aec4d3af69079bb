"""The JSON of format version 1, which `docs/format.md` describes."""

import json
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil, floor
from typing import Any

from certify.search.taylor.models.balls import Interval
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.integrator import TubePiece
from certify.search.taylor.models.lohner import Mixing

VERSION = 1
VERIFIER_GUARD = 12  # bits by which the verifier's grid is finer than our precision
Json = dict[str, Any]
Claims = dict[str, tuple[str, str]]


def _hex(numbers: list[int]) -> list[str]:
    return [format(n, "x") for n in numbers]


def models(values: list[Dyadic]) -> list[Json]:
    return [
        {"scale": x.scale, "centre": _hex(x.centre), "radius": format(x.radius, "x")}
        | ({"slopes": [_hex(p) for p in x.slopes]} if x.slopes else {})
        for x in values
    ]


@dataclass
class StepRecord:
    """The witnesses of one step, collected while it is proved."""

    interval: Interval
    precision: int
    start: list[Dyadic]
    mixing: Mixing | None = None
    substeps: dict[str, Json] = field(default_factory=dict)
    end: list[Dyadic] = field(default_factory=list)

    def add(self, name: str, pieces: list[TubePiece]) -> None:
        written = [
            {"until": str(p.until), "order": p.tube.order, "tube": models(p.tube.models)}
            for p in pieces
        ]
        self.substeps[name] = {"name": name, "pieces": written}

    def document(self, subject: Json, track: str, index: int) -> Json:
        document = {"version": VERSION, **subject, "track": track, "index": index}
        document["interval"] = [str(time) for time in self.interval]
        document["bits"] = self.precision + VERIFIER_GUARD
        if self.mixing:
            rows = [_hex(row) for row in self.mixing.rows]
            document["mixing"] = {"scale": self.mixing.scale, "rows": rows}
        document["start"] = models(self.start)
        return document | {"substeps": list(self.substeps.values()), "end": models(self.end)}


def step_bytes(document: Json) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode() + b"\n"


def manifest_bytes(subject: Json, steps: dict[str, int], claims: Claims) -> bytes:
    manifest = {"version": VERSION, **subject, "steps": steps, "claims": claims}
    return json.dumps(manifest, indent=1).encode() + b"\n"


def decimal(units: int, places: int) -> str:
    """units * 10^-places, exactly."""
    digits = str(abs(units)).rjust(places + 1, "0")
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def claim(bounds: Interval, places: int, nonnegative: bool = False) -> tuple[str, str]:
    """Decimal bounds, rounded outward and with room for the verifier's own enclosure."""
    lower, upper = bounds
    room = (upper - lower) / 256 + Fraction(1, 10**places)
    low, high = floor((lower - room) * 10**places), ceil((upper + room) * 10**places)
    return decimal(max(low, 0) if nonnegative else low, places), decimal(high, places)
