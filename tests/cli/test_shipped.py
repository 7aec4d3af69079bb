from pathlib import Path

import pytest

from tests.cli.running import DECAY, certify, unpacked

ROOT = Path(__file__).parents[2]


@pytest.fixture
def wheel(tmp_path, monkeypatch):
    """The layout of an installed wheel, with small contents. CI installs a real one."""
    home = tmp_path / "site" / "shipped"
    (home / "examples").mkdir(parents=True)
    (home / "examples" / "decay.toml").write_text(DECAY)
    unpacked("solve", home / "proofs")
    monkeypatch.setattr("certify.cli.shipped.SHIPPED", home)
    return home


def test_a_missing_folder_stands_for_the_shipped_one(wheel):
    ran = certify("verify", "proofs", "--json")
    assert (ran.code, ran.json["shipped"]) == (0, str(wheel / "proofs"))
    assert str(wheel / "proofs") in ran.err
    for line in ("solve examples/decay.toml --digits 3", "inspect proofs", "report proofs"):
        assert certify(*line.split()).code == 0


def test_a_folder_of_the_users_own_never_does(wheel):
    Path("proofs").mkdir()
    for path in ("proofs", "proofs/solve"):
        assert certify("verify", path).code == 2


def test_copying_overwrites_nothing():
    listed = certify("examples").out.split()
    assert "examples/lorenz.toml" in listed
    for _ in range(2):
        assert certify("examples", "--copy", "here", "--json").json["examples"] == listed
    for name in [*listed, "proofs/README.md"]:
        assert Path("here", name).read_bytes() == (ROOT / name).read_bytes()
    Path("here/proofs/README.md").write_text("mine")
    Path("here", listed[0]).unlink()
    assert certify("examples", "--copy", "here").code == 2
    assert Path("here/proofs/README.md").read_text() == "mine"
    assert not Path("here", listed[0]).exists()
