import pytest

from certify.verifier.arithmetic.integer_ball import IntegerBall
from certify.verifier.arrays.values import constant


@pytest.fixture
def loose(monkeypatch):
    """Bounds of balls that are true but a quarter off, so that it shows which end is taken."""
    for name, sign in (("upper", 1), ("most", 1), ("lower", -1), ("least", -1)):
        tight = getattr(IntegerBall, name)
        monkeypatch.setattr(
            IntegerBall, name, lambda x, f=tight, s=sign: (y := f(x)) + s * abs(y) / 4
        )
    yield
    constant.cache_clear()
