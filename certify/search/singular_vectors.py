"""Singular vectors at any precision, as witnesses: nothing here is rigorous."""

from flint import acb, acb_mat, arb, ctx

from certify.search.taylor.models.balls import precision


def approx_rotation(a: acb_mat) -> acb_mat:
    """A unitary Q for which the rows of Q A are orthogonal, and fall in norm. It is real if A is.

    FLINT has no SVD, and that of mpmath is too slow, so Q comes from the eigenvectors of A A^H.
    That squares the singular values. With three times the bits, one as small as the working
    precision still has accurate vectors.
    """
    bits, n = ctx.prec, a.nrows()
    with precision(4 * bits + 64):
        a = a.mid()
        gram = a * a.conjugate().transpose()
        if (trace := gram.trace().real.mid()) > 0:
            gram *= 1 / trace
        # The solver is for general matrices: it gives orthogonal vectors only to distinct
        # eigenvalues, and is slow near 0. So shift them, and part equal ones, earlier rows first.
        for i in range(n):
            gram[i, i] += 1 + arb(2) ** (-3 * bits) / (i + arb.pi())
        values, vectors = gram.mid().eig(right=True, algorithm="approx")
        found = vectors.conjugate().transpose().tolist()
        order = sorted(range(n), key=lambda k: values[k].real.mid(), reverse=True)
        return acb_mat([_normalized(found[k]) for k in order]).mid()


def _normalized(vector: list[acb]) -> list[acb]:
    """Of norm 1, with its largest entry real and positive."""
    sizes = [abs(x).mid() for x in vector]
    k = max(range(len(sizes)), key=sizes.__getitem__)
    factor = sizes[k] / (vector[k] * sum((x * x for x in sizes), arb(0)).sqrt())
    return [x * factor for x in vector]
