"""Plain number types on which the tests run programs."""

import math
from collections import Counter

from certify.errors import Undecided
from certify.inputs.reading import read_problem


class Floats:
    """Python's floats, with a count of the functions that were applied."""

    def __init__(self):
        self.applied = Counter()

    def constant(self, value):
        return float(value)

    def pi(self):
        return math.pi

    def apply(self, name, x):
        self.applied[name] += 1
        if (name == "inv" and x == 0) or (name in ("log", "sqrt") and x <= 0):
            raise Undecided(f"{name} of {x}")
        return 1 / x if name == "inv" else getattr(math, name)(x)


class Rationals(Floats):
    def constant(self, value):
        return value


def problem(field="X", X=1, **keys):
    return read_problem({"t_end": 1, "field": field, "initial": {"X": X}, **keys})
