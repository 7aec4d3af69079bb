"""The verifier's own reading of the expression language of problem files.

Text is parsed with `ast` and turned into a tree of the allowed forms. It is never run as Python.
"""

import ast
import re
import warnings
from fractions import Fraction
from typing import NamedTuple

from ..certificate.decoding import Json, shown
from ..refusal import Refusal, expect

MAX_LENGTH = 4000
MAX_DEPTH = 110
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "sum", "trace", "eye", "diag")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_LITERAL = re.compile(r"[-+]?(?=\.?[0-9])[0-9]*(\.[0-9]*)?([eE][-+]?0*[0-9]{1,3})?")


class Tree(NamedTuple):
    """`form` is "number", "name", "list", "index", "neg", ".T", an operator or a function."""

    form: str
    parts: tuple["Tree", ...] = ()
    text: str = ""  # of a number or a name

    def names(self) -> set[str]:
        return {self.text} if self.form == "name" else set().union(*map(Tree.names, self.parts))

    def value(self) -> Fraction:
        return Fraction(self.text)

    def written(self, inner: bool = False) -> str:
        """With parentheses around every inner operation, so that precedence is not in doubt."""
        if self.form in ("number", "name"):
            return self.text
        if self.form in ("list", *FUNCTIONS):
            items = ", ".join(part.written() for part in self.parts)
            return f"[{items}]" if self.form == "list" else f"{self.form}({items})"
        first, *rest = (part.written(inner=True) for part in self.parts)
        if self.form in ("index", ".T"):
            return f"{first}[{', '.join(rest)}]" if rest else f"{first}.T"
        text = f"{first} {self.form} {rest[0]}" if rest else f"-{first}"
        return f"({text})" if inner else text


def literal(text: str) -> Tree:
    """An exact decimal."""
    text = text.replace("_", "")
    expect(
        len(text) <= 1000 and bool(_LITERAL.fullmatch(text)),
        f"{shown(text)} is not a decimal number within the limits",
    )
    return Tree("number", text=text)


def _convert(node: ast.expr, text: str, depth: int) -> Tree:
    expect(depth <= MAX_DEPTH, f"an expression is nested deeper than the limit of {MAX_DEPTH}")

    def tree(form: str, *parts: ast.expr) -> Tree:
        return Tree(form, tuple(_convert(part, text, depth + 1) for part in parts))

    match node:
        case ast.Constant():
            return literal(text[node.col_offset : node.end_col_offset])
        case ast.Name(id=name):
            return Tree("name", text=name)
        case ast.List(elts=items):
            return tree("list", *items)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, text, depth + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return tree("neg", operand)
        case ast.BinOp(left=left, op=ast.MatMult(), right=right):
            return tree("@", left, right)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return tree(_OPERATORS[type(op)], left, right)
        case ast.Attribute(value=value, attr="T"):
            return tree(".T", value)
        case ast.Subscript(value=value, slice=ast.Tuple(elts=indices)) if indices:
            return tree("index", value, *indices)
        case ast.Subscript(value=value, slice=index):
            return tree("index", value, index)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            return tree(name, argument)
    raise Refusal("error", f"{shown(text[node.col_offset :])} is not in the expression language")


def read(value: Json, depth: int = 0) -> Tree:
    """The tree of a TOML value, whose decimals are trees already."""
    if isinstance(value, Tree):
        return value
    if isinstance(value, list):
        expect(depth < 2, "a list is nested more than two levels deep")
        return Tree("list", tuple(read(item, depth + 1) for item in value))
    if type(value) is int:
        expect(value.bit_length() <= 3000, "an integer passes the limit")
        return literal(str(value))
    expect(isinstance(value, str), "a value is not a number, an expression or a list")
    text = " ".join(value.split())
    expect(len(text) <= MAX_LENGTH, f"an expression passes the limit of {MAX_LENGTH} characters")
    expect(text.isascii() and "#" not in text, f"{shown(text)} has a character that is not allowed")
    try:
        with warnings.catch_warnings(action="ignore"):
            node = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Refusal("error", f"{shown(text)} is not an expression") from None
    return _convert(node, text, 0)
