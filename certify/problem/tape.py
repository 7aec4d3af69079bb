"""Record scalar operations, folding exact values and sharing common subexpressions."""

from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from certify.errors import InputError
from certify.problem import limits

# An exact value, or the slot of the tape that computes an inexact one. Being exact depends on
# how a value is written: 0 * t folds to the slot ZERO, never to Fraction(0).
Scalar = Fraction | int

# PENDING stands for any value that will be exact once the number of steps is known. It lets a
# problem be checked without one, on a tape that is never run.
ZERO, ONE, MINUS_ONE, PENDING = range(4)

_PARTIAL = ("inv", "log", "sqrt")


class Stage(IntEnum):
    """The last input that a slot has to wait for."""

    CONSTANT = 0
    TIME = 1
    STATE = 2


class Instruction(NamedTuple):
    """`op` is constant, pi, h, t, X, add, sub, mul, neg or a name for `Arithmetic.apply`."""

    op: str
    args: tuple[int, ...]
    stage: Stage
    value: Fraction = Fraction(0)
    origin: str = ""


def is_exact(x: Scalar) -> bool:
    """Whether x is exact, now or once the number of steps is known."""
    return not isinstance(x, int) or x == PENDING


class Tape:
    """A growing list of instructions, each of which reads only earlier slots."""

    def __init__(self) -> None:
        self.code: list[Instruction] = []
        # Every use of a partial operation: it has to be evaluated even if nothing reads it.
        self.guards: list[int] = []
        self._slots: dict[tuple[str, tuple[int, ...]], int] = {}
        self._operations = 0
        for value in (0, 1, -1):
            self.slot(Fraction(value))
        self.input("h", Stage.CONSTANT)

    def input(self, name: str, stage: Stage) -> int:
        self.code.append(Instruction(name, (), stage))
        return len(self.code) - 1

    def slot(self, x: Scalar) -> int:
        if isinstance(x, int):
            return x
        slot = self._slots.setdefault(("constant", x.as_integer_ratio()), len(self.code))
        if slot == len(self.code):
            self.code.append(Instruction("constant", (), Stage.CONSTANT, x))
        return slot

    def expect(self, operations: int) -> None:
        """Refuse now if that many more operations would pass the limit."""
        if self._operations + operations > limits.OPERATIONS:
            raise InputError(
                f"the problem needs more than the limit of {limits.OPERATIONS} scalar operations; "
                "use smaller matrices, or name repeated parts in [let]"
            )

    def neg(self, a: Scalar) -> Scalar:
        self._count()
        return self._negate(a) if isinstance(a, int) else -a

    def add(self, a: Scalar, b: Scalar) -> Scalar:
        self._count()
        if is_exact(a) and is_exact(b):
            return PENDING if isinstance(a, int) or isinstance(b, int) else _bounded(a + b)
        i, j = sorted((self.slot(a), self.slot(b)))
        return j if i == ZERO else self._emit("add", (i, j))

    def sub(self, a: Scalar, b: Scalar) -> Scalar:
        self._count()
        if is_exact(a) and is_exact(b):
            return PENDING if isinstance(a, int) or isinstance(b, int) else _bounded(a - b)
        i, j = self.slot(a), self.slot(b)
        if j == ZERO:
            return i
        return self._negate(j) if i == ZERO else self._emit("sub", (i, j))

    def mul(self, a: Scalar, b: Scalar) -> Scalar:
        self._count()
        if is_exact(a) and is_exact(b):
            return PENDING if isinstance(a, int) or isinstance(b, int) else _bounded(a * b)
        i, j = sorted((self.slot(a), self.slot(b)))
        if i == ZERO:
            return ZERO
        if i == ONE:
            return j
        return self._negate(j) if i == MINUS_ONE else self._emit("mul", (i, j))

    def apply(self, name: str, a: Scalar, origin: str) -> Scalar:
        """Apply inv or an entrywise function; `origin` names it if it fails at run time."""
        self._count()
        if name == "inv" and is_exact(a):
            if isinstance(a, int):
                return PENDING
            if a == 0:
                raise InputError("division by zero")
            return 1 / a
        slot = self._emit(name, (self.slot(a),), origin)
        if name in _PARTIAL:
            self.guards.append(slot)
        return slot

    def power(self, a: Scalar, b: Scalar, origin: str) -> Scalar:
        if isinstance(b, int):
            if b == PENDING:
                return PENDING if is_exact(a) else a
        elif b.denominator == 1 and abs(b) <= limits.INTEGER_POWER:
            if b == 0:
                return Fraction(1) if is_exact(a) else ONE
            base = self.apply("inv", a, origin) if b < 0 else a
            return self._positive_power(base, abs(b.numerator))
        return self.apply("exp", self.mul(b, self.apply("log", a, origin)), origin)

    def _positive_power(self, a: Scalar, n: int) -> Scalar:
        if n == 1:
            return a
        half = self._positive_power(a, n // 2)
        square = self.mul(half, half)
        return self.mul(square, a) if n % 2 else square

    def _negate(self, slot: int) -> int:
        return slot if slot in (ZERO, PENDING) else self._emit("neg", (slot,))

    def _count(self) -> None:
        self.expect(1)
        self._operations += 1

    def _emit(self, op: str, args: tuple[int, ...], origin: str = "") -> int:
        slot = self._slots.setdefault((op, args), len(self.code))
        if slot == len(self.code):
            stage = max(self.code[arg].stage for arg in args)
            self.code.append(Instruction(op, args, stage, origin=origin))
        return slot


def _bounded(x: Fraction) -> Fraction:
    if max(x.numerator.bit_length(), x.denominator.bit_length()) > limits.EXACT_BITS:
        raise InputError(
            f"an exact value needs more than the limit of {limits.EXACT_BITS} bits; "
            "use smaller powers or fewer digits"
        )
    return x
