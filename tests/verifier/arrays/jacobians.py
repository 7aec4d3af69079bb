"""The rates of format 3 beside the logarithmic norms of Jacobians that NumPy samples."""

from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.ball import DOUBLE, balls
from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.growth.rates import Gauge, rate
from certify.verifier.arrays.setting import Case
from certify.verifier.arrays.times import TIME
from certify.verifier.arrays.values import Values
from certify.verifier.language.problem import Problem
from tests.verifier.arrays.drafting import text
from tests.verifier.arrays.in_numpy import function

both = pytest.mark.parametrize("bits", [DOUBLE, 96], ids=["doubles", "integers"])


def literal(x):
    return str(np.asarray(x).tolist())


def problem(field, x, t_end=1, top="", initial="", **names):
    """`names` are arrays of short binary fractions, or texts."""
    lets = (f'{k} = "{a if isinstance(a, str) else literal(a)}"\n' for k, a in names.items())
    return text(field, x, t_end, top, f"{initial}\n[let]\n{''.join(lets)}")


def case_of(*arguments, **options):
    return Case(Problem(problem(*arguments, **options), None, 3).at(None), [])


def ball(x, bits):
    x = np.asarray(x)
    parts = [x.real, x.imag][: 1 + np.iscomplexobj(x)]
    return balls(bits).of_doubles([y.astype("<f8").tobytes() for y in parts], x.shape, bits)


def short(rng, shape, is_complex=False):
    """Entries that a text holds exactly."""
    real, imag = rng.integers(-16, 17, (2, *shape)) / 8
    return real + 1j * imag if is_complex else real


def segment_of(field, x, t_end=1, **names):
    start = f"ones({x.shape})" if x.shape else "1"
    return case_of(field, start + " * 1j" * np.iscomplexobj(x), t_end, **names).segments[0]


def tube(segment, x, bits, spread=0):
    """Each entry of X, and the time, is within `spread` of x and of 1/2."""

    def discs(y):
        return Discs(ball(y, bits), ball(np.full(np.shape(y), spread), bits) if spread else None)

    return Values(bits).within({TIME: discs(0.5), segment.state: discs(x)})


def gauge(norm, weights, bits):
    if weights is None:
        return Gauge(norm)
    return Gauge(norm, ball(np.asarray(weights, float), bits), literal(weights))


def mu(field, x, bits, norm="frobenius", weights=None, spread=0, t_end=1, **names):
    """Times the length of the time, which is signed."""
    segment = segment_of(field, x := np.asarray(x), t_end, **names)
    values = tube(segment, x, bits, spread)
    return float(Fraction(rate(segment.change, segment.state, values, gauge(norm, weights, bits))))


def logarithmic_norms(field, x, t=0.5, t_end=1, **names):
    """Of the Jacobian at x, which is E -> a E + b conj(E), times `t_end`."""
    f, units = function(field, **names), np.eye(x.size).reshape(x.size, *x.shape)

    def images(turn):
        pairs = ((f(t, x + 1e-6 * turn * e), f(t, x - 1e-6 * turn * e)) for e in units)
        return t_end * np.array([np.ravel(p - q) / 2e-6 for p, q in pairs]).T

    along = images(1)
    if np.iscomplexobj(x):
        across = images(1j)
        a, b = (along - 1j * across) / 2, (along + 1j * across) / 2
        whole = np.block([[along.real, across.real], [along.imag, across.imag]])
    else:
        a, b, whole = along, 0 * along, along
    sizes = abs(a) + abs(b) + np.diag(a.diagonal().real - abs(a.diagonal()))
    frobenius = np.linalg.eigvalsh(whole + whole.T)[-1] / 2
    return {"frobenius": frobenius, "max": sizes.sum(1).max(), "sum": sizes.sum(0).max()}
