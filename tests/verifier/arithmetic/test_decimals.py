from fractions import Fraction

import pytest

from certify.verifier.arithmetic.decimals import in_brackets, rounded

THIRD = Fraction(1, 3)


def test_rounding_has_a_direction():
    found = [rounded(sign * THIRD, 2, up) for sign in (1, -1) for up in (False, True)]
    assert found == ["0.33", "0.34", "-0.34", "-0.33"]
    assert rounded(THIRD / 10**5000, 2, up=True) == "3.4e-5001"


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (Fraction(0), 2 * THIRD, "[0, 0.6667]"),
        (-THIRD - Fraction(1, 10**6), -THIRD, "[-0.333334334, -0.333333333]"),
        (-8 * THIRD, -7 * THIRD, "[-2.6667, -2.3333]"),
        (THIRD, THIRD, f"[0.{'3' * 22}, 0.{'3' * 21}4]"),
        (THIRD, THIRD + Fraction(1, 10**99), f"[0.{'3' * 60}, 0.{'3' * 59}4]"),
    ],
)
def test_an_interval_is_rounded_outward_and_its_ends_differ(lower, upper, text):
    assert in_brackets(lower, upper) == text
