import mpmath
import pytest

from certify.paper.reference.collocation import Collocation


@pytest.fixture
def ctx():
    context = mpmath.MPContext()
    context.prec = 160
    return context


@pytest.mark.parametrize("count", [11, 12])
def test_riccati_equation_is_solved_at_every_point(ctx, count):
    global_precision = mpmath.mp.prec
    rule = Collocation(ctx, count, 140)
    path = rule.solve(lambda y: [[y[0][0] ** 2 / 64]], [[[ctx.one]]] * len(rule.points))

    errors = [abs(y[0][0] - 64 / (64 - x)) for x, y in zip(rule.points, path, strict=True)]
    assert max(errors) < 1e-24
    assert errors[-1] < 1e-40
    assert mpmath.mp.prec == global_precision


def test_an_iteration_that_does_not_contract_raises(ctx):
    rule = Collocation(ctx, 3, 40)
    with pytest.raises(ArithmeticError, match="did not converge"):
        rule.solve(lambda y: [[100 * y[0][0]]], [[[ctx.one]]] * len(rule.points))
