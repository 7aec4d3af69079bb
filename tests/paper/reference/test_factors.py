import json
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path

import pytest

from certify.paper.reference.factors import approx_quantities

DIGITS = 14


def test_every_quantity_matches_the_reference_values():
    path = Path(__file__).parents[2] / "data/reference/j3.json"
    expected = json.loads(path.read_text())["quantities"]
    # Spawned workers inherit nothing, so this also shows that tasks and results can be pickled.
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as executor:
        quantities = approx_quantities(3, DIGITS, executor)

    assert quantities.keys() == expected.keys()
    for name, value in quantities.items():
        places = DIGITS + 6 if name.startswith(("e12", "error", "block")) else 10
        assert isinstance(value, Fraction)
        assert abs(value - Fraction(expected[name])) <= Fraction(1, 10**places), name


@pytest.mark.parametrize(("j", "digits"), [(2, 30), (3, -1)])
def test_parameters_outside_the_family_are_refused(j, digits):
    with pytest.raises(ValueError, match="j >= 3 and digits >= 0"):
        approx_quantities(j, digits)
