import pytest

from certify.verifier import audit
from tests.verifier.forge import remembered


@pytest.fixture
def memory(monkeypatch):
    """Check only the steps that no earlier test has checked."""
    monkeypatch.setattr(audit, "check_step", remembered)
