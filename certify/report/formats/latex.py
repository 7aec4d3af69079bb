"""A document as LaTeX in pure ASCII, which pdflatex compiles with its standard fonts."""

import re
import unicodedata
from collections.abc import Sequence

from certify.overview.text import printable
from certify.report.content.document import (
    Block,
    Caution,
    Cell,
    Document,
    Heading,
    Listing,
    Table,
    Typed,
)
from certify.report.formats.formulas import SYMBOLS, typeset

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=25mm]{geometry}
\usepackage{booktabs,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setcounter{LTchunksize}{200}
\setlength{\LTpre}{2ex}
\setlength{\LTpost}{1ex}
\begin{document}
\raggedright"""
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_COMMANDS = dict(zip("ßæÆøØłŁœŒ", ["ss", "ae", "AE", "o", "O", "l", "L", "oe", "OE"], strict=True))
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
_MATH = {"λ": "lambda", "Λ": "Lambda", "\u00d7": "times", "\u2264": "leq", "\u2265": "geq"}
_NUMBER = r"-?[0-9.]+(?:e-?[0-9]+)?"
_FIGURE = re.compile(rf"([<>]= )?({_NUMBER}|\[{_NUMBER}, {_NUMBER}\])( \(noise\))?")
_LINE = 40  # digits of a bound that fit beside its labels


def _foreign(char: str) -> str:
    """Outside ASCII: the letter if the standard fonts have it, and else its code point."""
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\textrm{{\{_ACCENTS[marks[0]]}{{{base}}}}}"
    if char in _COMMANDS:
        return rf"\textrm{{\{_COMMANDS[char]}}}"
    if char in _GREEK:
        name = unicodedata.name(char).split()[-1]
        return f"$\\{name.lower() if char.islower() else name.title()}$"
    return f"$\\{_MATH[char]}$" if char in _MATH else f"[U+{ord(char):04X}]\\allowbreak{{}}"


def _letter(char: str) -> str:
    """One character in the typewriter font, which has all of ASCII at its own code."""
    if not char.isascii():
        return _foreign(char)
    return f"{{\\char{ord(char)}}}" if char in "\\{}$&#^_%~`" else "\\ " if char == " " else char


def _verbatim(text: str) -> str:
    # Source lines stay short, and a word of any length can break.
    text = unicodedata.normalize("NFC", printable(text))
    words = re.findall(r"[^ ]{1,16} ?| ", text)
    joined = "".join(
        "".join(map(_letter, word)) + ("\\allowbreak{}" if i % 4 < 3 else "\\allowbreak%\n")
        for i, word in enumerate(words[:-1])
    )
    return f"\\texttt{{{joined}{''.join(map(_letter, ''.join(words[-1:])))}}}"


def _unquoted(text: str) -> str:
    text = re.sub(r'[^ -~]|[\\{}$&#^_%~`"<>|]', lambda match: _verbatim(match[0]), text)
    text = re.sub(r"-(?=-)", "-{}", text)  # two would make a dash
    return re.sub(r"(?<![\w}])-(?!\{)", "$-$", text)


def _plain(text: str) -> str:
    parts = map(_unquoted, re.split(r'"([^"]*)"', text))
    return "".join(f"``{part}''" if k % 2 else part for k, part in enumerate(parts))


def _with_numbers(text: str) -> str:
    parts = re.split(r"\b([0-9]+(?:\.[0-9]+)?e-?[0-9]+)\b", text)
    return "".join(f"${_number(part)}$" if k % 2 else _plain(part) for k, part in enumerate(parts))


def _prose(text: str) -> str:
    plain = _plain if isinstance(text, Typed) else _with_numbers
    return typeset(
        text, plain, lambda name: f"${SYMBOLS[name][0]}$", r"\textsuperscript{{{}}}".format
    )


def _number(text: str) -> str:
    return re.sub(r"e(-?[0-9]+)", r"\\cdot10^{\1}", text)


def _cell(cell: Cell) -> str:
    if isinstance(cell, str):
        if not isinstance(cell, Typed) and (figure := _FIGURE.fullmatch(cell)):
            sign = f"{SYMBOLS[figure[1].strip()][0]} " if figure[1] else ""
            return f"${sign}{_number(figure[2])}${figure[3] or ''}"
        # The braces keep a leading [ or * from being read as part of the line break before it.
        return "{}" * cell.lstrip().startswith(("[", "*")) + _prose(cell)
    lower, upper = cell.decimals
    if len(lower + upper) <= _LINE:
        return rf"$[{_number(lower)},\ {_number(upper)}]$"
    lines = [
        end[i : i + _LINE]
        for end in (f"[{lower},", f" {upper}]")
        for i in range(0, len(end), _LINE)
    ]
    stacked = r"\\".join(f"${line}$".replace(" ", r"\mathopen{\phantom{[}}") for line in lines)
    return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{stacked}\end{{tabular}}"


def _ruled(table: Table) -> list[str]:
    head, *body = (" & ".join(map(_cell, row)) + r" \\" for row in (table.columns, *table.rows))
    return [r"\toprule", head, r"\midrule", *body, r"\bottomrule"]


def _table(table: Table) -> str:
    # With one chunk and no repeated head, the columns line up in a single run of pdflatex.
    begin = rf"\begin{{longtable}}[l]{{{'l' * len(table.columns)}}}"
    return "\n".join([begin, *_ruled(table), r"\end{longtable}"])


def _listing(listing: Listing) -> str:
    items = [
        rf"\item[{{\normalfont{_verbatim(name)}}}] {_verbatim(value)}"
        for name, value in listing.entries
    ]
    begin = r"\begin{list}{}{\leftmargin=9em\labelwidth=8em\labelsep=1em\itemsep=0pt\parsep=0pt}"
    return "\n".join([begin, *items, r"\end{list}"])


def _block(block: Block) -> str:
    if isinstance(block, Caution):
        return rf"\textbf{{{_prose(block)}}}"
    if isinstance(block, str):
        return _prose(block)
    if isinstance(block, Heading):
        return rf"\subsection*{{{_prose(block.text)}}}"
    return _table(block) if isinstance(block, Table) else _listing(block)


def floating(table: Table, caption: Sequence[str], digest: str) -> str:
    """To paste into a paper that loads booktabs."""
    cited = r"\allowbreak{}".join(digest[k : k + 16] for k in range(0, len(digest), 16))
    lines = [
        f"% Needs \\usepackage{{booktabs}}. Digest: {digest}",
        r"\begin{table}",
        r"\centering",
        r"\caption[Certified figures]{%",
        *map(_prose, caption),
        rf"The certificate has the digest \texttt{{{cited}}}.}}",
        r"\smallskip\small",
        rf"\begin{{tabular}}{{@{{}}{'l' * len(table.columns)}@{{}}}}",
        *_ruled(table),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def render(document: Document) -> str:
    title = rf"\section*{{{document.verdict.capitalize()}: {_prose(document.title)}}}"
    return "\n\n".join([_PREAMBLE, title, *map(_block, document.blocks), "\\end{document}\n"])
