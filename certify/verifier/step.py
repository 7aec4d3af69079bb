"""The check of one step's file, which needs no other file."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from json import loads

from .certificate.decoding import (
    Json,
    canonical,
    count_values,
    digest,
    fraction,
    integer,
    models,
    modest,
    parse,
    record,
    sequence,
    shown,
)
from .chains.claim import Claim, Facts, Position
from .chains.inclusion import Mixing, Piece, State, Witnesses, contain, link, symbols_in
from .paper.all_j import AllJ
from .paper.one_j import OneJ
from .paper.order_one import OrderOne
from .problems.taylor_study import Solve, Study
from .refusal import MAX_BITS, MAX_FILE_BITS, MAX_STEPS, expect, place, require

# By format version and kind.
KINDS: dict[tuple[int, str], Callable[[Json], Claim]] = {
    (1, "run"): OneJ,
    (1, "theorem"): AllJ,
    (1, "solve"): Solve,
    (1, "study"): Study,
    (2, "order-one"): OrderOne,
}
_KEYS = "version kind parameters track index interval bits start substeps end"


def subject(document: dict[str, Json]) -> str:
    """What a file is about. All files of a certificate must agree on it."""
    return canonical(modest([document.get("version", 1), document["kind"], document["parameters"]]))


@lru_cache(maxsize=4)
def claim_of(subject: str) -> Claim:
    version, kind, parameters = loads(subject)
    known = isinstance(kind, str) and (version, kind) in KINDS
    expect(known, f"the kind {shown(kind)} is unknown in format version {version}")
    return KINDS[version, kind](parameters)


@dataclass(frozen=True)
class Step:
    """Every point of `start` is taken into `end`, and `facts` hold on the way."""

    subject: str
    at: Position
    start: State
    mixing: Mixing | None
    end: State
    facts: Facts
    paths: dict[str, list[Piece]]
    digest: str


def _position(document: dict[str, Json], claim: Claim) -> Position:
    track, index = document["track"], integer(document["index"], "index", 0, MAX_STEPS)
    require(isinstance(track, str) and track in claim.tracks, f"there is no track {shown(track)}")
    ends = [fraction(x, "interval") for x in sequence(document["interval"], "interval", 2)]
    require(len(ends) == 2 and ends[0] < ends[1] <= 1, "its interval is not a part of [0, 1]")
    if steps := claim.tracks[track]:
        expected = [Fraction(index, steps), Fraction(index + 1, steps)]
        require(ends == expected, f"its interval is not that of step {index} of {steps}")
    return Position(track, index, *ends)


def check_step(name: str, data: bytes, about: str | None = None, keep: bool = False) -> Step:
    """Check the file `name`, which must have the subject `about`. `keep` retains the tubes."""
    with place(name):
        document = record(parse(data), "the step", _KEYS, "mixing")
        own = subject(document)
        require(about in (None, own), "its kind or parameters differ from the manifest's")
        claim = claim_of(own)
        at = _position(document, claim)
        bits = integer(document["bits"], "bits", 32, MAX_BITS)
        expect(count_values(data) * bits <= MAX_FILE_BITS, "values times bits pass the limit")
        start, end = models(document["start"], "start", bits), models(document["end"], "end", bits)
        mixing = Mixing.read(document["mixing"]) if "mixing" in document else None
        initial = claim.initial(at.track, bits)
        require(len(start) == len(initial), f"start does not have {len(initial)} components")

        facts, witnesses = Facts(), Witnesses(document["substeps"], bits, symbols_in(start))
        arrival = claim.advance(at, start, witnesses, facts)
        witnesses.finish()
        contain(arrival, end, "the result is not inside the stated end")
        if at.index == 0 or at.start == 0:
            require(at.index == at.start, "it begins at the wrong time")
            link(initial, start, mixing, "its start does not hold the exact initial value")
        facts.keep("end", end)
        paths = witnesses.paths if keep else {}
        return Step(own, at, start, mixing, end, facts, paths, digest(document))
