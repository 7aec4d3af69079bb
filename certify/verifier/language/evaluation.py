"""The meaning of a tree: NumPy's, as a node of the graph."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache, partial, reduce
from inspect import signature
from typing import Any, NamedTuple

from ..certificate.decoding import shown
from ..refusal import Refusal, expect
from . import graph
from .array_rules import matmul
from .conditions import Condition, compare, joined, negated, where
from .expression import PREFIX, Tree
from .faults import Fault, fault
from .graph import IMAGINARY, PI, Node, entrywise, number
from .large_arrays import arrays_of
from .later_functions import LATER_FUNCTIONS
from .numpy_functions import FUNCTIONS, OPTIONS

# A node, a condition, a tuple, a slice, a string, None, True, False or, in a scheme, a function.
Value = Any
Names = Mapping[str, Value]
_FUNCTIONS = FUNCTIONS | LATER_FUNCTIONS
CALLS = (*_FUNCTIONS, "where")
_CONSTANTS = {"None": None, "True": True, "False": False}
_AMBIGUOUS = "a comparison is true or false, which NumPy does not treat as a number here"
_signature = cache(signature)


class Application(NamedTuple):
    tree: Tree
    operands: list[Value]
    result: Value


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any refusal from the block, which keeps its class."""
    try:
        yield
    except Refusal as refusal:
        refusal.message = fault(place, refusal.message).message
        refusal.places = (place, *refusal.places)
        raise


def is_function(name: str, version: int) -> bool:
    return name in CALLS and (version >= 3 or name not in LATER_FUNCTIONS)


def file_key(call: Tree) -> str:
    """The key of `files` for a call of `load`."""
    strings = [part.text[1:-1] for part in call.parts if part.form == "string"]
    if len(call.parts) not in (1, 2) or len(strings) != len(call.parts):
        raise fault(call.where, "load takes a path in quotes, and perhaps an array's name")
    return strings[0] + "".join(f"['{name}']" for name in strings[1:])


def array(value: Value) -> Node:
    expect(not isinstance(value, Condition), _AMBIGUOUS, Fault.BOOLEAN)
    if not isinstance(value, Node):
        kind = "a tuple" if isinstance(value, tuple) else shown(value)
        found = "a function" if callable(value) else kind
        cause = Fault.TUPLE if isinstance(value, tuple) else None
        raise Refusal("error", f"expected a number or an array, not {found}", cause)
    return value


class Evaluation:
    """Evaluates trees, and keeps a record of each operation."""

    def __init__(self, files: Mapping[str, Node], roots: bool = True, version: int = 2) -> None:
        self.files = files
        self.arrays = arrays_of(version, roots)
        self.record: list[Application] = []

    def value(self, tree: Tree, names: Names) -> Value:
        if tree.form == "number":
            return number(int(tree.text) if tree.text.isdigit() else Fraction(tree.text))
        if tree.form == "name":
            if tree.text not in names:
                raise fault(tree.where, f"the name {tree.text} has no value here")
            return names[tree.text]
        operands = [self.value(part, names) for part in tree.parts]
        with located(tree.where):
            self.arrays.where = tree.where
            result = self.apply(tree, operands, names)
            result = self.arrays.tidied(result) if isinstance(result, Node) else result
        self.record.append(Application(tree, operands, result))
        return result

    def node(self, tree: Tree, names: Names) -> Node:
        """The value of a whole expression, which must be a number or an array."""
        value = self.value(tree, names)
        with located(tree.where):
            return self._number(value)

    def _number(self, x: Value) -> Node:
        return where(self.arrays, x, number(1), number(0)) if isinstance(x, Condition) else array(x)

    def _numbers(self, operands: Sequence[Value]) -> list[Node]:
        """Beside a number, true and false are 1 and 0."""
        alone = bool(operands) and all(isinstance(x, Condition) for x in operands)
        expect(not alone, _AMBIGUOUS, Fault.BOOLEAN)
        return [*map(self._number, operands)]

    def apply(self, tree: Tree, operands: list[Value], names: Names) -> Value:
        arrays = self.arrays
        match tree.form, operands:
            case "constant", _:
                return _CONSTANTS.get(tree.text, PI)
            case "imaginary", _:
                return graph.mul(number(Fraction(tree.text[:-1])), IMAGINARY)
            case "string", _:
                return tree.text[1:-1]
            case "keyword", [x]:
                return x
            case "tuple", _:
                return tuple(operands)
            case "list", _:
                return arrays.stack(self._numbers(operands))
            case "slice", _:
                bounds = [x if x is None else arrays.integer(array(x), "a bound") for x in operands]
                expect(bounds[2] != 0, "the step is zero")
                return slice(*bounds)
            case "index", [tuple(items), i]:
                return items[arrays.position(array(i), len(items))]
            case "index", [a, *indices]:
                picks = [x if x is None or isinstance(x, slice) else array(x) for x in indices]
                return arrays.index(array(a), picks)
            case "attribute", [a]:
                return _attribute(array(a), tree.text)
            case "neg", [Node(op="exact", shape=()) as a]:
                return number(-a.detail[0])
            case "neg", [a]:
                return entrywise("neg", array(a))
            case "~", [a]:
                expect(isinstance(a, Condition), "~ negates a comparison, in parentheses")
                return negated(a)
            case "call", _:
                return self._call(tree, operands)
            case "compare", _:
                sides, signs = [*map(array, operands)], tree.text.split()
                expect(len(signs) == 1 or not any(x.shape for x in sides), "only scalars can chain")
                conditions = map(partial(compare, arrays), sides, signs, sides[1:])
                return reduce(partial(joined, "&"), conditions)
            case "&" | "|" | "*", [Condition() as a, Condition() as b]:
                return joined(tree.form, a, b)
        return self._arithmetic(tree.form, *self._numbers(operands))

    def _arithmetic(self, sign: str, a: Node, b: Node) -> Node:
        expect(sign not in "&|", f"{sign} joins comparisons, each in parentheses")
        if sign == "@":
            return matmul(a, b)
        if sign == "**":
            return self.arrays.power(a, b)
        if sign in "-/":
            b = entrywise("neg", b) if sign == "-" else self.arrays.partial("inv", b)
        return (graph.add if sign in "+-" else graph.mul)(*self.arrays.paired(a, b))

    def _call(self, tree: Tree, operands: list[Value]) -> Node:
        name = PREFIX.sub("", tree.text)
        if name == "load":
            return self.files[file_key(tree)]
        pairs = zip(tree.parts, operands, strict=True)
        named = {part.text: x for part, x in pairs if part.form == "keyword"}
        if name == "where":
            fits = len(operands) == 3 and not named and isinstance(operands[0], Condition)
            expect(fits, "where takes a comparison and two values")
            return where(self.arrays, operands[0], *self._numbers(operands[1:]))
        count = sum(part.form != "keyword" for part in tree.parts)
        expect(count + len(named) == len(operands), "an argument is given twice")
        try:
            bound = _signature(_FUNCTIONS[name]).bind(self.arrays, *operands[:count], **named)
        except TypeError:
            raise Refusal("error", f"these are not the arguments of {name}") from None
        for parameter, x in [*bound.arguments.items()][1:]:
            if not isinstance(x, OPTIONS.get(parameter, Node)):
                array(x)
                kind = "'C' or 'F'" if parameter == "order" else "True or False"
                raise Refusal("error", f"{parameter} must be {kind}")
        return _FUNCTIONS[name](*bound.args, **bound.kwargs)


def _attribute(a: Node, name: str) -> Value:
    if name == "shape":
        return tuple(map(number, a.shape))
    if name in ("T", "H"):
        return graph.transpose(a) if name == "T" else graph.adjoint(a)
    return entrywise(name.removesuffix("()"), a)
