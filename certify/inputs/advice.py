"""Turn the reader's refusals into messages with a line and a remedy."""

import ast
import difflib
import keyword
import re
import warnings
from collections.abc import Iterable, Mapping
from enum import Enum
from itertools import accumulate
from typing import Any

from certify.errors import InputError
from certify.inputs.text import KeyPath, explain_character, placed, shorten
from certify.verifier.language.evaluation import CALLS
from certify.verifier.language.expression import MAX_DEPTH, MAX_LITERAL
from certify.verifier.language.faults import Fault, Quotation, Unknown
from certify.verifier.refusal import Refusal

_WORD = re.compile(
    r"(?P<number>(?:\d[\d_]*\.?|\.\d)[\d_]*(?:[eE][-+]?[\d_]+)?)[jJ]?(?P<tail>\w*)|\w+"
)
_TOO_DEEP = "each term of a long sum is a level, so name its parts"
_OPERATORS = "the operators are + - * / ** and @"
_FUNCTION = "from Python, certify.from_function takes the field as a function"
_NUMPY = (
    "compute a constant in NumPy, save it with np.save('A.npy', A) and write load('A.npy'); "
    f"or, {_FUNCTION}"
)
_TABLE = "beyond scheme files, give your own code's results to `certify table` or certify.table"

_REMEDIES: dict[Enum | None, str] = {
    Fault.PRODUCT_SHAPES: "check the order of the factors, or transpose with .T",
    Fault.SHAPES: "an entrywise operation needs shapes that broadcast (@ is the matrix product)",
    Fault.SCALAR_PRODUCT: "multiply by a scalar with *",
    Fault.RAGGED: "give every row the same length",
    Fault.EMPTY_LIST: "give at least one entry",
    Fault.DIMENSIONS: "remove a level of brackets",
    Fault.INDEX: "indices start at 0",
    Fault.INDICES: "a scalar takes none, a vector one and a matrix two",
    Fault.ARANGE: "use linspace, or multiply arange(n) by the spacing",
    Fault.USES_H: "give it a fixed value",
    Fault.INEXACT: "use numbers and + - * / alone, such as 2 or n - 1",
    Fault.LITERAL: (
        f"write finite decimals such as 2, 0.5 or 1e-30, with at most {MAX_LITERAL} characters "
        "and an exponent of at most 999"
    ),
    Fault.LONG_INTEGER: "round it, or write it as 1e100",
    Fault.NO_VALUE: "true or false, dates and tables are not values",
    Fault.EMPTY: "sizes start at 1",
    Fault.TUPLE: "write lists in square brackets, and decimals with a point",
    Fault.DEPTH: _TOO_DEEP,
    Fault.LENGTH: "name its parts in [let]",
    Fault.BITS: "use smaller powers or fewer digits",
    Fault.WORK: "use smaller arrays, or name repeated parts",
    Fault.BOOLEAN: "multiply each comparison by a number, or join them with & or |",
    Fault.COMPARISON: "write t < c; a field that switches with X cannot be certified",
    Fault.TIE: "move the threshold a little, or compare indices, as in arange(n) < n / 2",
    Fault.FIELD_SHAPE: "give it the shape of X",
    Fault.RADIUS_SHAPE: "give one number, or one for each entry of X",
    Fault.NO_MATRIX: "write for example [[1], [0]] for a column, or diag([1, 0.1])",
    Fault.RANK: "raise the rank, or give fewer columns",
    Fault.COLUMNS: "X is U @ S @ V.H, so U and V need as many columns as S",
    Fault.NO_SPAN: "t_start is 0 by default",
    Fault.MISPLACED: "move it above the first [table]",
    Fault.DEPENDENCE: "use numbers, pi and [let] entries made of those",
    Fault.LOOP: "write the stages out, or call a def for each",
    Fault.IMPORT: "NumPy's functions are there without one",
    Fault.IN_PLACE: "write a = a + b",
    Fault.OUTSIDE: "move it into step",
    Fault.TOML: "keep { } on one line, and write escapes as \\u001B",
}
# What a scheme file cannot say, and its author's own code can.
_BEYOND_SCHEMES = (Fault.LOOP, Fault.STATEMENT, Fault.NOT_CONSTANT, Fault.COMPARISON)
# Functions of NumPy and SciPy that are no misspelling of ours, however alike they look.
_LIBRARY = re.compile(
    r"(exp|log|sqrt|sinh?|cosh?|tanh?)m|log(2|10|1p)|expm1|sign|sinc|arc\w+|pinv|diags|diff|eig\w*"
    r"|rand\w*|normal|logspace|tri[lu]?|interp[1-3]d|cumsum|solve_\w+|spsolve|\w+_like|.*\..*"
)
_CHARACTERS = {
    "^": "write ** for a power",
    "#": "put comments outside the quotes",
    "'": "write .T for a transpose",
    ";": "write a matrix as [[1, 0], [0, 1]]",
    "\\": "write / between folders",
    **dict.fromkeys("{}", "group with ( and )"),
}
_OTHER_WORDS = {
    "ln": "log(x)",
    "atan": "arctan(x)",
    "transpose": "A.T",
    **dict.fromkeys(("dot", "matmul"), "A @ B"),
    **dict.fromkeys(("pow", "power"), "a ** b"),
    "conjugate": "conj(z)",
    "identity": "eye(n)",
    "heaviside": "(t > c) * 1",
    "e": "exp(1)",
    "clip": "minimum(maximum(a, low), high)",
    "newaxis": "None",
    **dict.fromkeys(("loadtxt", "genfromtxt", "loadmat"), "load('file')"),
}


def _nearest(word: str, known: list[str]) -> str:
    near = [name for name in known if name.lower() == word.lower()]
    near = near or difflib.get_close_matches(word[:100], known, n=1)
    return f"did you mean `{near[0]}`?" if near else ""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the advice for an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    return _nearest(word, known) or f"use one of {', '.join(known[:40])}"


def explained(
    refusal: Refusal, table: Mapping[str, Any], lines: Mapping[KeyPath, int]
) -> InputError:
    """The error for a refusal of the problem whose TOML is `table`."""
    where = refusal.places[0] if refusal.places else ""
    key, fragment = (where.key, where.fragment) if isinstance(where, Quotation) else (where, "")
    value, cause, lets = _value_at(table, key), refusal.cause, [*table.get("let", {})]
    unreadable = cause in (Fault.SYNTAX, Fault.LITERAL, Fault.FORM) and isinstance(value, str)
    if unreadable and (fault := _spelling_fault(str(value), not fragment)):
        fragment, message = fault
    elif isinstance(refusal, Unknown) and cause is Fault.NAME:
        message = _unknown_name(refusal.word, lets, key)
    elif cause is Fault.ZERO_DIVISOR:
        message = "division by zero"
    else:
        where = placed(key, lines) if refusal.places or value is not None else key
        message = _advised(refusal, [*CALLS, "load"], ["X", "t", "h", "pi", *lets], _NUMPY)
        return InputError(where + message.removeprefix(key))
    return InputError(f"{placed(key, lines)}{f', in `{fragment}`' if fragment else ''}: {message}")


def explained_scheme(refusal: Refusal, functions: list[str], names: list[str]) -> str:
    """The message for a refusal of a scheme in which these functions and names exist."""
    if isinstance(refusal, Unknown) and refusal.cause is Fault.NAME:
        word = refusal.word
        fix = suggest(word, [name for name in names if name != word] or ["pi"])
        return f"{refusal}; {f'write lambda x: {word}(x)' if word in functions else fix}"
    message = _advised(refusal, functions, names, _TABLE)
    return f"{message}; {_TABLE}" if refusal.cause in _BEYOND_SCHEMES else message


def _advised(refusal: Refusal, functions: list[str], names: list[str], way_out: str) -> str:
    """The refusal, and its remedy if one is known. `way_out` is for what the language lacks."""
    fix = _REMEDIES.get(refusal.cause)
    if isinstance(refusal, Unknown):
        word = refusal.word
        near = "" if _LIBRARY.fullmatch(word) else _nearest(word, functions)
        fix = f"write {_OTHER_WORDS[word]}" if word in _OTHER_WORDS else near or way_out
        fix = "a product needs *, and an index needs [ ]" if word in names else fix
    elif refusal.cause is Fault.FORM and isinstance(where := refusal.places[-1], Quotation):
        fix = _form_fault(where.fragment, way_out)
    elif refusal.cause is Fault.INVERSE:
        fix = way_out
    return f"{refusal}; {fix}" if fix else refusal.message


def _value_at(table: Any, key: str) -> object:
    try:
        for name, index in re.findall(r"\[(?=\d)|(?<!\[)\b(\w+)|(\d+)\]", key):
            table = table[name] if name else table[int(index)] if index else table
    except (LookupError, TypeError):
        return None
    return table


def _unknown_name(name: str, lets: list[str], key: str) -> str:
    if name in lets:
        return f"`{name}` is not defined yet; an entry of [let] can use only those above it"
    if name in CALLS:
        return f"`{name}` is a function; write {name}(...)"
    if name in ("i", "j"):
        return f"unknown name `{name}` (define it under [let]); the imaginary unit is 1j"
    known = [x for x in ("X", "t", "pi", "h", *lets) if f"let.{x}" != key]
    fix = "write exp(1)" if name == "e" else suggest(name, known)
    return f"unknown name `{name}` (define it under [let]); {fix}"


def _parsed(text: str) -> ast.expr:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text, mode="eval").body


def _spelling_fault(raw: str, unparsed: bool) -> tuple[str, str] | None:
    """The place and the cause, for what Python's parser would explain in its own terms."""
    text = " ".join(raw.split())

    def near(start: int) -> str:
        before, after = "..." * (start > 25), "..." * (start + 25 < len(text))
        return before + text[max(start - 25, 0) : start + 25] + after

    if not text:
        return "", 'the expression is empty; write "0" for zero'
    if foreign := re.search(r"[^\0-\x7f]", text):
        return near(foreign.start()), explain_character(foreign[0])
    # The names of data files are not code.
    code = re.sub(r"""(?<=[(\[, =])(["'])[ -"$-[\]-~]*?\1""", lambda x: "_" * len(x[0]), text)
    if bad := re.search(r"""[^\w .,+\-*/@()\[\]<>=!~:&|"]""", code, re.ASCII):
        character = next((c for c in "\\#" if bad[0] == "'" and c in code), bad[0])
        fix = _CHARACTERS.get(character, _OPERATORS)
        return near(bad.start()), f"{character!r} is not allowed in an expression; {fix}"
    for word in _WORD.finditer(code):
        if word["tail"]:
            fix = "write numbers as 2, 0.5, 1e-30 or 1j, and products with *"
            return near(word.start()), f"`{shorten(word[0])}` is not a decimal number; {fix}"
        if keyword.iskeyword(word[0]) and word[0] not in ("None", "True", "False"):
            logical = word[0] in ("if", "and", "or")
            fix = "use where(t < c, a, b), with & and |" if logical else _FUNCTION
            return near(word.start()), f"the Python keyword `{word[0]}` is not allowed; {fix}"
    if not unparsed:
        return None
    too_deep = f"the expression is nested deeper than the limit of {MAX_DEPTH} levels; {_TOO_DEEP}"
    try:
        _parsed(text)
    except SyntaxError as error:
        if max(accumulate((c in "([") - (c in ")]") for c in text)) > MAX_DEPTH:
            return "", too_deep
        column = min(error.offset or len(text), len(text))
        fix = _syntax_fix(text)
        return near(column - 1), f"syntax error at character {column} of the expression; {fix}"
    except (RecursionError, MemoryError):
        return "", too_deep
    except ValueError:
        pass
    return None


def _syntax_fix(text: str) -> str:
    if text.count("(") != text.count(")") or text.count("[") != text.count("]"):
        return "the brackets do not match"
    if re.search(r"(?<![\w.])(?<![eE][-+])0+[1-9]\d*\b(?!\.)", text):
        return "drop the zeros in front of the integer"
    if re.match(r"\w+ ?=[^=]", text):
        return "definitions go in [let]"
    if re.search(r"[\w)\]] [\w(]|[)\]]\w", text):
        return "an operator or a comma is missing; write products with * or @"
    return "look for a missing operand, operator or bracket"


def _form_fault(fragment: str, way_out: str) -> str:
    try:
        node = _parsed(fragment)
    except (SyntaxError, ValueError):
        return way_out if " ... " in fragment else _OPERATORS
    match node:
        case ast.Call(ast.Attribute(attr=name)) | ast.Attribute(attr=name) if name in _OTHER_WORDS:
            return f"write {_OTHER_WORDS[name]}"
        case ast.Call(ast.Attribute(attr=name)) if name in CALLS:
            return f"the only module is np, and this is no method; write {name}(...)"
        case ast.Call(ast.Attribute()):
            return way_out
        case ast.Attribute():
            return "only .T, .H, .real, .imag, .shape and a few methods may follow a dot"
        case ast.Call(ast.Name()):
            return "write the arguments out"
        case ast.Call():
            return "an operator is missing before the bracket; write products with * or @"
        case ast.Compare():
            return "the comparisons are <, <=, >, >=, == and !="
        case ast.IfExp() | ast.BoolOp():
            return "use where(t < c, a, b), with & and |"
    return _OPERATORS
