import numpy as np
import pytest

from certify.verifier.arithmetic.discs import Discs
from certify.verifier.arrays.derivative import derivative, direction_of
from tests.verifier.arrays.fields import FIELDS, drawn, graph, in_doubles, values_at
from tests.verifier.arrays.in_numpy import function
from tests.verifier.balls import ball_of


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("shape", "text"), FIELDS)
def test_it_is_the_difference_quotient_of_numpy(shape, text, is_complex):
    field, state, names = graph(text, shape, is_complex)
    rng, f = np.random.default_rng(1), function(text, **names)
    x, e = (drawn(rng, shape, state.is_complex) for _ in range(2))
    values = values_at(state, Discs(ball_of(x))).within({direction_of(state): Discs(ball_of(e))})
    expected = (f(0.5, x + 1e-6 * e) - f(0.5, x - 1e-6 * e)) / 2e-6
    assert in_doubles(values.of(field)) == pytest.approx(f(0.5, x), abs=1e-12)
    assert in_doubles(values.of(derivative(field))) == pytest.approx(expected, rel=1e-7, abs=1e-8)


def test_a_forcing_has_none():
    assert derivative(graph("sin(t) * A", (2, 2), False)[0]) is None
