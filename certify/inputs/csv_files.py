"""Read a table of numbers as people save it. What could be read in two ways is refused."""

import csv
import re
from typing import NamedTuple

from certify.errors import InputError
from certify.inputs.text import TO_ASCII, decode, shorten
from certify.verifier.language.array_rules import MAX_SIDE

MAX_BYTES = 32 << 20
_SPARE = 64  # rows or columns for titles and labels
_REAL = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:(?: ?[-+] ?{_REAL})?[ij])?", re.ASCII)
_MISSING = re.compile(r"[-+]?(nan|inf(inity)?)|n/?a|null|none|#[a-z/0]+[!?]|#n/a|#+", re.I)
_NUMERIC_LINE = re.compile(r"""[-+\d.,;|\s"'()eEdDij]*""")
_COMPLEX = re.compile(r"\(.*j\)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_csv(path: str) -> list[list[complex]]:
    """Return the rows, as the nearest doubles. Messages leave naming the file to the caller."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"it passes the limit of {MAX_BYTES >> 20} MiB; save it as .npy")
    lines = _lines(decode(data))
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.I) if lines else None
    lines = lines[bool(declared) :]
    separator = declared[1] if declared else _separator([text for _, text in lines])
    rows = [_Row(number, _cells(number, text, separator)) for number, text in lines]
    header, rows = _without_labels([row for row in rows if any(row.cells)])
    if separator == "," and not declared and len(header) != 2:
        _refuse_one_column_with_commas(rows, dict(lines))
    _check_cells(rows)
    if len(header) > len(rows[0].cells):
        raise InputError(f"the column under {shorten(header[-1])!a} is empty; fill or remove it")
    _check_decimal_marks(rows, separator)
    return [[_value(cell) for cell in row.cells] for row in rows]


def _lines(text: str) -> list[tuple[int, str]]:
    lines, number, position = [], 1, 0
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for found in re.finditer(r"^[ \t,;]*+[^\n].*", text, re.MULTILINE):
        number, position = number + text.count("\n", position, found.start()), found.start()
        line = found[0] if found[0].isascii() else found[0].translate(TO_ASCII)
        if not line.startswith(("#", "%")) or _MISSING.fullmatch(re.split("[,;\t]", line)[0]):
            lines.append((number, line))
        if len(lines) > MAX_SIDE + _SPARE:
            raise InputError(f"its rows pass the limit of {MAX_SIDE}")
    return lines


def _separator(lines: list[str]) -> str:
    sample = "\n".join([line for line in lines if _NUMERIC_LINE.fullmatch(line)] or lines)
    bare = re.sub(r'"[^"\n]*"', "0", sample)
    for separator in ";|":
        if separator in bare:
            return separator
    if re.search(r"[^,\s] *\t+ *[^,\s]", bare):
        return "\t"
    return "," if "," in bare and not re.search(r"\d +[-+]?[\d.]+(?![\d.]*[ij])", bare) else " "


def _cells(number: int, line: str, separator: str) -> list[str]:
    if len(line) > 128 * MAX_SIDE:
        raise InputError(f"line {number} is too long for the limit of {MAX_SIDE} columns")
    text = " ".join(line.split()) if separator == " " else line
    try:
        (cells,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {number}: {error}") from None
    # NumPy puts complex numbers in parentheses. A spreadsheet may mean a minus by them.
    cells = [cell[1:-1] if _COMPLEX.fullmatch(cell) else cell for cell in map(str.strip, cells)]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_SIDE + 1:
        raise InputError(f"line {number}: its columns pass the limit of {MAX_SIDE}")
    return cells


def _is_label(cell: str) -> bool:
    return bool(re.match(r"[\W_]*[^\W\d_]", cell)) and not _MISSING.fullmatch(cell)


def _without_labels(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """The last line of headings, and the rows without titles, headings and row labels."""
    header: list[str] = []
    while rows and _is_heading(rows[0].cells):
        header, rows = rows[0].cells, rows[1:]
    if not rows:
        raise InputError("it holds no numbers")
    first, *rest = rows
    counting = [str(i) for i in range(len(first.cells))]
    if not header and rest and first.cells[1:] and first.cells == ["", *counting[:-1]]:  # pandas
        header, rows = first.cells, rest
    elif not header and first.cells == counting and any("." in "".join(x.cells) for x in rest):
        raise InputError(
            f"line {first.line} may be a row or the numbers of the columns; remove it, or if it is "
            "a row, write its first entry as 0.0"
        )
    unnamed = header[:1] == [""] and len(header) == len(rows[0].cells)
    if unnamed or all(_is_label(row.cells[0]) for row in rows) or not any(x.cells[0] for x in rows):
        return header[1:], [_Row(row.line, row.cells[1:]) for row in rows]
    return header, rows


def _is_heading(cells: list[str]) -> bool:
    return all(_is_label(cell) for cell in cells if cell)


def _refuse_one_column_with_commas(rows: list[_Row], lines: dict[int, str]) -> None:
    pattern = r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*"
    if all(re.fullmatch(pattern, lines[row.line]) for row in rows):
        line = next(row.line for row in rows if "," in lines[row.line])
        raise InputError(
            f"line {line}: `{shorten(lines[line].strip())}` may be two integers or one decimal; "
            "add the first line `sep=,` for two columns, or `sep=;` for one"
        )


def _check_cells(rows: list[_Row]) -> None:
    for line, cells in rows:
        for column, cell in enumerate(cells, 1):
            if not _NUMBER.fullmatch(cell):
                found = f"{shorten(cell)!a} is not a finite number" if cell else "the cell is empty"
                raise InputError(f"line {line}, column {column}: {found}")
        if len(cells) != len(rows[0].cells) or not cells:
            raise InputError(
                f"line {line} has {len(cells)} numbers but line {rows[0].line} has "
                f"{len(rows[0].cells)}; give every row the same length"
            )


def _check_decimal_marks(rows: list[_Row], separator: str) -> None:
    marked = {
        mark: [(line, cell) for line, cells in rows for cell in cells if mark in cell]
        for mark in ",."
    }
    if marked[","] and marked["."]:
        (line, comma), (other, point) = marked[","][0], marked["."][0]
        raise InputError(
            f"line {line} has `{shorten(comma)}` but line {other} has `{shorten(point)}`; "
            "use one decimal mark, and no separators of thousands"
        )
    unusual = marked["." if separator == ";" else ","]
    if unusual and all(_GROUPED.fullmatch(cell) for _, cell in unusual):
        line, cell = unusual[0]
        raise InputError(
            f"line {line}: `{cell}` may be a decimal or have a separator of thousands; "
            f"write `{cell}0` for the decimal, or else drop the separators"
        )


def _value(cell: str) -> complex:
    text = cell.lower().translate(_TO_PYTHON)
    return complex(text) if text.endswith("j") else float(text)


_TO_PYTHON = str.maketrans(",di", ".ej", " ")
