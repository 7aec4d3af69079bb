"""Polynomials on [-1, 1] with fixed-point coefficients: the integer c stands for c / 2^bits.

Errors and bounds are counted in the same unit, the ulp, and always rounded up.
"""

from collections import deque
from heapq import heappop, heappush
from itertools import accumulate
from operator import add, mul

Poly = list[int]  # lowest degree first; never changed in place


def ceil_shift(value: int, bits: int) -> int:
    return -(-value >> bits)


def ceil_div(value: int, divisor: int) -> int:
    return -(-value // divisor)


def norm(p: Poly) -> int:
    """A bound of |p| on [-1, 1]."""
    return sum(map(abs, p))


def plus(p: Poly, q: Poly) -> Poly:
    return [*map(add, p, q), *p[len(q) :], *q[len(p) :]] if p and q else p or q


def cut(p: Poly, budget: int) -> tuple[Poly, int]:
    """Drop as many high terms as `budget` pays for. Returns the rest and the error."""
    length, error = len(p), 0
    while length and error + abs(p[length - 1]) <= budget:
        length -= 1
        error += abs(p[length])
    return p[:length], error


def scaled(p: Poly, numerator: int, denominator: int) -> tuple[Poly, int]:
    """p * numerator / denominator for a positive denominator, and the error."""
    if denominator == 1:
        return cut([c * numerator for c in p], 0)[0], 0
    half = denominator >> 1
    return cut([(c * numerator + half) // denominator for c in p], 0)[0], len(p)


def derivative(p: Poly) -> Poly:
    return [k * c for k, c in enumerate(p)][1:]


def integral(p: Poly) -> tuple[Poly, int]:
    """The integral of p from -1 to s, and the error."""
    terms = [c // k for k, c in enumerate(p, 1)]
    return [sum(terms[0::2]) - sum(terms[1::2]), *terms], 2 * len(p)


def _convolution(p: Poly, q: Poly, length: int) -> Poly:
    """The first terms of p * q, exactly. `length` is at least that of p."""
    terms, square, seen = [], p == q, deque[int]()
    for k, c in enumerate(p + [0] * (length - len(p))):
        seen.appendleft(c)  # p_k, p_(k-1), ..., p_0
        if square:  # p_i p_j and p_j p_i are computed once
            middle = 0 if k % 2 else p[k // 2] ** 2
            terms.append(2 * sum(map(mul, p[: (k + 1) // 2], seen)) + middle)
        else:
            terms.append(sum(map(mul, q, seen)))
    return terms


def product(p: Poly, q: Poly, bits: int, order: int, budget: int) -> tuple[Poly, int]:
    """p * q, cut to the degree of `order` or of a factor, and the error.

    Terms that add up to less than `budget` are bounded instead of computed. That only saves time:
    the error is a true bound for every budget.
    """
    if len(p) < len(q):
        p, q = q, p
    if not q:
        return [], 0
    half = 1 << bits >> 1
    if len(q) == 1:
        factor = q[0]
        terms = [(c * factor + half) >> bits for c in p]
        return terms if terms[-1] else cut(terms, 0)[0], len(p)

    budget <<= bits  # products of two coefficients have 2 * bits places
    size_p, size_q = norm(p), norm(q)
    p, lost_p = cut(p, budget // (size_q + 1))
    q, lost_q = cut(q, budget // (size_p + 1))
    p, q = (q, p) if len(p) < len(q) else (p, q)
    length, full = len(p), len(p) + len(q) - 1
    keep = max(length, order + 1)
    suffixes, sizes = list(accumulate(map(abs, reversed(p)))), [*map(abs, q)]
    # The sum of |p_i q_j| over i + j >= length.
    while (tail := sum(map(mul, suffixes, sizes[length - len(p) + 1 :]))) > budget:
        length = min(full, length + 1 + (tail // (budget + 1)).bit_length() // 6)

    terms = [(c + half) >> bits for c in _convolution(p, q, length)]
    skipped = ceil_shift(lost_p * size_q + lost_q * size_p + tail, bits)
    return cut(terms[:keep], 0)[0], length + skipped + norm(terms[keep:])


def _half(p: Poly, side: int) -> tuple[Poly, int]:
    """p((s + side) / 2), which is p on one half of [-1, 1], and the error."""
    q: Poly = []
    for k, c in enumerate(reversed(p)):
        q = [a + side * b for a, b in zip([c << k, *q], [*q, 0], strict=True)]
    q, lost = cut([c >> (len(p) - 1) for c in q], len(p))
    return q, lost + len(p)


def minimum(p: Poly, width: int) -> tuple[int, int]:
    """Bounds of the minimum of p on [-1, 1], by bisection until they are about `width` apart."""

    def at_ends(q: Poly) -> int:
        return sum(q[0::2]) - abs(sum(q[1::2]))

    def lower(q: Poly, error: int) -> int:
        slope = derivative(q)
        bend = derivative(slope)
        if abs(sum(slope[:1])) >= norm(slope[1:]) or -sum(bend[:1]) >= norm(bend[1:]):
            return at_ends(q) - error  # q is monotone or concave
        return sum(q[:1]) - norm(q[1:]) - error

    def upper(q: Poly, error: int) -> int:
        return min(sum(q[:1]), at_ends(q)) + error

    best = upper(p, 0)
    parts = [(lower(p, 0), 0, p)]  # they cover [-1, 1]; the least lower bound is first
    for _ in range(200):
        if best - parts[0][0] <= width:
            break
        _, error, q = heappop(parts)
        for side in (-1, 1):
            half, lost = _half(q, side)
            best = min(best, upper(half, error + lost))
            heappush(parts, (lower(half, error + lost), error + lost, half))
    return parts[0][0], best
