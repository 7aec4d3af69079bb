"""The proof that a recorded truncation Y of X is near-best. `proofs/soundness.md` has the argument.

With P and Q the projectors on the columns and rows of Y, X - Y is a normal part
(I - P)(X - Y)(I - Q) plus a tangent part. Y is best if the tangent part is 0 and the normal part
has no singular value above those of Y.
"""

from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.bounds import frobenius
from ..arithmetic.matrix import Matrix, flat, matmul, minus, rows, transpose
from ..arithmetic.model import Model
from ..chains.inclusion import State
from ..refusal import require
from .factors import Plain, sigma_min

COARSEST = Fraction(1, 10**7)  # of the size of X
SHARE = Fraction(1, 10**4)  # of the width of the narrowest claim


def spectral_below(a: Matrix[Model], bound: Fraction) -> bool:
    """True only if every singular value of `a` is below `bound`.

    That is, if bound^2 I - a a^T is positive definite, which elimination shows by its pivots.
    """
    a = min(a, transpose(a), key=len)
    gram = matmul(a, transpose(a))
    rest = [[-x + bound**2 * (i == k) for k, x in enumerate(row)] for i, row in enumerate(gram)]
    while rest:
        index = max(range(len(rest)), key=lambda i: rest[i][i].lower())  # keeps the radii small
        row = rest.pop(index)
        pivot = row.pop(index)
        if pivot.lower() <= 0:
            return False
        for other in rest:
            weight = other.pop(index) * pivot.inv()
            other[:] = [x - weight * y for x, y in zip(other, row, strict=True)]
    return bound > 0


def _outside(basis: Matrix[Model], a: Matrix[Model]) -> Matrix[Model]:
    """(I - P) a, transposed, where P projects on the orthonormal `basis`."""
    inside = matmul(transpose(basis), matmul(basis, a))
    return transpose([minus(*pair) for pair in zip(a, inside, strict=True)])


@dataclass(frozen=True)
class Start:
    """X - Y, taken apart. The last three are in units of `size`, so that none is large."""

    size: Fraction  # at least 1 and ||X||
    sigma: Fraction  # at most the least singular value of Y, and positive
    tangent: Fraction  # at least the norm of the tangent part
    normal: Matrix[Model]

    @staticmethod
    def of(x: State, u: Matrix[Model], s: Matrix[Model], v: Matrix[Model]) -> "Start":
        size, rank = max(Fraction(1), frobenius(x).interval()[1]), len(s)
        (left, a), (right, b) = (Plain(rank).split(flat(transpose(m))) for m in (u, v))
        scaled = [[entry * (1 / size) for entry in row] for row in s]
        core = matmul(matmul(rows(a, rank), scaled), transpose(rows(b, rank)))
        unit = [[Model.of(int(i == k), x[0].bits) for k in range(rank)] for i in range(rank)]
        y = matmul(matmul(u, scaled), transpose(v))
        gap = minus([entry * (1 / size) for entry in x], flat(y))
        normal = _outside(right, _outside(left, rows(gap, len(v))))
        tangent = frobenius(minus(gap, flat(normal))).interval()[1]
        return Start(size, sigma_min(core, unit, unit).interval()[0], tangent, normal)

    def require_near_best(self, tolerance: Fraction) -> Fraction:
        """Returns d, such that Y is a best approximation of some matrix within d of X."""
        require(self.tangent <= tolerance, "it leaves out a part of X that its rank allows for")
        below = spectral_below(self.normal, self.sigma + tolerance)
        require(below, "it drops a larger singular value than it keeps")
        return 5 * tolerance * self.size  # the normal part has at most 11 singular values

    def is_within(self, distance: Fraction) -> bool:
        """True only if every best approximation of X is within `distance` of Y."""
        share = 2 * self.tangent * self.size / distance
        return spectral_below(self.normal, self.sigma * (1 - share))


def _power_of_ten(value: Fraction) -> int:
    """The least k with value <= 10^k."""
    size = value.numerator.bit_length() - value.denominator.bit_length()
    k = min(size // 3, size // 4) - 1
    while value > Fraction(10) ** k:
        k += 1
    return k


def near_best(starts: list[Start], width: Fraction) -> str:
    """Require that the starts are near-best, for claims of that `width`. Says what is proved."""
    # Digits count from the least sigma, so a start with a larger one has fewer of them.
    least = min(start.sigma for start in starts)
    backward = max(
        start.require_near_best(min(COARSEST, SHARE * width * start.sigma / least))
        for start in starts
    )
    k = _power_of_ten(width) - 3
    if all(start.is_within(Fraction(10) ** k) for start in starts):
        return f"It is within 1e{k} of every best approximation of X of that rank."
    return (
        f"It is a best approximation of some matrix within 1e{_power_of_ten(backward)} of X, but "
        "it is NOT shown to be near every best approximation of X itself: the singular values at "
        "the cut may be equal or close, or it has too few digits. Another start that is as good "
        "may give other errors and orders."
    )
