"""The prover's side of the theorem. `.ci/run` also proves all of it anew."""

from fractions import Fraction

import pytest

from certify.errors import Undecided
from certify.paper.counterexample.all_j import AllJ, BoxTrack, H
from certify.search.taylor.tracks import TaylorCursor

POINT = {"eta": 1, "j0": 10, "rho_exponent": 60, "level": 52}


def findings_of(track):
    return track.advance(TaylorCursor(track.begin()))[1]


def test_the_second_derivative_in_h_is_half_of_the_papers_term():
    found = findings_of(BoxTrack(**POINT, direction=H, length=3))
    lower, upper = found["T"][1]
    assert 512 * lower**2 < 1 < 512 * upper**2  # sqrt(2) / 32
    assert upper - lower < Fraction(1, 1000)
    assert all(a < 0 < b for i, (a, b) in enumerate(found["T"]) if i != 1)


def test_a_scaling_of_k1_is_carried_through_a_block():
    lower, upper = findings_of(BoxTrack(**POINT, direction=0, length=2))["column"][0]
    assert lower < 1 < upper < lower + Fraction(1, 10**6)


def test_an_induction_that_does_not_close_is_undecided():
    job = AllJ(rho_exponent=30)
    column = {"column": [(Fraction(1, 3), Fraction(1, 3))] * H}
    with pytest.raises(Undecided, match="does not close"):
        job.claims(dict.fromkeys(job.tracks(0), column))
