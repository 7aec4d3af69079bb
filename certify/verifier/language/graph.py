"""Expressions as a graph of a few operations on whole arrays.

The reader reduces every NumPy function to these, so an array type has to supply nothing else.
Entries count row by row. Equal nodes are one object, so `is` compares them and work is shared.

| op | parts | detail | value |
| --- | --- | --- | --- |
| `exact` | | the entries, as `int` or `Fraction` | a real array |
| `data` | | the entries, as the bytes of finite doubles | a real array |
| `pi`, `i` | | | pi and the imaginary unit |
| `input` | | any label | supplied by whoever evaluates |
| `add`, `mul` | a, b | | entrywise; the shapes are equal, or one is () |
| `matmul` | a, b | | a @ b, for vectors and matrices |
| `transpose` | a | | of a matrix |
| `gather` | any | positions | those of the parts' entries, end to end; -1 gives 0 |
| `sparse` | a | distinct positions | the matrix with the constant vector a there, and 0 elsewhere |
| `reshape` | a | | the same entries |
| `sum` | a | | of all entries |
| `neg conj real imag abs2 abs` | a | | entrywise; `abs2` is the squared modulus |
| `exp sin cos tanh arctan` | a | | entrywise |
| `inv log sqrt` | a | where it is written | entrywise, on the principal branch |
| `less` | a, b | whether strictly | 1 if a < b, or a <= b, and else 0; for real scalars |
| `where` | c, a, b | | a if the `less` node c is 1, and else b; of equal shapes |
"""

from collections.abc import Callable, Container, Hashable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any, TypeVar
from weakref import WeakValueDictionary

Shape = tuple[int, ...]
T = TypeVar("T")
_REAL = ("real", "imag", "abs2", "abs", "less")


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    op: str
    parts: tuple["Node", ...]
    shape: Shape
    detail: Any
    is_complex: bool  # if false, the value is real for all inputs
    inputs: frozenset[Hashable]  # the labels of those it depends on

    @property
    def size(self) -> int:
        return prod(self.shape)

    def with_parts(self, *parts: "Node") -> "Node":
        if self.op in ("conj", "real", "imag"):
            return entrywise(self.op, parts[0])
        return node(self.op, parts, self.shape, self.detail) if parts else self


_NODES: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()


def node(
    op: str, parts: tuple[Node, ...], shape: Shape, detail: Any = None, is_complex: bool = False
) -> Node:
    """The caller answers for the shape."""
    is_complex = op not in _REAL and (is_complex or any(part.is_complex for part in parts))
    inputs = frozenset([detail] if op == "input" else []).union(*(x.inputs for x in parts))
    key = op, parts, shape, detail, is_complex
    return _NODES.setdefault(key, Node(*key, inputs))


PI, IMAGINARY = node("pi", (), ()), node("i", (), (), is_complex=True)


def number(value: int | Fraction) -> Node:
    return node("exact", (), (), (value,))


def variable(label: Hashable, shape: Shape = (), is_complex: bool = False) -> Node:
    return node("input", (), shape, label, is_complex)


def add(a: Node, b: Node) -> Node:
    return node("add", (a, b), a.shape or b.shape)


def mul(a: Node, b: Node) -> Node:
    return node("mul", (a, b), a.shape or b.shape)


def matmul(a: Node, b: Node) -> Node:
    return node("matmul", (a, b), a.shape[:-1] + b.shape[1:])


def entrywise(op: str, a: Node, detail: Any = None) -> Node:
    if op in ("conj", "real", "imag") and not a.is_complex:
        return mul(number(0), a) if op == "imag" else a
    return node(op, (a,), a.shape, detail)


def minus(a: Node, b: Node) -> Node:
    return add(a, entrywise("neg", b))


def transpose(a: Node) -> Node:
    return node("transpose", (a,), a.shape[::-1]) if len(a.shape) == 2 else a


def adjoint(a: Node) -> Node:
    return transpose(entrywise("conj", a))


def walk(root: Node, known: Container[Node] = ()) -> Iterator[Node]:
    """Each node once, after its parts, without recursion. It does not enter `known` nodes."""
    seen, stack = set(), [(root, False)]
    while stack:
        top, ready = stack.pop()
        if ready:
            yield top
        elif top not in seen and top not in known:
            seen.add(top)
            stack += [(top, True), *((part, False) for part in reversed(top.parts))]


def fold(root: Node, rule: Callable[[Node, list[T]], T], values: dict[Node, T]) -> T:
    """Apply `rule` to each node and the values of its parts. `values` is read and filled."""
    for step in walk(root, values):
        values[step] = rule(step, [values[part] for part in step.parts])
    return values[root]


def substitute(root: Node, replacements: dict[Node, Node]) -> Node:
    return fold(root, lambda step, parts: step.with_parts(*parts), dict(replacements))


def as_function(root: Node, *variables: Node) -> Callable[..., Node]:
    """`substitute`, for many uses: it visits only the nodes that depend on `variables`."""
    labels = {x.detail for x in variables}
    steps = [step for step in walk(root) if step.parts and step.inputs & labels]

    def function(*values: Node) -> Node:
        new = dict(zip(variables, values, strict=True))
        for step in steps:
            new[step] = step.with_parts(*(new.get(part, part) for part in step.parts))
        return new.get(root, root)

    return function
