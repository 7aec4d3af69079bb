"""The meaning of expressions: NumPy's rules, on exact fractions where possible and else models."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from math import prod
from typing import NamedTuple

from .expression import Tree
from .matrix import flat, rows, transpose
from .model import Model, pi
from .refusal import MAX_BITS, expect, require

MAX_SIDE = 64
MAX_POWER = 1000
MAX_OPERATIONS = 1_000_000
Scalar = Fraction | Model


class Array(NamedTuple):
    shape: tuple[int, ...]
    entries: list[Scalar]  # row by row


def _limited(x: Fraction) -> Fraction:
    size = max(x.numerator.bit_length(), x.denominator.bit_length())
    expect(size <= MAX_BITS, f"an exact value passes the limit of {MAX_BITS} bits")
    return x


def add(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(a, Model):
        return a + b
    return b + a if isinstance(b, Model) else _limited(a + b)


def multiply(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(a, Model):
        return a * b if isinstance(b, Model) else multiply(b, a)
    if isinstance(b, Model):
        return b * a if a else a
    return _limited(a * b)


def invert(a: Scalar) -> Scalar:
    if isinstance(a, Model):
        return a.inv()
    require(a != 0, "a divisor is zero")
    return 1 / a


def _whole(x: Scalar, limit: int) -> int | None:
    return int(x) if isinstance(x, Fraction) and x.denominator == 1 and abs(x) <= limit else None


def _whole_power(a: Scalar, n: int) -> Scalar:
    if n < 0:
        return _whole_power(invert(a), -n)
    if n <= 1:
        return a if n else Fraction(1)
    half = _whole_power(a, n // 2)
    square = multiply(half, half)
    return multiply(square, a) if n % 2 else square


def _integer(a: Array, what: str, lowest: int, highest: int) -> int:
    n = None if a.shape else _whole(a.entries[0], MAX_SIDE)
    expect(n is not None and lowest <= n <= highest, f"{what} is not an integer in range")
    return n or 0


class Scope:
    """Named arrays, and the evaluation of trees on the grid `bits`."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.names = {"pi": Array((), [pi(bits)])}
        self._operations = 0

    def model(self, x: Scalar) -> Model:
        return x if isinstance(x, Model) else Model.of(x, self.bits)

    def _spend(self, operations: int) -> None:
        self._operations += operations
        expect(self._operations <= MAX_OPERATIONS, "the problem passes the limit of operations")

    def _function(self, name: str, x: Scalar) -> Model:
        y = self.model(x)
        if name in ("cos", "sin"):
            return y.cos_sin()[name == "sin"]
        return {"exp": y.exp, "log": y.log, "sqrt": y.sqrt, "tanh": y.tanh}[name]()

    def _power(self, a: Scalar, b: Scalar) -> Scalar:
        n = _whole(b, MAX_POWER)
        if n is None:
            return self._function("exp", multiply(b, self._function("log", a)))
        return _whole_power(a, n)

    def _entrywise(self, op: Callable[[Scalar, Scalar], Scalar], a: Array, b: Array) -> Array:
        expect(a.shape == b.shape or not a.shape or not b.shape, "shapes do not match")
        shape = a.shape or b.shape
        left, right = (x.entries if x.shape else x.entries * prod(shape) for x in (a, b))
        return Array(shape, [op(x, y) for x, y in zip(left, right, strict=True)])

    def _matmul(self, a: Array, b: Array) -> Array:
        expect(bool(a.shape) and a.shape[-1:] == b.shape[:1], "shapes do not match for @")
        shape, inner = a.shape[:-1] + b.shape[1:], b.shape[0]
        self._spend(prod(shape) * inner)
        columns = transpose(rows(b.entries, len(b.entries) // inner))
        left = rows(a.entries, inner)
        return Array(shape, [reduce(add, map(multiply, r, c)) for r in left for c in columns])

    def _diagonal(self, a: Array) -> list[Scalar]:
        expect(len(a.shape) == 2 and a.shape[0] == a.shape[1], "a matrix is not square")
        return a.entries[:: a.shape[0] + 1]

    def _from_diagonal(self, entries: list[Scalar]) -> Array:
        n, zero = len(entries), Fraction(0)
        return Array((n, n), [entries[i] if i == k else zero for i in range(n) for k in range(n)])

    def _apply(self, form: str, parts: list[Array]) -> Array:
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
                    a = Array(a.shape[1:], rows(a.entries, prod(a.shape[1:]))[i])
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
                return Array(a.shape, [-x for x in a.entries])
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
        self._spend(max(len(x.entries) for x in (result, *parts)) if tree.form != "index" else 1)
        return result
