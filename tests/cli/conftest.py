import pytest

from tests.cli.running import DECAY, LOW_RANK


@pytest.fixture(autouse=True)
def _in_a_folder_with_problems(tmp_path, monkeypatch):
    (tmp_path / "decay.toml").write_text(DECAY)
    (tmp_path / "small.toml").write_text(LOW_RANK)
    monkeypatch.chdir(tmp_path)
