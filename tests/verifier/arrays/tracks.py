"""Steps of the exact solution in format 3, written without the search, and the track they make."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from certify.verifier.arithmetic.ball import balls
from certify.verifier.arrays.exact_steps import CarriedError, check_exact
from certify.verifier.arrays.factored.low_rank import LowRank
from certify.verifier.chains.claim import Position
from tests.verifier.arrays.drafting import coefficients
from tests.verifier.balls import centre


def stated(x):
    x = np.atleast_2d(x)
    parts = {"real": x.real} | ({"imag": x.imag} if np.iscomplexobj(x) else {})
    return {"shape": [*x.shape], **{k: y.astype("<f8").tobytes() for k, y in parts.items()}}


def piece(path, a=0, b=1, terms=1, until=1, tube=4, **more):
    """It interpolates `path` from the time a to b. An array stands for a path that stays there."""
    c = coefficients(path, a, b, terms) if callable(path) else np.ravel(path)
    common = {"ellipse": 8, "level": -30, "until": str(until), "tube": tube}
    return {"coefficients": stated(c), **common, **more}


def in_full(*pieces, **more):
    return {"version": 3, "pieces": [*pieces], **more}


def in_factors(bases, ranks, *pieces):
    return in_full(*pieces, bases=[*map(stated, bases)], ranks=[*ranks])


def followed(case, bits, *steps):
    """They have equal shares of the track."""
    errors, ends = CarriedError(), [Fraction(k, len(steps)) for k in range(len(steps) + 1)]
    with balls(bits).working():
        for k, (step, span) in enumerate(zip(steps, pairwise(ends), strict=True)):
            errors.add(check_exact(case, Position("exact", k, *span), bits, step))
    return errors


def enclosure(value):
    """Its centre and its radius."""
    x = value.in_full() if isinstance(value, LowRank) else value
    return centre(x.on_integers()).astype(complex), float(x.error())


def radius_about(value, true):
    """Of an enclosure, which must hold `true`."""
    middle, radius = enclosure(value)
    assert np.linalg.norm(middle - true) <= radius + 1e-12
    return radius
