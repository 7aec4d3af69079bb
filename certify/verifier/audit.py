"""The audit of a whole certificate: every step, every link between steps, and the claims."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

from .arithmetic.ball import DOUBLE, balls
from .arithmetic.decimals import in_brackets
from .arithmetic.model import Interval, Model
from .arrays.array_step import ArrayChain, ArrayStep, check_array_step
from .arrays.conclusion import conclude
from .arrays.setting import Setting
from .budget.estimate import within_budget
from .certificate.decoding import (
    Json,
    canonical,
    decimal,
    digest,
    integer,
    modest,
    parse,
    record,
    sequence,
    shown,
)
from .certificate.source import MANIFEST, ORDER_ONE, Source, opened
from .chains.claim import Claim
from .refusal import (
    MAX_ARRAY_STEP_BYTES,
    MAX_FILE_BYTES,
    MAX_LARGE_MANIFEST,
    MAX_STEPS,
    Refusal,
    expect,
    place,
    require,
)
from .step import Chain, Step, check_step, claim_of, conclude_on_models, position, subject

STEP_FILE = re.compile(r"[a-z][a-z0-9-]*-[0-9]{3,}\.(json|bin)")
ARITHMETICS = ("doubles", "integers")
# Steps in flight, so that memory does not grow with their number. Small ones can fill a cluster.
_WINDOW, _WINDOW_BYTES = 256, 128 << 20
Progress = Callable[[int, int], None]
Memory = dict[bytes, tuple[ArrayChain, str]]  # filled by `follow_arrays` alone
S = TypeVar("S", Step, ArrayStep)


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
    order_one_digest: str | None = None  # of a second certificate, beside a theorem's
    warnings: list[str] = field(default_factory=list)  # about what is true, but may mislead
    arithmetic: str = "integers"  # or "doubles"


def file_name(track: str, index: int, binary: bool = False) -> str:
    return f"{track}-{index:03}.{'bin' if binary else 'json'}"


def is_binary(claim: Claim | Setting) -> bool:
    return isinstance(claim, Setting) and claim.version >= 3


def step_files(source: Source, binary: bool) -> set[str]:
    """Beside steps in JSON, a file that ends in .bin is nothing to the verifier."""
    return {x for x in source.names if STEP_FILE.fullmatch(x) and (binary or x.endswith(".json"))}


def reader(source: Source, claim: Claim | Setting) -> Callable[[str], bytes]:
    limit = MAX_ARRAY_STEP_BYTES if isinstance(claim, Setting) else MAX_FILE_BYTES
    return partial(source.read, limit=limit)


def _names(counts: dict[str, int], binary: bool) -> list[str]:
    return [file_name(track, i, binary) for track, count in counts.items() for i in range(count)]


def on_doubles(claim: Claim | Setting, arithmetic: str | None) -> bool:
    """Unless integers are asked for, doubles check what is made for them, if they are at hand."""
    if not (isinstance(claim, Setting) and claim.doubles) or arithmetic == "integers":
        return False
    try:
        with balls(DOUBLE).working():
            return True
    except ImportError:
        expect(not arithmetic, "doubles need NumPy and SciPy; use --arithmetic integers")
    except Refusal:
        if arithmetic:
            raise
    return False


def _counts(value: Json, claim: Claim | Setting, source: Source) -> dict[str, int]:
    """The number of steps in each track, after matching them with the claim and the files."""
    expect(isinstance(value, dict), "steps must be an object")
    odd = sorted(set(value) ^ set(claim.tracks))
    require(not odd, f"the tracks {shown(odd)} are missing or do not belong here")
    counts = {track: integer(value[track], "steps", 0, MAX_STEPS) for track in claim.tracks}
    expect(sum(counts.values()) <= MAX_STEPS, f"more than the limit of {MAX_STEPS} steps")
    names = {*_names(counts, is_binary(claim))}
    missing = sorted(names - source.names)
    require(not missing, f"the steps {shown(missing)} are missing")
    surplus = sorted(step_files(source, is_binary(claim)) - names)
    require(not surplus, f"the files {shown(surplus)} are steps that the proof has no place for")
    return counts


def _checked(
    read: Callable[[str], bytes],
    names: Iterable[str],
    check: Callable[[str, bytes], S],
    executor: Executor | None,
) -> Iterator[S]:
    """The steps in order, whoever checks them."""
    pending: deque[Future[S]] = deque()
    largest = 0
    try:
        for name in names:
            try:
                with place(name):
                    data = read(name)
            except Refusal:
                while pending:  # an earlier fault comes first, as it does without an executor
                    yield pending.popleft().result()
                raise
            if executor is None:
                yield check(name, data)
                continue
            pending.append(executor.submit(check, name, data))
            largest = max(largest, len(data))
            while len(pending) > min(_WINDOW, 2 + _WINDOW_BYTES // (1 + largest)):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _follow(
    track: str, count: int, steps: Iterator[S], add: Callable[[S], None], binary: bool = False
) -> str:
    """Hand a track's steps to `add`, from its beginning to its end. Returns their digests."""
    digests, now = [], Fraction(0)
    for index in range(count):
        step = next(steps)
        with place(file_name(track, index, binary)):
            at = step.at
            require((at.track, at.index) == (track, index), f"it is step {at.index} of {at.track}")
            require(at.start == now, "it begins at the wrong time")
            add(step)
        digests.append(step.digest)
        now = at.end
    require(now == 1, f"the track {track} does not reach its end")
    return "".join(digests)


def _stream(
    read: Callable[[str], bytes],
    names: list[str],
    check: Callable[[str, bytes], S],
    executor: Executor | None,
    progress: Progress | None,
) -> Iterator[S]:
    for done, step in enumerate(_checked(read, names, check, executor), 1):
        if progress:
            progress(done, len(names))
        yield step


def check_on_arrays(name: str, data: bytes, about: str, doubles: bool = False) -> ArrayStep:
    """Such a step does not repeat its subject, since that may hold whole data files."""
    with place(name):
        if not isinstance(setting := claim_of(about), Setting):
            raise Refusal("error", "it is not a step of this format version")
        document = parse(data)
        return check_array_step(setting, position(document, setting), document, doubles)


def follow_arrays(
    source: Source,
    about: str,
    counts: dict[str, int],
    executor: Executor | None,
    progress: Progress | None,
    memory: Memory | None,
    doubles: bool = False,
) -> dict[str, tuple[ArrayChain, str]]:
    """Each track's chain and digests. `memory` spares a second check of the very same bytes."""
    read, binary = reader(source, claim_of(about)), is_binary(claim_of(about))
    keys = {track: track.encode() for track in counts}
    if memory is None:
        memory = {}
    else:
        for track, count in counts.items():
            files = (sha256(read(name)).hexdigest() for name in _names({track: count}, binary))
            keys[track] = sha256(canonical([about, doubles, track, *files]).encode()).digest()
    due = {track: count for track, count in counts.items() if keys[track] not in memory}
    check = partial(check_on_arrays, about=about, doubles=doubles)
    steps = _stream(read, _names(due, binary), check, executor, progress)
    for track, count in due.items():
        chain = ArrayChain()
        memory[keys[track]] = chain, _follow(track, count, steps, chain.take, binary)
    return {track: memory[key] for track, key in keys.items()}


class _Claims:
    """The manifest's claims, each of which must be confirmed."""

    def __init__(self, claims: Json) -> None:
        expect(isinstance(claims, dict), "claims must be an object")
        self._claims, self._open = claims, set(claims)

    def confirm(self, name: str, value: Model | Interval) -> Interval:
        require(name in self._claims, f"the claim {name} is missing")
        texts = sequence(self._claims[name], name, 2)
        ends = [decimal(x, name) for x in texts]
        require(len(ends) == 2, f"the claim {name} does not have two ends")
        lower, upper = value.interval() if isinstance(value, Model) else value
        if not (ends[0] <= lower and upper <= ends[1]):
            raise Refusal(
                "rejected",
                f"the claim {name} is not confirmed: [{', '.join(texts)}] does not hold the "
                f"enclosure that the steps give, {in_brackets(lower, upper)}",
            )
        self._open.discard(name)
        return ends[0], ends[1]

    def finish(self) -> dict[str, tuple[str, str]]:
        require(not self._open, f"nothing proves the claims {shown(sorted(self._open))}")
        return {name: (lower, upper) for name, (lower, upper) in self._claims.items()}


def _whole(
    source: Source,
    document: Json,
    executor: Executor | None,
    progress: Progress | None,
    memory: Memory | None,
    arithmetic: str | None,
    budget: bool,
) -> Audit:
    with place(source.first):
        keys = "version kind parameters steps claims"
        manifest = record(modest(document, document["version"]), "the manifest", keys)
        about = subject(manifest)
        claim = claim_of(about)
        counts, claims = _counts(manifest["steps"], claim, source), _Claims(manifest["claims"])
    doubles, warnings = on_doubles(claim, arithmetic), list[str]()
    if budget:
        names = _names(counts, is_binary(claim))
        within_budget(claim, names, reader(source, claim), doubles, manifest["claims"])
    if isinstance(claim, Setting):
        followed = follow_arrays(source, about, counts, executor, progress, memory, doubles)
        digests = [digests for _, digests in followed.values()]
        arrays = {track: chain for track, (chain, _) in followed.items()}
        with place(source.first), balls(DOUBLE).working() if doubles else nullcontext():
            statements, warnings = conclude(claim, arrays, claims.confirm)
    else:
        check = partial(check_step, about=about)
        steps = _stream(source.read, _names(counts, False), check, executor, progress)
        chains = {track: Chain() for track in counts}
        digests = [_follow(track, counts[track], steps, chains[track].add) for track in counts]
        with place(source.first):
            statements = conclude_on_models(claim, chains, claims.confirm)
    with place(source.first):
        quantities = claims.finish()
    content = sha256("".join([digest(manifest), *digests]).encode()).hexdigest()
    total = sum(counts.values())
    found = Audit(manifest["kind"], claim.describe(), statements, quantities, content, total)
    return replace(found, warnings=warnings, arithmetic=ARITHMETICS[not doubles])


def afford_lone(name: str, data: bytes) -> None:
    """Refuses a step that names its own subject, if it passes the budget."""
    try:
        with place(name):
            claim = claim_of(subject({"kind": None, "parameters": None} | parse(data)))
    except Refusal:
        return  # its check will say why
    within_budget(claim, [name], lambda _: data)


def _lone(source: Source, data: bytes, kind: Json, budget: bool) -> Audit:
    if budget:
        afford_lone(source.first, data)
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


def _with_order_one(
    first: Audit,
    source: Source | None,
    executor: Executor | None,
    progress: Progress | None,
    budget: bool,
) -> Audit:
    """A theorem's audit, with what the order-one certificate beside it adds."""
    if source is None or first.kind != "theorem":
        return first
    with place(ORDER_ONE):
        with place(source.first):
            document = parse(source.read(source.first))
        second = _whole(source, document, executor, progress, None, None, budget)
    if second.kind != "order-one":
        return first
    return replace(
        first,
        statements=first.statements + second.statements,
        quantities=first.quantities | second.quantities,
        order_one_digest=second.digest,
    )


def first_file(source: Source) -> tuple[bytes, dict[str, Json]]:
    """Only format 3 may have a large one, for its data files."""
    data = source.read(source.first, MAX_LARGE_MANIFEST)
    document = parse(data)
    large = f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB for one file"
    expect(document["version"] >= 3 or len(data) <= MAX_FILE_BYTES, large)
    return data, document


def audit(
    path: Path,
    executor: Executor | None = None,
    progress: Progress | None = None,
    memory: Memory | None = None,
    arithmetic: str | None = None,
    budget: bool = True,
) -> Audit:
    """Check the certificate at `path`, or raise `Refusal`. With `budget`, it estimates first."""
    expect(arithmetic in (None, *ARITHMETICS), f"the arithmetic is {' or '.join(ARITHMETICS)}")
    with place(str(path)), opened(path) as source:
        with place(source.first):
            data, document = first_file(source)
        if source.first == MANIFEST or "track" not in document:
            first = _whole(source, document, executor, progress, memory, arithmetic, budget)
            return _with_order_one(first, source.order_one, executor, progress, budget)
        alone = document["version"] == 1 or "kind" in document
        expect(alone, "a step on whole arrays proves nothing alone; give its certificate's folder")
        kind = document.get("kind", "")
        del document  # it is read again below, and may be large
        return _lone(source, data, kind, budget)
