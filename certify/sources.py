"""The forms in which the public functions take their input."""

import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

PathLike = str | os.PathLike[str]
ProblemSource = PathLike | Mapping[str, Any]
RunSource = PathLike | Mapping[str, Any]  # t, and X or else U, S and V
Tolerance = float | str | Decimal | Fraction
