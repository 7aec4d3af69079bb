from certify import Rejected
from certify.paper.claims import Part, Statement
from tests.cli.running import certify

STATEMENTS = (
    Statement("Lemma 1", "Roots", (Part("x^2 = 2.", "enclosed", "root", {"x": ("1.4", "1.5")}),)),
    Statement("Lemma 2", "Words", (Part("So [it] is.", "written", "a.md", {}, "Loose: see x."),)),
)


def test_each_part_is_shown_with_its_standing(monkeypatch):
    monkeypatch.setattr("certify.cli.paper_claims.check_all", lambda pool: STATEMENTS)
    text = " ".join(certify("claims").out.split())
    assert "enclosed x^2 = 2. by root x in [1.4, 1.5]" in text
    assert "written So [it] is. by a.md REMARK Loose: see x." in text
    assert "NOT machine-checked" in text
    assert text.startswith("PROVED: 1 of 2 parts of the paper's statements; 1 are written")
    answer = certify("claims", "--json").json
    assert answer["standings"] == {"exact": 0, "enclosed": 1, "written": 1}
    assert [statement["standing"] for statement in answer["statements"]] == ["enclosed", "written"]
    assert (answer["status"], answer["quantities"]) == ("proved", {"x": ["1.4", "1.5"]})
    assert answer["statements"][1]["parts"][0] == vars(STATEMENTS[1].parts[0])


def test_a_false_statement_is_rejected(monkeypatch):
    def fail(pool):
        raise Rejected("Lemma 1 fails")

    monkeypatch.setattr("certify.cli.paper_claims.check_all", fail)
    assert certify("claims") == (1, "", "REJECTED: Lemma 1 fails\n")
