"""Why the reader refuses a text, and where, as values from which advice can be given."""

from enum import Enum

from ..refusal import Refusal

Fault = Enum(
    "Fault",
    """
    TOML SYNTAX FORM LITERAL LONG_INTEGER NO_VALUE TUPLE BOOLEAN NAME FUNCTION
    SHAPES PRODUCT_SHAPES SCALAR_PRODUCT RAGGED EMPTY_LIST EMPTY DIMENSIONS INDEX INDICES
    INEXACT ARANGE USES_H DEPENDENCE COMPARISON TIE NOT_CONSTANT INVERSE ZERO_DIVISOR
    FIELD_SHAPE RADIUS_SHAPE NO_MATRIX COLUMNS RANK NO_SPAN MISPLACED
    LOOP STATEMENT IMPORT IN_PLACE OUTSIDE DEPTH LENGTH BITS WORK
    """,
)


class Quotation(str):
    """The place of a part of an expression: a key or a line, and the part as it is written."""

    key: str
    fragment: str


class Unknown(Refusal):
    """Of a name or a function."""

    word: str


def quoted(key: str, source: str) -> Quotation:
    source = " ".join(source.split())
    fragment = source if len(source) <= 70 else f"{source[:45]} ... {source[-20:]}"
    place = Quotation(f"{key}, in `{fragment}`")
    place.key, place.fragment = key, fragment
    return place


def fault(where: str, message: str, cause: Enum | None = None) -> Refusal:
    return Refusal("error", f"{where}: {message}", cause, (where,))


def expect_at(where: str, condition: bool, message: str, cause: Enum | None = None) -> None:
    if not condition:
        raise fault(where, message, cause)


def unknown(where: str, cause: Fault, word: str) -> Unknown:
    message = f"{where}: unknown {cause.name.lower()} `{word[:70]}`"
    refusal = Unknown("error", message, cause, (where,))
    refusal.word = word[:70]
    return refusal
