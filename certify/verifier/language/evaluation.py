"""The meaning of expressions: NumPy's rules, on exact fractions where possible and else models."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from math import prod
from typing import NamedTuple

from ..arithmetic.matrix import flat, rows, transpose
from ..arithmetic.model import Model, pi
from ..refusal import MAX_BITS, expect, require
from .expression import Tree

MAX_SIDE = 64
MAX_POWER = 1000
MAX_OPERATIONS = 400_000
REHEARSAL = 0  # in place of a precision: count operations, and compute only what is exact
Scalar = Fraction | Model


class Array(NamedTuple):
    shape: tuple[int, ...]
    entries: list[Scalar]  # row by row


class _Unknown(Model):
    """Every inexact value of a rehearsal."""

    def _same(self, other: object = None) -> Model:
        return self

    __neg__ = __add__ = __mul__ = inv = _same


UNKNOWN = _Unknown(REHEARSAL, [1])


def invert(a: Scalar) -> Scalar:
    if isinstance(a, Model):
        return a.inv()
    require(a != 0, "a divisor is zero")
    return 1 / a


def _whole(x: Scalar, limit: int) -> int | None:
    return int(x) if isinstance(x, Fraction) and x.denominator == 1 and abs(x) <= limit else None


def _integer(a: Array, what: str, lowest: int, highest: int) -> int:
    n = None if a.shape else _whole(a.entries[0], MAX_SIDE)
    expect(n is not None and lowest <= n <= highest, f"{what} is not an integer in range")
    return n or 0


class Scope:
    """Named arrays, and the evaluation of trees on the grid `bits`."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.names = {"pi": Array((), [pi(bits) if bits else UNKNOWN])}
        self.operations = 0
        self.models = 0  # inexact entries of results, which may all be in memory at once

    def model(self, x: Scalar) -> Model:
        if isinstance(x, Model):
            return x
        return Model.of(x, self.bits) if self.bits else UNKNOWN

    def _spend(self, operations: int) -> None:
        self.operations += operations
        expect(self.operations <= MAX_OPERATIONS, "the problem passes the limit of operations")

    def _exact(self, x: Fraction, a: Fraction) -> Fraction:
        """The result x of an operation on a. Reducing a fraction takes quadratic time."""
        size = (abs(x.numerator) | x.denominator | abs(a.numerator) | a.denominator).bit_length()
        expect(size <= MAX_BITS, f"an exact value passes the limit of {MAX_BITS} bits")
        if size >> 9:
            self._spend((size >> 9) ** 2)
        return x

    def add(self, a: Scalar, b: Scalar) -> Scalar:
        self._spend(1)
        if isinstance(a, Model):
            return a + b
        return b + a if isinstance(b, Model) else self._exact(a + b, a)

    def _negate(self, a: Scalar) -> Scalar:
        return -a if isinstance(a, Model) else self._exact(-a, a)

    def multiply(self, a: Scalar, b: Scalar) -> Scalar:
        self._spend(1)
        if isinstance(a, Model):
            return a * b if b else b
        if isinstance(b, Model):
            return b * a if a else a
        return self._exact(a * b, a)

    def _function(self, name: str, x: Scalar) -> Model:
        self._spend(1)
        y = self.model(x)
        if y is UNKNOWN:
            return y
        if name in ("cos", "sin"):
            return y.cos_sin()[name == "sin"]
        return {"exp": y.exp, "log": y.log, "sqrt": y.sqrt, "tanh": y.tanh}[name]()

    def _whole_power(self, a: Scalar, n: int) -> Scalar:
        if n <= 1:
            return a if n else Fraction(1)
        half = self._whole_power(a, n // 2)
        square = self.multiply(half, half)
        return self.multiply(square, a) if n % 2 else square

    def _power(self, a: Scalar, b: Scalar) -> Scalar:
        n = _whole(b, MAX_POWER)
        if n is None:
            return self._function("exp", self.multiply(b, self._function("log", a)))
        return self._whole_power(invert(a) if n < 0 else a, abs(n))

    def _entrywise(self, op: Callable[[Scalar, Scalar], Scalar], a: Array, b: Array) -> Array:
        expect(a.shape == b.shape or not a.shape or not b.shape, "shapes do not match")
        shape = a.shape or b.shape
        left, right = (x.entries if x.shape else x.entries * prod(shape) for x in (a, b))
        return Array(shape, [op(x, y) for x, y in zip(left, right, strict=True)])

    def _matmul(self, a: Array, b: Array) -> Array:
        expect(bool(a.shape) and a.shape[-1:] == b.shape[:1], "shapes do not match for @")
        shape, inner = a.shape[:-1] + b.shape[1:], b.shape[0]
        columns = transpose(rows(b.entries, len(b.entries) // inner))
        left = rows(a.entries, inner)
        products = (map(self.multiply, row, column) for row in left for column in columns)
        return Array(shape, [reduce(self.add, terms) for terms in products])

    def _diagonal(self, a: Array) -> list[Scalar]:
        expect(len(a.shape) == 2 and a.shape[0] == a.shape[1], "a matrix is not square")
        return a.entries[:: a.shape[0] + 1]

    def _from_diagonal(self, entries: list[Scalar]) -> Array:
        n, zero = len(entries), Fraction(0)
        return Array((n, n), [entries[i] if i == k else zero for i in range(n) for k in range(n)])

    def _apply(self, form: str, parts: list[Array]) -> Array:
        add, multiply = self.add, self.multiply
        match form, parts:
            case "list", _:
                expect(1 <= len(parts) <= MAX_SIDE, f"a list must have 1 to {MAX_SIDE} entries")
                shape = parts[0].shape
                expect(len(shape) < 2 and all(x.shape == shape for x in parts), "a list is ragged")
                return Array((len(parts), *shape), flat([x.entries for x in parts]))
            case "index", [a, *indices]:
                for index in indices:
                    expect(bool(a.shape), "a scalar has no entries to index")
                    i = _integer(index, "an index", -a.shape[0], a.shape[0] - 1)
                    size = prod(a.shape[1:])
                    start = i % a.shape[0] * size
                    a = Array(a.shape[1:], a.entries[start : start + size])
                return a
            case "+", [a, b]:
                return self._entrywise(add, a, b)
            case "-", [a, b]:
                return self._entrywise(add, a, self._apply("neg", [b]))
            case "*", [a, b]:
                return self._entrywise(multiply, a, b)
            case "/", [a, b]:
                return self._entrywise(multiply, a, Array(b.shape, list(map(invert, b.entries))))
            case "**", [a, b]:
                return self._entrywise(self._power, a, b)
            case "@", [a, b]:
                return self._matmul(a, b)
            case "neg", [a]:
                return Array(a.shape, list(map(self._negate, a.entries)))
            case ".T", [a]:
                return Array(a.shape[::-1], flat(transpose(rows(a.entries, prod(a.shape[1:])))))
            case "sum", [a]:
                return Array((), [reduce(add, a.entries)])
            case "trace", [a]:
                return Array((), [reduce(add, self._diagonal(a))])
            case "eye", [a]:
                return self._from_diagonal([Fraction(1)] * _integer(a, "a size", 1, MAX_SIDE))
            case "diag", [a] if len(a.shape) == 1:
                return self._from_diagonal(a.entries)
            case "diag", [a]:
                return Array(a.shape[:1], self._diagonal(a))
        (a,) = parts
        return Array(a.shape, [self._function(form, x) for x in a.entries])

    def evaluate(self, tree: Tree) -> Array:
        if tree.form == "number":
            return Array((), [tree.value()])
        if tree.form == "name":
            expect(tree.text in self.names, f"the name {tree.text} has no value here")
            return self.names[tree.text]
        parts = [self.evaluate(part) for part in tree.parts]
        result = self._apply(tree.form, parts)
        self._spend(len(result.entries) // 2)  # moving entries has its price too
        self.models += sum(x is UNKNOWN for x in result.entries)
        return result
