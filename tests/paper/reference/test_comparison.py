from fractions import Fraction

import pytest

from certify import InputError, Rejected
from certify.paper.reference import comparison
from tests.report.results import frozen

RESULT = frozen("run")


def _compare(monkeypatch, values):
    monkeypatch.setattr(comparison, "approx_quantities", lambda j, digits, executor: values)
    return comparison.cross_check(3, 3, RESULT)


@pytest.mark.parametrize(
    ("name", "places"),
    [("e12.minus", 8), ("switch_off_margin.K.plus", 12), ("projector.P.plus", 12)],
)
@pytest.mark.parametrize("side", [-1, 1])
def test_a_value_may_miss_by_its_own_accuracy_and_no_more(name, places, side, monkeypatch):
    end, unit = [*RESULT.quantities[name]][side > 0], Fraction(side, 10**places)
    assert Fraction(_compare(monkeypatch, {name: end + unit})[name]) == end + unit
    with pytest.raises(Rejected, match=f"(?s)not rigorous.*{name} = .* is outside"):
        _compare(monkeypatch, {name: end + 2 * unit})


@pytest.mark.parametrize(("j", "digits"), [(21, 60), (20, 61)])
def test_limits(j, digits):
    comparison.require_reach(20, 60)
    with pytest.raises(InputError, match="limited"):
        comparison.require_reach(j, digits)
