import dataclasses
import pickle
import re
from fractions import Fraction
from pathlib import Path

import pytest

from certify.claims import check_all, expansion, remainders
from certify.claims.statement import name_of, outward
from certify.errors import Rejected
from certify.verifier.paper.identities import IDENTITIES

PROOFS = Path(__file__).parents[2] / "proofs"


@pytest.fixture(scope="module")
def statements(runs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remainders, "sweep_all", lambda executor: runs)
        return check_all()


@pytest.fixture(scope="module")
def parts(statements):
    return [part for statement in statements for part in statement.parts]


def test_every_statement_is_listed(statements):
    numbers = ["3.1", "3.2", "4.1", "4.2", "4.3", "4.4", "5.1", "5.2", "A.1", "A.2", "A.3"]
    assert [statement.name.split()[1] for statement in statements] == numbers
    assert all(statement.parts for statement in statements)


def test_results_are_frozen_and_picklable(statements, parts):
    assert pickle.loads(pickle.dumps(statements)) == statements
    with pytest.raises(dataclasses.FrozenInstanceError):
        parts[0].standing = "exact"
    with pytest.raises(TypeError):
        parts[0].quantities["beta"] = "0", "1"


def test_every_identity_of_the_verifier_is_run(parts):
    assert {name_of(x) for x in IDENTITIES} <= {p.basis for p in parts if p.standing == "exact"}


def test_standings_are_honest(parts):
    for part in parts:
        assert (part.standing == "written") != part.basis.startswith("certify.")
        assert part.standing != "written" or not part.quantities
        assert part.standing != "enclosed" or part.quantities
        assert ("remainders." in part.basis) == ("Arb prover alone" in part.basis)
        if "every-j.md" in part.basis:
            assert part.standing == "written"
            assert "certify verify proofs" in part.basis


def test_written_arguments_exist(parts):
    cited = {x for part in parts for x in re.findall(r'statements\.md, "(.*?)"', part.basis)}
    text = (PROOFS / "statements.md").read_text(encoding="utf-8")
    assert cited
    assert cited <= set(re.findall(r"^## (.*)$", text, re.MULTILINE))


def test_quantities_have_unique_names_and_ordered_ends(parts):
    items = [item for part in parts for item in part.quantities.items()]
    assert len(dict(items)) == len(items)
    assert all(Fraction(lower) <= Fraction(upper) for _, (lower, upper) in items)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("beta", "1.66026"),
        ("epsilon_over_h2", "1.84409"),
        ("forcing.first_derivative", "8.97445"),
        ("forcing.second_derivative", "122.18613"),
        ("psi.derivative_2.maximum", "5.02839"),
        ("psi.derivative_3.maximum", "26.60620"),
        ("paper.growth", "0.00777"),
        ("reference_margin.periodic.S", "0.88582"),
        ("reference_margin.switch_off.KL", "0.79488"),
        ("projector.first_order.P.j3", "4.01106"),
        ("remainder.numerical.j3", "64.00012"),
        ("remainder.full.j3", "63.99964"),
        ("remainder.defect.j3", "0.25001"),
    ],
)
def test_values(parts, name, value):
    (bounds,) = (part.quantities[name] for part in parts if name in part.quantities)
    assert all(abs(Fraction(end) - Fraction(value)) < Fraction(1, 10**5) for end in bounds)


def test_the_constant_in_a_text_bounds_its_quantities(parts):
    stated = [(re.search(r"(\d+\.\d{3}) h", part.text), part) for part in parts]
    stated = [(Fraction(match[1]), part) for match, part in stated if match]
    assert len(stated) == 7
    for constant, part in stated:
        largest = max(Fraction(upper) for _, upper in part.quantities.values())
        assert largest <= constant < largest + Fraction(1, 1000)


def test_bounds_are_rounded_outward():
    assert outward((Fraction(-1, 3), Fraction(1, 3)), 2) == ("-0.34", "0.34")
    assert outward((Fraction(1, 4), Fraction(1, 4)), 2) == ("0.25", "0.25")


def test_a_changed_table_fails_the_whole_call(monkeypatch, runs):
    monkeypatch.setattr(remainders, "sweep_all", lambda executor: runs)
    monkeypatch.setattr(expansion, "TABLE", expansion.TABLE[::-1])
    with pytest.raises(Rejected, match="row 0 of the table"):
        check_all()
