import json
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import pytest

import certify
from certify.paper.counterexample import one_j
from tests.expected import DATA, agrees, reference

SERIAL = "831d445d245b401550e9dee53ab22bea057762306cedd86426ea8628fd37364b"  # run --j 3 --jobs 1


@pytest.mark.parametrize("j", [3, 8])
def test_every_reference_value_is_enclosed_at_the_promised_width(j, tmp_path):
    with ProcessPoolExecutor(2) as pool:
        result = certify.prove(j, out=tmp_path / "c", executor=pool if j == 3 else None)
    assert result.status == "proved"
    assert j != 3 or result.digest == SERIAL
    assert result.steps == 2 * (4 * j + 4) + 2 * j
    for name, value in reference(f"j{j}").items():
        bounds, coarse = result.quantities[name], "margin" in name or "projector" in name
        assert Fraction(value) in bounds, name
        assert bounds.width <= Fraction(1, 10 ** (8 if coarse else 30)), name
    assert sum(file.stat().st_size for file in result.path.iterdir()) <= 10**6 * j / 3


def test_too_little_precision_is_raised(tmp_path, monkeypatch):
    monkeypatch.setattr(one_j, "BITS_LOST_PER_BLOCK", 12)
    result = certify.prove(3, digits=12, out=tmp_path)
    assert result.quantities["e12.plus"].width <= Fraction(1, 10**12)
    assert agrees(result.quantities["e12.plus"], reference("j3")["e12.plus"])
    first = json.loads((result.path / "plus-000.json").read_text())
    assert first["bits"] > one_j.OneJ(3, 12).bits + 40


def test_plain_factors_from_a_problem_file_reach_the_same_number():
    """Two rigorous routes to e12 at j = 3; this one uses nothing of Appendix A."""
    plain = certify.solve(DATA / "paper_j3.toml", "strang", 12, digits=8).quantities
    (a, b), (c, d) = plain["approx.0.1"], plain["exact.0.1"]
    lower, upper = (a - d) * 2**18 / 3, (b - c) * 2**18 / 3
    other = certify.verify(DATA / "frozen" / "run.zip").quantities["e12.plus"]
    assert lower <= other.upper
    assert other.lower <= upper < lower + Fraction(1, 10**10)
    assert agrees((lower, upper), reference("j3")["e12.plus"])
