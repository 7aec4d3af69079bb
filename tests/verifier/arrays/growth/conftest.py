import pytest

from certify.verifier.arrays.growth import by_norms, rates


@pytest.fixture
def large(monkeypatch):
    """As for a large array, whose Jacobian is not formed."""
    monkeypatch.setattr(by_norms, "_SMALL", 0)
    rates._constant_rate.cache_clear()
    yield
    rates._constant_rate.cache_clear()
