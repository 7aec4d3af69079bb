"""Proposition 3.2 for the forcing R, and the constants 5, 12 and 123 of F = M + R."""

from fractions import Fraction

from certify.paper.claims import field, psi
from certify.paper.claims.algebra import Vector, derive, evaluate, majorant
from certify.paper.claims.signs import BITS, below, fraction, real
from certify.paper.claims.statement import Quantities
from certify.verifier.arithmetic.bounds import least, over_time
from certify.verifier.arithmetic.matrix import dot
from certify.verifier.arithmetic.model import Exact, Model, pi
from certify.verifier.arithmetic.ring import Ring, same
from certify.verifier.paper.all_j import BETA, ERROR_BOUND
from certify.verifier.refusal import require

# What the paper states.
W_SQUARES = (2, 8, 32)  # ||W^(k)||^2 / (pi/4)^(2k) for k = 1, 2, 3
R_BOUNDS = {1: 9, 2: 123}  # of ||R^(k)|| / h^(2 - k)
B_F, L_F, KAPPA = 5, 12, 123
LARGEST_H = Fraction(1, 2**9)  # h_3


def w_norms() -> None:
    ring = Ring()
    (cos,) = ring.symbols("cos")
    sin = ring.algebraic("sin", 2, -(cos * cos) + 1)
    w = [x * y for x in (cos, sin) for y in (cos, sin)]
    for order, square in enumerate(W_SQUARES, 1):
        w = [derive(x, {"cos": -sin, "sin": cos}) for x in w]
        same([dot(w, w)], [square], f"the norm of derivative {order} of W")


def _derivatives(ring: Ring) -> Vector:
    """R / h^2, R' / h and R'', where pk is psi^(k)(x) and wk is W^(k)(4 psi(x))."""
    p1, p2, p3, w1, w2, w3 = ring.symbols("p1 p2 p3 w1 w2 w3")
    rates = {"p1": p2 * Fraction(1, 4), "p2": p3 * Fraction(1, 4), "w1": p1 * w2, "w2": p1 * w3}
    first = derive(p1 * w1, rates)
    return [p1 * w1, first, derive(first, rates)]


def _sizes(higher: dict[int, Model]) -> list[Model]:
    """Bounds of those three, from bounds of the higher derivatives of psi."""
    values = {"p1": real(BETA)} | {f"p{order}": x for order, x in higher.items()}
    speed = real(1)
    for order, square in enumerate(W_SQUARES, 1):
        speed = speed * pi(BITS) * Fraction(1, 4)
        values[f"w{order}"] = real(square).sqrt() * speed
    return [evaluate(majorant(x), values, real) for x in _derivatives(Ring())]


def _stated_sizes() -> list[Model]:
    return _sizes({order: real(bound) for order, bound in psi.BOUNDS.items()})


def r_bounds() -> Quantities:
    sizes = _stated_sizes()
    for order, bound in R_BOUNDS.items():
        below(sizes[order], bound, f"the bound {bound} of derivative {order} of R")
    names = "epsilon_over_h2", "forcing.first_derivative", "forcing.second_derivative"
    return {name: x.interval() for name, x in zip(names, sizes, strict=True)}


def _maximum(order: int) -> Model:
    """Of |psi^(order)| on [0, 1]."""
    x, value = Model(BITS, [1 << (BITS - 1)] * 2, order=psi.psi().degree()), real(0)
    for coefficient in reversed(psi.psi(order).coeffs()):
        value = value * x + fraction(coefficient)
    return -least(over_time(value), over_time(-value)).at_bits(BITS)


def sharper_bounds() -> Quantities:
    maxima = {order: _maximum(order) for order in psi.BOUNDS}
    _, first, second = _sizes(maxima)
    below(second, field.M_BOUNDS[2], "that the bound of D^2 M also serves for R''")
    found = {f"psi.derivative_{order}.maximum": x for order, x in maxima.items()}
    found |= {
        "forcing.first_derivative.sharper": first,
        "forcing.second_derivative.sharper": second,
    }
    return {name: x.interval() for name, x in found.items()}


def constants() -> Quantities:
    size, lipschitz, curvature = field.M_BOUNDS
    total = _stated_sizes()[0] * LARGEST_H**2 + size
    below(total, B_F, f"||F|| <= {B_F}")
    require(lipschitz <= L_F, f"the Lipschitz constant {L_F} fails")
    smoothness: tuple[Exact, ...] = curvature, R_BOUNDS[1] * LARGEST_H, R_BOUNDS[2]
    require(all(x <= KAPPA for x in smoothness), f"kappa = {KAPPA} fails")
    return {"field.bound": total.interval()}


def growth() -> Quantities:
    """The paper's lower bound over j h^2, and over j (delta + epsilon + h^2)."""
    bound = real(2).sqrt() * Fraction(1, 64)
    below(bound, ERROR_BOUND, "that the certified lower bound implies the paper's")
    ratio = bound * (_stated_sizes()[0] + 1).inv()
    return {"paper.lower_bound": bound.interval(), "paper.growth": ratio.interval()}
