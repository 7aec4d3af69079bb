"""Kind theorem, on made-up facts whose conclusions are known. test_frozen.py has the real ones."""

from fractions import Fraction

import pytest

from certify.verifier.audit import _Claims
from certify.verifier.chains.claim import Facts
from certify.verifier.paper import all_j
from certify.verifier.paper.all_j import SIZE, AllJ
from certify.verifier.paper.block import REFERENCE
from certify.verifier.refusal import require
from certify.verifier.step import Chain, conclude_on_models
from tests.verifier.forge import Certificate, refused
from tests.verifier.oracle import ball, holds, within

T = Fraction(1, 16)
SMALL = {"plus": Fraction(3, 64), "minus": Fraction(-5, 64)}  # e_12 / (j h^2) at j = 3
NAMES = [
    f"{p}{q}"
    for p in ("all_j.", "large_j.")
    for q in ("e12.difference", "error.plus", "error.minus")
]


@pytest.fixture(autouse=True)
def without_identities(monkeypatch):
    monkeypatch.setattr(all_j, "IDENTITIES", ())


def made_up(speed=3):
    """For j0 = 4. The largest row sum is 2, in the last row of the sign minus."""
    facts = {}
    for sign, eta in (("plus", 1), ("minus", -1)):

        def derivative(last):
            return [ball(9)] * (SIZE + 1) + [ball(0)] * (SIZE - 1) + [ball(last), ball(9)]

        def matrix(e12):
            return [ball(0), ball(e12), *[ball(0)] * 7]

        for i in range(SIZE):
            entry = {0: 1, SIZE - 1: -1 if eta < 0 else 0}.get(i, 0)
            facts[f"dz{i}-{sign}"] = Facts(values={"end": derivative(entry)})
        own = {"end": derivative(-speed if eta < 0 else 0), "T": matrix(eta * T)}
        facts[f"dh-{sign}"] = Facts(values=own)
        facts[f"j3-{sign}"] = Facts(values={"Y.2": matrix(1 + SMALL[sign] * 3 / 2**18)})
        facts[f"j3-exact-{sign}"] = Facts(values={"end": matrix(1)})
    return facts


def enclosures(**parameters):
    found = {}

    def confirm(name, value):
        found[name] = value
        return value.interval()

    AllJ({"j0": 4, "rho_exponent": 10, **parameters}).conclude(made_up(), 64, confirm)
    return found


def conclude(claims=(), speed=3, rho_exponent=10):
    loose = {name: ["0.0438", "1"] for name in NAMES} | {"C0": ["0", "2"], "C1": ["0", "3"]}
    claim = AllJ({"j0": 4, "rho_exponent": rho_exponent})
    stated, chains = _Claims(loose | dict(claims)), {track: Chain() for track in claim.tracks}
    for track, facts in made_up(speed).items():
        chains[track].facts = facts
    statements = conclude_on_models(claim, chains, stated.confirm)
    stated.finish()
    return statements


def test_the_constants_and_the_hulls():
    found = enclosures()
    assert (found["C0"].interval(), found["C1"].interval()) == ((2, 2), (3, 3))
    moved = T * 96 * 4 / 2**16  # by the transport
    for side in (-1, 1):
        assert within(found["large_j.e12.difference"], 2 * (T + side * moved))
        assert within(found["large_j.error.minus"], T + side * moved)
        assert within(found["all_j.error.plus"], T + side * moved)
        assert within(found["all_j.error.minus"], T + side * moved)
    assert not within(found["large_j.e12.difference"], 2 * T + 3 * moved)
    for sign, value in SMALL.items():
        assert within(found[f"all_j.error.{sign}"], abs(value))
    assert sorted(found) == sorted([*NAMES, "C0", "C1"])


@pytest.mark.parametrize(("j", "error"), [(3, SMALL["plus"]), (4, T), (10**100, T)])
def test_the_figures_at_one_j(j, error):
    found = enclosures(j=j)
    assert within(found["error.plus"], error)
    assert within(found["error.plus"], T) == (j > 3)
    assert AllJ({"j0": 4, "rho_exponent": 10, "j": j}).describe()["j"] == j


def test_the_induction_closes_just_so():
    # C1 h (1 + 2 + 4 + 8) <= 2^-10 up to C1 = 64 / 15.
    assert "For every j >= 3" in conclude({"C1": ["0", "4.266"]})[0]
    with refused("rejected", "<= rho fails at j = j0"):
        conclude({"C1": ["0", "4.267"]})


def test_a_too_small_rho():
    with refused("rejected", "<= rho fails at j = j0"):
        conclude(rho_exponent=11)


def test_the_ratio_test():
    assert conclude({"C0": ["0", "511"], "C1": ["0", "0"]}, speed=0)
    with refused("rejected", "the ratio test"):
        conclude({"C0": ["0", "511.1"], "C1": ["0", "0"]}, speed=0)


@pytest.mark.parametrize("sign", ["plus", "minus"])
def test_the_verdict_needs_both_signs(sign):
    with refused("rejected", "error >= 0.0438 j h^2 fails"):
        conclude({f"all_j.error.{sign}": ["0.04379", "1"]})


def test_the_growth_constant(monkeypatch):
    monkeypatch.setattr(all_j, "GROWTH", Fraction("0.01541"))
    with refused("rejected", "the growth constant"):
        conclude()


def test_the_identities_are_part_of_the_conclusion(monkeypatch):
    monkeypatch.setattr(all_j, "IDENTITIES", [lambda: require(False, "this one fails")])
    with refused("rejected", "exact identities: this one fails"):
        conclude()


def test_the_tracks_start_from_the_whole_box():
    claim = AllJ({"j0": 4, "rho_exponent": 10})
    assert claim.describe() == {"j0": 4, "rho": "2^-10", "h_star": "2^-16"}
    assert len(claim.tracks) == 2 * (2 + SIZE) + 4
    for track, seed, size in (
        ("dz5-plus", 19, 28),
        ("dh-minus", 27, 42),
        ("switch-off-plus", 0, 14),
    ):
        y = claim.initial(track, 64)
        for side in (-1, 1):
            corner = [z + Fraction(side, 2**10) for z in REFERENCE] + [Fraction(1 + side, 2**17)]
            corner += [int(i == seed) for i in range(SIZE + 1, size)]
            assert all(holds(x, z, 0, [side] * 14) for x, z in zip(y, corner, strict=True))


@pytest.mark.parametrize("stem", ["switch-off-minus-000", "dz4-plus-000", "j4-exact-minus-001"])
def test_single_steps(stem):
    assert Certificate("theorem").check(stem).at.track == stem[:-4]
