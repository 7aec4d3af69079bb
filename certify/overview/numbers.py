"""Short decimals for people. A figure stands for an interval only if both ends round to it."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

Direction = Callable[[Fraction], int]
Ends = Iterable[Fraction]  # the lower and the upper one


def fixed(value: Fraction, places: int, direction: Direction) -> str:
    sign, digits, _ = Decimal(direction(value * 10**places)).as_tuple()
    return f"{Decimal((sign, digits, -places)):f}"


def _rounded(value: Fraction, digits: int, direction: Direction) -> Decimal:
    exponent = Decimal(value.numerator).adjusted() - Decimal(value.denominator).adjusted()
    exponent -= abs(value) < Fraction(10) ** exponent
    unit = exponent + 1 - digits
    mantissa = direction(value / Fraction(10) ** unit)
    if abs(mantissa) == 10**digits:
        mantissa, unit = mantissa // 10, unit + 1
    return Decimal(f"{mantissa}e{unit}")


def scientific(value: Fraction, digits: int, direction: Direction) -> str:
    return f"{_rounded(value, digits, direction):e}".replace("e+", "e") if value else "0"


def significant(value: Fraction, digits: int, direction: Direction) -> str:
    """To `digits` significant digits, with an exponent if the value is small or large."""
    if value and -2 <= (number := _rounded(value, digits, direction)).adjusted() < digits:
        return f"{number:f}"
    return scientific(value, digits, direction)


def trimmed(value: Fraction, digits: int, direction: Direction) -> str:
    """As `significant`, without the zeros at the end."""
    mantissa, e, exponent = significant(value, digits, direction).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def _agreed(
    lower: Fraction,
    upper: Fraction,
    write: Callable[[Fraction, int, Direction], str],
    lengths: Iterable[int],
) -> str | None:
    """Rounding is monotone, so all that lies between two ends rounds as they both do."""
    for length in lengths:
        if (figure := write(lower, length, round)) == write(upper, length, round):
            return figure
    return None


def _interval(lower: Fraction, upper: Fraction, digits: int) -> str:
    return f"[{trimmed(lower, digits, floor)}, {trimmed(upper, digits, ceil)}]"


def as_error(ends: Ends) -> str:
    """Three digits, four beside a tie, or two. One digit would let 1.49 pass for 1."""
    lower, upper = ends
    if lower <= 0:
        return f"<= {scientific(upper, 2, ceil)}" if upper else "0"
    wide = f"[{scientific(lower, 2, floor)}, {scientific(upper, 2, ceil)}]"
    return _agreed(lower, upper, scientific, (3, 4, 2)) or wide


def as_order(ends: Ends) -> str:
    lower, upper = ends
    modest = max(-lower, upper) < 10**4
    return (modest and _agreed(lower, upper, fixed, (2, 3, 1))) or _interval(lower, upper, 3)


def as_time(ends: Ends) -> str:
    """Zeros at the end are dropped, so the figure looks exact and needs many digits to agree."""
    lower, upper = ends
    return _agreed(lower, upper, trimmed, range(17, 5, -1)) or _interval(lower, upper, 6)


def whole(ends: Ends) -> tuple[Fraction, Fraction]:
    """The ends for a quantity that is an integer."""
    lower, upper = ends
    return Fraction(ceil(lower)), Fraction(floor(upper))


def as_rank(ends: Ends) -> str:
    lower, upper = whole(ends)
    return str(lower) if lower == upper else _interval(lower, upper, 6)
