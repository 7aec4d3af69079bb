import dataclasses
import json
import pickle
import re
from fractions import Fraction
from pathlib import Path

import pytest

from certify.errors import InputError, Rejected
from certify.paper.claims import check_all, expansion, remainders, theorem
from certify.paper.claims.statement import exact, name_of, outward, resting, written
from certify.verifier.paper.identities import IDENTITIES
from tests.verifier.forge import FROZEN, Certificate, remembered

PROOFS = Path(__file__).parents[3] / "proofs"


@pytest.fixture(scope="module")
def statements(runs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remainders, "sweep_all", lambda executor: runs)
        patch.setattr("certify.verifier.audit.check_step", remembered)
        return check_all(None, FROZEN / "theorem.zip")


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
        if part.standing == "written":
            assert "statements.md" in part.basis or "it rests on" in part.basis
        else:
            assert "statements.md" not in part.basis
        assert part.standing != "enclosed" or "the verifier" in part.basis


def test_a_part_is_as_strong_as_its_weakest_support():
    strong, weak = exact("", expansion.defect), written("", "a page")
    assert resting(strong, "x", strong).standing == "exact"
    assert resting(strong, "x", strong, weak).standing == "written"
    assert resting(weak, "x", strong).standing == "written"


def test_a_remainder_is_written_if_the_terms_before_it_are(parts):
    standings = {name.rpartition(".")[0]: p.standing for p in parts for name in p.quantities}
    for name in ("remainder.numerical", "remainder.full", "remainder.defect"):
        assert standings[name] == "written"
    assert standings["projector.difference"] == "written"
    assert standings["projector.first_order.P"] == standings["first_block.margin"] == "enclosed"


def test_the_error_bound_of_the_main_theorem_is_confirmed_by_the_verifier(statements):
    main = statements[0]
    standings = [part.standing for part in main.parts]
    assert standings == ["written", "written", "enclosed", "enclosed", "written"]
    assert main.standing == "written"
    assert "2e343ef47784660b" in main.parts[2].basis
    assert Fraction(main.parts[2].quantities["all_j.error.minus"][0]) >= Fraction("0.0438")


def test_only_a_sound_certificate_of_the_theorem_serves(monkeypatch, runs, tmp_path):
    monkeypatch.setattr(remainders, "sweep_all", lambda executor: runs)
    with pytest.raises(InputError, match="not a whole certificate of the theorem"):
        check_all(None, FROZEN / "solve.zip")
    spoiled = Certificate("theorem")
    lone = spoiled.write(tmp_path / "whole") / "switch-off-plus-000.json"
    with pytest.raises(InputError, match="not a whole certificate of the theorem"):
        check_all(None, lone)
    spoiled["switch-off-plus-000"]["end"][0]["radius"] = "0"
    with pytest.raises(Rejected, match="not inside the stated end"):
        check_all(None, spoiled.write(tmp_path / "spoiled"))


def test_the_default_is_the_committed_certificate():
    assert (theorem.CERTIFICATE / "manifest.json").is_file()


def test_each_quantity_of_the_first_release_is_still_there(parts):
    before = json.loads((FROZEN.parent / "release1" / "quantities.json").read_text())["claims"]
    now = {name: ends for part in parts for name, ends in part.quantities.items()}
    for name, (lower, upper) in before.items():
        assert Fraction(lower) <= Fraction(now[name][1])
        assert Fraction(now[name][0]) <= Fraction(upper)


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
    monkeypatch.setattr("certify.verifier.audit.check_step", remembered)
    monkeypatch.setattr(expansion, "TABLE", expansion.TABLE[::-1])
    with pytest.raises(Rejected, match="row 0 of the table"):
        check_all(None, FROZEN / "theorem.zip")
