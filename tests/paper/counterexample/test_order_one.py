"""The prover's side of the order-one theorem. `.ci/run` also proves all of it anew."""

from fractions import Fraction

import pytest

import certify
from certify.errors import Undecided
from certify.paper.counterexample import block
from certify.paper.counterexample.block import Z_STAR
from certify.paper.counterexample.order_one import OrderOne
from certify.paper.counterexample.rotating import RotatingBlock
from certify.search.taylor.encoding import step_bytes
from certify.search.taylor.tracks import TaylorCursor
from certify.verifier.step import check_step
from tests.verifier.forge import Certificate, refused

JOB, H0 = OrderOne(), Fraction(1, 2 ** OrderOne().h0_exponent)


def test_the_verifier_accepts_the_first_substeps(monkeypatch):
    honest = RotatingBlock.strang
    monkeypatch.setattr(block, "STRANG", block.STRANG[:2])
    monkeypatch.setattr(RotatingBlock, "strang", lambda b, n, z: (z, 0) if n else honest(b, n, z))
    track = JOB.tracks(0)["block"]
    record, _ = track.advance(TaylorCursor(track.begin()))
    with refused("rejected", "substep L.0: it is missing"):
        check_step("block-000.json", step_bytes(record.document(JOB.subject, "block", 0)))


def claims(w3=1, k2=0, deviation=0):
    image = [(w3, w3) if i == 6 else (x, x) for i, x in enumerate(Z_STAR)]
    return JOB.claims({"block": {"image": image, "k2": [(0, k2)], "deviation": [(0, deviation)]}})


def test_the_claims():
    found = claims(deviation=Fraction(1, 10**5))
    assert [*map(Fraction, found["order_one.h0"])] == [H0, H0]
    lower, upper = map(Fraction, found["order_one.ratio"])
    assert Fraction("0.02207") < lower < Fraction("0.022077") < Fraction("0.022117") < upper


@pytest.mark.parametrize(
    ("findings", "message"),
    [
        ({"w3": 1 - H0}, "component 6"),
        ({"k2": H0 / 64}, "component 0"),
        ({"deviation": Fraction(1, 10**4)}, "could not be shown to lie in"),
    ],
)
def test_an_argument_that_does_not_close_is_undecided(findings, message):
    with pytest.raises(Undecided, match=message):
        claims(**findings)


def test_the_public_function_asks_for_the_committed_theorem(monkeypatch):
    monkeypatch.setattr("certify.proving.TaylorWriter", lambda job: job.subject)
    monkeypatch.setattr("certify.proving.produce", lambda *arguments: arguments)
    manifest = Certificate("order-one")["manifest"]
    subject = {key: manifest[key] for key in ("version", "kind", "parameters")}
    assert certify.prove_order_one(out="here", executor="pool") == (subject, "here", "pool")
