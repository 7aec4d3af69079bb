"""From a problem's outline to its program, checking shapes and exact values on the way."""

from collections.abc import Mapping
from fractions import Fraction
from math import prod

from certify.errors import InputError
from certify.problem import limits
from certify.problem.arrays import Array, Shape, describe, evaluate, scalar
from certify.problem.expression import Node
from certify.problem.outline import Outline
from certify.problem.program import Program
from certify.problem.tape import PENDING, Scalar, Stage, Tape, is_exact


def compile_problem(outline: Outline, steps: int | None) -> tuple[Shape, Program]:
    """Return the shape of X and the program.

    Without `steps`, a problem that uses h is only checked: its program must not be run.
    """
    tape = Tape()
    names = {"pi": scalar(tape.input("pi", Stage.CONSTANT))}
    field_guards: list[int] = []

    # [let] is evaluated in three rounds: h needs the times, and X's shape needs [initial].
    def define(known: str) -> None:
        first = len(tape.guards)
        for name, node in outline.let.items():
            if name not in names and outline.needs[name].issubset(known):
                names[name] = evaluate(node, names, tape)
        field_guards.extend(tape.guards[first:])

    define("")
    t_start, t_end = (_time(node, names, tape) for node in (outline.t_start, outline.t_end))
    if isinstance(t_start, Fraction) and isinstance(t_end, Fraction) and t_end <= t_start:
        raise outline.t_end.place.error("t_end must be greater than t_start (0 by default)")
    if outline.uses_h:
        try:
            names["h"] = scalar(_step_size(t_start, t_end, steps, tape))
        except InputError as error:
            raise outline.t_end.place.error(f"in computing h, {error}") from None

    define("h")
    initial = {key: evaluate(node, names, tape) for key, node in outline.initial.items()}
    shape = _check_initial(outline, initial)
    data = {"t_start": [[tape.slot(t_start)]], "t_end": [[tape.slot(t_end)]]}
    for key, value in initial.items():
        rows = value.rows() if key in ("U", "S", "V") else [value.entries]
        data[key] = [[tape.slot(x) for x in row] for row in rows]
    if "radius" in initial and not initial["radius"].shape:
        data["radius"][0] *= prod(shape)
    data_guards = list(tape.guards)

    names["t"] = scalar(tape.input("t", Stage.TIME))
    names["X"] = Array(shape, [tape.input("X", Stage.STATE) for _ in range(prod(shape))])
    define("Xth")
    first = len(tape.guards)
    field = evaluate(outline.field, names, tape)
    field_guards.extend(tape.guards[first:])
    if field.shape != shape and (field.shape or prod(shape) != 1):
        raise outline.field.place.error(
            f"the field is {describe(field.shape)} but X is {describe(shape)}; "
            "give it the shape of X"
        )
    outputs = [tape.slot(x) for x in field.entries]
    return shape, Program(tape.code, data, data_guards, outputs, field_guards)


def _time(node: Node, names: Mapping[str, Array], tape: Tape) -> Scalar:
    value = evaluate(node, names, tape)
    if value.shape:
        raise node.place.error(f"a time is one number, not {describe(value.shape)}")
    return value.entries[0]


def _step_size(t_start: Scalar, t_end: Scalar, steps: int | None, tape: Tape) -> Scalar:
    span = tape.sub(t_end, t_start)
    if steps is None:
        return PENDING if is_exact(span) else tape.input("h", Stage.CONSTANT)
    return tape.mul(span, Fraction(1, steps))


def _check_initial(outline: Outline, initial: Mapping[str, Array]) -> Shape:
    """Return the shape of X."""
    nodes, rank = outline.initial, outline.rank
    shape = initial["X"].shape if "X" in initial else _shape_of_factors(nodes, initial)
    if prod(shape) > limits.UNKNOWNS:
        raise nodes["X" if "X" in nodes else "U"].place.error(
            f"X is {describe(shape)}, past the limit of {limits.UNKNOWNS} entries; "
            "use a smaller problem"
        )
    if "radius" in initial:
        _check_radius(nodes["radius"], initial["radius"], shape)
    if rank is None:
        return shape
    if len(shape) != 2:
        raise outline.rank_place.error(
            f"a rank needs a matrix, but X is {describe(shape)}; remove rank for a plain ODE"
        )
    if rank > min(shape):
        raise outline.rank_place.error(
            f"the rank is above the shape: X is {describe(shape)}, so use at most {min(shape)}"
        )
    if "S" in initial:
        _check_rank(outline, initial)
    return shape


def _shape_of_factors(nodes: Mapping[str, Node], initial: Mapping[str, Array]) -> Shape:
    for key in "USV":
        if len(initial[key].shape) != 2:
            fix = "diag([1, 0.1]) in quotes, or [[1]]" if key == "S" else "[[1], [0]] for a column"
            raise nodes[key].place.error(
                f"expected a matrix, not {describe(initial[key].shape)}; write for example {fix}"
            )
    r, columns = initial["S"].shape
    if r != columns:
        raise nodes["S"].place.error(f"S must be square, not {describe(initial['S'].shape)}")
    for key in "UV":
        if initial[key].shape[1] != r:
            raise nodes[key].place.error(
                f"{key} is {describe(initial[key].shape)} but S is {r} x {r}; "
                f"X is U @ S @ V.T, so give {key} {r} column{'s' * (r > 1)}"
            )
    return initial["U"].shape[0], initial["V"].shape[0]


def _check_radius(node: Node, radius: Array, shape: Shape) -> None:
    if radius.shape not in ((), shape):
        raise node.place.error(
            f"the radius is {describe(radius.shape)} but X is {describe(shape)}; "
            "give one number, or one for each entry of X"
        )
    if any(isinstance(x, Fraction) and x < 0 for x in radius.entries):
        raise node.place.error("the radius is negative; give 0 or more")


def _check_rank(outline: Outline, initial: Mapping[str, Array]) -> None:
    r = initial["S"].shape[0]
    if r != outline.rank:
        raise outline.rank_place.error(
            f"the rank is {outline.rank} but S is {r} x {r}; make them agree"
        )
    for key in "SUV":
        rows = [[x for x in row if isinstance(x, Fraction)] for row in initial[key].rows()]
        if all(len(row) == r for row in rows) and not _has_independent_columns(rows):
            fault = "S is singular" if key == "S" else f"{key} is rank-deficient"
            raise outline.initial[key].place.error(
                f"{fault}, so X has rank below {r}; lower the rank or make the columns independent"
            )


def _has_independent_columns(rows: list[list[Fraction]]) -> bool:
    """Gaussian elimination, which drops one row and one column at a time."""
    for _ in range(len(rows[0])):
        pivot = next((row for row in rows if row[0]), None)
        if pivot is None:
            return False
        scaled = [x / pivot[0] for x in pivot[1:]]
        rows = [
            [x - row[0] * y for x, y in zip(row[1:], scaled, strict=True)]
            for row in rows
            if row is not pivot
        ]
    return True
