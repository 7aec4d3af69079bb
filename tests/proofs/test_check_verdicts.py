"""The closing inequalities of check.py, on made-up facts whose conclusions are known."""

from fractions import Fraction

import pytest

from proofs import check
from proofs.check import Z_STAR, Certificate
from tests.proofs.refusing import refused

ULP = Fraction(1, 2**90)


class MadeUp(Certificate):
    def __init__(self, parameters, facts, claims):
        self.manifest, self.facts = {"parameters": parameters}, facts
        self.claims = {name: tuple(map(Fraction, ends)) for name, ends in claims.items()}

    def check(self, tracks):
        self.tracks = tracks
        return self.facts

    def confirm(self, enclosures):
        self.found = enclosures
        super().confirm(enclosures)


def points(values):
    return [(Fraction(x), Fraction(x)) for x in values]


def close(interval, lower, upper):
    return lower - ULP < interval[0] <= lower and upper <= interval[1] < upper + ULP


T, SMALL = Fraction(1, 16), {"plus": Fraction(3, 64), "minus": Fraction(-5, 64)}
QUANTITIES = ["e12.difference", "error.plus", "error.minus"]


def every_j(claims=(), speed=3, **parameters):
    """For j0 = 4. C0 is in [2, 5/2] and C1 is `speed`, both from the last row of `minus`."""
    facts = {}
    for sign, eta in check.SIGNS.items():
        for i in range(13):
            last = {0: (1, 1), 12: (-Fraction(3, 2), -1) if eta < 0 else (0, 0)}.get(i, (0, 0))
            facts[f"dz{i}-{sign}"] = [{"derivative": [*points([0] * 12), last]}]
        derivative = points([0] * 12 + [speed * min(eta, 0)])
        facts[f"dh-{sign}"] = [{"derivative": derivative, "T": points([0, eta * T] + [0] * 7)}]
        Y = points([0, 1 + SMALL[sign] * 3 / 2**18] + [0] * 7)
        facts[f"j3-{sign}"] = [{"Y": Y} if index == 11 else {} for index in range(16)]
        facts[f"j3-exact-{sign}"] = [{}, {}, {"A": points([0, 1] + [0] * 7)}]
    prefixes = ["all_j.", "large_j."] + [""] * ("j" in parameters)
    loose = {prefix + name: ("0.0438", 1) for prefix in prefixes for name in QUANTITIES}
    loose |= {"C0": (0, "2.5"), "C1": (0, 3), **dict(claims)}
    certificate = MadeUp({"j0": 4, "rho_exponent": 9} | parameters, facts, loose)
    assert "For every j >= 3" in check.every_j(certificate)
    return certificate


def test_the_quantities_for_every_j():
    found, moved = every_j().found, T * 96 * 4 / 2**16
    assert (found["C0"], found["C1"]) == ((2, Fraction(5, 2)), (3, 3))
    assert close(found["large_j.e12.difference"], 2 * (T - moved), 2 * (T + moved))
    assert close(found["all_j.e12.difference"], 2 * (T - moved), 2 * (T + moved))
    lower, upper = found["large_j.error.minus"]
    assert abs(lower - (T - moved)) < ULP
    assert abs(upper**2 - (T + moved) ** 2 - 8 * moved**2) < ULP
    assert found["all_j.error.plus"] == (SMALL["plus"], upper)
    assert close(found["all_j.error.minus"], lower, -SMALL["minus"])


@pytest.mark.parametrize("j", [3, 4, 10**100])
def test_the_figures_at_one_j(j):
    found = every_j(j=j).found
    expected = found["large_j.error.plus"] if j > 3 else (SMALL["plus"], SMALL["plus"])
    assert close(found["error.plus"], *expected)


def test_the_tracks_for_every_j():
    tracks, h = every_j().tracks, Fraction(1, 2**16)
    box = [(z, Fraction(1, 2**9)) for z in Z_STAR] + [(h / 2, h / 2)]
    on_the_box = ["switch-off", "dh", *(f"dz{i}" for i in range(13))]
    lengths = [(f"{name}-{sign}", 1) for sign in ("plus", "minus") for name in on_the_box]
    lengths += [("j3-plus", 16), ("j3-exact-plus", 3), ("j3-minus", 16), ("j3-exact-minus", 3)]
    assert [(name, track.length) for name, track in tracks.items()] == lengths
    for name, seed, size in ("dz5-plus", 19, 28), ("dh-minus", 27, 42), ("switch-off-plus", 0, 14):
        assert tracks[name].initial == box + [(i == seed, 0) for i in range(14, size)]
    assert tracks["j3-minus"].initial == [(z, 0) for z in Z_STAR]
    assert tracks["j3-exact-plus"].initial[4] == (Fraction(1, 2**27), 0)


@pytest.mark.parametrize(
    "change", [{"j0": 2}, {"j0": 49}, {"rho_exponent": 0}, {"rho_exponent": 4097}, {"j": 2}]
)
def test_the_parameters_for_every_j(change):
    with refused("in range" if "j" not in change else "j is at least 3"):
        every_j(**change)


def test_the_induction_closes_just_so():
    limit = 2**7 / sum(Fraction(5, 2) ** k for k in range(4))
    every_j({"C1": (0, limit)})
    with refused("the blocks of j0 start in the box"):
        every_j({"C1": (0, limit + ULP)})


def test_the_ratio_test():
    every_j({"C0": (0, 511), "C1": (0, 0)}, speed=0)
    with refused("every larger j"):
        every_j({"C0": (0, 511 + ULP), "C1": (0, 0)}, speed=0)


@pytest.mark.parametrize("sign", ["plus", "minus"])
def test_the_verdict_needs_both_signs(sign):
    with refused("at least 0.0438"):
        every_j({f"all_j.error.{sign}": ("0.04379", 1)})


def test_the_growth_constant(monkeypatch):
    monkeypatch.setattr(check, "GROWTH", Fraction("0.0154"))
    with refused("the error grows"):
        every_j()


H0, RADII = Fraction(1, 2**20), [2, 2, 2, 3, 4, 5, 6, 2, 2, 2, 7, 8, 9]
FAST = [3, 4, 5, 6, 10, 11, 12]
LIMIT = Fraction("0.02209708691207961013752638631577653247765")  # sqrt(2) / 64


def order_one(moved=(), claims=(), k2=0, **parameters):
    """The image is z*, but for the ranges in `moved`. The deviation is 5e-6."""
    z = [dict(moved).get(i, (0, 0)) for i in range(13)]
    block = {
        "z": [(x + a, x + b) for x, (a, b) in zip(Z_STAR, z, strict=True)],
        "k2": [(0, 0), (-k2, 0), (0, 0)],
        "T": points(["3e-6", Fraction(1, 16), Fraction(-1, 16) + Fraction("4e-6")] + [0] * 6),
    }
    loose = {"deviation": (0, "1e-5"), "ratio": ("0.0220", "0.0222"), "h0": (H0, H0)} | dict(claims)
    certificate = MadeUp(
        {"h0_exponent": 20, "radii": RADII} | parameters,
        {"block": [block]},
        {f"order_one.{name}": ends for name, ends in loose.items()},
    )
    assert "h0 = 2^-20" in check.order_one(certificate)
    return certificate


def test_the_quantities_and_the_track_of_order_one():
    certificate, c = order_one(), 2 * (Fraction("1e-5") + 3 * H0)
    assert close(certificate.found["order_one.deviation"], Fraction("5e-6"), Fraction("5e-6"))
    assert close(certificate.found["order_one.ratio"], LIMIT - c, LIMIT + c)
    box = [(z, r * H0 / 16) for z, r in zip(Z_STAR, RADII, strict=True)] + [(H0 / 2, H0 / 2)]
    assert certificate.tracks["block"][:2] == (1, box + [(i == 27, 0) for i in range(14, 42)])


@pytest.mark.parametrize("ratio", [("0.02199", "0.0222"), ("0.0220", "0.02221")])
def test_the_verdict_of_order_one(ratio):
    with refused("between 0.0220 and 0.0222"):
        order_one(claims={"ratio": ratio})


@pytest.mark.parametrize("i", FAST)
def test_a_fast_component_must_return(i):
    r = RADII[i] * H0 / 16
    order_one({i: (-r, r)})
    for moved in (-r - ULP, 0), (0, r + ULP):
        with refused(f"component {i} returns"):
            order_one({i: moved})


@pytest.mark.parametrize("i", sorted(set(range(13)) - set(FAST)))
def test_a_slow_radius_must_hold_twice_the_error_and_k2(i):
    radii, k2 = [2 if k == i else 64 for k in range(13)], H0 / 16 - check.UPPER * H0 - H0**3
    order_one({i: (0, 1)}, k2=k2 - ULP, radii=radii)
    with refused(f"component {i} returns"):
        order_one(k2=k2 + ULP, radii=radii)


def test_v1_must_keep_its_sign():
    with refused("v1 keeps its direction"):
        order_one({7: (-1, 0)})


@pytest.mark.parametrize(
    ("change", "claim"),
    [
        ({"h0_exponent": 5}, "h0 is at most"),
        ({"h0_exponent": 1025}, "h0 is at most"),
        ({"radii": [65, *RADII[1:]]}, "the radii are"),
        ({"radii": [0, *RADII[1:]]}, "the radii are"),
    ],
)
def test_the_parameters_of_order_one(change, claim):
    with refused(claim):
        order_one(**change)
