from dataclasses import replace

from certify.report.content.summary import summary
from tests.report.results import frozen


def paragraphs(result):
    return [block for block in summary(result).blocks if isinstance(block, str)]


def test_the_heading_of_a_run_names_what_was_checked():
    assert summary(frozen("run")).title == "the ranks and the error bound at j = 3"


def test_a_limit_is_not_said_as_proved():
    for kind in ("run", "theorem"):
        (line,) = (line for line in paragraphs(frozen(kind)) if "sqrt(2)/16" in line)
        assert "The paper gives" in line
        assert "not checked here" in line


def test_a_lone_step_shows_all_of_its_statements():
    statements = ("CONDITIONAL on its input box.", "The input box is [1, 2].")
    result = replace(frozen("solve"), conditional=True, statements=statements)
    assert paragraphs(result)[:2] == list(statements)
