import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb

from certify.errors import Rejected, Undecided
from certify.paper.claims import expansion, first_block, gamma, remainders
from certify.search.taylor.models.balls import interval, precision

REFERENCE = Path(__file__).parents[2] / "data" / "reference"


def widened(runs, sweep):
    run = runs[sweep, 1]
    wide = [x.widened(1 << x.bits) for x in run.matrices["A"]]
    return runs | {(sweep, 1): replace(run, matrices=run.matrices | {"A": wide})}


def test_the_full_flow_has_its_closed_third_order_term(runs):
    # x11 = cos^2 s, where s' = q, and q+ - q- = t + O(t^2). So the h^3 terms of x11 and x33 in
    # A+ - A- are -+ sqrt(2) 4^3 / 2, and those of x13 and x31 cancel. The norm is 64.
    lower, upper = remainders.full_difference(runs)["remainder.full.small_h"]
    assert lower < 64 < upper < lower + Fraction(1, 100)


@pytest.mark.parametrize(("j", "sweep"), [(3, "j3"), (4, "small_h"), (8, "small_h")])
def test_the_defect_agrees_with_the_plain_factor_equations(runs, j, sweep):
    reference = json.loads((REFERENCE / f"j{j}.json").read_text())["quantities"]
    scaled, h = Fraction(reference["block.0.e12_difference"]), Fraction(1, 2 ** (j * j))
    with precision(remainders.BITS):
        limit = interval(arb(2).sqrt() / 16)[0]
        k, expected = (0, scaled * h * h) if sweep == "j3" else (3, (scaled - limit) / h)
        y, a = (remainders._contrast(runs, name)(sweep, k)[1] for name in ("Y.4", "A"))
        lower, upper = (y - a).interval()
    assert lower <= expected <= upper


def test_the_full_flow_starts_from_a_matrix_that_depends_on_h(runs):
    lower, upper = runs["small_h", 1].matrices["A"][3 * 9 + 4].interval()
    assert lower <= 1 <= upper


def test_the_figures_rest_on_the_verifiers_check_and_not_on_the_prover(monkeypatch):
    sweep = first_block.Sweep(Fraction(1, 512), Fraction(1, 512), 1, 36)
    substeps = first_block.find_tubes(sweep, 1)
    assert first_block.confirm(sweep, 1, substeps).margins["margin.K"].lower() > 0
    monkeypatch.setattr(first_block, "find_tubes", lambda *_: substeps)
    with pytest.raises(Rejected, match="the Picard image leaves the tube"):
        first_block.enclose(sweep, -1)


@pytest.mark.parametrize("steps", [1, 2, 3, 4])
def test_a_wrong_second_order_term_is_rejected(monkeypatch, runs, steps):
    right = expansion.numerical_term

    def wrong(count=4):
        return gamma.total(right(count), gamma.matrix(e13=Fraction(count == steps, 10**4)))

    monkeypatch.setattr(expansion, "numerical_term", wrong)
    with pytest.raises(Rejected, match=r"h\^2 term"):
        remainders.numerical_difference(runs)


@pytest.mark.parametrize("check", [remainders.full_difference, remainders.defect])
def test_a_wrong_term_of_the_full_flow_is_rejected(monkeypatch, runs, check):
    monkeypatch.setattr(expansion, "full_term", lambda: expansion.NUMERICAL)
    with pytest.raises(Rejected):
        check(runs)


@pytest.mark.parametrize("check", [remainders.projector_limits, remainders.projector_expansions])
def test_a_wrong_limit_of_the_projectors_is_rejected(monkeypatch, runs, check):
    right = gamma.projector
    monkeypatch.setattr(gamma, "projector", lambda time: right(time + 1))
    with pytest.raises(Rejected, match=r"h\^0 term"):
        check(runs)


@pytest.mark.parametrize(
    ("check", "name", "other"),
    [(remainders.projector_difference, "P.2", "P.4"), (remainders.local_error, "Y.4", "Y.3")],
)
def test_terms_that_do_not_cancel_are_rejected(runs, check, name, other):
    run = runs["limit", 1]
    swapped = replace(run, matrices=run.matrices | {name: run.matrices[other]})
    with pytest.raises(Rejected):
        check(runs | {("limit", 1): swapped})


@pytest.mark.parametrize("sweep", remainders.SWEEPS)
def test_a_wide_enclosure_is_undecided(runs, sweep):
    with pytest.raises(Undecided, match="wide"):
        remainders.defect(widened(runs, sweep))


def test_rank_margins_that_cannot_be_shown_are_undecided():
    with pytest.raises(Undecided):
        first_block.enclose(first_block.Sweep(Fraction(0), Fraction(1, 32), 1, 30), 1)
