"""The forms in which the public functions take their input, and where the shipped input is."""

import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
ProblemSource = PathLike | Mapping[str, Any]
RunSource = PathLike | Mapping[str, Any]  # t, and X or else U, S and V
RunsSource = PathLike | Iterable[PathLike] | Mapping[str, Mapping[int, Any]]
Tolerance = float | str | Decimal | Fraction

_PACKAGE = Path(__file__).parent
# Where `examples` and `proofs` are: inside the package in a wheel, and beside it in a checkout.
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
