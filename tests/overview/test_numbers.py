import random
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

import pytest

from certify.overview.numbers import as_error, as_order, as_rank, as_time


@pytest.mark.parametrize(
    ("write", "lower", "upper", "shown"),
    [
        (as_error, "0.012551", "0.012649", "1.26e-2"),
        (as_error, "0.0125499", "0.0125501", "1.255e-2"),
        (as_error, "0.0126", "0.0134", "1.3e-2"),
        (as_error, "0.0099999", "0.0100001", "1.00e-2"),
        (as_error, "0.96", "1.49", "[9.6e-1, 1.5e0]"),
        (as_error, "0", "0.00301", "<= 3.1e-3"),
        (as_error, "-7", "0.003", "<= 3.0e-3"),
        (as_error, "0", "0", "0"),
        (as_order, "1.996", "2.004", "2.00"),
        (as_order, "-0.001", "0.001", "0.00"),
        (as_order, "1.96", "2.04", "2.0"),
        (as_order, "1.5001", "2.4", "[1.5, 2.4]"),
        (as_order, "-1e3999", "1e3999", "[-1e3999, 1e3999]"),
        (as_time, "0.99999999e-13", "1.00000001e-13", "1e-13"),
        (as_time, "0.2496", "0.2504", "[0.2496, 0.2504]"),
        (as_time, "1000000.001", "1000000.001", "1000000.001"),
        (as_time, "100", "100", "100"),
        (as_rank, "1.1", "2.9", "2"),
        (as_rank, "2", "14", "[2, 14]"),
    ],
)
def test_figures(write, lower, upper, shown):
    assert write((Fraction(lower), Fraction(upper))) == shown


def test_what_is_shown_holds_for_every_value_in_the_enclosure():
    rng, forms = random.Random(1), set()
    for _ in range(1500):
        start = rng.choice([0, 99_950, 125_500, rng.randrange(10**6)]) + rng.randrange(-3, 3)
        width, exponent = 1 + rng.randrange(10 ** rng.randrange(7)), rng.randrange(-30, 30)
        values = [Decimal(start + k).scaleb(exponent) for k in (0, rng.randrange(width), width)]
        if values[-1] <= 0:
            continue
        shown = as_error((Fraction(values[0]), Fraction(values[-1])))
        if shown.startswith("<="):
            assert values[-1] <= Decimal(shown[3:])
        elif shown.startswith("["):
            lower, upper = map(Decimal, shown[1:-1].split(","))
            assert lower <= values[0] <= values[-1] <= upper
        else:
            context = Context(len(Decimal(shown).as_tuple().digits), ROUND_HALF_EVEN)
            assert {context.plus(value) for value in values} == {Decimal(shown)}
        forms.add(shown[0] if shown[0] in "<[" else shown.index("e") - 1)
    assert forms == {"<", "[", 2, 3, 4}
