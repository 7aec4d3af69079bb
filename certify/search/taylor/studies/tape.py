"""An equation as a list of scalar operations, with common subexpressions shared."""

from collections.abc import Iterable
from enum import IntEnum
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

from certify.verifier.language.entries import Entries
from certify.verifier.language.graph import Node

ZERO, ONE, MINUS_ONE = range(3)


class Stage(IntEnum):
    """The last input that a slot has to wait for."""

    CONSTANT = 0
    TIME = 1
    STATE = 2


class Instruction(NamedTuple):
    """`op` is constant, pi, t, X, add, sub, mul, neg or a name for `Arithmetic.apply`."""

    op: str
    args: tuple[int, ...]
    stage: Stage
    value: Fraction = Fraction(0)
    origin: str = ""


class Tape(Entries[int]):
    """An inexact entry is the slot of its instruction, which reads only earlier slots."""

    def __init__(self, results: list[Node], initial: Iterable[Node], t: Node, x: Node) -> None:
        """All `results` are evaluated. Their order is that of the slots, and so of rounding."""
        super().__init__()
        self.code: list[Instruction] = []
        # Every use of a partial operation: it has to be evaluated even if nothing reads it.
        self.guards: list[int] = []
        self._slots: dict[tuple[str, tuple[int, ...]], int] = {}
        for value in (0, 1, -1):
            self._slot(Fraction(value))
        self._pi = self._input("pi", Stage.CONSTANT)
        for result in takewhile(lambda node: not node.inputs, results):
            self.of(result)
        for array in initial:
            self.slots(array)
        self.values[t] = [self._input("t", Stage.TIME)]
        self.values[x] = [self._input("X", Stage.STATE) for _ in range(x.size)]
        for result in results:
            self.of(result)

    def slots(self, node: Node) -> list[int]:
        return [*map(self._slot, self.of(node))]

    def constant(self, node: Node) -> int:
        return self._pi

    def combine(self, op: str, a: Fraction | int, b: Fraction | int) -> int:
        i, j = self._slot(a), self._slot(b)
        if op == "add" and ZERO not in (i, j) and self.code[j].op == "neg":
            return self._emit("sub", (i, *self.code[j].args))
        i, j = sorted((i, j))
        if i == (ZERO if op == "add" else ONE):
            return j
        return self._emit("neg", (j,)) if (op, i) == ("mul", MINUS_ONE) else self._emit(op, (i, j))

    def function(self, node: Node, x: Fraction | int) -> int:
        if node.op == "abs2":
            return self.combine("mul", x, x)
        name = "size" if node.op == "abs" and not node.inputs else node.op
        slot = self._emit(name, (self._slot(x),), node.detail or "")
        if node.detail or name == "abs":
            self.guards.append(slot)
        return slot

    def _input(self, name: str, stage: Stage) -> int:
        self.code.append(Instruction(name, (), stage))
        return len(self.code) - 1

    def _slot(self, x: Fraction | int) -> int:
        if isinstance(x, int):
            return x
        slot = self._slots.setdefault(("constant", x.as_integer_ratio()), len(self.code))
        if slot == len(self.code):
            self.code.append(Instruction("constant", (), Stage.CONSTANT, x))
        return slot

    def _emit(self, op: str, args: tuple[int, ...], origin: str = "") -> int:
        slot = self._slots.setdefault((op, args), len(self.code))
        if slot == len(self.code):
            stage = max(self.code[arg].stage for arg in args)
            self.code.append(Instruction(op, args, stage, origin=origin))
        return slot
