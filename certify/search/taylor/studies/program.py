"""Run a problem's tape on any number type."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Generic, Protocol, TypeVar

from certify.errors import Undecided
from certify.search.taylor.studies.tape import Instruction, Stage, Tape
from certify.verifier.arithmetic.matrix import rows
from certify.verifier.arrays import times
from certify.verifier.language import conditions
from certify.verifier.language.graph import Node
from certify.verifier.language.problem import Equation
from certify.verifier.problems.course import course_of

N = TypeVar("N")

_BINARY = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}


class Arithmetic(Protocol[N]):
    """What a number type supplies, besides +, -, * and unary minus among its own numbers."""

    def constant(self, value: Fraction, /) -> N: ...

    def pi(self) -> N: ...

    def apply(self, name: str, x: N, /) -> N:
        """Return the function of this name at x, or raise `Undecided`."""
        ...


@dataclass(frozen=True)
class Givens(Generic[N]):
    """The time span and the initial value: either X, flat and row-major, or U, S and V."""

    t_start: N
    t_end: N
    X: list[N] | None
    radius: list[N] | None
    U: list[list[N]] | None
    S: list[list[N]] | None
    V: list[list[N]] | None


class _Schedule:
    """The instructions that some slots need, renumbered in the order in which they run.

    First comes what does not depend on X, then X itself, then the rest.
    """

    def __init__(self, code: Sequence[Instruction], roots: Iterable[int]) -> None:
        live = set(roots)
        for slot in reversed(range(len(code))):
            if slot in live:
                live.update(code[slot].args)
        early = sorted(slot for slot in live if code[slot].stage < Stage.STATE)
        state = [slot for slot, step in enumerate(code) if step.op == "X"]
        late = sorted(live.difference(early, state))
        self.position = {slot: i for i, slot in enumerate(early + state + late)}
        self.unknowns = len(state)
        self.early = [self._renumber(code[slot]) for slot in early]
        self.late = [self._renumber(code[slot]) for slot in late]

    def _renumber(self, step: Instruction) -> Instruction:
        return step._replace(args=tuple(self.position[arg] for arg in step.args))

    def start(self, arithmetic: Arithmetic[N], inputs: Mapping[str, N]) -> list[N]:
        """Evaluate everything that does not depend on X."""
        values: list[N] = []
        for step in self.early:
            if step.args:
                operation = _operation(step, arithmetic)
                values.append(operation(values[step.args[0]], values[step.args[-1]]))
            elif step.op == "constant":
                values.append(arithmetic.constant(step.value))
            else:
                values.append(arithmetic.pi() if step.op == "pi" else inputs[step.op])
        return values


class Program:
    """A straight-line tape of scalar operations for a problem's data and its field.

    No number is changed in place, and one object may stand for several equal entries.
    """

    def __init__(self, equation: Equation, segment: int | None = None) -> None:
        """In format 1, or for a `segment` of the equation's course in format 3."""
        if segment is None:
            start, end, rate, x = equation.t_start, equation.t_end, equation.rate, equation.x
            results = [step.result for step in equation.evaluation.record]
            inputs = conditions.TIME, equation.state
        else:
            course = course_of(equation)
            (start, end, rate), x = course.segments[segment], course.x
            results, inputs = [rate], (times.TIME, course.state)
        given = {"t_start": start, "t_end": end}
        given |= dict(zip("USV", equation.factors or (), strict=False)) or {"X": x}
        given |= {"radius": equation.radius} if equation.radius else {}
        tape = Tape(results, given.values(), *inputs)

        def table(key: str, value: Node) -> list[list[int]]:
            return rows(tape.slots(value), value.shape[1] if key in "USV" else value.size)

        self._data_slots = {key: table(key, value) for key, value in given.items()}
        field = tape.slots(rate)
        slots = [slot for table in self._data_slots.values() for row in table for slot in row]
        constant = [slot for slot in tape.guards if tape.code[slot].stage == Stage.CONSTANT]
        self._data = _Schedule(tape.code, [*slots, *constant])
        self._field = _Schedule(tape.code, [*field, *set(tape.guards).difference(constant)])
        self._outputs = [self._field.position[slot] for slot in field]
        self.operations = len(self._field.late) + len(field)  # of one evaluation, about

    def data(self, arithmetic: Arithmetic[N]) -> Givens[N]:
        """Evaluate the time span and the initial value."""
        values, position = self._data.start(arithmetic, {}), self._data.position
        found = {
            key: [[values[position[slot]] for slot in row] for row in rows]
            for key, rows in self._data_slots.items()
        }
        return Givens(
            t_start=found["t_start"][0][0],
            t_end=found["t_end"][0][0],
            X=found["X"][0] if "X" in found else None,
            radius=found["radius"][0] if "radius" in found else None,
            U=found.get("U"),
            S=found.get("S"),
            V=found.get("V"),
        )

    def field(self, arithmetic: Arithmetic[N], t: N) -> Callable[[Sequence[N]], list[N]]:
        """Return the map from X to F(t, X), both flat and row-major.

        Everything that does not depend on X is evaluated here, once.
        """
        early = self._field.start(arithmetic, {"t": t})
        code = [(_operation(s, arithmetic), s.args[0], s.args[-1]) for s in self._field.late]
        outputs, unknowns = self._outputs, self._field.unknowns

        def evaluate(x: Sequence[N]) -> list[N]:
            if len(x) != unknowns:
                raise ValueError(f"X has {unknowns} entries, not {len(x)}")
            values = [*early, *x]
            push = values.append
            for operation, a, b in code:
                push(operation(values[a], values[b]))
            return [values[i] for i in outputs]

        return evaluate


def _operation(step: Instruction, arithmetic: Arithmetic[N]) -> Callable[[Any, Any], N]:
    """Every operation takes two arguments, so that the hot loop has no branch."""
    if step.op in _BINARY:
        return _BINARY[step.op]
    if step.op == "neg":
        return lambda x, _: -x

    def apply(x: N, _: N) -> N:
        try:
            return arithmetic.apply(step.op, x)
        except Undecided as error:
            origin = f" ({step.origin})" if step.origin else ""
            raise Undecided(f"{error}{origin}").because(error.cause) from error

    return apply
