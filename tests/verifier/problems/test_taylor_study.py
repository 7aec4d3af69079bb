"""Kinds solve and study."""

from fractions import Fraction

import pytest

import certify
from certify.verifier.audit import audit
from certify.verifier.problems import taylor_study
from certify.verifier.step import check_step
from tests.verifier.corpus import CORPUS
from tests.verifier.forge import FROZEN, Certificate, frozen, refused
from tests.verifier.oracle import by_arb, within

pytestmark = pytest.mark.usefixtures("memory")


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("solve", ["exists from", "in the box around X", "lie at 2 steps", "recorded truncation"]),
        ("study", ["exists from", "strang and lie and bug at 1, 2 steps"]),
    ],
)
def test_what_is_stated(kind, words):
    statements = audit(FROZEN / f"{kind}.zip").statements
    assert [x in line for x, line in zip(words, statements, strict=True)] == [True] * len(words)


@pytest.mark.parametrize(("kind", "name"), [(k, n) for k in ("solve", "study") for n in CORPUS[k]])
def test_refused(kind, name, tmp_path):
    (spoil, status, message), c = CORPUS[kind][name], Certificate(kind)
    spoil(c)
    with refused(status, message):
        c.audit(tmp_path)


@pytest.mark.parametrize("kind", ["solve", "study"])
def test_every_claim_is_compared(kind, tmp_path):
    for name, (_, upper) in Certificate(kind)["manifest"]["claims"].items():
        c = Certificate(kind)
        c["manifest"]["claims"][name][0] = upper
        with refused("rejected", f"the claim {name} is not confirmed"):
            c.audit(tmp_path)


def test_tubes_are_kept_only_on_request():
    data = frozen("solve")["lie-2-000.json"]
    assert check_step("x", data).paths == {}
    assert list(check_step("x", data, keep=True).paths) == ["K", "S", "L"]


def test_a_vector_problem_that_uses_h(tmp_path):
    problem = {"t_start": 1, "t_end": 3, "field": ["h", "t"], "initial": {"X": [0, "h"]}}
    certify.solve(problem, steps=4, digits=3, out=tmp_path)
    result = audit(tmp_path)
    for name, value in (("exact.0", 1), ("exact.1", Fraction(9, 2))):
        lower, upper = map(Fraction, result.quantities[name])
        assert lower <= value <= upper
    assert "depends on h" in result.statements[-1]


def test_a_wide_matrix_and_several_pieces(tmp_path):
    initial = {"U": [[1], [0.5]], "S": [[1]], "V": [[1], [0], [2]]}
    problem = {"rank": 1, "t_end": 2, "field": "-X * sum(X**2) * t", "initial": initial}
    certify.solve(problem, "bug", 1, digits=6, out=tmp_path)
    step = check_step("x", (tmp_path / "bug-1-000.json").read_bytes(), keep=True)
    assert len(step.paths["K"]) > 1
    lower, upper = map(Fraction, audit(tmp_path).quantities["exact.0.2"])
    assert lower**2 <= Fraction(4, 26) <= upper**2  # X / sqrt(1 + |X|^2 t^2)


def test_each_substep_notes_its_sigma_min():
    minima = Certificate("solve").check("lie-2-000").facts.minima
    assert sorted(minima) == ["sigma_min", "sigma_min.K", "sigma_min.L", "sigma_min.S"]


def test_logarithms_of_claimed_errors_are_rounded_outward():
    ends = Fraction(1, 3), Fraction(5, 3)
    assert all(within(taylor_study._log(ends, 16), by_arb("log", end)) for end in ends)


def test_the_box_is_not_said_to_cover_the_low_rank_run():
    assert "low-rank runs do not cover the box" in audit(FROZEN / "solve.zip").statements[1]
    alone = {"t_end": 1, "field": "0", "initial": {"X": 1, "radius": 0.5}}
    assert "low-rank" not in certify.solve(alone, digits=3).statements[1]
