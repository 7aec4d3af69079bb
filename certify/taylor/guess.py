"""The search for a tube. Nothing here is rigorous: `integrator.py` validates what it finds."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import arb, arb_poly, arb_series, ctx

from certify.errors import Undecided
from certify.taylor.balls import UNIT, ZERO, approx_log2, finite, power_of_two, precision
from certify.taylor.dual import Dual
from certify.taylor.dyadic import FINER
from certify.taylor.functions import Number, Vector
from certify.taylor.model import Model

Field = Callable[[Vector], Vector]
# Builds the field at a time. It passes each constant through the first argument, which turns a
# model into the number type in use. Work that does not depend on the unknowns belongs here.
System = Callable[[Callable[[Model], Number], Number], Field]
_ONE = arb(1)


@dataclass(frozen=True)
class Task:
    """y' = system(middle + half * s, y) for s in [-1, 1], with component i wanted to 2^-levels[i]."""

    system: System
    start: list[Model]
    middle: arb
    half: arb
    levels: list[int]

    def time(self, order: int) -> arb_series:
        return arb_series([self.middle.mid(), self.half.mid()], prec=order + 1)


def _picard(
    field_at: Callable[[int], Field],
    start: list[arb],
    half: arb,
    levels: list[int],
    total: int,
    order: int,
    limit: int,
) -> list[arb_poly]:
    """Picard's iteration on series, until `total` bits are right.

    Precision and order grow with the accuracy reached, so most iterations are cheap.
    """
    polys = [arb_poly([y]) for y in start]
    probes = [(y, y) for y in start]
    field, history, gain = field_at(order), [total], 8
    while True:
        goal = min(total, total - history[-1] + 3 * gain + 8)
        length = min(order, int(order * (max(goal, 8) / total) ** 0.8) + 3)
        with precision(max(goal, 8) + 32):
            ys = [arb_series([c.mid() for c in p.coeffs()], prec=length) for p in polys]
            rates = [arb_poly(f.coeffs() if type(f) is arb_series else [f]) for f in field(ys)]
            rises = [p.integral() * half for p in rates]
        polys = [p + (y - p(-_ONE)) for p, y in zip(rises, start, strict=True)]
        before, probes = probes, [(finite(p(_ONE)).mid(), p[0].mid()) for p in polys]
        changes = zip(probes, before, levels, strict=True)
        # Bits by which the last correction exceeds the tolerance.
        excess = max(approx_log2((a - c).union(b - d)) + level for (a, b), (c, d), level in changes)
        gain = max(1, min(total, history[-1] - excess))
        steady = min(gain, history[-2] - history[-1]) if len(history) > 1 else 0
        history.append(max(excess, -total))
        if goal == total and length == order and excess <= max(0, steady) - 4:
            tails = (p.right_shift(order - 1)(UNIT) for p in polys)
            tail = max(approx_log2(x) + level for x, level in zip(tails, levels, strict=True))
            if tail <= -FINER:
                return polys
            order = 2 + order * total // max(1, total - tail - FINER)
            if order > limit:
                raise Undecided("the solution changes too quickly")
            field, history, gain = field_at(order), [max(tail, 0)], total
        elif len(history) > 8 and history[-7] - excess < 6:
            raise Undecided("the solution changes too quickly")


def _midpoint(x: Model) -> arb:
    return x.centre[0].mid()


def approx_centres(task: Task, order: int, limit: int) -> list[arb_poly]:
    start = [_midpoint(y) for y in task.start]

    def field_at(order: int) -> Field:
        return task.system(_midpoint, task.time(order))

    return _picard(field_at, start, task.half, task.levels, ctx.prec - 12, order, limit)


def approx_slopes(
    task: Task, centres: list[arb_poly], symbols: int, spread: int, order: int
) -> list[list[arb_poly]]:
    """Solve the variational equations for slopes of size about 2^spread."""

    def slopes_of(x: Model) -> list[arb]:
        return [p[0].mid() for p in x.slopes] + [ZERO] * (symbols - len(x.slopes))

    def lift(x: Model) -> Number:
        return Dual(_midpoint(x), slopes_of(x)) if x.slopes else _midpoint(x)

    def field_at(order: int) -> Field:
        field = task.system(lift, task.time(order))
        values = [[c.mid() for c in p.coeffs()] for p in centres]

        def variational(flat: Vector) -> Vector:
            duals = [
                Dual(arb_series(value, prec=flat[0].prec), flat[i * symbols : (i + 1) * symbols])
                for i, value in enumerate(values)
            ]
            rates = field(duals)
            return [x for f in rates for x in (f.slopes if type(f) is Dual else [ZERO] * symbols)]

        return variational

    start = [x for y in task.start for x in slopes_of(y)]
    levels = [level for level in task.levels for _ in range(symbols)]
    total = max(16, max(levels) + spread + 8)
    first = 4 + int(order * min(1, total / ctx.prec) ** 0.8)
    flat = _picard(field_at, start, task.half, levels, total, first, 2 * order + 16)
    return [flat[i : i + symbols] for i in range(0, len(flat), symbols)]


class Radii:
    """Predicts the radii of a tube by running the field on bare balls at both ends of the piece."""

    def __init__(self, task: Task, centres: list[arb_poly]) -> None:
        self.weight = task.half * 3  # the length, and half as much again for what lies between
        self.ends = [
            (
                task.system(lambda x: x.centre[0] + x.error, task.middle + task.half * s),
                [p(s).mid() for p in centres],
            )
            for s in (-_ONE, _ONE)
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
