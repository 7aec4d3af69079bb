"""The quick search against the general one, which runs the equations of Appendix A.1."""

from fractions import Fraction
from itertools import zip_longest

import pytest

from certify.errors import Undecided
from certify.paper.counterexample.one_j import OneJ
from certify.paper.counterexample.recurrence import Recurrence
from certify.search.taylor.models.dyadic import FINER
from certify.search.taylor.models.guess import approx_expansion
from certify.search.taylor.tracks import TaylorCursor


def walk(track, steps):
    cursor = TaylorCursor(track.begin())
    for index in range(steps):
        record, _ = track.advance(cursor)
        cursor = TaylorCursor(record.end, index + 1, record.interval[1], cursor.paces)
    return record


@pytest.mark.parametrize(("j", "sign", "steps"), [(3, "plus", 16), (3, "minus", 2), (6, "plus", 2)])
def test_both_searches_find_the_same_middles(j, sign, steps, monkeypatch):
    quick, seen = Recurrence.__call__, set()

    def both(self, task, least, limit):
        own, general = quick(self, task, least, limit), approx_expansion(task, least, limit)
        pairs = zip(own.approx_middles(1), general.approx_middles(Fraction(1)), strict=True)
        # They differ in how they treat a start that is off the solution, by up to its radius.
        allowed = 8 + max(
            float(y.error.rad() * 2**n) for y, n in zip(task.start, task.levels, strict=True)
        )
        for x, y in pairs:
            gap = sum(abs(a - b) for a, b in zip_longest(x.centre, y.centre, fillvalue=0))
            assert x.scale == y.scale
            assert gap <= allowed * 2**FINER
        seen.add((self.flow, self.switch_off))
        return own

    monkeypatch.setattr(Recurrence, "__call__", both)
    walk(OneJ(j, 10).tracks(0)[sign], steps)
    assert len(seen) == (7 if steps == 16 else 4)


def test_a_piece_that_needs_too_many_terms_is_shortened(monkeypatch):
    quick = Recurrence.__call__
    monkeypatch.setattr(Recurrence, "__call__", lambda self, task, *_: quick(self, task, 8, 20))
    [substep] = walk(OneJ(3, 10).tracks(0)["exact-plus"], 1).substeps.values()
    assert len(substep["pieces"]) > 2


def test_a_wrong_search_proves_nothing(monkeypatch):
    quick = Recurrence.__call__

    def other_sign(self, *arguments):
        return quick(Recurrence(**vars(self) | {"eta": -self.eta}), *arguments)

    monkeypatch.setattr(Recurrence, "__call__", other_sign)
    monkeypatch.setattr("certify.search.taylor.models.integrator.MAX_PIECES", 2)
    with pytest.raises(Undecided, match="more than 2 pieces"):
        walk(OneJ(3, 10).tracks(0)["exact-plus"], 1)
