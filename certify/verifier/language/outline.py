"""The text of a problem file as trees, with its keys and names checked."""

import re
import tomllib
from functools import partial

from ..certificate.decoding import Json, integer, record, shown
from ..refusal import Refusal, expect
from . import format_one
from .array_rules import MAX_SIDE
from .evaluation import file_key, is_function
from .expression import PREFIX, Tree, read
from .faults import Fault, fault, unknown
from .sparse import MAX_LARGE_SIDE

MAX_TEXT = 1 << 17
RESERVED = ("X", "t", "pi", "h", *format_one.FUNCTIONS)
# The TOML reader takes quadratic time and memory on keys such as a.a.a.a.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){128}""")
# Closing quotes are optional, so that broken text is still scanned in one pass.
TOKEN = re.compile(
    r"""
      \#[^\n]*
    | "{3} (?: [^"\\] | \\. | "(?!"") )*+ "{0,5}
    | '{3} (?: [^'] | '(?!'') )*+ '{0,5}
    | " (?: [^"\\\n] | \\[^\n] )*+ "?
    | ' [^'\n]*+ '?
    | [^\#"'\[\]{}=\n]+
    | .
    """,
    re.VERBOSE | re.DOTALL,
)


def _refuse_newer_toml(text: str) -> None:
    """Later Pythons read TOML 1.1. Its times without seconds are no values here anyway."""
    brackets, previous, line = [""], "", 1
    for token in TOKEN.findall(text):
        escapes = re.findall(r"\\(.)", token, re.DOTALL) if token[0] == '"' else []
        loose = brackets[-1] == "{" and (token == "\n" or (token, previous) == ("}", ","))
        if loose or "e" in escapes or "x" in escapes:
            what = "a line break or a last comma within { }" if loose else "the escape \\e or \\x"
            raise fault(f"line {line}", f"{what} is not valid TOML 1.0", Fault.TOML)
        if token in ("[", "{"):
            brackets.append(token)
        elif token in ("]", "}") and brackets[-1]:
            brackets.pop()
        previous, line = token.rstrip()[-1:], line + token.count("\n")


def _table(text: Json) -> Json:
    expect(isinstance(text, str), "the problem must be a string")
    expect(len(text) <= MAX_TEXT, f"the problem passes the limit of {MAX_TEXT} characters")
    expect(not _LONG_KEY.search(text), "the problem has a key past the limit of 128 parts")
    _refuse_newer_toml(text)
    try:
        return tomllib.loads(text, parse_float=str.encode)
    except (ValueError, RecursionError) as error:
        raise Refusal("error", f"the problem is not valid TOML: {shown(str(error))}") from None


class Outline:
    def __init__(self, text: Json, reading: int = 2) -> None:
        self.reading = reading  # the format whose language and limits hold
        optional = "name t_start t_eval rank rank_tolerance let"
        table = record(_table(text), "the problem", "t_end field initial", optional)
        self.name = table.get("name", "")
        expect(isinstance(self.name, str), "the problem's name must be a string")
        longest = MAX_LARGE_SIDE if reading >= 3 else MAX_SIDE
        self.rank = integer(table["rank"], "rank", 1, longest) if "rank" in table else None
        lets, initial = table.get("let", {}), table["initial"]
        expect(isinstance(lets, dict) and isinstance(initial, dict), "[let] or [initial]: no table")
        for name in lets:
            valid = name.isascii() and name.isidentifier() and name not in RESERVED
            expect(valid, "a [let] name is invalid")
        misplaced = {"name", "t_start", "rank"} & lets.keys() - table.keys()
        expect(not misplaced, "a top-level key stands under [let], where it has no effect")
        record(initial, "[initial]", *(("X", "radius") if "X" in initial else ("U S V",)))

        tree_of = partial(read, version=reading)
        self.t_start = tree_of(table.get("t_start", 0), "t_start")
        self.t_end, self.field = tree_of(table["t_end"], "t_end"), tree_of(table["field"], "field")
        self.options = {k: tree_of(table[k], k) for k in ("t_eval", "rank_tolerance") if k in table}
        self.lets = {name: tree_of(value, f"let.{name}") for name, value in lets.items()}
        self.initial = {name: tree_of(value, f"initial.{name}") for name, value in initial.items()}

        self.loads: dict[str, Tree] = {}  # the calls of `load`, by their keys in `files`
        self.used: set[str] = set()
        self.needs: dict[str, set[str]] = {name: {name} - {"pi"} for name in RESERVED[:4]}
        for name, tree in self.lets.items():
            self.needs[name] = self.depends_on(tree)
        limited = [(tree, "") for tree in (self.t_start, self.t_end, *self.options.values())]
        limited += [(tree, "h") for tree in self.initial.values()] + [(self.field, "Xth")]
        for tree, allowed in limited:
            self.depends_on(tree, allowed)
        self.uses_h = "h" in self.used

    def depends_on(self, tree: Tree, allowed: str = "Xth") -> set[str]:
        """Which of X, t and h the tree depends on."""
        found: set[str] = set()
        for part in tree.walk():
            name = PREFIX.sub("", part.text)
            if part.form == "call" and name == "load":
                self.loads[file_key(part)] = part
            elif part.form == "call" and not is_function(name, self.reading):
                raise unknown(part.where, Fault.FUNCTION, name)
            elif part.form == "name":
                if name not in self.needs:
                    raise unknown(part.where, Fault.NAME, name)
                if banned := " or ".join(sorted(self.needs[name].difference(allowed))):
                    through = f", as `{name[:70]}` does" * (name in self.lets)
                    message = f"this value cannot depend on {banned}{through}"
                    raise fault(part.where, message, Fault.DEPENDENCE)
                found |= self.needs[name]
                self.used.add(name)
        return found
