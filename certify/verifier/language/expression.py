"""The syntax of expressions, in problem files and in scheme files.

Text is parsed with `ast` and turned into a tree of the allowed forms. It is never run as Python.
"""

import ast
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from ..certificate.decoding import Json, shown
from .faults import Fault, expect_at, fault, quoted

MAX_LENGTH = 4000
MAX_DEPTH = 110
MAX_LITERAL = 1000
_OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.MatMult: "@"},
    **{ast.BitAnd: "&", ast.BitOr: "|"},
}
_ORDERS: dict[type[ast.AST], str] = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_COMPARISONS = _ORDERS | {ast.Eq: "==", ast.NotEq: "!="}
_METHODS = {"reshape": "np.reshape", "ravel": "np.ravel", "flatten": "np.ravel"}
_LITERAL = re.compile(r"[-+]?(?=\.?[0-9])[0-9]*(\.[0-9]*)?([eE][-+]?0*[0-9]{1,3})?")
_STRING = re.compile(r"""(["'])[^"'\\]*\1""")
PREFIX = re.compile(r"(np|numpy)\.(linalg\.(?=(?:norm|inv|solve)$))?")


@dataclass(frozen=True)
class Tree:
    """`form` is an operator, or one of these.

    | form | parts | text |
    | --- | --- | --- |
    | `number imaginary name string constant` | | as written; a constant is None, np.pi, ... |
    | `list tuple neg ~ slice` | items, operand, or three bounds | |
    | `index` | the array, then its indices | |
    | `attribute` | the array | T, H, real, imag, shape or conj() |
    | `call`; `keyword` | the arguments; a named one | the function's name; the argument's |
    | `compare` | the operands | the signs between them |
    | `lambda` | the body | the parameters |
    """

    form: str
    parts: tuple["Tree", ...] = ()
    text: str = ""
    where: str = field(default="", compare=False)  # for messages
    line: int = field(default=0, compare=False)

    def walk(self) -> Iterator["Tree"]:
        stack = [self]
        while stack:
            yield (top := stack.pop())
            stack += reversed(top.parts)

    def written(self, inner: bool = False) -> str:
        """With parentheses around every inner operation, so that precedence is not in doubt."""
        loose = self.form in ("list", "tuple", "call", "keyword")
        parts = [part.written(inner=not loose) for part in self.parts]
        if self.form == "attribute" and self.parts[0].form == "number":
            parts[0] = f"({parts[0]})"
        match self.form:
            case "list":
                return f"[{', '.join(parts)}]"
            case "tuple" | "call":
                return f"{self.text}({', '.join(parts)}{',' * (not self.text and len(parts) == 1)})"
            case "keyword":
                return f"{self.text}={parts[0]}"
            case "index":
                return f"{parts[0]}[{', '.join(parts[1:])}]"
            case "slice":
                return ":".join("" if x == "None" else x for x in parts).removesuffix(":")
            case "attribute":
                return f"{parts[0]}.{self.text}"
            case "neg" | "~":
                text = f"{'-' if self.form == 'neg' else '~'}{parts[0]}"
            case _ if parts:
                signs = zip(self.text.split() or [self.form], parts[1:], strict=True)
                text = parts[0] + "".join(f" {sign} {part}" for sign, part in signs)
            case _:
                return self.text
        return f"({text})" if inner else text


def literal(text: str, where: str) -> Tree:
    """An exact decimal."""
    text = text.replace("_", "")
    if len(text) > MAX_LITERAL or not _LITERAL.fullmatch(text):
        raise fault(where, "this is not a decimal number within the limits", Fault.LITERAL)
    tree = Tree("number", (), text.lstrip("+-"), where)
    return Tree("neg", (tree,), "", where) if text[0] == "-" else tree


def parameters(arguments: ast.arguments, where: str) -> str:
    """The names that a function or lambda takes."""
    names = [argument.arg for argument in arguments.args]
    if len([*ast.walk(arguments)]) != 1 + len(set(names)):
        raise fault(where, "parameters must be distinct plain names, without defaults or types")
    return " ".join(names)


def _dotted(node: ast.expr) -> str:
    match node:
        case ast.Attribute(ast.Attribute(ast.Name(module), "linalg"), name):
            return f"{module}.linalg.{name}"
        case ast.Attribute(ast.Name(module), name):
            return f"{module}.{name}"
    return ""


def convert(
    node: ast.expr,
    source: Callable[[ast.expr], str],
    place: str | None,
    version: int,
    depth: int = 0,
) -> Tree:
    """`place` is a key of a problem, or None in a scheme, where lines say it and lambdas exist."""
    written = source(node)
    where = quoted(place or f"line {node.lineno}", written)
    if depth > MAX_DEPTH:
        message = f"the expression is nested deeper than the limit of {MAX_DEPTH} levels"
        raise fault(where, message, Fault.DEPTH)

    def inner(part: ast.expr) -> Tree:
        return convert(part, source, place, version, depth + 1)

    def tree(form: str, *parts: ast.expr | Tree | None, text: str = "") -> Tree:
        given = (part or Tree("constant", text="None") for part in parts)
        trees = [x if isinstance(x, Tree) else inner(x) for x in given]
        return Tree(form, tuple(trees), text, where, node.lineno)

    signs = _COMPARISONS if version >= 3 else _ORDERS
    match node:
        case ast.Constant(None | bool()) | ast.Attribute(ast.Name("np" | "numpy"), "pi"):
            return tree("constant", text=_dotted(node) or written)
        case ast.Constant(str(text)) if _STRING.fullmatch(written):
            return tree("string", text=f"'{text}'")
        case ast.Constant() if written[-1] in "jJ":
            return tree("imaginary", text=literal(written[:-1], where).text + "j")
        case ast.Constant():
            return literal(written, where)
        case ast.Name(name):
            return tree("name", text=name)
        case ast.List(items):
            return tree("list", *items)
        case ast.Tuple(items) if items:
            return tree("tuple", *items)
        case ast.UnaryOp(ast.UAdd(), operand):
            return inner(operand)
        case ast.UnaryOp(ast.USub(), operand):
            return tree("neg", operand)
        case ast.UnaryOp(ast.Invert(), operand) if version >= 3:
            return tree("~", operand)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return tree(_OPERATORS[type(op)], left, right)
        case ast.Compare(left, ops, rest) if all(type(op) in signs for op in ops):
            return tree("compare", left, *rest, text=" ".join(signs[type(x)] for x in ops))
        case ast.Attribute(value, "T" | "H" | "real" | "imag" | "shape" as name):
            return tree("attribute", value, text=name)
        case ast.Call(ast.Attribute(value, "conj"), [], []):
            return tree("attribute", value, text="conj()")
        case ast.Subscript(ast.Call() as call, ast.Constant(str()) as name):
            load = tree("call", call, name).parts  # load(path)[name] is load(path, name)
            if PREFIX.sub("", load[0].text) == "load":
                return replace(load[0], parts=(*load[0].parts, load[1]))
        case ast.Subscript(value, index):
            indices = index.elts if isinstance(index, ast.Tuple) else [index]
            if indices and not any(isinstance(x, ast.Tuple) for x in indices):
                return tree("index", value, *indices)
        case ast.Slice(lower, upper, step):
            return tree("slice", lower, upper, step)
        case ast.Call(function, arguments, keywords) if all(x.arg for x in keywords):
            named = [tree("keyword", x.value, text=x.arg or "") for x in keywords]
            if isinstance(function, ast.Name) or PREFIX.match(_dotted(function)):
                name = function.id if isinstance(function, ast.Name) else _dotted(function)
                return tree("call", *arguments, *named, text=name)
            if version >= 3 and isinstance(function, ast.Attribute) and function.attr in _METHODS:
                sides = function.attr == "reshape" and len(arguments) > 1
                given = (tree("tuple", *arguments),) if sides else map(inner, arguments)
                return tree("call", function.value, *given, *named, text=_METHODS[function.attr])
        case ast.Lambda(arguments, body) if place is None:
            return tree("lambda", body, text=parameters(arguments, where))
    raise fault(where, "this is not in the expression language", Fault.FORM)


def read(value: Json, key: str, version: int = 2, depth: int = 0) -> Tree:
    """The tree of a TOML value, whose decimals are given as bytes."""
    if isinstance(value, list):
        expect_at(key, depth < 2, "a value has at most two dimensions", Fault.DIMENSIONS)
        items = (read(item, f"{key}[{i}]", version, depth + 1) for i, item in enumerate(value))
        return Tree("list", tuple(items), "", key)
    if isinstance(value, bytes):
        return literal(value.decode(), key)
    if type(value) is int:
        short = value.bit_length() <= 3000
        expect_at(key, short, "an integer passes the limit of 3000 bits", Fault.LONG_INTEGER)
        return literal(str(value), key)
    if not isinstance(value, str):
        raise fault(key, "this is not a number, an expression or a list", Fault.NO_VALUE)
    text = " ".join(value.split())
    if len(text) > MAX_LENGTH:
        raise fault(key, f"it passes the limit of {MAX_LENGTH} characters", Fault.LENGTH)
    plain = text.isascii() and "#" not in text
    expect_at(key, plain, "it has a character that is not allowed", Fault.SYNTAX)
    try:
        with warnings.catch_warnings(action="ignore"):
            node = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise fault(key, f"{shown(text)} is not an expression", Fault.SYNTAX) from None
    return convert(node, lambda part: text[part.col_offset : part.end_col_offset], key, version)
