"""The kinds of certificates, the check of one step's file, and the links between steps."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from json import loads

from .arrays.setting import Setting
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
from .chains.claim import Claim, Confirm, Facts, Position
from .chains.inclusion import ImagePiece, Mixing, State, Witnesses, contain, link, symbols_in
from .paper.all_j import AllJ
from .paper.one_j import OneJ
from .paper.order_one import OrderOne
from .problems.taylor_study import Solve, Study
from .problems.third_format import OnModels
from .refusal import MAX_BITS, MAX_FILE_BITS, MAX_STEPS, Refusal, expect, place, require


def _in_format_three(kind: str, parameters: Json) -> Claim | Setting:
    if isinstance(parameters, dict) and "models" in parameters:
        return OnModels(kind, parameters)
    return Setting(kind, parameters, 3)


# By format version and kind.
KINDS: dict[tuple[int, str], Callable[[Json], Claim | Setting]] = {
    (1, "run"): OneJ,
    (1, "theorem"): AllJ,
    (1, "solve"): Solve,
    (1, "study"): Study,
    (2, "order-one"): OrderOne,
    (2, "solve"): partial(Setting, "solve"),
    (2, "study"): partial(Setting, "study"),
    **{(3, kind): partial(_in_format_three, kind) for kind in ("solve", "study", "table")},
}
_KEYS = "version kind parameters track index interval bits start substeps end"


def subject(document: dict[str, Json]) -> str:
    """What a file is about. All files of a certificate must agree on it."""
    version = document.get("version", 1)
    return canonical(modest([version, document["kind"], document["parameters"]], version))


@lru_cache(maxsize=4)
def claim_of(subject: str) -> Claim | Setting:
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
    paths: dict[str, list[ImagePiece]]
    digest: str


def position(document: dict[str, Json], claim: Claim | Setting) -> Position:
    track, index = document.get("track"), integer(document.get("index"), "index", 0, MAX_STEPS)
    require(isinstance(track, str) and track in claim.tracks, f"there is no track {shown(track)}")
    track = str(track)
    ends = [fraction(x, "interval") for x in sequence(document.get("interval"), "interval", 2)]
    require(len(ends) == 2 and ends[0] < ends[1] <= 1, "its interval is not a part of [0, 1]")
    if steps := claim.tracks[track]:
        expected = [Fraction(index, steps), Fraction(index + 1, steps)]
        require(ends == expected, f"its interval is not that of step {index} of {steps}")
    return Position(track, index, *ends)


@lru_cache(maxsize=4)
def _dimension(claim: Claim, track: str, bits: int) -> int:
    return len(claim.initial(track, bits))


def check_step(name: str, data: bytes, about: str | None = None, keep: bool = False) -> Step:
    """Check the file `name`, which must have the subject `about`. `keep` retains the tubes."""
    with place(name):
        document = record(parse(data), "the step", _KEYS, "mixing")
        own = subject(document)
        require(about in (None, own), "its kind or parameters differ from the manifest's")
        if isinstance(claim := claim_of(own), Setting):
            raise Refusal("error", "it is not a step of this format version")
        at = position(document, claim)
        bits = integer(document["bits"], "bits", 32, MAX_BITS)
        expect(count_values(data) * bits <= MAX_FILE_BITS, "values times bits pass the limit")
        start, end = models(document["start"], "start", bits), models(document["end"], "end", bits)
        mixing = Mixing.read(document["mixing"]) if "mixing" in document else None
        size = _dimension(claim, at.track, -(-bits // 256) * 256)  # many steps share it
        require(len(start) == size, f"start does not have {size} components")

        facts, witnesses = Facts(), Witnesses(document["substeps"], bits, symbols_in(start))
        arrival = claim.advance(at, start, witnesses, facts)
        witnesses.finish()
        contain(arrival, end, "the result is not inside the stated end")
        if at.index == 0 or at.start == 0:
            require(at.index == at.start, "it begins at the wrong time")
            initial = claim.initial(at.track, bits)
            link(initial, start, mixing, "its start does not hold the exact initial value")
        facts.keep("end", end)
        paths = witnesses.paths if keep else {}
        return Step(own, at, start, mixing, end, facts, paths, digest(document))


class Chain:
    """What the steps of one track establish together."""

    def __init__(self) -> None:
        self.facts = Facts()
        self._end: State | None = None

    def add(self, step: Step) -> None:
        if self._end is not None:
            fault = "its start does not hold the end of the step before"
            link(self._end, step.start, step.mixing, fault)
        self.facts.merge(step.facts)
        self._end = step.end


def conclude_on_models(claim: Claim, chains: dict[str, Chain], confirm: Confirm) -> list[str]:
    facts = {track: chain.facts for track, chain in chains.items()}
    bits = max(x.bits for track in facts.values() for xs in track.values.values() for x in xs)
    for track in facts.values():
        track.values = {name: [x.at_bits(bits) for x in xs] for name, xs in track.values.items()}
    return claim.conclude(facts, bits, confirm)
