"""What the order-one theorem needs of exact algebra. Section 7 of its proof lists it."""

from fractions import Fraction

from ..arithmetic.matrix import Matrix, dot, flat, matmul, rows, transpose
from ..arithmetic.ring import Element, Ring, same
from ..refusal import require
from .identities import Symbolic, commutator, first_order, subflows, transfers
from .rotating import Rotation, rational_rate

LARGEST_H = Fraction(1, 16)
B_F, L_F, KAPPA = 5, 12, 123
EPSILON = Fraction(21, 10)  # times h^2; it bounds N'
SECOND, THIRD = 12, 90  # they bound N'' and N'''


class _Turned(Symbolic):
    """The plain right-hand side, with symbols for the cosine and the sine in R too."""

    def __init__(self) -> None:
        super().__init__()
        (cos,), zero = self.ring.symbols("cos"), self.ring.constant(0)
        sin = self.ring.algebraic("sin", 2, -(cos * cos) + 1)
        self.rotation = Rotation(cos, sin)
        self.r = [[cos, zero, -sin], [zero, zero + 1, zero], [sin, zero, cos]]

    def field(self, x: Matrix[Element]) -> Matrix[Element]:
        """R F(R^T X R) R^T, with the paper's form of F."""
        inner = super().field(matmul(matmul(transpose(self.r), x), self.r))
        return matmul(matmul(self.r, inner), transpose(self.r))


def turned_equations() -> None:
    """The enclosed equations follow from the plain ones, and R commutes with Omega."""
    g = _Turned()
    subflows(g, lambda *arguments: g.rotation.subflow(g.family, *arguments))
    x = rows(g.ring.symbols("x11 x12 x13 x21 x22 x23 x31 x32 x33"), 3)
    outer = matmul(matmul(g.r, rows(commutator(x), 3)), transpose(g.r))
    same(commutator(matmul(matmul(g.r, x), transpose(g.r))), flat(outer), "the symmetry under R")


def restart() -> None:
    """Between two blocks, (K, V) becomes (R^T K D, R^T V D) with D = diag(1, -1)."""
    g = _Turned()
    columns = rows(g.ring.symbols(" ".join(f"x{i}" for i in range(12))), 3)
    k1, k2, v1, v2 = matmul(columns, g.r)
    expected = g.coordinates(k1, [-x for x in k2]) + v1 + [-x for x in v2]
    z = g.coordinates(*columns[:2]) + flat(columns[2:])
    same(g.rotation.restart(z), expected, "the restart")


def drift() -> None:
    """q is 1 on the exact solution, and at h = 0 it sees only x31 - x11 to first order."""
    ring = Ring()
    (n,), x = ring.symbols("n", positive=True), ring.symbols("x11 x12 x13 x21 x22 x23 x31 x32")
    zero, h = ring.constant(0), ring.algebraic("h", 6, n - 2)
    same([rational_rate(h)(zero, n - 1)], [1], "q = 1 where ||X||^2 = 1 + h^6")
    # With this last entry, n = 1 + ||E11 + x||^2.
    x.append(ring.algebraic("x33", 2, n - 2 - x[0] * 2 - dot(x, x)))
    excess = (rational_rate(zero)(x[6], n - 1) - 1) * n
    same([excess], [(x[6] - x[0]) * 2 - dot(x, x)], "the formula for q - 1")


def _at_most(name: str, top: Element, bound: Fraction) -> None:
    """top(r) / (1 + r^2)^3 <= bound for all r >= 0, by Polya's test."""
    (r,) = top.ring.symbols("r")
    slack = (r * r + 1) * (r * r + 1) * (r * r + 1) * bound - top
    for _ in range(64):
        slack = slack * (r + 1)
    require(all(c >= 0 for c in slack.terms.values()), f"the bound of {name} fails")


def uniform_bounds() -> None:
    """B_F, L_F, kappa and epsilon hold the product rule's bounds, for all h <= 1/16."""
    (r,), h, pi = Ring().symbols("r"), LARGEST_H, Fraction(22, 7)  # only upper bounds matter
    n, m, a = r * r + 1, h**6 + 2, r + 1
    s = pi**2 / 4
    # Twice the squares of the norms of N', N'' and N''', against their bounds.
    for square, bound in (
        ((pi / 2) ** 2 + s**2, EPSILON),
        ((pi / 2) ** 4 + (2 * pi * s) ** 2 + s**4, SECOND),
        ((pi / 2) ** 6 + (4 * pi**2 * s + s**3) ** 2 + (3 * pi * s**2) ** 2, THIRD),
    ):
        require(square <= 2 * bound**2, "a bound of the forcing fails")
    # The share of q [Omega, X] in each norm, over m and times n^3, and what the forcing adds.
    for name, top, forced, bound in (
        ("F", a * r * n * n * 2, EPSILON * h**2, B_F),
        ("DF", ((r + a) * n * 2 + a * r * r * 4) * n, 0, L_F),
        ("D^2 F", n * n * 4 + (r * 8 + a * 12) * r * n + a * r * r * r * 16, 0, KAPPA),
        ("dF/dt", r * r * n * n * 4, 2 * EPSILON * h**2 + SECOND * h, KAPPA),
        ("d^2 F/dt^2", r * r * n * n * 8, 4 * EPSILON * h**2 + 4 * SECOND * h + THIRD, KAPPA),
        ("D dF/dt", (n + r * r) * r * n * 8, 0, KAPPA),
    ):
        _at_most(name, top, (bound - forced) / m)


IDENTITIES = (turned_equations, transfers, restart, first_order, drift, uniform_bounds)
