"""From the bytes of a user's file to clean text, and from a problem's text to a table."""

import codecs
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from certify.errors import InputError
from certify.verifier.language.outline import MAX_TEXT, TOKEN

KeyPath = tuple[str, ...]

TOO_LONG = (
    f"the text is longer than the limit of {MAX_TEXT} characters; "
    "name repeated parts, or put large arrays into data files"
)

# UTF-32 with CRLF is the most that clean text can grow by.
_FILE_BYTES = 8 * MAX_TEXT + 4

# A file starts with a byte-order mark or a Latin character, whose zero bytes show the encoding.
_ENCODINGS = (
    (rb"\xff\xfe\0\0|[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\xfe\xff|\0\0\0[^\0]", "utf-32-be"),
    (rb"\xff\xfe|[^\0]\0", "utf-16-le"),
    (rb"\xfe\xff|\0[^\0]", "utf-16-be"),
)

_LOOK_ALIKES = {
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-"),
    **dict.fromkeys("\u00a0\u202f\u205f\u3000", " "),
    **dict.fromkeys(map(chr, range(0x2000, 0x200B)), " "),
    **dict.fromkeys("\u200b\u2060\ufeff", ""),
}
TO_ASCII = str.maketrans(_LOOK_ALIKES)
_TO_SPACES = {code: new for code, new in TO_ASCII.items() if new != "-"}

_REPLACEMENTS = {
    **dict.fromkeys("\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb", 'a straight quote (")'),
    **dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "* or @"),
    **dict.fromkeys("\u00f7\u2044\u2215", "/"),
    **dict.fromkeys("\u2014\u00ad", "-"),
    "\u03c0": "pi",
    "\u00b2": "**2",
    "\u00b3": "**3",
    "\u221a": "sqrt(...)",
}

_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|U0000([0-9a-fA-F]{4})|.)", re.DOTALL)


def read_file(path: str | os.PathLike[str]) -> str:
    """Return the clean text of a problem file."""
    return clean(read_text(path, "problem"))


def read_text(path: str | os.PathLike[str], kind: str) -> str:
    """Return the decoded text of a file. Messages leave naming the file to the caller."""
    if os.path.isdir(path):
        raise InputError(f"this is a folder; give the path of a {kind} file")
    try:
        with open(path, "rb") as file:
            data = file.read(_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {reason}") from None
    if len(data) > _FILE_BYTES:
        raise InputError(TOO_LONG)
    return decode(data)


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else cp1252."""
    encoding = next((name for start, name in _ENCODINGS if re.match(start, data)), None)
    if encoding is None:
        data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(
                f"this is a binary file, or damaged {encoding.upper()}; save it as UTF-8 text"
            ) from None
        # A wrong guess can garble only comments and the name: the rest must be ASCII.
        text = data.decode("cp1252", errors="replace")
    text = text.removeprefix("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z
    if control := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"this looks like a binary file (control character U+{ord(control[0]):04X} "
            f"on line {line}); save it as plain text"
        )
    return text


def clean(text: str) -> str:
    """Make line ends LF, and minus signs and spaces ASCII except in comments and the name."""
    pieces = []
    for token, path, line in _scan(text.replace("\r\n", "\n").replace("\r", "\n")):
        quoted = token[0] in "\"'"
        if token[0] != "#" and not (quoted and path == ("name",)):
            token = token.translate(TO_ASCII)
            if token.startswith('"'):
                token = _ESCAPE.sub(_unescape_look_alike, token)
            if not quoted and not token.isascii():
                key = f"{'.'.join(path)} (line {line})" if path else f"line {line}"
                character = next(c for c in token if not c.isascii())
                raise InputError(f"{key}: {explain_character(character)}")
        pieces.append(token)
    return "".join(pieces)


def clean_scheme(text: str) -> str:
    """As `clean`. Tabs in front of a line become spaces, and the text ends in one line break."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\f", "").translate(_TO_SPACES)
    pieces, line = [], 1
    for token in TOKEN.findall(text):  # Python's comments and strings are like TOML's
        if token[0] not in "#\"'":
            token = token.translate(TO_ASCII)
            if character := next((c for c in token if not c.isascii()), None):
                raise InputError(f"line {line}: {explain_character(character)}")
        pieces.append(token)
        line += token.count("\n")
    lines = [line.rstrip().expandtabs(4) for line in "".join(pieces).split("\n")]
    return "\n".join(lines).rstrip() + "\n"


def explain_character(character: str) -> str:
    """Name a character that is not ASCII, and say what to type instead."""
    name = unicodedata.name(character, "unnamed character").lower()
    fix = _LOOK_ALIKES.get(character, "").strip() or _REPLACEMENTS.get(character, "plain ASCII")
    return f"{character!r} (U+{ord(character):04X}, {name}) is not allowed here; write {fix}"


def shorten(fragment: str) -> str:
    """Cut a piece of the input to a length that suits a message."""
    return fragment if len(fragment) <= 70 else f"{fragment[:45]} ... {fragment[-20:]}"


def key_lines(text: str) -> dict[KeyPath, int]:
    """Return the line on which each key or table first appears."""
    lines: dict[KeyPath, int] = {}
    for _, path, line in _scan(text):
        if path:
            lines.setdefault(path, line)
    return lines


def placed(key: str, lines: Mapping[KeyPath, int]) -> str:
    """A key such as let.A[1], with its line if that is known."""
    path = tuple(key.partition("[")[0].split("."))
    line = lines.get(path) or lines.get(path[:1])
    return f"{shorten(key)} (line {line})" if line else shorten(key)


def load(text: str) -> dict[str, Any]:
    """Parse clean text as TOML, with each decimal as the bytes that spell it."""
    try:
        text.encode()
    except UnicodeEncodeError as error:
        raise InputError(explain_character(text[error.start])) from None
    if len(text) > MAX_TEXT:
        raise InputError(TOO_LONG)
    for path, line in key_lines(text).items():
        if len(path) > 8:  # tomllib needs memory quadratic in the parts of a key
            raise InputError(f"line {line}: the key has too many dots; use a plain name")
    try:
        return tomllib.loads(text, parse_float=str.encode)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain_syntax(text, str(error))) from None
    except ValueError:  # Python's own limit on the digits of an integer
        place = _place_of(text, r"[0-9_]{640}")
        raise InputError(f"{place}: a number has too many digits; round it") from None
    except (RecursionError, MemoryError):
        place = _place_of(text, r"(?:[\[{][^\[\]{}]*+){20}")
        raise InputError(
            f"{place}: brackets are nested too deeply; a value has at most two dimensions"
        ) from None


def _scan(text: str) -> Iterator[tuple[str, KeyPath, int]]:
    """Yield each token with its line and the key that it belongs to, () before a key is read."""
    table: KeyPath = ()
    path: KeyPath = ()
    key, depth, line = "", 0, 1
    for token in TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "\n" and depth <= 0:
            path, key, depth = (), "", 0
        elif not path and token[0] != "#":
            if token == "=":
                path = table + _split_key(key)
            elif token == "]":
                path = table = _split_key(key)
            elif token != "[":
                key += token
        yield token, path, line
        line += token.count("\n")


def _split_key(key: str) -> KeyPath:
    return tuple(part.strip().strip("\"'") for part in key.translate(TO_ASCII).split("."))


def _unescape_look_alike(escape: re.Match[str]) -> str:
    code = escape[1] or escape[2]
    return _LOOK_ALIKES.get(chr(int(code, 16)), escape[0]) if code else escape[0]


def _place_of(text: str, pattern: str) -> str:
    found = re.search(pattern, text)
    return _place(text, text.count("\n", 0, found.start()) + 1) if found else "the problem"


def _place(text: str, line: int, column: str = "") -> str:
    """Name a line, with the key whose value it is part of."""
    path = next((path for _, path, at in _scan(text) if at == line and path), ())
    where = f"line {line}, column {column}" if column else f"line {line}"
    return f"{shorten('.'.join(path))} ({where})" if path else where


def _explain_syntax(text: str, message: str) -> str:
    reason = message.rpartition(" (at ")[0] or message
    at = re.search(r"\(at line (\d+), column (\d+)\)$", message)
    line = int(at[1]) if at else max(key_lines(text).values(), default=1)
    source = text.split("\n")[line - 1].strip()
    code = "".join(token for token in TOKEN.findall(source) if token[0] not in "#\"'")
    if source.startswith("```"):
        fix = "remove the Markdown fence"
    elif "\\" in source and not source.isascii():  # as in a name in Shift JIS
        fix = "save the file as UTF-8 if it is in another code page, and drop backslashes"
    elif "overwrite" in reason or "twice" in reason:
        fix = "give each key and each table only once"
    elif "'\\n'" in reason or "string" in reason:
        fix = 'close the quotes and drop backslashes; text that spans lines goes in """..."""'
    elif re.search(r"(?<![\w.])\.\d|\d\.(?!\d)", code):
        fix = "write a digit on each side of a decimal point, as in 0.5 or 1.0"
    elif re.search(r"=\s*[-+]?\d+,\d", code):
        fix = "write decimals with a point, as in 0.5"
    elif "key" in reason or "statement" in reason.split()[:2]:
        fix = "write each entry as key = value, and start comments with #"
    elif re.search(r"[*/^(@]|(?<![\w.])[A-Za-z]", code.split("=", 1)[-1]):
        fix = 'put expressions and text in quotes, as in "2 * pi", and close all brackets above'
    else:
        fix = "check the commas, brackets and quotes, as in [[1, 0], [0, 1]]"
    place = _place(text, line, at[2] if at else "")
    return f"{place}: not valid TOML ({reason}) in `{shorten(source)}`; {fix}"
