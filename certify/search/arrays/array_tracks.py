"""What all tracks on whole arrays share, and the two that only hold given arrays."""

import json
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from hashlib import sha256
from typing import Any, cast

from certify.errors import InputError, Undecided
from certify.search.arrays.conversion import Array, as_doubles
from certify.search.taylor.encoding import Json
from certify.storage.journal import packed
from certify.storage.runner import Cursor
from certify.verifier.arithmetic.ball import DOUBLE, approx_log2
from certify.verifier.arrays.setting import Case, Setting
from certify.verifier.refusal import MAX_ARRAY_STEP_BYTES, Refusal, require
from certify.verifier.step import claim_of

Step = tuple[bytes, Any, Cursor]
_MOST_BITS = 4096


def as_text(document: Json) -> bytes:
    """A step of format 2."""
    text = json.dumps(document, separators=(",", ":"), default=lambda x: b64encode(x).decode())
    return text.encode() + b"\n"


@contextmanager
def explained(what: str, kind: type[Undecided] = Undecided) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        error = (kind if refusal.status == "rejected" else InputError)(f"{what}: {refusal}")
        raise error.because(refusal.cause) from None


@dataclass(frozen=True)
class ArrayTrack:
    about: str  # the verifier's name for the subject
    name: str
    width: Fraction  # that its results should have

    @property
    def setting(self) -> Setting:
        return cast(Setting, claim_of(self.about))

    @property
    def case(self) -> Case:
        return self.setting.case(self.setting.runs[self.name][1])

    @property
    def key(self) -> Any:
        numbers = [x for x in vars(self).values() if isinstance(x, int | Fraction)]
        ratios = [[*map(hex, x.as_integer_ratio())] for x in numbers]
        return [sha256(self.about.encode()).hexdigest(), ratios]

    def bits(self, relative: Fraction, spare: int = 0) -> int:
        """The precision for a relative accuracy. Up to 72 bits, Python's integers are short."""
        if self.setting.doubles:
            return DOUBLE
        level = -approx_log2(relative)
        bits = 72 if level <= 40 else (level + 56) // 16 * 16
        require(bits <= _MOST_BITS, f"it would take more than the limit of {_MOST_BITS} bits")
        return bits + spare

    def file(self, at: Cursor, done: Fraction, bits: int, state: Any, **content: Any) -> Step:
        head = {"version": self.setting.version, "track": self.name, "index": at.index}
        document = head | {"interval": [str(at.done), str(done)], "bits": bits} | content
        data = (packed if self.setting.version >= 3 else as_text)(document)
        if len(data) > MAX_ARRAY_STEP_BYTES:
            raise InputError(
                f"one step passes the limit of {MAX_ARRAY_STEP_BYTES >> 20} MiB; take more steps, "
                "fewer digits or a smaller problem"
            )
        return data, None, Cursor(at.index + 1, done, state)


@dataclass(frozen=True)
class ComparedTrack(ArrayTrack):
    """The user's own arrays: one matrix, or its three factors, to a step."""

    values: tuple[tuple[Array, ...], ...] = ()
    weight = 0.1

    @property
    def key(self) -> Any:
        hashes = [[x.shape, sha256(x.tobytes()).hexdigest()] for y in self.values for x in y]
        return [super().key, hashes]

    def advance(self, at: Cursor) -> Step:
        done, bits = Fraction(at.index + 1, len(self.values)), self.bits(self.width / (1 << 32))
        return self.file(at, done, bits, None, value=[*map(as_doubles, self.values[at.index])])


@dataclass(frozen=True)
class FloorTrack(ArrayTrack):
    """An SVD of the exact solution, which is found once that is."""

    precision: int
    witness: Json
    weight = 0.1

    @property
    def key(self) -> Any:
        return [super().key, sha256(packed(self.witness)).hexdigest()]

    def advance(self, at: Cursor) -> Step:
        return self.file(at, Fraction(1), self.precision, None, **self.witness)
