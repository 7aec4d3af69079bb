"""The command `claims`."""

from certify.cli import output
from certify.cli.progress import progress_bar
from certify.cli.workers import Where, workers
from certify.paper.claims import check_all
from certify.report.content.statements import statements_answer, statements_summary


def check(where: Where, as_json: bool) -> None:
    with workers(where) as pool, progress_bar():
        statements = check_all(pool)
    if as_json:
        output.show_json(statements_answer(statements))
    else:
        output.show(statements_summary(statements))
