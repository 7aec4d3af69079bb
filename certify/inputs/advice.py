"""Turn the reader's refusals into messages with a line and a remedy."""

import ast
import difflib
import keyword
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from certify.errors import InputError
from certify.inputs.text import KeyPath, explain_character, placed, shorten
from certify.verifier.language.evaluation import CALLS
from certify.verifier.language.expression import MAX_DEPTH, MAX_LITERAL

_REFUSAL = re.compile(r"([\w.]+(?:\[\d+\])*)(?:, in `(.*?)`)?: (.*)")
_WORD = re.compile(
    r"(?P<number>(?:\d[\d_]*\.?|\.\d)[\d_]*(?:[eE][-+]?[\d_]+)?)[jJ]?(?P<tail>\w*)|\w+"
)
_TOO_DEEP = "each term of a long sum is a level, so name its parts"

# The first pattern that is found in a refusal gives the remedy.
_REMEDIES = {
    r"do not fit: .* @ ": "check the order of the factors, or transpose with .T",
    r"do not fit": "an entrywise operation needs shapes that broadcast (@ is the matrix product)",
    r"@ needs": "multiply by a scalar with *",
    r"ragged": "give every row the same length",
    r"list is empty": "give at least one entry",
    r"two dimensions": "remove a level of brackets",
    r"out of range": "indices start at 0",
    r"too many indices": "a scalar takes none, a vector one and a matrix two",
    r"of arange": "use linspace, or multiply arange(n) by the spacing",
    r"cannot depend on h$": "give it a fixed value",
    r"must be (an )?exact": "use numbers and + - * / alone, such as 2 or n - 1",
    r"not a decimal number": (
        f"write finite decimals such as 2, 0.5 or 1e-30, with at most {MAX_LITERAL} characters "
        "and an exponent of at most 999"
    ),
    r"an integer passes": "round it, or write it as 1e100",
    r"not a number, an expression or a list": "true or false, dates and tables are not values",
    r"would be empty": "sizes start at 1",
    r"a tuple": "write lists in square brackets, and decimals with a point",
    r"nested deeper": _TOO_DEEP,
    r"limit of \d+ characters": "name its parts in [let]",
    r"limit of \d+ bits": "use smaller powers or fewer digits",
    r"limit of (operations|\d+ entries)": "use smaller arrays, or name repeated parts",
    r"true or false": "multiply each comparison by a number, or join them with & or |",
    r"needs t itself": "write t < c; compare arrays of fractions, such as arange(n) / n < 0.5",
    r"the field is": "give it the shape of X",
    r"the radius is a": "give one number, or one for each entry of X",
    r"^initial\.S: expected a matrix": "write for example diag([1, 0.1]) in quotes, or [[1]]",
    r"expected a matrix": "write for example [[1], [0]] for a column",
    r"^rank: .* but S is": "raise the rank, or give fewer columns",
    r"(\w) is .* but S is (\d+)": r"X is U @ S @ V.H, so give \1 \2 columns",
    r"equals t_start": "t_start is 0 by default",
    r"no effect under": "move it above the first [table]",
    r"depend on [^,]*(, as|$)": "use numbers, pi and [let] entries made of those",
    r"a loop": "write the stages out, or call a def for each",
    r"an import": "NumPy's functions are there without one",
    r"in place": "write a = a + b",
    r"outside a def": "move it into step",
    r"TOML 1\.0": r"keep { } on one line, and write escapes as \\u001B",
}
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
    "dot": "A @ B",
    "matmul": "A @ B",
    "pow": "a ** b",
    "power": "a ** b",
    "conjugate": "conj(z)",
    "identity": "eye(n)",
    "heaviside": "(t > c) * 1",
    "e": "exp(1)",
    "newaxis": "None",
    **dict.fromkeys(("loadtxt", "genfromtxt", "loadmat"), "load('file')"),
}


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the advice for an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    near = [name for name in known if name.lower() == word.lower()]
    near = near or difflib.get_close_matches(word[:100], known, n=1)
    return f"did you mean `{near[0]}`?" if near else f"use one of {', '.join(known[:40])}"


def explained(refusal: str, table: Mapping[str, Any], lines: Mapping[KeyPath, int]) -> InputError:
    """The error for a refusal of the problem whose TOML is `table`."""
    found = _REFUSAL.fullmatch(refusal)
    if not found:
        return InputError(advised(refusal))
    key, fragment, message = found.groups()
    value = _value_at(table, key)
    unreadable = re.search("not an expression$|not allowed$|not a decimal|not in the expr", message)
    if unreadable and isinstance(value, str) and (fault := _spelling_fault(value, not fragment)):
        fragment, message = fault
    elif unknown := re.fullmatch("unknown name `(.*)`", message):
        message = _unknown_name(unknown[1], [*table.get("let", {})], key)
    else:
        message = advised(refusal).removeprefix(refusal[: found.start(3)])
    return InputError(f"{placed(key, lines)}{f', in `{fragment}`' if fragment else ''}: {message}")


def advised(refusal: str, functions: Iterable[str] = (*CALLS, "load")) -> str:
    """The refusal, and its remedy if one is known."""
    if found := re.search("unknown function `(.*)`$", refusal):
        word = found[1]
        fix = f"write {_OTHER_WORDS[word]}" if word in _OTHER_WORDS else suggest(word, functions)
        return f"{refusal} (a product needs *, an index needs [ ]); {fix}"
    if found := re.search("`([^`]*)`: this is not in the expression language$", refusal):
        return f"{refusal}; {_form_fault(found[1])}"
    if re.search(r", in `[\w.]*load\([^)]*\)`: ", refusal):  # these come with their remedies
        return refusal
    refusal = refusal.replace("a divisor is zero", "division by zero")
    bare = re.sub(", in `.*?`", "", refusal)
    for pattern, remedy in _REMEDIES.items():
        if found := re.search(pattern, bare):
            return f"{refusal}; {found.expand(remedy)}"
    return refusal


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
    if bad := re.search(r"""[^\w .,+\-*/@()\[\]<>=:&|"]""", code, re.ASCII):
        character = next((c for c in "\\#" if bad[0] == "'" and c in code), bad[0])
        fix = _CHARACTERS.get(character, "the operators are + - * / ** and @")
        return near(bad.start()), f"{character!r} is not allowed in an expression; {fix}"
    for word in _WORD.finditer(code):
        if word["tail"]:
            fix = "write numbers as 2, 0.5, 1e-30 or 1j, and products with *"
            return near(word.start()), f"`{shorten(word[0])}` is not a decimal number; {fix}"
        if keyword.iskeyword(word[0]) and word[0] not in ("None", "True", "False"):
            logical = word[0] in ("if", "and", "or")
            fix = "use where(t < c, a, b), with & and |" if logical else "use names and functions"
            return near(word.start()), f"the Python keyword `{word[0]}` is not allowed; {fix}"
    if not unparsed:
        return None
    too_deep = f"the expression is nested deeper than the limit of {MAX_DEPTH} levels; {_TOO_DEEP}"
    try:
        _parsed(text)
    except SyntaxError as error:
        if "too many nested" in error.msg:
            return "", too_deep
        column = min(error.offset or len(text), len(text))
        fix = _syntax_fix(text, error.msg)
        return near(column - 1), f"syntax error at character {column} of the expression; {fix}"
    except (RecursionError, MemoryError):
        return "", too_deep
    except ValueError:
        pass
    return None


def _syntax_fix(text: str, reason: str) -> str:
    if text.count("(") != text.count(")") or text.count("[") != text.count("]"):
        return "the brackets do not match"
    if "leading zeros" in reason:
        return "drop the zeros in front of the integer"
    if re.match(r"\w+ ?=[^=]", text):
        return "definitions go in [let]"
    if re.search(r"[\w)\]] [\w(]|[)\]]\w", text):
        return "an operator or a comma is missing; write products with * or @"
    return "look for a missing operand, operator or bracket"


def _form_fault(fragment: str) -> str:
    try:
        node: ast.expr | None = _parsed(fragment)
    except (SyntaxError, ValueError):
        node = None  # it was shortened
    match node:
        case ast.Call(ast.Attribute(attr=name)) | ast.Attribute(attr=name) if name in _OTHER_WORDS:
            return f"write {_OTHER_WORDS[name]}"
        case ast.Call(ast.Attribute(attr=name)) if name in CALLS:
            return f"the only module is np, and the only method .conj(); write {name}(...)"
        case ast.Call(ast.Attribute()) | ast.Attribute():
            return "only .T, .H, .real, .imag, .shape and .conj() may follow a dot"
        case ast.Call(ast.Name()):
            return "write the arguments out"
        case ast.Call():
            return "an operator is missing before the bracket; write products with * or @"
        case ast.Compare():
            return "the comparisons are <, <=, > and >="
        case ast.IfExp() | ast.BoolOp():
            return "use where(t < c, a, b), with & and |"
    return "the operators are + - * / ** and @"
