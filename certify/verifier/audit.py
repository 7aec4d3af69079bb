"""The audit of a whole certificate: every step, every link between steps, and the claims."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from .arithmetic.decimals import in_brackets
from .arithmetic.model import Interval, Model
from .certificate.decoding import (
    Json,
    decimal,
    digest,
    integer,
    modest,
    parse,
    record,
    sequence,
    shown,
)
from .certificate.source import MANIFEST, Source, opened
from .chains.claim import Claim, Facts
from .chains.inclusion import link
from .refusal import MAX_STEPS, Refusal, expect, place, require
from .step import Step, check_step, claim_of, subject

STEP_FILE = re.compile(r"[a-z][a-z0-9-]*-[0-9]{3,}\.json")
_WINDOW = 8  # steps in flight, so that memory does not grow with their number
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Audit:
    """What the verifier has confirmed. Each quantity is a lower and an upper bound."""

    kind: str
    parameters: dict[str, Json]
    statements: list[str]
    quantities: dict[str, tuple[str, str]]
    digest: str
    steps: int
    conditional: bool = False


def file_name(track: str, index: int) -> str:
    return f"{track}-{index:03}.json"


def _counts(value: Json, claim: Claim, source: Source) -> dict[str, int]:
    """The number of steps in each track, after matching them with the claim and the files."""
    expect(isinstance(value, dict), "steps must be an object")
    odd = sorted(set(value) ^ set(claim.tracks))
    require(not odd, f"the tracks {shown(odd)} are missing or do not belong here")
    counts = {track: integer(value[track], "steps", 0, MAX_STEPS) for track in claim.tracks}
    expect(sum(counts.values()) <= MAX_STEPS, f"more than the limit of {MAX_STEPS} steps")
    names = {file_name(track, i) for track, count in counts.items() for i in range(count)}
    missing = sorted(names - source.names)
    require(not missing, f"the steps {shown(missing)} are missing")
    surplus = sorted(filter(STEP_FILE.fullmatch, source.names - names))
    require(not surplus, f"the files {shown(surplus)} are steps that the proof has no place for")
    return counts


def _checked(
    source: Source, names: Iterator[str], about: str, executor: Executor | None
) -> Iterator[Step]:
    """The steps in order, whoever checks them."""
    pending: deque[Future[Step]] = deque()
    try:
        for name in names:
            try:
                with place(name):
                    data = source.read(name)
            except Refusal:
                while pending:  # an earlier fault comes first, as it does without an executor
                    yield pending.popleft().result()
                raise
            if executor is None:
                yield check_step(name, data, about)
                continue
            pending.append(executor.submit(check_step, name, data, about))
            if len(pending) > _WINDOW:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _follow(track: str, count: int, steps: Iterator[Step]) -> Facts:
    """Link a track's steps, from its initial value to its end."""
    facts, last = Facts(), None
    for index in range(count):
        step = next(steps)
        with place(file_name(track, index)):
            at = step.at
            require((at.track, at.index) == (track, index), f"it is step {at.index} of {at.track}")
            require(at.start == (last.at.end if last else 0), "it begins at the wrong time")
            if last:
                fault = "its start does not hold the end of the step before"
                link(last.end, step.start, step.mixing, fault)
        facts.merge(step.facts)
        last = step
    require(last is not None and last.at.end == 1, f"the track {track} does not reach its end")
    return facts


def _conclude(claim: Claim, facts: dict[str, Facts], claims: Json) -> list[str]:
    expect(isinstance(claims, dict), "claims must be an object")
    confirmed = set()

    def confirm(name: str, value: Model) -> Interval:
        require(name in claims, f"the claim {name} is missing")
        ends = [decimal(x, name) for x in sequence(claims[name], name, 2)]
        require(len(ends) == 2, f"the claim {name} does not have two ends")
        lower, upper = value.interval()
        require(
            ends[0] <= lower and upper <= ends[1],
            f"the claim {name} is not confirmed: [{', '.join(claims[name])}] does not hold the "
            f"enclosure that the steps give, {in_brackets(lower, upper)}",
        )
        confirmed.add(name)
        return ends[0], ends[1]

    bits = max(x.bits for track in facts.values() for xs in track.values.values() for x in xs)
    for track in facts.values():
        track.values = {name: [x.at_bits(bits) for x in xs] for name, xs in track.values.items()}
    statements = claim.conclude(facts, bits, confirm)
    unproved = sorted(set(claims) - confirmed)
    require(not unproved, f"nothing proves the claims {shown(unproved)}")
    return statements


def _whole(
    source: Source, document: Json, executor: Executor | None, progress: Progress | None
) -> Audit:
    with place(source.first):
        manifest = record(modest(document), "the manifest", "version kind parameters steps claims")
        about = subject(manifest)
        claim = claim_of(about)
        counts = _counts(manifest["steps"], claim, source)
    content, total = sha256(digest(manifest).encode()), sum(counts.values())

    def steps() -> Iterator[Step]:
        names = (file_name(track, i) for track, count in counts.items() for i in range(count))
        for done, step in enumerate(_checked(source, names, about, executor), 1):
            content.update(step.digest.encode())
            if progress:
                progress(done, total)
            yield step

    stream = steps()
    facts = {track: _follow(track, count, stream) for track, count in counts.items()}
    with place(source.first):
        statements = _conclude(claim, facts, manifest["claims"])
    quantities = {name: (lower, upper) for name, (lower, upper) in manifest["claims"].items()}
    return Audit(
        manifest["kind"], claim.describe(), statements, quantities, content.hexdigest(), total
    )


def audit(path: Path, executor: Executor | None = None, progress: Progress | None = None) -> Audit:
    """Check the certificate at `path`, or raise `Refusal`."""
    with place(str(path)), opened(path) as source:
        with place(source.first):
            data = source.read(source.first)
            document = parse(data)
        if source.first == MANIFEST or "track" not in document:
            return _whole(source, document, executor, progress)
        kind = document.get("kind", "")
        del document  # it is read again below, and may be large
        step = check_step(source.first, data)
        statement = (
            f"CONDITIONAL on its input box: if step {step.at.index} of the track {step.at.track} "
            "starts in the box that the file states, then its substeps exist and it ends in the "
            "stated output box. Nothing is proved about the input box or the other steps."
        )
        box = ", ".join(in_brackets(*x.interval()) for x in step.start)
        part = "a part of" if any(x.slopes for x in step.start) else "within"
        statements = [statement, f"Component by component, the input box is {part} {box}."]
        described = claim_of(step.subject).describe()
        return Audit(kind, described, statements, {}, step.digest, 1, conditional=True)
