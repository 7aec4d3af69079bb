"""The forms in which the public functions take their input."""

import os
from collections.abc import Mapping
from typing import Any

PathLike = str | os.PathLike[str]
ProblemSource = PathLike | Mapping[str, Any]
