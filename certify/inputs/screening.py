"""Faults in a problem's values that can be seen before any work, and the format that it needs."""

from contextlib import suppress

from certify.verifier.language.array_rules import described
from certify.verifier.language.entries import MAX_OPERATIONS, Exact
from certify.verifier.language.evaluation import located
from certify.verifier.language.faults import expect_at
from certify.verifier.language.graph import Node, minus, walk
from certify.verifier.language.problem import Equation
from certify.verifier.problems.instance import Models
from certify.verifier.refusal import Refusal

_SMALL = 1024  # entries of the largest arrays that are worth a look in a large problem
_LOOKS = 50_000  # entries in all


def _exact_values(equation: Equation) -> Exact:
    """Work out all that is exact, or in format 2 what is cheap, to meet a division by zero."""
    exact, seen, looks = Exact(), set[Node](), _LOOKS
    for tree, _, result in equation.evaluation.record:
        for step in walk(result, seen) if isinstance(result, Node) else ():
            seen.add(step)
            cost = step.size * (step.parts[1].shape[0] if step.op == "matmul" else 1)
            known = all(part in exact.values for part in step.parts)
            if equation.version == 1 or (known and cost <= min(_SMALL, looks)):
                looks -= cost
                with located(tree.where):
                    exact.of(step)
    return exact


def check_values(equation: Equation) -> None:
    """Raises the reader's kind of refusal, so that it gets its line and its remedy."""
    problem, shape = equation.problem, equation.shape
    exact = _exact_values(equation)
    for key, given in (("rank", problem.rank), ("rank_tolerance", problem.rank_tolerance)):
        found = f"X is {described(shape)}; remove {key} for a plain ODE"
        expect_at(key, not given or len(shape) == 2, f"a rank needs a matrix, but {found}")
    if problem.rank:
        found = f"X is {described(shape)}, so use at most {min(shape)}"
        expect_at("rank", problem.rank <= min(shape), f"the rank is above the shape: {found}")
    if equation.radius:
        small = equation.radius.size <= _SMALL
        negative = small and any(x and x < 0 for x in exact.within_reach(equation.radius))
        expect_at("initial.radius", not negative, "the radius is negative; give 0 or more")
    (start,), (end,) = map(exact.within_reach, (equation.t_start, equation.t_end))
    for i, time in enumerate(equation.t_eval):
        (t,) = exact.within_reach(time)
        if t is not None and start is not None and end is not None:
            inside = min(start, end) <= t <= max(start, end)
            expect_at(f"t_eval[{i}]", inside, "this time does not lie between t_start and t_end")


def lowest_version(equation: Equation) -> int:
    """The reader's version, raised where format 1's verifier would refuse the values."""
    if equation.version > 1:
        return equation.version
    exact = _exact_values(equation)
    # It charges for long fractions each time that they are written, where the graph shares them.
    repeats = len(equation.evaluation.record)
    if equation.operations + exact.surcharge * repeats >= MAX_OPERATIONS:
        return 2
    models = Models(256)
    with suppress(Refusal):  # the search explains a time that is not defined
        (span,) = models.of(minus(equation.t_end, equation.t_start))
        if models.model(span).upper() < 0:
            return 2
    return 1
