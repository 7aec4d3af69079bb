"""Radau collocation on one piece, in doubles and in the Chebyshev basis."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import sqrt

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg, special

from certify.search.arrays.approx_field import ApproxField
from certify.search.arrays.conversion import Array
from certify.search.arrays.stiffness import Stiffness
from certify.verifier.arrays.times import TIME

EPSILON = 2.0**-53
_ITERATIONS = 60


def combined(weights: Array, arrays: Array) -> Array:
    """Real weights act on real and imaginary parts alike, at half the cost."""
    flat = np.ascontiguousarray(arrays).reshape(len(arrays), -1).view(float)
    result: Array = (weights @ flat).view(arrays.dtype).reshape(-1, *arrays.shape[1:])
    return result


def size(x: Array) -> float:
    """The root mean square of the norms along the first axis, without overflow."""
    return float(linalg.norm(x.ravel(), check_finite=False)) / sqrt(len(x))


def chebyshev_nodes(count: int) -> Array:
    return np.cos(np.pi * np.arange(1, 2 * count, 2) / (2 * count))


def _basis(nodes: Array, terms: int) -> tuple[Array, Array]:
    """From coefficients to the values and the derivatives at `nodes`."""
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(np.eye(terms))).T
    return chebyshev.chebvander(nodes, terms - 1), slopes


@dataclass(frozen=True)
class _Rule:
    nodes: Array
    values: Array
    slopes: Array
    integral: Array  # from values at the nodes to the coefficients of their integral from -1
    schur: tuple[Array, Array]  # of the map from those values to the integral's


@lru_cache(maxsize=64)
def _rule(degree: int) -> _Rule:
    """Radau's nodes damp what a stiff field has left of a transient."""
    nodes = np.append(special.roots_jacobi(degree - 1, 1, 0)[0], 1)
    values, slopes = _basis(nodes, degree + 1)
    integral = chebyshev.chebint(np.linalg.inv(values[:, :-1]), lbnd=-1)
    return _Rule(nodes, values, slopes, integral, linalg.schur(values @ integral, "complex"))


def _padded(c: Array, terms: int) -> Array:
    return np.concatenate([c, np.zeros((terms - len(c), *c.shape[1:]), c.dtype)])


class Collocation:
    """y' = half * field(middle + half * s, y) for s in [-1, 1]."""

    def __init__(
        self, field: ApproxField, stiffness: Stiffness, lower: Fraction, upper: Fraction
    ) -> None:
        self.field, self._stiffness, self.lower, self.upper = field, stiffness, lower, upper
        self._half = field.span * float(upper - lower) / 2
        self._middle = field.start + field.span * float(upper + lower) / 2
        self.gain = 1 + abs(self._half) * stiffness.norm  # from an error of y to one of y'

    def _rate(self, nodes: Array, y: Array) -> Array:
        return self._half * self.field(self._middle + self._half * nodes, y)

    def _iterate(
        self, c: Array, rate: Callable[[Array], Array], enough: Callable[[Array], float]
    ) -> Array | None:
        """Simplified Newton steps, for as long as they help."""
        rule, best, stalled = _rule(len(c) - 1), (np.inf, c), 0
        first = None
        for _ in range(_ITERATIONS):
            residual = rate(combined(rule.values, c)) - combined(rule.slopes, c)
            norm = size(residual)
            first = first or norm
            if norm <= enough(c):
                return c
            if not norm < 1e4 * first:
                return None
            stalled = 0 if norm < 0.7 * best[0] else stalled + 1
            best = min(best, (norm, c), key=lambda pair: pair[0])
            if stalled >= (2 if best[0] < 1e-9 * self.gain * size(c) else 8):
                break
            c = c + combined(rule.integral, self._stiffness.solve(rule.schur, self._half, residual))
        return best[1] if best[0] < 1e-9 * self.gain * size(c) else None

    def noise(self, c: Array) -> float:
        """About the least defect that doubles can show."""
        return 4 * EPSILON * self.gain * size(c) * sqrt(len(c))

    def local_norm(self, c: Array) -> float:
        """What a tolerance is relative to on this piece."""
        before, after = combined(np.array([[-1.0], [1.0]]) ** np.arange(len(c)), c)
        first, last = size(before[None]), size(after[None])
        if last < 2 * first:
            return first
        rates = self._rate(np.array([-1.0, 0, 1]), np.stack([before] * 3))
        return max(first, min(last, 2 * size(rates)))

    def may_be_noise(self, c: Array, defect: float) -> bool:
        """Rounding shows at the nodes of collocation too, unless it is that of the time."""
        if TIME.detail in self.field.segment.field.inputs:
            return True
        rule = _rule(len(c) - 1)
        rates = self._rate(rule.nodes, combined(rule.values, c))
        return defect < 64 * size(combined(rule.slopes, c) - rates)

    def solve(self, guess: Array, degree: int, goal: Callable[[Array], float]) -> Array | None:
        """From coefficients that have the right value at -1."""
        nodes = _rule(degree).nodes
        start = _padded(guess, degree + 1)
        return self._iterate(start, lambda y: self._rate(nodes, y), lambda c: goal(c) / 8)

    def defect(self, c: Array, count: int) -> float:
        """About the integral of its norm, as the verifier finds it on `count` nodes."""
        nodes = chebyshev_nodes(count)
        values, slopes = _basis(nodes, len(c))
        return 2.3 * size(combined(slopes, c) - self._rate(nodes, combined(values, c)))

    def correction(self, c: Array, defects: Array, jump: Array, enough: float) -> Array | None:
        """Newton's step from c, for its `defects` at Chebyshev nodes and its `jump` at -1."""
        degree = len(defects)
        nodes = _rule(degree).nodes
        fit = np.linalg.inv(chebyshev.chebvander(chebyshev_nodes(degree), degree - 1))
        source = combined(chebyshev.chebvander(nodes, degree - 1) @ fit, defects)
        y = combined(chebyshev.chebvander(nodes, len(c) - 1), c)
        change = self.field.linearized(self._middle + self._half * nodes, y)
        least = max(enough, EPSILON * size(source))
        return self._iterate(
            _padded(jump[None], degree + 1),
            lambda e: self._half * change(e) - source,
            lambda e: max(least, self.noise(e) / 4),
        )
