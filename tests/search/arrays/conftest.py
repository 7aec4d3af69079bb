import pytest


@pytest.fixture(autouse=True)
def _on_whole_arrays(monkeypatch):
    """These tests use small problems, which Taylor models would otherwise take in format 3."""
    monkeypatch.setattr("certify.search.formats.fits_format_three", lambda *_: False)
