"""Every quantity that `certify run` encloses, in plain floating point and without rigour."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction

from mpmath import MPContext

from .collocation import Collocation
from .family import Family
from .matrices import Matrix, Real, maximal_minors, product, squared_norm, subtract, transpose
from .minimum import approx_least_norm
from .strang import Factors, Step, approx_full_flow, approx_step

_SIGNS = {"plus": 1, "minus": -1}
_COARSE_BITS = 44  # For margins and projectors.
_ROUNDING_BITS = 24
# Interpolating a margin to 1e-13 takes this many nodes; the switch-off's phase is less smooth.
_PERIODIC_NODES = 10
_SWITCH_OFF_NODES = 16


@dataclass(frozen=True)
class _OneSign:
    quantities: dict[str, Fraction]
    block_e12: list[Fraction]


def approx_quantities(j: int, digits: int, executor: Executor | None = None) -> dict[str, Fraction]:
    """Approximate the quantities of `certify run`, under the same names.

    Errors (`e12.*`, `error.*`, `block.*`) are right to about 10^-(digits + 6), margins and
    projector deviations to about 1e-12. Neither is guaranteed. Each sign is one task for
    `executor`.
    """
    if j < 3 or digits < 0:
        raise ValueError(f"need j >= 3 and digits >= 0, not j = {j} and digits = {digits}")
    run = map if executor is None else executor.map
    plus, minus = run(_approx_sign, (j, j), (digits, digits), _SIGNS.values())
    quantities = {
        f"{name}.{sign}": value
        for sign, result in zip(_SIGNS, (plus, minus), strict=True)
        for name, value in result.quantities.items()
    }
    quantities["e12.difference"] = quantities["e12.plus"] - quantities["e12.minus"]
    for k, (a, b) in enumerate(zip(plus.block_e12, minus.block_e12, strict=True)):
        quantities[f"block.{k}.e12_difference"] = a - b
    return quantities


def _approx_sign(j: int, digits: int, eta: int) -> _OneSign:
    # A QR divides the error of a factor by h^3, and the projector deviations divide by h again.
    bits = 3 * j * j + max(math.ceil((digits + 6) * math.log2(10)), j * j + _COARSE_BITS)
    ctx = MPContext()
    ctx.prec = bits + _ROUNDING_BITS
    family = Family(ctx, j, eta)
    h = family.h
    rule = Collocation(ctx, _node_count(j, bits), bits)

    basis = [[ctx.mpf(int(row == column)) for column in range(2)] for row in range(3)]
    states = [Factors(basis, [[ctx.one, ctx.zero], [ctx.zero, h**3]], basis)]
    periodic = _approx_steps(family, rule, states[0], range(4 * j))
    states += [step.end for step in periodic]
    y = [product(ctx, state.u, state.s, transpose(state.v)) for state in states[::4]]

    error = subtract(y[j], approx_full_flow(family, rule, y[0], range(4 * j)))
    local_errors = [
        subtract(y[k + 1], approx_full_flow(family, rule, y[k], range(4 * k, 4 * k + 4)))
        for k in range(j)
    ]
    values = {
        "e12": error[0][1] / (j * h**2),
        "error": ctx.sqrt(squared_norm(ctx, error)) / (j * h**2),
        "projector.P": max(_deviation(family, state.v, n) for n, state in enumerate(states)),
        "projector.Q": max(_deviation(family, s.middle_u, n + 0.5) for n, s in enumerate(periodic)),
    }
    quantities = {name: _fraction(value) for name, value in values.items()}

    coarse = Collocation(ctx, _SWITCH_OFF_NODES, 3 * j * j + _COARSE_BITS)
    switch_off = _approx_steps(family, coarse, states[-1], range(4 * j, 4 * j + 4))
    for kind in "KSL":
        quantities[f"margin.{kind}"] = _margin(family, rule, periodic, kind)
        quantities[f"switch_off_margin.{kind}"] = _margin(family, coarse, switch_off, kind)
    return _OneSign(quantities, [_fraction(tau[0][1] / h**2) for tau in local_errors])


def _node_count(j: int, bits: int) -> int:
    """Enough nodes to integrate h M over one step to 2^-bits.

    M responds to the forcing with harmonics of frequency k pi / 2 and size h^(3k). On each of
    them n Gauss nodes err by about (k pi / 8)^(2n) / (2n)! times that size.
    """
    n = _PERIODIC_NODES
    while any(
        2 * n * math.log2(k * math.pi / 8) - math.log2(math.factorial(2 * n))
        > (3 * k + 1) * j * j - bits - 4
        for k in range(1, 2 * n)
    ):
        n += 1
    return n


def _approx_steps(family: Family, rule: Collocation, state: Factors, indices: range) -> list[Step]:
    steps = []
    for n in indices:
        steps.append(approx_step(family, rule, state, n))
        state = steps[-1].end
    return steps


def _deviation(family: Family, basis: Matrix, theta: float) -> Real:
    """The distance of the projector on `basis` from E11 + W, over h."""
    ctx = family.ctx
    difference = subtract(product(ctx, basis, transpose(basis)), family.w(theta))
    difference[0][0] -= 1
    return ctx.sqrt(squared_norm(ctx, difference)) / family.h


def _margin(family: Family, rule: Collocation, steps: list[Step], kind: str) -> Fraction:
    """The least |k1 x k2| / h^3 or |det S| / h^3 at any time in the substeps of one kind."""
    points, cube = [float(point) for point in rule.points], family.h**3
    curves = (
        [[float(minor / cube) for minor in maximal_minors(factor)] for factor in path]
        for step in steps
        for name, path in step.paths
        if name == kind
    )
    return Fraction(min(approx_least_norm(points, curve) for curve in curves))


def _fraction(x: Real) -> Fraction:
    """The exact value; numbers of a private mpmath context cannot be pickled."""
    mantissa, exponent = abs(x).man_exp
    return (-1 if x < 0 else 1) * int(mantissa) * Fraction(2) ** int(exponent)
