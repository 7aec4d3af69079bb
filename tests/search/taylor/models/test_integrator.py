from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, arb_poly

from certify.search.taylor.models.balls import UNIT, ZERO, ball, precision
from certify.search.taylor.models.functions import cos_sin, inv, log, sqrt, tanh
from certify.search.taylor.models.guess import approx_expansion
from certify.search.taylor.models.integrator import Flow, Stalled, TaylorPace
from certify.search.taylor.models.jet import Jet, flatten, gather
from certify.search.taylor.models.model import Model

LEVEL = 100


def solve(field, start, end, level=LEVEL, limit=200):
    flow = Flow(
        lambda _, t: lambda y: field(t, y), Fraction(0), Fraction(end), [level] * len(start)
    )
    models = [x if isinstance(x, Model) else Model.constant(x) for x in start]
    return flow.enclose(models, TaylorPace(limit=limit))[-1].tube.end


KNOWN = {
    "square": (lambda t, y: [y[0] * y[0]], [1], "1/2", lambda: 2),
    "negative power": (
        lambda t, y: [inv((t * arb(0.25) + 1) * (t * arb(0.25) + 1))],
        [0],
        4,
        lambda: 2,
    ),
    "oscillator": (lambda t, y: [y[1], -y[0]], [1, 0], 3, lambda: arb(3).cos()),
    "root": (lambda t, y: [sqrt(y[0])], [1], 2, lambda: 4),
    "gompertz": (lambda t, y: [y[0] * log(y[0])], [2], "1/2", lambda: arb(2) ** arb(0.5).exp()),
    "tanh": (lambda t, y: [tanh(y[0])], [1], 1, lambda: (arb(1).sinh() * arb(1).exp()).asinh()),
    "cosine": (lambda t, y: [cos_sin(y[0])[0]], [0], 1, lambda: arb(1).sinh().atan()),
    "zero terms": (
        lambda t, y: [t * t * t * t * t * t * t * t * t * t * t * 12],
        [0],
        1,
        lambda: 1,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_solutions(name):
    field, start, end, exact = KNOWN[name]
    with precision(LEVEL + 16):
        found = solve(field, start, end)[0].range()
    with precision(400):
        assert found.contains(arb(exact()))
        assert found.rad() < 2.0**-80


def test_a_low_order_still_encloses():
    with precision(40):
        assert solve(KNOWN["square"][0], [1], "1/2", level=22, limit=8)[0].range().contains(2)


def test_a_series_that_reaches_the_limit_serves_for_a_shorter_piece():
    expansions = []
    flow = Flow(lambda _, t: lambda y: [y[0] * y[0]], Fraction(0), Fraction(1, 4), [LEVEL])
    flow = replace(flow, expand=lambda *a: expansions.append(a) or approx_expansion(*a))
    with precision(LEVEL + 16):
        piece = flow.piece([Model.constant(1)], Fraction(0), TaylorPace(limit=40))
        end = piece.tube.end[0].range()
    assert len(expansions) == 1
    assert Fraction(1, 2) < piece.until < 1
    with precision(400):
        assert end.contains(ball(1 / (1 - piece.until / 4)))
    assert end.rad() < 2.0**-90


@pytest.mark.parametrize("growth", [0.0, 0.4])
def test_a_growth_that_was_learned_wrongly_does_no_harm(growth):
    flow = Flow(lambda _, t: lambda y: [y[0]], Fraction(0), Fraction(1, 8), [LEVEL])
    pace = TaylorPace(growth=[growth])
    with precision(LEVEL + 16):
        [piece] = flow.enclose([Model.constant(1 + UNIT * 2.0**-40)], pace)
        end = piece.tube.end[0].range()
        assert all(end.contains((1 + x * arb(2.0**-40)) * arb(0.125).exp()) for x in (-1, 1))
    assert end.rad() < 1.25 * 2.0**-40
    assert 0.12 < pace.growth[0] < 0.2


def test_the_last_pieces_share_what_is_left():
    flow = Flow(lambda _, t: lambda y: [y[0]], Fraction(0), Fraction(1, 8), [LEVEL])
    with precision(LEVEL + 16):
        piece = flow.piece([Model.constant(1)], Fraction(0), TaylorPace(length=Fraction(7, 8)))
    assert Fraction(1, 2) <= piece.until <= Fraction(9, 16)


def test_a_blow_up_stalls_and_says_when():
    with precision(116), pytest.raises(Stalled) as caught:
        solve(KNOWN["square"][0], [1], 1)
    assert Fraction(99, 100) < caught.value.time < 1


def test_slopes_follow_a_set_of_initial_values():
    with precision(LEVEL + 16):
        start = Model(arb_poly([1]), ZERO, [arb_poly([2.0**-30])])
        (end,) = solve(KNOWN["square"][0], [start], "1/2")
        for x in (-1, 1):
            exact = 1 / (1 / (1 + x * arb(2.0**-30)) - 0.5)
            assert (end.centre[0] + x * end.slopes[0][0] + end.error).contains(exact)
        assert end.error.rad() < 2.0**-50


def test_a_plain_box_is_enclosed():
    with precision(LEVEL + 16):
        (end,) = solve(KNOWN["square"][0], [Model.constant(1 + UNIT / 64)], "1/4")
        assert all(end.range().contains(1 / (arb(64) / n - 0.25)) for n in (63, 65))


def test_jets_as_unknowns_give_the_derivatives_of_the_flow():
    def field(t, y):
        (x,) = gather(y, 3)
        return flatten([x * x])

    with precision(LEVEL + 16):
        # 1 / (1 / (1 + e) - 1/2) = 2 + 4 e + 4 e^2 + ...
        terms = solve(field, [1, 1, 0], "1/2")
        assert [x.range().unique_fmpz() for x in terms] == [2, 4, 4]


@pytest.mark.parametrize("function", [inv, sqrt, tanh])
def test_jet_functions_match_finite_differences(function):
    with precision(400):
        x, e = arb(3) / 4, arb(2) ** -60
        terms = function(Jet([x, arb(1), arb(2), arb(0)])).terms
        predicted = sum(term * e**k for k, term in enumerate(terms))
        assert abs(predicted - function(x + e + 2 * e * e)) < arb(2) ** -230
