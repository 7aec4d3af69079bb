"""The search for a tube. Nothing here is rigorous: `tube.py` validates what it finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import lshift
from typing import Protocol

from flint import arb, ctx, fmpz_poly

from certify.errors import Undecided
from certify.search.taylor.models.balls import ZERO, floor_scaled
from certify.search.taylor.models.dual import Dual
from certify.search.taylor.models.dyadic import FINER, Dyadic
from certify.search.taylor.models.functions import Number, Vector
from certify.search.taylor.models.model import Model
from certify.search.taylor.models.series import Series, SeriesTape

Field = Callable[[Vector], Vector]
# Builds the field at a time. It passes each constant through the first argument, which turns a
# model into the number type in use. Work that does not depend on the unknowns belongs here.
System = Callable[[Callable[[Model], Number], Number], Field]
_SHIFT = fmpz_poly([1, 1])
NEGLIGIBLE = 4  # bits of a last coefficient; that is 1/16 of the tolerance
_CANCELLATION = 24  # bits by which the terms of a series may exceed their sum


@dataclass(frozen=True)
class Task:
    """y' = system(middle + half * s, y) on [-1, 1]. Component i is wanted to 2^-levels[i]."""

    system: System
    start: list[Model]
    middle: arb
    half: arb
    levels: list[int]
    symbols: int


def approx_centred(terms: Sequence[int]) -> fmpz_poly:
    """A polynomial in x = (s + 1) / 2 as one in s."""
    degree = len(terms) - 1
    return fmpz_poly([*map(lshift, terms, range(degree, -1, -1))])(_SHIFT) // (1 << degree)


def approx_terms(p: fmpz_poly, drop: int) -> list[int]:
    """Rounded to `drop` bits fewer, and without the negligible ones at the end."""
    terms = [int(c) + 1 >> 1 for c in (p // (1 << drop - 1)).coeffs()]
    while terms and terms[-1].bit_length() <= NEGLIGIBLE:
        terms.pop()
    return terms


class _Unknown:
    """One component as series in x = (s + 1) / 2, grown term by term from its rate."""

    def __init__(self, tape: SeriesTape, centre: arb, slopes: list[arb], level: int) -> None:
        self.tape, self.scale = tape, level + FINER
        self.negligible = tape.bits - self.scale + NEGLIGIBLE
        self.centre = [tape.fixed(centre)]
        self.slopes = [[tape.fixed(x, late=True) for x in slopes]]  # by term, then by symbol
        self.value, self.slope = tape.record(None), tape.record(None, late=True)
        self.rate, self.slope_rate = self.value.slot, self.slope.slot

    def next_term(self, factor: int) -> int:
        """Returns the bits by which the new term is not negligible."""
        now, bits = self.tape.now, self.tape.bits
        term = (now[self.rate] * factor + (1 << bits >> 1)) >> bits
        self.centre.append(term)
        return term.bit_length() - self.negligible

    def next_slopes(self, factor: int) -> int:
        lanes = self.tape.lanes
        self.slopes.append(lanes.unpack(lanes.rescale(self.tape.now[self.slope_rate] * factor)))
        return max(map(abs, self.slopes[-1])).bit_length() - self.negligible

    def middle(self, share: Fraction) -> Dyadic:
        """Over the first `share` of the task's time."""
        series = [self.centre, *zip(*self.slopes, strict=True)]
        if share < 1:
            a, b = share.as_integer_ratio()
            series = [[c * a**k // b**k for k, c in enumerate(terms)] for terms in series]
        drop = self.tape.bits - self.scale
        centre, *slopes = (approx_terms(approx_centred(terms), drop) for terms in series)
        return Dyadic(self.scale, centre, slopes)


def has_converged(excesses: list[int]) -> bool:
    """Whether the next term will be below the tolerance, if they go on falling as they have.

    An excess is the number of bits by which a term is not negligible. One may be 0 by symmetry.
    """
    *_, before, last = excesses
    fall = max(0, max(excesses[:2]) - max(before, last)) // len(excesses)
    return max(last - fall, before - 2 * fall) <= min(fall, NEGLIGIBLE)


def _grow(
    task: Task, tape: SeriesTape, unknowns: list[_Unknown], least: int, limit: int
) -> Fraction:
    """Turn the tape until the terms are negligible, in the centres and in the slopes.

    Returns the share of the task's time on which they are, which is 1 unless `limit` was reached.
    """
    now, length = tape.now, floor_scaled(2 * task.half, tape.bits)
    ceiling = max(max(tape.bits, y.centre[0].bit_length()) - y.negligible for y in unknowns)
    quiet_slopes, moving = 0 if task.symbols else 2, 0
    sizes, excesses = [], []  # by term, in bits
    for k in range(1, limit + 1):
        for y in unknowns:
            now[y.value.slot] = y.centre[-1]
        tape.turn(late=False)
        excess = max([y.next_term(length // k) for y in unknowns])
        sizes.append(excess)
        if task.symbols and (quiet_slopes < 2 or 4 * k <= least):
            if k == 1:
                tape.open_lanes(task.symbols)
            for y in unknowns:
                now[y.slope.slot] = tape.lanes.pack(y.slopes[-1])
            tape.turn(late=True)
            moving = max([y.next_slopes(length // k) for y in unknowns])
            quiet_slopes = 0 if moving > 0 else quiet_slopes + 1
        if excess > ceiling + _CANCELLATION:
            raise Undecided("the solution changes too quickly")
        if k >= least and quiet_slopes >= 2 and has_converged(sizes):
            return Fraction(1)
        excesses.append(max(0, excess, moving))
    excess, k = max(excesses[-2:]), limit - 1
    for n in range(32, 7, -1):
        if n**k << excess <= 32**k:
            return Fraction(n, 32)
    raise Undecided("the solution changes too quickly")


class Guess(Protocol):
    """Taylor series at the start of a task, which are accurate on the share `reach` of its time."""

    @property
    def reach(self) -> Fraction: ...

    def approx_middles(self, share: Fraction) -> list[Dyadic]: ...


# Finds an expansion with a least and a largest number of terms, or raises `Undecided`.
Expand = Callable[[Task, int, int], Guess]


@dataclass(frozen=True)
class _Taped:
    reach: Fraction
    unknowns: list[_Unknown]

    def approx_middles(self, share: Fraction) -> list[Dyadic]:
        return [y.middle(share) for y in self.unknowns]


def approx_expansion(task: Task, least: int, limit: int) -> Guess:
    """The Taylor series of the solution and of its slopes, with `least` to `limit` terms."""
    tape = SeriesTape(ctx.prec + 4)

    def slopes_of(x: Model) -> list[arb]:
        return [p[0].mid() for p in x.slopes] + [ZERO] * (task.symbols - len(x.slopes))

    def lift(x: Model) -> Number:
        return Dual(x.centre[0].mid(), tape.slope(slopes_of(x))) if x.slopes else x.centre[0].mid()

    def slot(x: Number) -> int:
        return (x if type(x) is Series else tape.polynomial([x])).slot

    unknowns = [
        _Unknown(tape, y.centre[0], slopes_of(y), level)
        for y, level in zip(task.start, task.levels, strict=True)
    ]
    with tape:
        field = task.system(lift, tape.polynomial([task.middle - task.half, 2 * task.half]))
        rates = field([Dual(y.value, y.slope) if task.symbols else y.value for y in unknowns])
        for y, f in zip(unknowns, rates, strict=True):
            y.rate, y.slope_rate = map(slot, (f.value, f.slope) if type(f) is Dual else (f, ZERO))
        return _Taped(_grow(task, tape, unknowns, least, limit), unknowns)
