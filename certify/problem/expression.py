"""The syntax of values: TOML numbers, lists and expression strings become one kind of tree.

Python's parser only supplies the syntax tree. Nothing is ever evaluated as Python.
"""

import ast
import difflib
import keyword
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from certify.errors import InputError
from certify.problem import limits
from certify.problem.text import DecimalText, explain_character, shorten

ENTRYWISE = ("exp", "log", "sqrt", "sin", "cos", "tanh")
FUNCTIONS = ("sum", "trace", "eye", "diag", *ENTRYWISE)

_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.MatMult: "@",
}
_CHARACTER_FIXES = {
    "^": "write ** for a power",
    "#": "put comments outside the quotes",
    ":": "there are no slices; write A[i] for a row and A.T[j] for a column",
    "'": "write .T for a transpose",
    ";": "write a matrix as [[1, 0], [0, 1]]",
    "=": "there are no comparisons or named arguments, and definitions go in [let]",
    **dict.fromkeys("{}", "group with ( and )"),
}
_FUNCTION_FIXES = {
    "ln": "log(x)",
    "tan": "sin(x) / cos(x)",
    "sinh": "(exp(x) - exp(-x)) / 2",
    "cosh": "(exp(x) + exp(-x)) / 2",
    "norm": "sqrt(sum(A**2))",
    "transpose": "A.T",
    "dot": "A @ B",
    "matmul": "A @ B",
    "pow": "a ** b",
    "array": "the list alone, as in [[1, 0], [0, 1]]",
}
_DECIMAL = re.compile(r"([-+]?)(\d*)\.?(\d*)(?:[eE]([-+]?)0*(\d+))?", re.ASCII)
_WORD = re.compile(r"(?P<number>(?:\d[\d_]*\.?|\.\d)[\d_]*(?:[eE][-+]?[\d_]+)?)(?P<tail>\w*)|\w+")


@dataclass(frozen=True)
class Place:
    """Where a value, or a part of an expression, stands in the problem."""

    key: str
    line: int | None = None
    fragment: str = ""

    def at(self, fragment: str) -> "Place":
        return Place(self.key, self.line, shorten(fragment))

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def __str__(self) -> str:
        line = f" (line {self.line})" if self.line else ""
        fragment = f", in `{self.fragment}`" if self.fragment else ""
        return f"{shorten(self.key)}{line}{fragment}"


@dataclass(frozen=True)
class Node:
    """`op` is number, name, list, index, neg, T, a binary operator or a function's name."""

    op: str
    place: Place
    args: tuple["Node", ...] = ()
    number: Fraction = Fraction(0)
    name: str = ""

    def names(self) -> Iterator["Node"]:
        """Yield every use of a name, from left to right."""
        stack = [self]
        while stack:
            node = stack.pop()
            if node.op == "name":
                yield node
            stack.extend(reversed(node.args))


def parse_value(value: object, place: Place, depth: int = 0) -> Node:
    """Return the tree of a value that `text.load` produced."""
    match value:
        case int() if not isinstance(value, bool):
            if abs(value) >= 10**limits.LITERAL_DIGITS:
                raise place.error(f"a number has more than {limits.LITERAL_DIGITS} digits")
            return Node("number", place, number=Fraction(value))
        case DecimalText(text):
            return Node("number", place, number=_decimal(text, place.at(text)))
        case str():
            return _parse_expression(value, place)
        case list():
            if depth == 2:
                raise place.error("a value has at most two dimensions; remove a level of brackets")
            items = (
                parse_value(item, Place(f"{place.key}[{i}]", place.line), depth + 1)
                for i, item in enumerate(value)
            )
            return Node("list", place, tuple(items))
    kind = {bool: "true or false", dict: "a table"}.get(type(value), "a date or time")
    raise place.error(f"expected a number, an expression in quotes or a list, not {kind}")


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the advice for an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    near = [name for name in known if name.lower() == word.lower()]
    near = near or difflib.get_close_matches(word[:100], known, n=1)
    return f"did you mean `{near[0]}`?" if near else f"use one of {', '.join(known[:20])}"


def _decimal(text: str, place: Place) -> Fraction:
    parts = _DECIMAL.fullmatch(text.replace("_", ""))
    if parts is None:
        raise place.error("only finite decimal numbers are allowed, such as 2, 0.5 or 1e-30")
    sign, whole, decimals, exponent_sign, exponent = parts.groups("")
    if len(whole + decimals) > limits.LITERAL_DIGITS:
        raise place.error(f"a number has more than {limits.LITERAL_DIGITS} digits; round it")
    if len(exponent) > 9 or int(exponent or 0) > limits.LITERAL_EXPONENT:
        raise place.error(
            f"the exponent is past the limit of {limits.LITERAL_EXPONENT}; rescale the problem"
        )
    power = int(exponent_sign + (exponent or "0")) - len(decimals)
    return int(sign + whole + decimals) * Fraction(10) ** power


def _parse_expression(raw: str, place: Place) -> Node:
    text = re.sub(r"\s+", " ", raw, flags=re.ASCII).strip(" ")
    if not text:
        raise place.error('the expression is empty; write "0" for zero')
    if len(text) > limits.EXPRESSION_LENGTH:
        raise place.error(
            f"the expression is longer than the limit of {limits.EXPRESSION_LENGTH} characters; "
            "name its parts in [let]"
        )
    _check_words(text, place)
    try:
        tree = ast.parse(text, mode="eval")
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise _too_deep(place) from None
        raise _syntax_error(text, error, place) from None
    except (RecursionError, MemoryError):
        raise _too_deep(place) from None
    return _convert(tree.body, text, place, 1)


def _near(text: str, start: int, place: Place) -> Place:
    before, after = "..." * (start > 25), "..." * (start + 25 < len(text))
    return place.at(before + text[max(start - 25, 0) : start + 25] + after)


def _check_words(text: str, place: Place) -> None:
    """Refuse what Python's parser would accept, warn about or explain in its own terms."""
    if bad := re.search(r"[^A-Za-z0-9_ .,+\-*/@()\[\]]", text):
        fix = _CHARACTER_FIXES.get(bad[0], "the operators are + - * / ** and @")
        message = f"{bad[0]!r} is not allowed in an expression; {fix}"
        raise _near(text, bad.start(), place).error(
            message if bad[0].isascii() else explain_character(bad[0])
        )
    for word in _WORD.finditer(text):
        if word["tail"]:
            raise _near(text, word.start(), place).error(
                f"`{shorten(word[0])}` is not a real decimal number; "
                "write numbers as 2, 0.5 or 1e-30, and products with *"
            )
        if keyword.iskeyword(word[0]):
            raise _near(text, word.start(), place).error(
                f"the Python keyword `{word[0]}` is not allowed; use numbers, names and functions"
            )


def _syntax_error(text: str, error: SyntaxError, place: Place) -> InputError:
    column = min(error.offset or len(text), len(text))
    if text.count("(") != text.count(")") or text.count("[") != text.count("]"):
        fix = "the brackets do not match"
    elif "leading zeros" in error.msg:
        fix = "drop the zeros in front of the integer"
    elif re.search(r"[\w)\]] [\w(]|[)\]]\w", text):
        fix = "an operator or a comma is missing; write products with * or @"
    else:
        fix = "look for a missing operand, operator or bracket"
    return _near(text, column - 1, place).error(
        f"syntax error at character {column} of the expression; {fix}"
    )


def _too_deep(place: Place) -> InputError:
    return place.error(
        f"the expression is nested more than {limits.EXPRESSION_DEPTH} levels deep "
        "(each term of a long sum is a level); name its parts in [let]"
    )


def _convert(tree: ast.expr, text: str, whole: Place, depth: int) -> Node:
    if depth > limits.EXPRESSION_DEPTH:
        raise _too_deep(whole)
    # The text is one line of ASCII, so the parser's byte offsets count characters.
    source = text[tree.col_offset : tree.end_col_offset]
    place = whole.at(source)

    def node(op: str, *children: ast.expr) -> Node:
        return Node(op, place, tuple(_convert(c, text, whole, depth + 1) for c in children))

    match tree:
        case ast.Constant(int() | float()):
            return Node("number", place, number=_decimal(source, place))
        case ast.Name(name):
            if name in FUNCTIONS:
                raise place.error(f"`{name}` is a function; write {name}(...)")
            return Node("name", _near(text, tree.col_offset, whole), name=name)
        case ast.List(items):
            return node("list", *items)
        case ast.UnaryOp(ast.UAdd(), operand):
            return _convert(operand, text, whole, depth + 1)
        case ast.UnaryOp(ast.USub(), operand):
            return node("neg", operand)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return node(_OPERATORS[type(op)], left, right)
        case ast.Attribute(value, "T"):
            return node("T", value)
        case ast.Subscript(value, ast.Tuple(indices)) if indices:
            return node("index", value, *indices)
        case ast.Subscript(value, index):
            return node("index", value, index)
        case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
            return node(name, argument)
    raise place.error(_explain_refusal(tree))


def _explain_refusal(tree: ast.expr) -> str:
    match tree:
        case ast.Call(ast.Name(name)) if name in FUNCTIONS:
            return f"{name} takes exactly one argument"
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name in _FUNCTION_FIXES:
            return f"unknown function `{name}`; write {_FUNCTION_FIXES[name]}"
        case ast.Call(ast.Attribute(attr=name)) if name in FUNCTIONS:
            return f"there are no modules or methods; write {name}(...) with nothing in front"
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)):
            return (
                f"unknown function `{shorten(name)}` (a product needs *, an index needs [ ]); "
                f"{suggest(name, FUNCTIONS)}"
            )
        case ast.Call():
            return "an operator is missing before the bracket; write products with * or @"
        case ast.Attribute(attr="pi"):
            return "there are no modules; write pi with nothing in front"
        case ast.Attribute():
            return "only .T, the transpose, may follow a dot"
        case ast.Tuple():
            return "write lists in square brackets, and decimals with a point"
    return "this is not allowed in an expression; the operators are + - * / ** and @"
