"""The witness of the floor: an SVD of the exact solution, as far as its enclosure is sharp."""

from fractions import Fraction

import numpy as np

from certify.search.arrays.conversion import approx_doubles, ball_of, encoded
from certify.search.arrays.decompositions import approx_svd, approx_svd_in_doubles
from certify.search.taylor.encoding import Json
from certify.verifier.arithmetic.ball import DOUBLE
from certify.verifier.arrays.factored.low_rank import LowRank, Solution

_DOUBLES = Fraction(1, 1 << 44)  # the least relative width for which LAPACK serves


def floor_witness(x: Solution, is_complex: bool, width: Fraction) -> tuple[int, Json]:
    """Its precision, and the step's content."""
    core = x.factors[1] if isinstance(x, LowRank) else x
    core = core.as_complex() if is_complex else core
    negligible = min(width, max(x.error(), width / 1024)) / 8 / (core.upper() or 1)
    in_doubles = x.bits == DOUBLE or width >= _DOUBLES * core.upper()
    p, s, w = (approx_svd_in_doubles if in_doubles else approx_svd)(core.middle(), 1, negligible)
    if isinstance(x, LowRank):  # whose bases the search has made orthonormal
        pairs = zip(x.factors[::2], (p, w), strict=True)
        p, w = (ball_of(np.matmul(*map(approx_doubles, y)), DOUBLE, is_complex) for y in pairs)
    return x.bits, {"P": encoded(p), "s": encoded(s), "W": encoded(w)}
