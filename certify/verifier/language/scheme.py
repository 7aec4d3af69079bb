"""Scheme files: one step of an integrator, in a small part of Python that is never executed."""

import ast
import re
import warnings
from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple, Protocol

from ..certificate.decoding import Json
from ..refusal import Refusal, expect
from .array_rules import described
from .evaluation import Evaluation, Names, Value, array, is_function, located
from .expression import PREFIX, Tree, convert, parameters
from .faults import Fault, fault, unknown
from .graph import PI, Node, Shape, as_function, variable

MAX_TEXT = 1 << 14
MAX_EXPANSION = 20_000  # parts of expressions that one step evaluates
MAX_NESTING = 120  # of those, through all calls
MAX_CALLS = 256  # of F, flow, orth and truncate, in one step
OPERATIONS = ("flow", "orth", "truncate")
_NAMES = "strang lie bug augmented midpoint parallel parallel2 prk2 rk-bug2 strang-rk4"
BUILT_IN = {
    name: (files(__package__) / "schemes" / f"{name}.scheme").read_text(encoding="ascii")
    for name in _NAMES.split()
}
# A report prints the text: nothing in it may hide or reorder a line.
_HIDDEN = re.compile(
    r"[\0-\x08\n-\x1f\x7f-\x9f\u061c\u200b-\u200f\u2028-\u202e\u2060-\u206f\ud800-\udfff]"
)
Field = Callable[[Node, Node], Node]
Factors = tuple[Node, Node, Node]


class Operations(Protocol):
    """The three operations beyond arithmetic. `line` is that of the call."""

    def flow(self, f: Field, y: Node, a: Node, b: Node, line: int) -> Node:
        """The solution at b of Y' = f(s, Y), from y at a. f stays valid after the call."""

    def orth(self, blocks: list[Node], line: int) -> Node: ...

    def truncate(self, x: Node, line: int) -> Factors: ...


class Definition(NamedTuple):
    """A `def` or a `lambda`. A statement assigns a value to targets; the result comes last."""

    name: str
    parameters: list[str]
    statements: list[tuple[list[Tree], "Tree | Definition"]]
    result: Tree

    def locals(self) -> set[str]:
        trees = (x for targets, _ in self.statements for target in targets for x in target.walk())
        return {*self.parameters, *(tree.text for tree in trees if tree.form == "name")}


def _of_lambda(tree: Tree) -> Definition:
    return Definition("lambda", tree.text.split(), [], tree.parts[0])


class Scheme:
    """Parsed, and checked for everything but shapes."""

    def __init__(self, text: Json, reading: int = 2) -> None:
        self.reading = reading  # the format whose language and limits hold
        expect(isinstance(text, str), "a scheme must be a string")
        expect(len(text) <= MAX_TEXT, f"the scheme passes the limit of {MAX_TEXT} characters")
        self._lines = text.split("\n")
        for number, line in enumerate(self._lines, 1):
            expect(not _HIDDEN.search(line), f"line {number}: it has an invisible character")
        try:
            with warnings.catch_warnings(action="ignore"):
                module = ast.parse(text)
        except SyntaxError as error:
            raise fault(f"line {error.lineno or 1}", f"syntax error: {error.msg}") from None
        except (ValueError, RecursionError, MemoryError):
            raise Refusal("error", "the scheme passes the limit of nesting") from None

        self._functions: dict[str, Definition] = {}
        titles = {"": ast.get_docstring(module)}
        for node in module.body[titles[""] is not None :]:
            if not isinstance(node, ast.FunctionDef):
                kind, cause = _kind(node)
                message = f"{kind} cannot stand outside a def"
                raise fault(f"line {node.lineno}", message, cause or Fault.OUTSIDE)
            expect(node.name not in titles, f"line {node.lineno}: {node.name} is defined twice")
            self._functions[node.name] = self._definition(node)
            titles[node.name] = ast.get_docstring(node)
            fits = node.name != "step" or len(node.args.args) == 6
            expect(fits, f"line {node.lineno}: step must take F, t, h, U, S and V")
        expect("step" in titles, "the scheme has no `def step(F, t, h, U, S, V)`")
        title = (titles["step"] or titles[""] or "").partition("\n")[0]
        self.title = _HIDDEN.sub(" ", title).strip()

        self._uses: dict[str, list[Tree]] = {name: [] for name in self._functions}
        for name, definition in self._functions.items():
            self._check_names(definition, set(), self._uses[name])
        self._refuse_recursion()

    def _tree(self, node: ast.expr) -> Tree:
        def source(part: ast.expr) -> str:
            lines = [line.encode() for line in self._lines[part.lineno - 1 : part.end_lineno]]
            lines[-1] = lines[-1][: part.end_col_offset]
            text = b" ".join(x.partition(b"#")[0] for x in lines)[part.col_offset :].decode()
            expect(text.isascii(), f"line {part.lineno}: names must be ASCII")
            return text or "?"

        return convert(node, source, None, self.reading)

    def _definition(self, node: ast.FunctionDef) -> Definition:
        where = f"line {node.lineno}"
        plain = not (node.decorator_list or node.returns or getattr(node, "type_params", None))
        expect(plain, f"{where}: a def has no decorators or types")
        expect(
            self._lines[node.lineno - 1].split("#")[0].isascii(), f"{where}: names must be ASCII"
        )
        names = parameters(node.args, where).split()
        statements: list[tuple[list[Tree], Tree | Definition]] = []
        for statement in node.body[ast.get_docstring(node) is not None :]:
            where = f"line {statement.lineno}"
            match statement:
                case ast.Return(ast.expr() as value) if statement is node.body[-1]:
                    return Definition(node.name, names, statements, self._tree(value))
                case ast.Assign(targets, value):
                    trees = [*map(self._tree, targets)]
                    forms = {part.form for tree in trees for part in tree.walk()}
                    if not forms <= {"name", "tuple"}:
                        raise fault(where, "only names can be assigned to", Fault.STATEMENT)
                    statements.append((trees, self._tree(value)))
                case ast.FunctionDef(name):
                    statements.append(([Tree("name", text=name)], self._definition(statement)))
                case _:
                    kind, cause = _kind(statement)
                    raise fault(where, f"{kind} is not allowed in a scheme", cause)
        raise fault(f"line {node.lineno}", f"{node.name} must end by returning a value")

    def _check_names(self, definition: Definition, outer: set[str], uses: list[Tree]) -> None:
        """Python's scopes. `uses` collects the references to functions at the top level."""
        own = definition.locals()
        ready = {*definition.parameters, *outer - own}
        for targets, value in [*definition.statements, ([], definition.result)]:
            stack = [value]
            while stack:
                tree = stack.pop()
                if isinstance(tree, Definition) or tree.form == "lambda":
                    inner = tree if isinstance(tree, Definition) else _of_lambda(tree)
                    self._check_names(inner, outer | own, uses)
                    continue
                stack += reversed(tree.parts)
                if tree.form == "constant" or "." in tree.text:
                    shadowed = tree.text.partition(".")[0] in {*outer, *own, *self._functions}
                    expect(not shadowed, f"{tree.where}: np is a name of your own here")
                if tree.form in ("name", "call") and tree.text not in ready:
                    self._check_global(tree, own, uses)
            ready |= {part.text for target in targets for part in target.walk()}

    def _check_global(self, tree: Tree, own: set[str], uses: list[Tree]) -> None:
        name = tree.text
        with located(tree.where):
            expect(name not in own, f"`{name}` is used before it is assigned")
            if name in self._functions:
                uses.append(tree)
                if tree.form == "call":
                    _check_count(self._functions[name], len(tree.parts))
                return
        if tree.form == "name" and name != "pi":
            raise unknown(tree.where, Fault.NAME, name)
        bare = PREFIX.sub("", name)
        if tree.form == "call" and not (name in OPERATIONS or is_function(bare, self.reading)):
            raise unknown(tree.where, Fault.FUNCTION, bare)

    def _refuse_recursion(self) -> None:
        left = dict(self._uses)
        while done := [f for f, uses in left.items() if all(x.text not in left for x in uses)]:
            left = {name: uses for name, uses in left.items() if name not in done}
        if left:
            name = min(left)
            for _ in left:  # enough steps to be on the circle
                use = next(tree for tree in left[name] if tree.text in left)
                name = use.text
            raise fault(use.where, "recursion is not allowed", Fault.LOOP)

    def step(
        self, calls: Operations, field: Field, t: Node, h: Node, U: Node, S: Node, V: Node
    ) -> Factors:
        """The new U, S and V. The scheme's operations go to `calls`, in Python's order."""
        shape = U.shape[0], V.shape[0]
        run, step = _Run(calls, field, shape, self.reading), self._functions["step"]
        names: dict[str, Value] = {"pi": PI}
        names |= {name: _Function(run, f, names) for name, f in self._functions.items()}
        result = names["step"](run.field, t, h, U, S, V)
        with located(f"line {step.result.line}"):
            expect(isinstance(result, tuple) and len(result) == 3, "step must return U, S and V")
            u, s, v = map(array, result)
            fits = len(s.shape) == 2 and (u.shape, v.shape) == (*zip(shape, s.shape, strict=True),)
            found = ", ".join(described(x.shape) for x in (u, s, v))
            expect(fits, f"U @ S @ V.H must be {described(shape)}, but they are {found}")
        return u, s, v


def _kind(node: ast.stmt) -> tuple[str, Fault | None]:
    kinds: dict[str, tuple[str, Fault | None]] = {
        **dict.fromkeys(("For", "While"), ("a loop", Fault.LOOP)),
        **dict.fromkeys(("Import", "ImportFrom"), ("an import", Fault.IMPORT)),
        "Assign": ("an assignment", None),
        "AugAssign": ("changing a value in place", Fault.IN_PLACE),
        "If": ("`if`", Fault.STATEMENT),
        "Return": ("a return that is empty or not last", None),
        "Expr": ("a value that is not used", None),
    }
    return kinds.get(type(node).__name__, ("this statement", Fault.STATEMENT))


def _check_count(definition: Definition, given: int) -> None:
    count = len(definition.parameters)
    expect(given == count, f"{definition.name} takes {count} argument(s), not {given}")


_UNSET = object()


@dataclass(frozen=True, eq=False)
class _Function:
    run: "_Run"
    definition: Definition
    outer: Names

    def __call__(self, *arguments: Value) -> Value:
        run, definition = self.run, self.definition
        _check_count(definition, len(arguments))
        # A helper may be at work twice, through a function that it was given.
        expect(run.active.count(self) < 3, "recursion is not allowed")
        own: dict[str, Value] = dict.fromkeys(definition.locals(), _UNSET)
        own |= zip(definition.parameters, arguments, strict=True)
        names = ChainMap(own, self.outer)  # type: ignore[arg-type]
        run.active.append(self)
        for targets, source in definition.statements:
            value = (
                run.value(source, names)
                if isinstance(source, Tree)
                else _Function(run, source, names)
            )
            for target in targets:
                _assign(target, value, own)
        result = run.value(definition.result, names)
        run.active.pop()
        return result


def _assign(target: Tree, value: Value, names: dict[str, Value]) -> None:
    if target.form == "name":
        names[target.text] = value
        return
    fits = isinstance(value, tuple) and len(value) == len(target.parts)
    expect(fits, f"{target.where}: the value is not a tuple of {len(target.parts)}")
    for part, item in zip(target.parts, value, strict=True):
        _assign(part, item, names)


def _time(value: Value) -> Node:
    t = array(value)
    expect(not t.shape and not t.is_complex, "a time must be a real scalar")
    return t


def _matrix(value: Value) -> Node:
    a = array(value)
    expect(len(a.shape) == 2, f"expected a matrix, not {described(a.shape)}", Fault.NO_MATRIX)
    return a


class _Run(Evaluation):
    """One step of a scheme."""

    def __init__(self, calls: Operations, field: Field, shape: Shape, reading: int) -> None:
        super().__init__({}, version=reading)
        self.calls, self._field, self._shape = calls, field, shape
        self.active: list[_Function] = []
        self._expansion = self._nesting = self._count = 0
        self._flowing = False

    def value(self, tree: Tree, names: Names) -> Value:
        self._expansion += 1
        self._nesting += 1
        if self._expansion > MAX_EXPANSION or self._nesting > MAX_NESTING:
            raise fault(tree.where, "with its calls written out, the step passes the limits")
        if tree.form == "lambda":
            value = _Function(self, _of_lambda(tree), names)
        else:
            unset = tree.form in ("name", "call") and names.get(tree.text) is _UNSET
            expect(not unset, f"{tree.where}: `{tree.text}` is used before it is assigned")
            value = super().value(tree, names)
        self._nesting -= 1
        return value

    def _spend(self) -> None:
        self._count += 1
        expect(self._count <= MAX_CALLS, f"the step passes the limit of {MAX_CALLS} calls")

    def field(self, *arguments: Value) -> Node:
        self._spend()
        expect(len(arguments) == 2, "F takes a time and a matrix")
        t, x = _time(arguments[0]), array(arguments[1])
        expect(
            x.shape == self._shape, f"F needs {described(self._shape)}, not {described(x.shape)}"
        )
        return self._field(t, x)

    def apply(self, tree: Tree, operands: list[Value], names: Names) -> Value:
        if tree.form != "call" or not (tree.text in names or tree.text in OPERATIONS):
            return super().apply(tree, operands, names)
        expect(all(x.form != "keyword" for x in tree.parts), "give the arguments without names")
        if tree.text in names:
            expect(callable(names[tree.text]), f"`{tree.text}` is not a function")
            return names[tree.text](*operands)
        self._spend()
        expect(not self._flowing, f"{tree.text} cannot be part of a flow's right-hand side")
        if tree.text == "flow":
            return self._flow(operands, tree.line)
        blocks = [*map(_matrix, operands)]
        if tree.text == "orth":
            expect(len({x.shape[0] for x in blocks}) == 1, "orth takes matrices of one height")
            return self.calls.orth(blocks, tree.line)
        expect(len(blocks) == 1, "truncate takes one matrix")
        return tuple(self.calls.truncate(blocks[0], tree.line))

    def _flow(self, operands: Sequence[Value], line: int) -> Node:
        expect(len(operands) == 4 and callable(operands[0]), "flow takes f, Y, a and b")
        y, a, b = _matrix(operands[1]), _time(operands[2]), _time(operands[3])
        s, state = variable("scheme.s"), variable("scheme.Y", y.shape, is_complex=True)
        self._flowing = True
        rate = array(operands[0](s, state))
        self._flowing = False
        found = f"{described(rate.shape)} but Y is {described(y.shape)}"
        expect(rate.shape == y.shape, f"the right-hand side is {found}")
        return self.calls.flow(as_function(rate, s, state), y, a, b, line)
