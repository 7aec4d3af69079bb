"""The reference values. They are not rigorous, and good to two units in their last place."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

DATA = Path(__file__).parent / "data"
EXAMPLES = Path(__file__).parent.parent / "examples"


def reference(name):
    return json.loads((DATA / "reference" / f"{name}.json").read_text())["quantities"]


def agrees(bounds, text):
    lower, upper = map(Fraction, bounds)
    room = 2 * Fraction(10) ** Decimal(text).as_tuple().exponent
    return lower - room <= Fraction(text) <= upper + room
