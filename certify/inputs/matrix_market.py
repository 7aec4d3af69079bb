"""Read a Matrix Market file. Importing this module imports NumPy."""

import io
import re
from typing import Any

from certify.errors import InputError
from certify.inputs.stored import Stored
from certify.inputs.text import TO_ASCII, shorten

MAX_BYTES = 256 << 20
BANNER = re.compile(r"%MatrixMarket", re.I)
_HEAD = re.compile(
    r"\s*%+matrixmarket +matrix +(coordinate|array) +(real|double|complex|integer|pattern)"
    r" +(general|symmetric|skew-symmetric|hermitian) *\n(?: *(?:%.*)?\n)*+"
    r" *(\d{1,18}) +(\d{1,18})(?: +(\d{1,18}))? *\n",
    re.ASCII,
)
_REAL = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|nan|inf(?:inity)?)"
_VALUES = {"real": [_REAL], "complex": [_REAL] * 2, "integer": [r"[-+]?\d++"], "pattern": []}


def matrix_market(given: str) -> Stored:
    """SciPy reads it. The lines are checked here, since it takes `1,5` or `1d5` for 1."""
    text = re.sub(r"\r+\n?", "\n", given).translate(TO_ASCII).replace("\t", " ").lower() + "\n"
    if not (head := _HEAD.match(text)) or (head[1] == "array") != (head[6] is None):
        raise InputError(
            "a Matrix Market file starts like `%%MatrixMarket matrix coordinate real general`, "
            "and its first line of numbers has the sizes"
        )
    layout, field, symmetry = head[1], head[2].replace("double", "real"), head[3]
    rows, columns = int(head[4]), int(head[5])
    if symmetry != "general" and rows != columns:
        raise InputError(f"the matrix is called {symmetry}, but it is not square")
    triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    count = int(head[6] or (rows * columns if symmetry == "general" else triangle))

    def read() -> Any:
        from scipy.io import mmread

        cells = " +".join([r"\d++"] * 2 * (layout == "coordinate") + _VALUES[field])
        odd = re.compile(rf"^(?! *+(?:{cells} *+|%.*)?$).*", re.M | re.A).search(text, head.end())
        if odd:
            line = text.count("\n", 0, odd.start()) + 1
            raise InputError(f"line {line}: {shorten(odd[0])!a} is no entry of this {field} matrix")
        body = re.sub(r"(?m)^ *(?:%.*)?\n", "", text[head.end() :]).replace("+", "")
        if (found := body.count("\n")) != count:
            raise InputError(f"its sizes announce {count} entries, but it has {found}")
        sizes = " ".join(filter(None, head.groups()[3:]))
        top = f"%%MatrixMarket matrix {layout} {field} {symmetry}\n{sizes}\n"
        return mmread(io.BytesIO((top + body.replace("d", "e")).encode()))

    return Stored((rows, columns), read, count if head[6] else rows * columns)
