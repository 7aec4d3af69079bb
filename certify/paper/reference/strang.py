"""The plain factor equations of the paper's section 2, and the full flow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .collocation import Collocation
from .family import Family
from .matrices import Matrix, add, product, qr, subtract, transpose

Linear = Callable[[Matrix], Matrix]
Path = list[Matrix]  # A solution at the collocation points, both ends included.


@dataclass(frozen=True)
class Factors:
    u: Matrix
    s: Matrix
    v: Matrix


@dataclass(frozen=True)
class Step:
    end: Factors
    middle_u: Matrix
    paths: list[tuple[str, Path]]  # "K", "S" or "L", and that factor along its substep.


def approx_step(family: Family, rule: Collocation, start: Factors, n: int) -> Step:
    """The Strang step from theta = n to n + 1."""
    ctx = family.ctx
    mul, flow = partial(product, ctx), partial(_subflow, family, rule)

    def k_flow(k: Matrix, v: Matrix, begin: float) -> Path:
        vt = transpose(v)
        return flow(k, begin, 0.5, lambda z: mul(z, vt), lambda f: mul(f, v))

    def s_flow(s: Matrix, u: Matrix, v: Matrix, begin: float) -> Path:
        vt, minus_ut = transpose(v), [[-x for x in row] for row in transpose(u)]
        return flow(s, begin, 0.5, lambda z: mul(u, z, vt), lambda f: mul(minus_ut, f, v))

    def l_flow(ell: Matrix, u: Matrix) -> Path:
        return flow(ell, n, 1, lambda z: mul(u, transpose(z)), lambda f: mul(transpose(f), u))

    v0 = start.v
    k1 = k_flow(mul(start.u, start.s), v0, n)
    u1, s = qr(ctx, k1[-1])
    s1 = s_flow(s, u1, v0, n)
    ell = l_flow(mul(v0, transpose(s1[-1])), u1)
    v1, s = qr(ctx, ell[-1])
    s2 = s_flow(transpose(s), u1, v1, n + 0.5)
    k2 = k_flow(mul(u1, s2[-1]), v1, n + 0.5)
    u2, s = qr(ctx, k2[-1])
    return Step(Factors(u2, s, v1), u1, [("K", k1), ("S", s1), ("L", ell), ("S", s2), ("K", k2)])


def approx_full_flow(family: Family, rule: Collocation, x: Matrix, steps: range) -> Matrix:
    """The solution of X' = F(t, X) over the time of the given steps."""
    for n in steps:
        x = _subflow(family, rule, x, n, 1, lambda z: z, lambda f: f)[-1]
    return x


def _subflow(
    family: Family,
    rule: Collocation,
    start: Matrix,
    begin: float,
    length: float,
    lift: Linear,
    project: Linear,
) -> Path:
    """Solve Z' = project(F(t, lift(Z))) for theta in [begin, begin + length].

    R does not depend on Z and has the primitive h^3 W, so only M needs quadrature.
    """
    cube, duration = family.h**3, family.h * length
    primitives = [
        project([[cube * x for x in row] for row in family.w(begin + length * point)])
        for point in rule.points
    ]
    offset = subtract(start, primitives[0])
    forced = [add(offset, primitive) for primitive in primitives]
    return rule.solve(lambda z: project(family.m(lift(z), duration)), forced)
