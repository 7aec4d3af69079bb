"""The values of a problem's data files: IEEE doubles, taken exactly."""

from base64 import b64decode, b64encode
from hashlib import sha256
from itertools import compress, count, pairwise
from math import prod
from struct import unpack

from ..arithmetic.ieee import all_finite, exact_values
from ..certificate.decoding import Json, integer, record, sequence
from ..refusal import Refusal, expect
from .array_rules import MAX_SIDE
from .graph import IMAGINARY, Node, Shape, add, mul, node
from .sparse import MAX_LARGE_SIDE, sparse

MAX_DOUBLES = 1 << 20  # in all files of a problem
MAX_LARGE_DOUBLES = 1 << 23  # the same in format 3, where a position counts as a number
_SPARSE = 8  # a matrix is read as sparse if at most one entry in so many is not 0


def _words(data: bytes) -> tuple[int, ...]:
    return unpack(f"<{len(data) // 8}Q", data)


def joined(parts: list[Node]) -> Node:
    """The array with this real part and, perhaps, this imaginary one."""
    return add(parts[0], mul(IMAGINARY, parts[1])) if parts[1:] else parts[0]


class Data:
    """One array. Its size is known before it is decoded."""

    def __init__(self, value: Json, version: int = 2) -> None:
        self._large = version >= 3
        fields = record(value, "its entry", "shape real", "imag" + " positions" * self._large)
        sides = sequence(fields["shape"], "shape", 2)
        longest = MAX_LARGE_SIDE if self._large else MAX_SIDE
        self.shape: Shape = tuple(integer(side, "a side", 1, longest) for side in sides)
        self._texts = [fields[key] for key in ("positions", "real", "imag") if key in fields]
        self._is_sparse, self._stored = "positions" in fields, prod(self.shape)
        if self._is_sparse:
            expect(len(self.shape) == 2, "only a matrix has positions")
            expect(isinstance(self._texts[0], str), "its entries are not base64")
            self._stored = max(1, len(self._texts[0]) * 3 // 32)
        self.count = self._stored * len(self._texts)

    def _bytes(self, text: Json) -> bytes:
        try:
            data = b64decode(text, validate=True)
        except (TypeError, ValueError):
            raise Refusal("error", "its entries are not base64") from None
        fits = len(data) == 8 * self._stored and b64encode(data).decode() == text
        expect(fits, "its entries do not fit its shape")
        return data

    def _positions(self, parts: list[bytes]) -> tuple[int, ...]:
        """Those that are not 0, if they are few."""
        if len(self.shape) < 2 or min(self.shape) < 2 * _SPARSE:
            return ()
        if any(x.count(0) * _SPARSE < len(x) * (_SPARSE - 1) for x in parts):
            return ()
        filled = {k for x in parts for k in compress(count(), _words(x))}
        return tuple(sorted(filled)) if len(filled) * _SPARSE <= self._stored else ()

    def decoded(self) -> Node:
        parts = [*map(self._bytes, self._texts)]
        positions = _words(parts.pop(0)) if self._is_sparse else ()
        rising = all(a < b for a, b in pairwise([*positions, prod(self.shape)]))
        expect(rising, "its positions do not rise, or pass its shape")
        expect(all(map(all_finite, parts)), "an entry is infinite or not a number")
        if not self._large:
            return joined([node("exact", (), self.shape, exact_values(x)) for x in parts])
        if not positions and (positions := self._positions(parts)):
            parts = [b"".join(x[8 * k : 8 * k + 8] for k in positions) for x in parts]
        shape = (len(positions),) if positions else self.shape
        values = joined([node("data", (), shape, x) for x in parts])
        return sparse(values, self.shape, positions) if positions else values

    def describe(self) -> dict[str, Json]:
        digest = sha256(b"".join(map(self._bytes, self._texts))).hexdigest()
        stored = {"stored": self._stored} if self._is_sparse else {}  # where the positions end
        return {"shape": list(self.shape), "sha256": digest, **stored}
