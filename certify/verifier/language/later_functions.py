"""The functions of NumPy that format 3 adds, with NumPy's names for their parameters."""

from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import prod

from ..refusal import expect
from .array_rules import Arrays, described, entry, is_constant, matmul
from .conditions import TIME, compare, where
from .faults import Fault
from .graph import Node, add, entrywise, minus, mul, number, transpose
from .inverses import inverse
from .numpy_functions import sides_of

MAX_KNOTS = 1000  # of an interpolation in t, where each is a break point
_ZERO, _HALF = number(0), number(Fraction(1, 2))


def _reshape(arrays: Arrays, a: Node, shape: Node | tuple[Node, ...], order: str = "C") -> Node:
    expect(order in ("C", "F"), "order must be 'C' or 'F'")
    sides = sides_of(arrays, shape)
    if sides.count(-1) == 1 and (rest := -prod(sides)):
        sides = tuple(max(1, a.size // rest) if side == -1 else side for side in sides)
    fits = prod(arrays.checked(sides)) == a.size
    expect(fits, f"{described(a.shape)} does not have as many entries as {described(sides)}")
    if order == "F":
        return transpose(arrays.reshaped(transpose(a), sides[::-1]))
    return arrays.reshaped(a, sides)


def _ravel(arrays: Arrays, a: Node, order: str = "C") -> Node:
    return _reshape(arrays, a, number(-1), order)


def _extreme(larger: bool, arrays: Arrays, a: Node, b: Node, /) -> Node:
    if TIME in (a, b):
        return where(arrays, compare(arrays, a, ">" if larger else "<", b), a, b)
    real = is_constant(a, b) and not (a.is_complex or b.is_complex)
    expect(real, "it takes real constants, or t itself and a constant", Fault.NOT_CONSTANT)
    if _ZERO in (a, b):  # so that a sparse matrix stays one
        total = gap = b if a is _ZERO else a
    else:
        total, gap = add(*(pair := arrays.paired(a, b))), minus(*pair)
    return mul(_HALF, (add if larger else minus)(total, entrywise("abs", gap)))


def _inv(arrays: Arrays, a: Node) -> Node:
    square = len(a.shape) == 2 and a.shape[0] == a.shape[1]
    expect(square, f"only a square matrix has an inverse, not {described(a.shape)}")
    expect(is_constant(a), "only a constant matrix can be inverted", Fault.NOT_CONSTANT)
    return a if a.inputs else inverse(arrays, a)  # while h is open, only shapes have a meaning


def _solve(arrays: Arrays, a: Node, b: Node) -> Node:
    return matmul(_inv(arrays, a), b)


def _in_time(arrays: Arrays, xp: Node, fp: Node, slopes: Node) -> Node:
    """`slopes[k]` holds just before knot k."""
    expect(xp.size <= MAX_KNOTS, f"an interpolation in t passes the limit of {MAX_KNOTS} knots")
    arrays.spend(512 * xp.size)

    def between(first: int, last: int) -> Node:
        if first < last:
            k = (first + last) // 2
            before = compare(arrays, TIME, "<", entry(xp, k))
            return where(arrays, before, between(first, k), between(k + 1, last))
        if first in (0, xp.size):
            return entry(fp, max(first - 1, 0))
        return add(entry(fp, first), mul(entry(slopes, first), minus(TIME, entry(xp, first))))

    return between(0, xp.size)


def _at_constants(arrays: Arrays, x: Node, xp: Node, fp: Node, slopes: Node) -> Node:
    """One formula holds on both sides of a knot, so an entry of x may lie on one."""
    near = [0] * x.size
    if not (x.inputs or xp.inputs):
        lows, highs = zip(*arrays.enclosures.bounds(xp), strict=True)
        for i, (low, high) in enumerate(arrays.enclosures.bounds(x)):
            k = near[i] = bisect_right(highs, low, hi=xp.size - 1)  # knot k - 1 is not above x
            known = k + 1 == xp.size or high <= lows[k + 1]
            expect(known, "the knots are too close to place a value among them", Fault.TIE)

    def taken(values: Node, shift: int = 0) -> Node:
        return arrays.gather([values], x.shape, (k + shift for k in near))

    gap, before, after = minus(x, taken(xp)), taken(slopes), taken(slopes, 1)
    rise = add(mul(add(after, before), gap), mul(minus(after, before), entrywise("abs", gap)))
    return add(taken(fp), mul(_HALF, rise))


def _interp(
    arrays: Arrays, x: Node, xp: Node, fp: Node, left: Node | None = None, right: Node | None = None
) -> Node:
    constant = is_constant(xp, fp) and (x is TIME or is_constant(x))
    expect(constant, "interp takes t itself or a constant, and constant knots", Fault.NOT_CONSTANT)
    fits = len(xp.shape) == 1 and xp.shape == fp.shape and xp.size > 1
    expect(fits, "the knots and their values must be vectors of one length, at least 2")
    expect(not (x.is_complex or xp.is_complex), "interp needs real points and knots")
    n = xp.size
    widths, rises = (
        minus(*(arrays.gather([a], (n - 1,), range(k, n - 1 + k)) for k in (1, 0)))
        for a in (xp, fp)
    )
    if not xp.inputs:
        expect(min(arrays.enclosures.signs(widths)) > 0, "the knots must increase")
    inner = mul(rises, arrays.partial("inv", widths))
    slopes = arrays.gather([inner], (n + 1,), (-1, *range(n - 1), -1))
    y = _in_time(arrays, xp, fp, slopes) if x is TIME else _at_constants(arrays, x, xp, fp, slopes)
    for value, sign, k in ((left, "<", 0), (right, ">", n - 1)):
        if value:
            expect(not value.shape, "left and right are scalars")
            y = where(arrays, compare(arrays, x, sign, entry(xp, k)), value, y)
    return y


LATER_FUNCTIONS: dict[str, Callable[..., Node]] = {
    **{"reshape": _reshape, "ravel": _ravel, "inv": _inv, "solve": _solve, "interp": _interp},
    **{"maximum": partial(_extreme, True), "minimum": partial(_extreme, False)},
}
