"""What a certificate's files say, as far as they can be read. At most one step is checked."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from math import ceil, floor
from pathlib import Path
from typing import Any

from certify.checking import translated
from certify.overview.numbers import fixed, significant
from certify.verifier.arrays.setting import COMPARE, FLOOR, Setting
from certify.verifier.audit import (
    afford_lone,
    check_on_arrays,
    file_name,
    first_file,
    is_binary,
    on_doubles,
    step_files,
)
from certify.verifier.budget.estimate import within_budget
from certify.verifier.certificate.decoding import (
    Json,
    count_values,
    decimal,
    fraction,
    integer,
    models,
    parse,
    record,
    sequence,
    shown,
)
from certify.verifier.certificate.source import MANIFEST, Source, opened
from certify.verifier.chains.claim import Claim
from certify.verifier.chains.inclusion import ImagePiece, State
from certify.verifier.paper.block import margin
from certify.verifier.refusal import (
    MAX_ARRAY_STEP_BYTES,
    MAX_BITS,
    MAX_DEGREE,
    MAX_FILE_BITS,
    MAX_PIECES,
    MAX_STEPS,
    Refusal,
    expect,
    place,
)
from certify.verifier.step import Step, check_step, claim_of, subject

Found = dict[str, Any]


@contextmanager
def _noting(faults: list[str]) -> Iterator[None]:
    """A fault ends the block, but not the inspection."""
    try:
        yield
    except Refusal as refusal:
        faults.append(refusal.message)


def _table(document: Json, key: str) -> dict[str, Json]:
    expect(isinstance(document.get(key), dict), f"{key} is missing or is not an object")
    return dict(document[key])


def _read_subject(document: Json, found: Found) -> Claim | Setting | None:
    with _noting(found["faults"]):
        expect({"kind", "parameters"} <= document.keys(), "its kind or parameters are missing")
        claim = claim_of(subject(document))
        found["parameters"], found["kind"] = claim.describe(), document["kind"]
        return claim
    return None


def _read_manifest(manifest: Json, source: Source, binary: bool, found: Found) -> None:
    with _noting(found["faults"]):
        listed: set[str] = set()
        for track, count in _table(manifest, "steps").items():
            found["tracks"][track] = integer(count, "steps", 0, MAX_STEPS - len(listed))
            listed.update(file_name(track, index, binary) for index in range(count))
        present = step_files(source, binary)
        for names, fault in ((listed - present, "missing"), (present - listed, "not listed")):
            if names:
                found["faults"].append(f"the steps {shown(sorted(names))} are {fault}")
    with _noting(found["faults"]):
        for name, ends in _table(manifest, "claims").items():
            values = [decimal(end, name) for end in sequence(ends, name, 2)]
            expect(len(values) == 2, f"the claim {shown(name)} does not have two ends")
            found["quantities"][name] = ends


def _step_file(choice: str, source: Source, binary: bool) -> str:
    name = Path(choice).name
    if match := re.fullmatch(r"(.+)-([0-9]{1,9})(\.json|\.bin)?", name):
        name = file_name(match[1], int(match[2]), binary)
    steps = sorted(step_files(source, binary))
    example = f", such as --step {Path(steps[0]).stem}" if steps else ""
    expect(name in steps, f"there is no step {shown(choice)}; give TRACK-INDEX{example}")
    return name


def _radius(state: State) -> str:
    """The largest radius, without the part that is carried by symbols."""
    radii = [Fraction(x.radius, 1 << x.bits) for x in state]
    return significant(max(radii, default=Fraction()), 2, ceil)


def _piece(piece: ImagePiece) -> Found:
    return {
        "interval": [str(piece.start), str(piece.end)],
        "order": piece.tube[0].order,
        "radius": _radius(piece.tube),
        "room": fixed(piece.room, 3, floor),
    }


def _margin(step: Step, kind: str, name: str) -> str | None:
    if kind in ("run", "theorem", "order-one") and name != "flow":
        value = margin(name, step.paths[name])
    elif f"sigma_min.{name}" in step.facts.minima:
        value = step.facts.minima[f"sigma_min.{name}"]
    else:
        return None
    return significant(value.interval()[0], 8, floor)


def _checked(step: Step, kind: str) -> Found:
    return {
        "checked": True,
        "interval": [str(step.at.start), str(step.at.end)],
        "radii": [_radius(step.start), _radius(step.end)],
        "substeps": [
            {"name": name, "margin": _margin(step, kind, name), "pieces": [*map(_piece, path)]}
            for name, path in step.paths.items()
        ],
    }


def _stated_piece(piece: Json, bits: int) -> Found:
    fields = record(piece, "a piece", "until order tube")
    order = integer(fields["order"], "order", 1, MAX_DEGREE)
    radius = _radius(models(fields["tube"], "tube", bits, order))
    return {"interval": None, "order": order, "radius": radius, "room": None}


def _stated(data: bytes) -> Found:
    """What can be read of a step that fails its check."""
    found: Found = {"checked": False, "interval": None, "radii": None, "substeps": []}
    with suppress(Refusal):
        document = parse(data)
        bits = integer(document.get("bits"), "bits", 32, MAX_BITS)
        expect(count_values(data) * bits <= MAX_FILE_BITS, "too large to read")
        ends = sequence(document.get("interval"), "interval", 2)
        found["interval"] = [str(fraction(end, "interval")) for end in ends]
        found["radii"] = [_radius(models(document.get(key), key, bits)) for key in ("start", "end")]
        for entry in sequence(document.get("substeps"), "substeps", 64):
            substep = record(entry, "a substep", "name pieces", "singular_vectors")
            pieces = [_stated_piece(p, bits) for p in sequence(substep["pieces"], "", MAX_PIECES)]
            name = str(substep["name"])[:20]
            found["substeps"].append({"name": name, "margin": None, "pieces": pieces})
    return found


def _degrees(piece: Json) -> list[int]:
    """Of the polynomials of a piece that has been checked."""
    if "degrees" in piece:
        return list(piece["degrees"])
    recorded = piece["coefficients"]
    return [(recorded["shape"][0] if "shape" in recorded else len(recorded["real"])) - 1]


def _calls(document: Json) -> list[Json]:
    """What a checked step holds, in the form of a run's calls."""
    if "calls" in document:
        return list(document["calls"])
    if other := {COMPARE: "given array", FLOOR: "SVD"}.get(document["track"]):
        return [{"call": other}] * (document["version"] >= 3)
    flow = "flow in factors" if "bases" in document else "flow"
    return [{"call": flow, "segments": [document.get("pieces") or [document["piece"]]]}]


def _read_array_step(name: str, source: Source, about: str, budget: bool, found: Found) -> None:
    with place(name):
        data = source.read(name, MAX_ARRAY_STEP_BYTES)
    doubles = on_doubles(claim_of(about), None)
    if budget:
        within_budget(claim_of(about), [name], lambda _: data, doubles)
    step: Found = {"file": name, "checked": False, "interval": None, "radii": None, "substeps": []}
    found["step"] = step
    try:
        at = check_on_arrays(name, data, about, doubles).at
    except Refusal as refusal:
        found |= {"status": refusal.status, "message": refusal.message, "quantities": {}}
        return
    if name != (own := file_name(at.track, at.index, name.endswith(".bin"))):
        found["faults"].append(f"{name} holds the step {own}")
    step |= {"checked": True, "interval": [str(at.start), str(at.end)], "calls": []}
    for call in _calls(parse(data)):
        pieces = (piece for segment in call.get("segments", []) for piece in segment)
        degrees = [degree for piece in pieces for degree in _degrees(piece)]
        step["calls"].append({"call": call["call"], "degrees": degrees})


def _read_step(name: str, source: Source, first: Json, budget: bool, found: Found) -> None:
    with place(name):
        data = source.read(name)
    if budget:
        afford_lone(name, data)
    try:
        step = check_step(name, data, subject(first) if found["kind"] else None, keep=True)
        details = _checked(step, parse(data)["kind"])
    except Refusal as refusal:
        found |= {"status": refusal.status, "message": refusal.message, "quantities": {}}
        details = _stated(data)
    else:
        if name != (own := file_name(step.at.track, step.at.index)):
            found["faults"].append(f"{name} holds the step {own}")
    found["step"] = {"file": name, **details}


def look_inside(path: Path, step: str | None, budget: bool = True) -> Found:
    """The JSON answer of `inspect`. Raises only if there is nothing to show."""
    found: Found = {
        "status": "unverified",
        "kind": None,
        "parameters": {},
        "tracks": {},
        "quantities": {},
        "faults": [],
    }
    with translated(), place(str(path)), opened(path) as source:
        with place(source.first):
            first = first_file(source)[1]
        claim = _read_subject(first, found)
        binary = is_binary(claim) if claim else any(x.endswith(".bin") for x in source.names)
        lone = source.first != MANIFEST and "track" in first
        if not lone:
            _read_manifest(first, source, binary, found)
        if step is not None or lone:
            name = source.first if step is None else _step_file(step, source, binary)
            if isinstance(claim, Setting):
                _read_array_step(name, source, subject(first), budget, found)
            else:
                _read_step(name, source, first, budget, found)
    return found
