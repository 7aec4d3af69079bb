"""The least norm along a smooth curve that is known at a few points, in double precision."""

import math
from collections.abc import Callable, Sequence

_CELLS = 32
_GOLDEN = (math.sqrt(5) - 1) / 2


def approx_least_norm(points: Sequence[float], vectors: Sequence[Sequence[float]]) -> float:
    """Minimize over [0, 1] the norm of the polynomial that takes `vectors` at `points`."""
    weights = [1 / math.prod(p - q for q in points if q != p) for p in points]
    components = list(zip(*vectors, strict=True))

    def norm(x: float) -> float:
        if x in points:
            return math.hypot(*vectors[points.index(x)])
        terms = [w / (x - p) for w, p in zip(weights, points, strict=True)]
        sums = (math.fsum(t * v for t, v in zip(terms, c, strict=True)) for c in components)
        return math.hypot(*sums) / abs(math.fsum(terms))

    samples = [norm(i / _CELLS) for i in range(_CELLS + 1)]
    least = min(samples)
    # The ends are refined too: a minimum can lie as close to one as the step size is small.
    for i, sample in enumerate(samples):
        left, right = max(i - 1, 0), min(i + 1, _CELLS)
        if sample <= min(samples[left], samples[right]):
            least = min(least, _golden_section(norm, left / _CELLS, right / _CELLS))
    return least


def _golden_section(f: Callable[[float], float], a: float, b: float) -> float:
    # The value is quadratic in the distance to an interior minimum, so 1e-8 gives full precision.
    while b - a > 1e-8:
        left, right = b - _GOLDEN * (b - a), a + _GOLDEN * (b - a)
        a, b = (a, right) if f(left) < f(right) else (left, b)
    return f((a + b) / 2)
