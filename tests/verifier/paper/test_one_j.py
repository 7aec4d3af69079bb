"""Kind run."""

import json
from fractions import Fraction

import pytest

from certify.verifier.arithmetic.model import Model
from certify.verifier.audit import audit
from certify.verifier.chains.inclusion import ImagePiece
from certify.verifier.paper import block
from tests.verifier.corpus import CORPUS
from tests.verifier.forge import FROZEN, Certificate, refused
from tests.verifier.oracle import ball, within

pytestmark = pytest.mark.usefixtures("memory")


def margin(name, *images):
    pieces = [[x if isinstance(x, Model) else ball(x) for x in image] for image in images]
    return block.margin(name, [ImagePiece(0, 1, [], image, 0) for image in pieces])


def test_margins_just_above_the_bounds_of_lemma_a2():
    assert within(margin("S1", [1, 0, 0, 1], ["0.501", 0, 0, "0.4430"]), Fraction("0.4430"))
    assert within(margin("L", [0, "0.501", 0, 0, 0, 0, "0.9221"]), Fraction("0.9221"))


DIPPING = Model(64, [0, 0, 1 << 64], order=2) + Fraction("0.44")


@pytest.mark.parametrize(
    ("name", "image", "message"),
    [
        ("S1", [1, 0, 0, "0.4429"], "Delta >= "),
        ("S1", [1, 0, 0, -1], "Delta >= "),
        ("S1", [1, 0, 0, DIPPING], "Delta >= "),
        ("S1", [1, 0, 0, ball(1, "0.6")], "Delta >= "),
        ("S1", [ball(1, "0.501"), 0, 0, 1], "s11 >= 1/2 fails"),
        ("K1", [0, "0.501", 0, 0, 0, 0, "0.9220"], "||w x k1|| >= "),
        ("K1", [1, 0, 0, 0, 0, 0, DIPPING], "||w x k1|| >= "),
        ("K1", [1, 0, 0, 0, 0, 0, ball(1, "0.6")], "||w x k1|| >= "),
        ("K1", ["0.499", 0, 0, 0, 0, 0, 2], "||k1|| >= 1/2"),
    ],
)
def test_margins_below_them(name, image, message):
    with refused("rejected", message):
        margin(name, [1] * len(image), image)


@pytest.mark.parametrize("stem", ["plus-000", "minus-013", "exact-minus-001"])
def test_single_steps(stem):
    assert Certificate("run").check(stem).at.index == int(stem[-3:])


def test_the_claims_hold_the_reference_values():
    found = audit(FROZEN / "run.zip").quantities
    reference = json.loads((FROZEN.parent / "reference" / "j3.json").read_text())["quantities"]
    for name, value in reference.items():
        assert Fraction(found[name][0]) <= Fraction(value) <= Fraction(found[name][1])


@pytest.mark.parametrize("name", CORPUS["run"])
def test_refused(name, tmp_path):
    (spoil, status, message), c = CORPUS["run"][name], Certificate("run")
    spoil(c)
    with refused(status, message):
        c.audit(tmp_path)


def test_every_claim_is_compared(tmp_path):
    Certificate("run").write(tmp_path)
    for name, (_, upper) in Certificate("run")["manifest"]["claims"].items():
        manifest = Certificate("run")["manifest"]
        manifest["claims"][name][0] = upper
        (tmp_path / "manifest.json").write_text(json.dumps(manifest))
        with refused("rejected", f"the claim {name} is not confirmed"):
            audit(tmp_path)


def test_the_verdict_needs_one_sign_only(tmp_path):
    c = Certificate("run")
    c["manifest"]["claims"]["error.plus"][0] = "0"
    c["manifest"]["claims"]["error.minus"][0] = "0.0221"
    assert "Theorem 3.1" in c.audit(tmp_path).statements[1]


def test_an_honest_step_of_a_slightly_different_equation(monkeypatch):
    """The roles are exchanged: the step stays, and the verifier's rate q changes by 1e-12."""
    honest, factor = block.rate, 1 + Fraction(1, 10**12)
    monkeypatch.setattr(block, "rate", lambda eta: lambda *x: honest(eta)(*x) * factor)
    with refused("rejected", "substep K1.0: the Picard image leaves the tube"):
        Certificate("run").check("plus-000")
