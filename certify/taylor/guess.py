"""The search for a tube. Nothing here is rigorous: `integrator.py` validates what it finds."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import arb, ctx, fmpz_poly

from certify.errors import Undecided
from certify.taylor.balls import UNIT, ZERO, finite, power_of_two
from certify.taylor.dual import Dual
from certify.taylor.dyadic import FINER, Dyadic
from certify.taylor.functions import Number, Vector
from certify.taylor.model import Model
from certify.taylor.series import Series, Tape

Field = Callable[[Vector], Vector]
# Builds the field at a time. It passes each constant through the first argument, which turns a
# model into the number type in use. Work that does not depend on the unknowns belongs here.
System = Callable[[Callable[[Model], Number], Number], Field]
_SHIFT = fmpz_poly([1, 1])
_NEGLIGIBLE = 4  # bits of a last coefficient; that is 1/16 of the tolerance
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


class _Unknown:
    """One series in x = (s + 1) / 2, grown term by term from its rate."""

    def __init__(self, tape: Tape, start: arb, level: int, late: bool) -> None:
        self.series, self.scale = tape.record(None, late), level + FINER
        self.terms = [tape.fixed(start)]
        self.rate = self.series

    def centred(self) -> list[int]:
        """As a polynomial in s, rounded to the scale."""
        degree = len(self.terms) - 1
        shifted = fmpz_poly([c << (degree - k) for k, c in enumerate(self.terms)])(_SHIFT)
        drop = degree + self.series.tape.bits - self.scale - 1
        rounded = [((int(c) >> drop) + 1) >> 1 for c in shifted.coeffs()]
        while rounded and rounded[-1].bit_length() <= _NEGLIGIBLE:
            rounded.pop()
        return rounded


def _grow(tape: Tape, groups: list[list[_Unknown]], length: int, least: int, limit: int) -> None:
    """Turn the tape until the last two terms of each group are below the tolerance."""
    now, bits, quiet = tape.now, tape.bits, [0] * len(groups)
    ceiling = max(bits, *(y.terms[0].bit_length() for y in groups[0])) + _CANCELLATION
    for k in range(1, limit + 1):
        for late, group in enumerate(groups):
            if late and quiet[late] >= 2 and 2 * k > least:
                continue
            for y in group:
                now[y.series.slot] = y.terms[-1]
            tape.turn(bool(late))
            quiet[late] += 1
            for y in group:
                y.terms.append(term := ((now[y.rate.slot] * length >> bits) + (k >> 1)) // k)
                if term.bit_length() > bits - y.scale + _NEGLIGIBLE:
                    quiet[late] = 0
                    if term.bit_length() > ceiling:
                        raise Undecided("the solution changes too quickly")
        if k >= least and min(quiet) >= 2:
            return
    raise Undecided("the solution changes too quickly")


def approx_tube(task: Task, least: int, limit: int) -> list[Dyadic]:
    """The Taylor series of the solution and of its slopes, with `least` to `limit` terms."""
    tape = Tape(ctx.prec + 4)

    def slopes_of(x: Model) -> list[arb]:
        return [p[0].mid() for p in x.slopes] + [ZERO] * (task.symbols - len(x.slopes))

    def lift(x: Model) -> Number:
        return Dual(x.centre[0].mid(), slopes_of(x)) if x.slopes else x.centre[0].mid()

    pairs = list(zip(task.start, task.levels, strict=True))
    centres = [_Unknown(tape, y.centre[0], level, False) for y, level in pairs]
    slopes = [[_Unknown(tape, x, level, True) for x in slopes_of(y)] for y, level in pairs]
    unknowns = [
        Dual(y.series, [x.series for x in rest]) if rest else y.series
        for y, rest in zip(centres, slopes, strict=True)
    ]
    time = tape.polynomial([task.middle - task.half, 2 * task.half])
    for y, rest, f in zip(centres, slopes, task.system(lift, time)(unknowns), strict=True):
        rates = [f.value, *f.slopes] if type(f) is Dual else [f] + [ZERO] * task.symbols
        for unknown, rate in zip([y, *rest], rates, strict=True):
            unknown.rate = rate if type(rate) is Series else tape.polynomial([rate])
    groups = [centres, [x for rest in slopes for x in rest]] if task.symbols else [centres]
    _grow(tape, groups, tape.fixed(2 * task.half), least, limit)
    return [
        Dyadic(y.scale, y.centred(), [x.centred() for x in rest])
        for y, rest in zip(centres, slopes, strict=True)
    ]


class Radii:
    """Predicts the radii of a tube by running the field on bare balls at both ends of the piece."""

    def __init__(self, task: Task, middles: list[Dyadic], caution: float) -> None:
        self.weight = task.half * (2 * caution)
        self.ends = [
            (
                task.system(lambda x: x.centre[0] + x.error, task.middle + task.half * s),
                [
                    (sum(x.centre[::2]) + s * sum(x.centre[1::2])) * power_of_two(-x.scale)
                    for x in middles
                ],
            )
            for s in (-1, 1)
        ]
        self.rounds = 0  # many rounds mean that Picard's operator barely contracts

    def predict(self, base: list[arb]) -> list[arb]:
        """Solve radii = base + Lipschitz * radii."""
        radii, settled = base, 1 + power_of_two(-5)
        for self.rounds in range(1, 13):
            left, right = (
                field([y + r * UNIT for y, r in zip(values, radii, strict=True)])
                for field, values in self.ends
            )
            speeds = (
                finite(a).rad().max(finite(b).rad()) for a, b in zip(left, right, strict=True)
            )
            new = [(r + self.weight * v).abs_upper() for r, v in zip(base, speeds, strict=True)]
            if all(a < b * settled for a, b in zip(new, radii, strict=True)):
                return new
            radii = new
        raise Undecided("the field is too sensitive to its argument")
