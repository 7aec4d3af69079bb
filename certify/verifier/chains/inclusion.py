"""The two tests on which every proof rests: a tube holds a flow, and a set holds a set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul

from ..arithmetic.model import Model
from ..arithmetic.polynomial import cut, norm
from ..certificate.decoding import (
    Json,
    fraction,
    integer,
    integers,
    models,
    record,
    sequence,
    shown,
)
from ..refusal import (
    MAX_BITS,
    MAX_DEGREE,
    MAX_MODEL_BITS,
    MAX_PIECES,
    MAX_SYMBOLS,
    expect,
    place,
    require,
)

State = list[Model]
Field = Callable[[Model, State], State]  # (time, y) to dy / dtime


def symbols_in(state: State) -> int:
    return max((len(x.slopes) for x in state), default=0)


def _size(ulps: int, bits: int) -> str:
    """For messages only."""
    shift = max(0, ulps.bit_length() - 24)
    return f"{ulps >> shift} * 2^{shift - bits}"


def contain(inner: Sequence[Model], outer: Sequence[Model], what: str) -> Fraction:
    """Require that `outer` holds `inner` at equal time and symbols.

    Returns the least share of a radius that is left over.
    """
    require(len(inner) == len(outer), f"{what}: {len(outer)} components instead of {len(inner)}")
    room = 1000
    for index, (x, y) in enumerate(zip(inner, outer, strict=True)):
        bits = max(x.bits, y.bits)
        if x.bits != y.bits:
            x, y = x.at_bits(bits), y.at_bits(bits)
        gap = (x - y.with_radius(0)).bound()
        require(
            gap <= y.radius,
            f"{what}: in component {index}, distance {_size(gap, bits)} <= "
            f"radius {_size(y.radius, bits)} fails",
        )
        room = min(room, 1000 - 1000 * gap // max(1, y.radius))
    return Fraction(room, 1000)


@dataclass(frozen=True)
class Mixing:
    """New symbols as linear forms in the old symbols and one more symbol for each radius."""

    scale: int
    rows: list[list[int]]

    @staticmethod
    def read(value: Json) -> "Mixing":
        fields = record(value, "mixing", "scale rows")
        scale = integer(fields["scale"], "scale", 0, MAX_BITS)
        rows = sequence(fields["rows"], "mixing", MAX_SYMBOLS)
        return Mixing(scale, [integers(row, scale, 2 * MAX_SYMBOLS) for row in rows])


def link(end: State, start: State, mixing: Mixing | None, what: str) -> None:
    """Require that every point of the set `end` is a point of the set `start`."""
    if mixing is None:
        contain(end, start, what)
        return
    symbols = symbols_in(end)
    require(
        all(len(row) == symbols + len(end) for row in mixing.rows)
        and all(len(y.slopes) == len(mixing.rows) for y in start),
        f"{what}: the mixing matrix has the wrong shape",
    )
    require(
        all(norm(row) <= 1 << mixing.scale for row in mixing.rows),
        f"{what}: a row of the mixing matrix has a sum above 1",
    )
    columns = list(zip(*mixing.rows, strict=True))
    inner, outer = [], []
    for index, x in enumerate(end):
        padding: list[list[int]] = [[]] * (symbols - len(x.slopes) + index)
        inner.append(Model(x.bits, x.centre, 0, [*x.slopes, *padding, [x.radius]]))
    for y in start:
        weights, fine = [sum(p) for p in y.slopes], y.at_bits(y.bits + mixing.scale)
        slopes = [[sum(map(mul, weights, column))] for column in columns]
        outer.append(Model(fine.bits, fine.centre, fine.radius, slopes))
    contain(inner, outer, what)


@dataclass(frozen=True)
class ImagePiece:
    """From time `start` to `end`, mapped to s in [-1, 1], the solution lies in `image`."""

    start: Fraction
    end: Fraction
    tube: State
    image: State
    room: Fraction


def enclose(field: Field, y: State, start: Fraction, end: Fraction, tube: State) -> ImagePiece:
    """Picard's test. If it returns, every solution from `y` exists up to `end`, in the image."""
    require(len(tube) == len(y), f"the tube has {len(tube)} components instead of {len(y)}")
    bits, half = tube[0].bits, (end - start) / 2
    time = Model(bits, [0, 1 << bits], order=tube[0].order) * half + (start + half)
    image = [y0 + (f * half).integral() for y0, f in zip(y, field(time, tube), strict=True)]
    room = contain(image, tube, "the Picard image leaves the tube")
    return ImagePiece(start, end, tube, image, room)


def _economical(tube: State) -> State:
    """The tube, with an order that its coefficients pay for. Every order is sound."""
    polynomials = (p for x in tube for p in (x.centre, *x.slopes))
    order = 4 * max((len(cut(p, 0)[0]) for p in polynomials), default=0) + 20
    return [Model(x.bits, x.centre, x.radius, x.slopes, min(x.order, order)) for x in tube]


class Witnesses:
    """The substeps of one file, which a claim uses up in its own order."""

    def __init__(self, value: Json, bits: int, symbols: int = 0) -> None:
        self.bits = bits
        self._symbols = symbols  # the most so far
        self.paths: dict[str, list[ImagePiece]] = {}
        self._unused = sequence(value, "substeps", 64)
        self._vectors: dict[str, Json] = {}

    def flow(self, name: str, field: Field, y: State, start: Fraction, end: Fraction) -> State:
        """Check the next substep, which must take `y` from `start` to `end`. Returns its result."""
        with place(f"substep {name}"):
            require(bool(self._unused), "it is missing")
            substep = record(self._unused.pop(0), "the substep", "name pieces", "singular_vectors")
            require(substep["name"] == name, f"{shown(substep['name'])} stands in its place")
            if "singular_vectors" in substep:
                self._vectors[name] = substep["singular_vectors"]
            path = self.paths[name] = []
            now = start
            for entry in sequence(substep["pieces"], "pieces", MAX_PIECES):
                piece = record(entry, "a piece", "until order tube")
                until = start + (end - start) * fraction(piece["until"], "until")
                require(now < until, "its pieces do not move forward in time")
                order = integer(piece["order"], "order", 1, MAX_DEGREE)
                tube = models(piece["tube"], "tube", self.bits, order)
                self._symbols = max(self._symbols, symbols_in(tube))
                expect(
                    (self._symbols + 1) * (order + 1) * self.bits <= MAX_MODEL_BITS,
                    "symbols times order times bits pass the limit",
                )
                path.append(enclose(field, y, now, until, _economical(tube)))
                now, y = until, [x.at_end() for x in path[-1].image]
            require(now == end, "its pieces do not end where it does")
        return y

    def singular_vectors(self, name: str, size: int) -> State:
        """Further witnesses of a substep that `flow` has checked."""
        entries = models(self._vectors.pop(name, []), "singular_vectors", self.bits)
        require(len(entries) == size, "its singular vectors are missing or of the wrong size")
        return entries

    def finish(self) -> None:
        require(not self._unused and not self._vectors, "it has witnesses that nothing uses")
