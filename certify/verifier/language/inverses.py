"""The inverse of a constant matrix, as a graph whose exact value it is.

For any matrix R, the inverse of A is R (I + E)^-1 with E = A R - I, provided that I + E has one.
R is a guess, on which only the width of an enclosure depends. With a good one, E is tiny, so
eliminating in I + E needs no search for pivots and hardly magnifies any error.
"""

import cmath
from collections.abc import Callable
from fractions import Fraction
from struct import pack
from typing import Any

from ..arithmetic.matrix import flat, rows
from ..refusal import MAX_BITS, Refusal, expect
from . import sparse
from .array_rules import Arrays
from .data import joined
from .enclosures import OPERATION
from .entries import Entries
from .faults import Fault
from .graph import Node, add, entrywise, matmul, minus, mul, node, number

MAX_INVERTED = 512  # the side of a matrix that is not diagonal
_EXACT = 16  # the side up to which exact entries give an exact inverse
_CONDITION = 1e14  # past which a guess is of no use
_GUESSES: dict[str, Callable[[complex], complex]] = {
    **{op: getattr(cmath, op) for op in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
    **{"arctan": cmath.atan, "abs": abs, "abs2": lambda z: abs(z) ** 2, "inv": lambda z: 1 / z},
    **{"neg": lambda z: -z, "conj": complex.conjugate},
    **{"real": lambda z: z.real, "imag": lambda z: z.imag},
}


class _Approximations(Entries[complex]):
    def constant(self, node: Node) -> complex:
        return cmath.pi if node.op == "pi" else 1j

    def combine(self, op: str, a: Fraction | complex, b: Fraction | complex) -> complex:
        return complex(a) * complex(b) if op == "mul" else complex(a) + complex(b)

    def function(self, node: Node, x: Fraction | complex) -> complex:
        return _GUESSES[node.op](complex(x))


def _eliminated(entries: list[Any], n: int, spend: Callable[[int], None]) -> list[Any]:
    """The inverse by Gauss's method, on any type of number. It may divide by zero."""
    table = [[*row, *(int(i == k) for k in range(n))] for i, row in enumerate(rows(entries, n))]

    def clear(k: int, others: range) -> None:
        for i in others:
            if factor := table[i][k]:
                spend(n // 4)
                table[i] = [x - factor * y for x, y in zip(table[i], table[k], strict=True)]

    for k in range(n):
        _, best = max((abs(table[i][k]), i) for i in range(k, n))
        pivot, table[best] = table[best], table[k]
        table[k] = [x / pivot[k] for x in pivot]
        clear(k, range(k + 1, n))
    for k in reversed(range(n)):
        clear(k, range(k))
    return flat([row[n:] for row in table])


def _approx_inverse(arrays: Arrays, a: Node) -> Node:
    approximations = _Approximations()
    arrays.spend(OPERATION * approximations.cost(a))
    try:
        entries = [z if a.is_complex else z.real for z in map(complex, approximations.of(a))]
        guess = _eliminated(entries, a.shape[0], arrays.spend)
        largest = max(map(abs, entries))
        usable = all(abs(z) * largest < _CONDITION for z in guess)  # which a NaN is not
    except (ArithmeticError, ValueError):
        usable = False
    expect(usable, "the matrix is singular, nearly so, or past the range of doubles", Fault.INVERSE)
    parts = [[z.real for z in guess], [z.imag for z in guess]][: 1 + a.is_complex]
    return joined([node("data", (), a.shape, pack(f"<{a.size}d", *x)) for x in parts])


def _correction(arrays: Arrays, e: Node) -> Node:
    """(I + e)^-1 - I, by blocks. Each pivot is a divisor in the result, so none can be zero."""
    n, k = e.shape[0], e.shape[0] // 2
    if n == 1:
        return mul(entrywise("neg", e), arrays.partial("inv", add(number(1), e)))
    halves = range(k), range(k, n)
    p, q, r, s = (Arrays.taken(arrays, e, (len(i), len(j)), (i, j)) for i in halves for j in halves)
    first = _correction(arrays, p)
    right, left = add(q, matmul(first, q)), add(r, matmul(r, first))
    last = _correction(arrays, minus(s, matmul(r, right)))
    above, below = add(right, matmul(right, last)), add(left, matmul(last, left))
    corner = add(first, matmul(above, left))
    blocks = [corner, entrywise("neg", above), entrywise("neg", below), last]
    starts = [(i * k, k * k + i * (n - k)) for i in range(k)]
    starts += [(k * n + i * k, k * (2 * n - k) + i * (n - k)) for i in range(n - k)]
    positions = (x for a, b in starts for x in (*range(a, a + k), *range(b, b + n - k)))
    return arrays.gather(blocks, (n, n), positions)


def _exact_inverse(arrays: Arrays, a: Node) -> Node | None:
    entries = [x for x in arrays.exact.within_reach(a) if x is not None]
    bits = sum(k.bit_length() for x in entries for k in x.as_integer_ratio())
    if len(entries) < a.size or 2 * bits > MAX_BITS:
        return None
    arrays.spend(a.shape[0] ** 3 * (64 + bits // 8))
    try:
        return arrays.literal(a.shape, _eliminated(entries, a.shape[0], arrays.spend))
    except ZeroDivisionError:
        raise Refusal("error", "the matrix is singular") from None


def inverse(arrays: Arrays, a: Node) -> Node:
    """Of a square matrix that depends on no input."""
    n = a.shape[0]
    if a.op == "sparse":
        arrays.spend(len(a.detail))
        if len(a.detail) == n and all(k % (n + 1) == 0 for k in a.detail):
            return sparse.sparse(arrays.partial("inv", a.parts[0]), a.shape, a.detail)
    message = f"a matrix that is not diagonal can be inverted up to a side of {MAX_INVERTED}"
    expect(n <= MAX_INVERTED, message, Fault.INVERSE)
    if n <= _EXACT and (exact := _exact_inverse(arrays, a)):
        return exact
    guess = _approx_inverse(arrays, a)
    residual = minus(matmul(a, guess), Arrays.eye(arrays, n, n, 0))
    return add(guess, matmul(guess, _correction(arrays, residual)))
