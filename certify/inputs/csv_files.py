"""Read a table of numbers as people save it. What has two readings is refused, or warned of."""

import csv
import re
from typing import NamedTuple

from certify.errors import InputError
from certify.inputs.cautions import warn
from certify.inputs.text import TO_ASCII, shorten
from certify.verifier.language.data import MAX_LARGE_DOUBLES
from certify.verifier.language.sparse import MAX_LARGE_SIDE

MAX_BYTES = 32 << 20
_SPARE = 64  # rows or columns for titles and labels
_REAL = r"(?:\d++[.,]?\d*+|[.,]\d++)(?:[eEdDf][-+]?\d++)?"  # Julia's singles have an f
_ANY = rf"(?:{_REAL}|(?i:nan|inf(?:inity)?))"
_FINITE, _NUMBER = (
    re.compile(rf"[-+]?{x}(?:(?: ?[-+] ?{x})?[ij])?", re.ASCII) for x in (_REAL, _ANY)
)
_SPACED = re.compile(rf"(?<=[\d.Nnf]) ([-+]) ({_ANY})\*?(?:im|i|j)\b")  # as in 1.5 + 2.0im
_MISSING = re.compile(r"[-+]?(nan|inf(inity)?)|n/?a|null|none|#[a-z/0]+[!?]|#n/a|#+", re.I)
_NUMERIC_LINE = re.compile(r"""(?:(?i:nan|inf)|[-+\d.,;|\s"'()eEdDfij])*+""")
_COMPLEX = re.compile(r"\(.*j\)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def read_csv(text: str, finite: bool = True) -> list[list[complex]]:
    """Return the rows, as the nearest doubles. Messages leave naming the file to the caller."""
    lines = _lines(text)
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.I) if lines else None
    lines = lines[bool(declared) :]
    separator = declared[1] if declared else _separator([text for _, text in lines])
    counts = (len(x.split()) if separator == " " else x.count(separator) for _, x in lines)
    if sum(counts) > MAX_LARGE_DOUBLES:
        raise InputError(f"its cells pass the limit of {MAX_LARGE_DOUBLES}; save it as .npy")
    rows = [_Row(number, _cells(number, text, separator), text) for number, text in lines]
    header, rows = _without_labels([row for row in rows if any(row.cells)])
    if separator == "," and not declared and len(header) != 2:
        _refuse_one_column_with_commas(rows)
    _check_cells(rows, _FINITE if finite else _NUMBER)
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
            lines.append((number, _SPACED.sub(r"\1\2j", line)))
        if len(lines) > MAX_LARGE_SIDE + _SPARE:
            raise InputError(f"its rows pass the limit of {MAX_LARGE_SIDE}")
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
    text = " ".join(line.split()) if separator == " " else line
    try:
        (cells,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {number}: {error}") from None
    # NumPy puts complex numbers in parentheses. A spreadsheet may mean a minus by them.
    cells = [cell[1:-1] if _COMPLEX.fullmatch(cell) else cell for cell in map(str.strip, cells)]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_LARGE_SIDE + 1:
        raise InputError(f"line {number}: its columns pass the limit of {MAX_LARGE_SIDE}")
    return cells


def _is_label(cell: str) -> bool:
    lettered = re.match(r"[\W_]*[^\W\d_]", cell)
    return bool(lettered) and not (_MISSING.fullmatch(cell) or _NUMBER.fullmatch(cell))


def _counting(cells: list[str], start: int) -> bool:
    return all(cell == str(i) for i, cell in enumerate(cells, start))


def _without_labels(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """The last line of headings, and the rows without titles, headings and row labels."""
    top = next((k for k, row in enumerate(rows) if not _is_heading(row.cells)), None)
    if top is None:
        raise InputError("it holds no numbers")
    header, rows = rows[top - 1].cells if top else [], rows[top:]
    if not header and rows[1:] and _numbers_the_columns(rows[0], rows[1:]):
        header, rows = rows[0].cells, rows[1:]
    unnamed = header[:1] == [""] and len(header) == len(rows[0].cells)
    if unnamed or all(_is_label(row.cells[0]) for row in rows) or not any(x.cells[0] for x in rows):
        header = header[1:]
    elif not _numbers_the_rows(header, rows):
        return header, rows
    return header, [row._replace(cells=row.cells[1:]) for row in rows]


def _numbers_the_columns(first: _Row, rest: list[_Row]) -> bool:
    if first.cells[1:] and not first.cells[0] and _counting(first.cells[1:], 0):  # pandas
        return True
    quoted = all(f'"{cell}"' in first.text and cell.isdigit() for cell in first.cells if cell)
    if quoted and not any(row.text.rstrip().endswith('"') for row in rest):  # R
        return not any('"' in row.text for row in rest) or len(first.cells) < len(rest[0].cells)
    if _counting(first.cells, 0):
        doubt = f"{first.line} may be a row or the numbers of the columns"
        remedy = "it is a row, write its first entry as 0.0"
        if any("." in "".join(row.cells) for row in rest):
            raise InputError(f"line {doubt}; remove it, or if {remedy}")
        warn(
            f"Line {doubt}, as pandas writes them. It was read as a row. "
            f"Remove it (header=False), or if {remedy}."
        )
    return False


def _numbers_the_rows(header: list[str], rows: list[_Row]) -> bool:
    """R puts them in quotes and under no heading. A title may also have one word too few."""
    width, column = len(rows[0].cells), [row.cells[0] for row in rows]
    if width < 2 or len(header) == width or not all(map(str.isdigit, column)):
        return False
    if all(row.text.lstrip().startswith('"') and row.text.count('"') == 2 for row in rows):
        return True
    short = len(header) == width - 1
    if short and _counting(column, 1) and header == [f"V{i}" for i in range(1, width)]:
        return True
    likely = short or (rows[2:] and any("." in row.text for row in rows))
    if likely and (_counting(column, 0) or (short and _counting(column, 1))):
        warn(
            "The first column may be data or the numbers of the rows, as pandas and R write them. "
            f"It was read as data. Remove it, or if it is data, write its first entry as "
            f"{column[0]}.0."
        )
    return False


def _is_heading(cells: list[str]) -> bool:
    return all(_is_label(cell) for cell in cells if cell)


def _refuse_one_column_with_commas(rows: list[_Row]) -> None:
    pattern = r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*"
    if all(re.fullmatch(pattern, row.text) for row in rows):
        line, _, text = next(row for row in rows if "," in row.text)
        raise InputError(
            f"line {line}: `{shorten(text.strip())}` may be two integers or one decimal; "
            "add the first line `sep=,` for two columns, or `sep=;` for one"
        )


def _check_cells(rows: list[_Row], number: re.Pattern[str]) -> None:
    for line, cells, _ in rows:
        for column, cell in enumerate(cells, 1):
            if not number.fullmatch(cell):
                found = f"{shorten(cell)!a} is not a finite number" if cell else "the cell is empty"
                raise InputError(f"line {line}, column {column}: {found}")
        if len(cells) != len(rows[0].cells) or not cells:
            raise InputError(
                f"line {line} has {len(cells)} numbers but line {rows[0].line} has "
                f"{len(rows[0].cells)}; give every row the same length"
            )


def _check_decimal_marks(rows: list[_Row], separator: str) -> None:
    marked = {
        mark: [(line, cell) for line, cells, _ in rows for cell in cells if mark in cell]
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
    text = cell.lower().translate(_TO_PYTHON).replace("ine", "inf")  # its f is no exponent
    return complex(f"{text[:-1]}j") if text[-1] in "ij" else float(text)


_TO_PYTHON = str.maketrans(",df", ".ee", " ")
