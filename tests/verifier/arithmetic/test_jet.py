from fractions import Fraction
from math import factorial
from random import Random

import mpmath
import pytest

from certify.verifier.arithmetic.jet import Jet, pack, unpack
from certify.verifier.arithmetic.model import Model
from tests.verifier.oracle import holds

CASES = {
    "arithmetic": (lambda x: -(x * x) * 3 - x + 2 - x * 5, lambda x: -3 * x * x - 6 * x + 2),
    "inv": (lambda x: (x - 4).inv(), lambda x: 1 / (x - 4)),
    "sqrt": (Jet.sqrt, mpmath.sqrt),
    "tanh": (Jet.tanh, mpmath.tanh),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("bits", [12, 80])
def test_jets_hold_the_taylor_coefficients(name, bits):
    on_jets, on_numbers = CASES[name]
    rng = Random(name)
    for length in (1, 2, 3, 4):
        terms = [rng.randint(8, 40), *(rng.randint(-16, 16) for _ in range(length - 1))]
        jet = on_jets(Jet([Model(bits, [c << bits - 4], 1) for c in terms]))

        def curve(s, terms=terms):
            return on_numbers(sum(c * s**k for k, c in enumerate(terms)) / 16)

        assert len(jet.terms) == length
        for k, found in enumerate(jet.terms):
            with mpmath.workprec(200):
                exact = Fraction(str(mpmath.diff(curve, mpmath.mpf(0), k) / factorial(k)))
            assert holds(found, exact)
            assert found.radius < 1 << 12


def test_the_layout_is_all_values_and_then_all_first_terms():
    assert pack([Jet("ab"), Jet("cd"), Jet("ef")]) == list("acebdf")
    assert ["".join(jet.terms) for jet in unpack(list("acebdf"), 2)] == ["ab", "cd", "ef"]
