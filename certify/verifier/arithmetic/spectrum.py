"""Upper bounds of eigenvalues and spectral norms, for every member of a ball of matrices."""

from fractions import Fraction

from .ball import Ball, identity

_SQUARINGS = 40


def gershgorin(h: Ball) -> Fraction:
    """Above the eigenvalues of the Hermitian members."""
    n = h.shape[0]
    diagonal = h.real() * identity(n, h.bits)
    rows = (abs(h) - abs(diagonal) + diagonal) @ h.whole([1] * n, (n,), h.bits)
    return rows.most()


def _by_squaring(h: Ball, slack: Fraction) -> Fraction:
    """With c >= ||H||, the largest eigenvalue is ||H + c|| - c, and ||M||^2 = ||M^H M||."""
    n, shift = h.shape[0], h.upper()
    power = h + identity(n, h.bits) * h.number(shift)
    scales: list[tuple[Fraction, Fraction]] = []
    # The Frobenius norm is too large by a factor of sqrt(n) at most, of which roots are taken.
    while len(scales) < _SQUARINGS and shift * n.bit_length() > slack * (1 << len(scales)):
        if not (scale := power.upper()):
            break
        power = power * power.number(1 / scale)
        # The radius is set aside, since it would grow far quicker than the centre.
        scales.append((scale, power.error()))
        power = power.middle()
        power = power.adjoint() @ power
    bound = power.upper()
    for scale, error in reversed(scales):
        bound = (h.number(bound).sqrt(nonnegative=True).most() + error) * scale
    return bound - shift


def largest_real_part(a: Ball, slack: Fraction) -> Fraction:
    """Above Re <x, A x> for every unit vector x. A bound below `slack` is not improved on."""
    h = (a + a.adjoint()) * a.number(Fraction(1, 2))
    bound = min(gershgorin(h), h.upper())
    return bound if bound <= slack else min(bound, _by_squaring(h, slack))


def spectral_norm(a: Ball) -> Fraction:
    """The least of three bounds: by all entries, by rows and columns, and by those of A^H A."""
    sizes, (m, n) = abs(a), a.shape
    across, down = (a.whole([1] * k, (k,), a.bits) for k in (n, m))
    square = (sizes @ across).most() * (down @ sizes).most()
    if m != n:  # such as a basis, whose Gram matrix is small and nearly diagonal
        square = min(square, gershgorin(a.adjoint() @ a if m > n else a @ a.adjoint()))
    return min(a.upper(), a.number(square).sqrt(nonnegative=True).most())
