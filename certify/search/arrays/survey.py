"""A look at the start of a problem: how stiff it is, and in which norm its errors grow least."""

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf, isfinite, log

import numpy as np
from scipy import sparse

from certify.search.arrays.approx_field import ApproxField
from certify.search.arrays.conversion import Array, approx_doubles, approx_float, as_doubles
from certify.search.arrays.flows import approx_stiffness
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import DOUBLE, Ball, balls
from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.exact_steps import read_gauge
from certify.verifier.arrays.growth import stencil
from certify.verifier.arrays.growth.by_norms import one_sided_bound
from certify.verifier.arrays.growth.rates import FROBENIUS, banded_part, conversion, rate
from certify.verifier.arrays.pieces import Segment
from certify.verifier.arrays.setting import Case
from certify.verifier.arrays.times import TIME, between
from certify.verifier.arrays.values import Values, constant
from certify.verifier.refusal import Refusal

_HARMLESS = 6  # mu T, up to which no other norm is tried
_ROUNDS = 200


@dataclass(frozen=True)
class Survey:
    """Estimates in doubles. They steer the search, and decide no claim."""

    stiffness: tuple[float, ...] = ()  # of each segment
    exponent: float = 0  # mu T
    loss: float = 0  # the logarithm of the factor that the change of norm costs
    norm: float = 1  # of the solution, about
    gauge: Json = field(default_factory=dict)  # as a step states it

    @property
    def noise(self) -> float:
        """About the narrowest radius that doubles could reach if errors did not grow."""
        return 2e-15 * (20 + sum(self.stiffness)) * self.norm


def _weights(segment: Segment, values: Values) -> Array | None:
    """Near the leading eigenvector of the stencil's M. The power method keeps it positive."""
    if not segment.change or not (banded := banded_part(segment.change, segment.state)):
        return None
    shape, size = segment.state.shape, segment.state.size
    entries = stencil.couplings(stencil.stencil_of(banded, values), values, FROBENIUS)
    m = sparse.csr_array((size, size))
    for (a, b, _), x in entries.items():
        d, c = a * (*shape, 1, 1)[1] + b, np.broadcast_to(approx_doubles(x), shape).ravel()
        if abs(d) < size:
            m = m + sparse.diags(c[max(0, -d) : size - max(0, d)], d)
    m = sparse.csr_array(m + sparse.identity(size) * (1 - 1.2 * min(0, m.diagonal().min())))
    w = np.ones(size)
    for _ in range(_ROUNDS):
        w = m @ w
        w = np.maximum(w / w.max(), 1e-6)  # a wider range would be lost in the rounding
    return w[None]


def _at_start(values: Values, segment: Segment, y: Ball) -> Values:
    time = values.of(between(segment.start, segment.end, Fraction(1, 2)))
    return values.within({TIME: time, segment.state: Discs(y)})


def _exponent(case: Case, y: Ball, gauge: Json) -> float:
    total = 0.0
    for x in case.segments:
        try:
            values = _at_start(Values(DOUBLE), x, y)
            mu = rate(x.change, x.state, values, read_gauge(gauge, x, DOUBLE)) if x.change else 0
        except Refusal:
            return inf
        total += approx_float(max(Fraction(0), Fraction(mu)))
    return total


def _initial(case: Case) -> Ball:
    y = constant(case.equation.x, DOUBLE)
    return (y.as_complex() if case.equation.is_complex else y).middle()


def surveyed(case: Case) -> Survey:
    """Refuses if doubles cannot hold the problem."""
    with balls(DOUBLE).working():
        y, values, first = _initial(case), Values(DOUBLE), case.segments[0]
        fields = [ApproxField(values, x) for x in case.segments]
        stiffness = tuple(approx_stiffness(x, y) for x in fields)
        options: list[tuple[float, float, Json]] = [(_exponent(case, y, {}), 0.0, {})]
        if options[0][0] > _HARMLESS:
            for norm in ("max", "sum"):
                there, back = (
                    conversion(*x, y.size) for x in ((FROBENIUS, norm), (norm, FROBENIUS))
                )
                options.append(
                    (_exponent(case, y, {"norm": norm}), log(there * back), {"norm": norm})
                )
        if min(a + b for a, b, _ in options) > _HARMLESS + 4:
            with suppress(Refusal):
                if (w := _weights(first, _at_start(values, first, y))) is not None:
                    gauge = {"weights": as_doubles(w)}
                    options.append((_exponent(case, y, gauge) + 1, 0.0, gauge))  # if it is worth it
        exponent, loss, gauge = min(options, key=lambda x: x[0] + x[1])
        # Where it starts from 0, the field tells how large the solution may get.
        push = fields[0](np.array([fields[0].start]), approx_doubles(y)[None]) * fields[0].span
        size = max(float(y.upper()), float(np.linalg.norm(push)) / (1 + stiffness[0]))
    if not isfinite(exponent + size + sum(stiffness)):
        return Survey()  # the field is not smooth at the start, which the search will explain
    return Survey(stiffness, exponent, loss, size, gauge)


def norms_suffice(case: Case, survey: Survey) -> bool:
    """Whether the bound of format 2, on which `case` is read, is about as good as that of 3."""
    with balls(DOUBLE).working(), suppress(Refusal):
        y = _initial(case)
        tubes = ((x, _at_start(Values(DOUBLE), x, y)) for x in case.segments)
        total = sum(
            max(Fraction(0), one_sided_bound(x.change, x.state, at)) for x, at in tubes if x.change
        )
        return total <= survey.exponent + survey.loss + 4
    return True
