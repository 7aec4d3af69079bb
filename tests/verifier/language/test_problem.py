"""The verifier's reading of problems: the same meaning as the prover's, and its own refusals."""

from pathlib import Path
from random import Random

import pytest

from certify.verifier.arithmetic.model import Model
from certify.verifier.language import evaluation, problem
from certify.verifier.language.evaluation import Scope
from certify.verifier.language.expression import read
from certify.verifier.language.problem import Instance, Problem
from tests.verifier.forge import refused
from tests.verifier.languages import by_verifier, compare, with_field

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.toml"))
FIELDS = [
    "-X**2 + 2**-X - X**-3 / 7 / 2 - 1 - t",
    "+X.T @ A @ X * h - A * X",
    "X ** 0 + X ** 1 + X ** 0.5 + 2 ** 3 ** 0.5 + (-X) ** 5 + (-1) ** 1000 + 1.001 ** 1001",
    "[X[-1], X[0,]] * X[0][1] * X[1, -2] + X[2 - 1, 4 / 4]",
    "diag(diag(X)) * trace(A) + sum(X) * eye(1 + 1) + diag(v.T @ X + X @ v) * (v @ v)",
    "exp(X) + log(X) + sqrt(X) + sin(X) * cos(A) + tanh(-X) + 0 * X + X * 0",
    "X * 1_0.5e-0_1 + .5 + 5. + 1E+2 + 00 + 1e-0400",
    "[[1, 2, 3], [4, 5, t]] @ [[1, 2, 3], [4, 5, 6]].T * [[1, 2, 3], [4, 5, 6]][1, 2]\n\t+ X",
]
ATOMS = {
    0: ["t", "h", "pi", "2", "0", "1", "0.1", "3", "X[0, 1]", "v[-1]"],
    1: ["v", "X[1]", "[1, t]", "diag(A)"],
    2: ["X", "A", "eye(2)", "X.T"],
}
RULES = {
    0: ["sum({2})", "trace({2})", "({1}) @ ({1})", "({1})[0]", "({2})[1, 0]"],
    1: ["({2}) @ ({1})", "({1}) @ ({2})", "[{0}, {0}]", "({2})[-2]", "diag({2})"],
    2: ["({2}) @ ({2})", "[{1}, {1}]", "({2}).T", "diag({1})"],
}
ENTRYWISE = ["{n} + {n}", "{n} - {n}", "{0} * {n}", "{n} / {0}", "-{n}", "({n})", "{n} ** {0}"]
ENTRYWISE += [f"{name}({{n}})" for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")]


def random_expression(rng, dimensions, depth):
    if not depth:
        return rng.choice(ATOMS[dimensions])
    rule = rng.choice(rng.choice([RULES[dimensions], ENTRYWISE]))
    first, *holes = rule.replace("{n}", f"{{{dimensions}}}").split("{")
    return first + "".join(random_expression(rng, int(h[0]), depth - 1) + h[2:] for h in holes)


@pytest.mark.parametrize("field", FIELDS)
def test_each_form_means_what_it_means_to_the_prover(field):
    assert compare(with_field(field))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_do(path):
    assert compare(path.read_text())


def test_random_expressions_do():
    rng = Random(0)
    assert sum(compare(with_field(random_expression(rng, 2, 3))) for _ in range(150)) > 90


def test_the_field_is_described_with_its_meaning():
    rng = Random(1)
    for text in FIELDS + [random_expression(rng, 2, 3) for _ in range(100)]:
        assert read(read(text).written()) == read(text)
    assert Problem(with_field("-X**2 - A.T[0, 1] * sin(h)")).describe() == {
        "name": "",
        "rank": None,
        "t_start": "0.5",
        "t_end": "2",
        "field": "(-(X ** 2)) - (A.T[0, 1] * sin(h))",
        "let": {"A": "[[1, t], [-0.5, pi]]", "v": "[0.25, X[1, 0]]"},
        "initial": {"X": "[[1, 2], [3, 4]]"},
        "depends_on_h": True,
    }


@pytest.mark.parametrize(
    ("field", "message"),
    [
        *((x, "not a decimal number") for x in ("1j", "0x10", "True", '"1" ', "1e1000", "...")),
        ("0." + "1" * 1000, "not a decimal number within the limits"),
        *((x, "not in the expression language") for x in ("X % 2", "X.real", "X[0:1]", "X[()]")),
        *((x, "not in the expression language") for x in ("abs(X)", "sum(X, 1)", "sum(X, a=1)")),
        *((x, "not in the expression language") for x in ("~X", "X < 1", "1if X else 2")),
        ("X +", "is not an expression"),
        ("(" * 1000 + "X" + ")" * 1000, "is not an expression"),
        ("-" * 111 + "X", "nested deeper than the limit"),
        ("+" * 111 + "X", "nested deeper than the limit"),
        ("X" + "y" * 4000, "the limit of 4000 characters"),
        ("X # - 1", "a character that is not allowed"),
        ("\uff38", "a character that is not allowed"),  # Python would read it as X
        ("Y", "unknown names ['Y']"),
        ("X + v", "shapes do not match"),
        ("X @ [1, 2, 3]", "shapes do not match for @"),
        ("2 @ 2", "shapes do not match for @"),
        ("trace(v)", "not square"),
        ("trace([v])", "not square"),
        ("[]", "a list must have 1 to 64 entries"),
        (f"{[0] * 65}", "a list must have 1 to 64 entries"),
        ("[X]", "a list is ragged"),
        ("[v, 1]", "a list is ragged"),
        ("t[0]", "a scalar has no entries"),
        *((f"X[{i}]", "an index is not an integer in range") for i in (2, -3, 0.5, "t", "[0]")),
        *((f"eye({n})", "a size is not an integer in range") for n in (0, 65)),
        ("v", "field: its shape is not that of X"),
        ("1", "field: its shape is not that of X"),
        ("X * (9**999)**9", "an exact value passes the limit"),
        ("X * (9**-999)**9", "an exact value passes the limit"),
    ],
    ids=lambda x: x[:20],
)
def test_refused_fields(field, message):
    with refused("error", message):
        by_verifier(with_field(field))


@pytest.mark.parametrize(
    ("field", "let", "message"),
    [
        ("X / 0", "", "a divisor is zero"),
        ("X + 0 * log(-X)", "", "logarithm"),
        ("(1 / (X - X)) ** 0", "", "a divisor may be zero"),
        ("X", 'unused = "sqrt(-t)"', "[let] unused: the argument of a square root"),
        ("(-X) ** 0.5", "", "logarithm"),
        ("X * (-1) ** 1001", "", "logarithm"),
        ("X * (-1) ** -1001", "", "logarithm"),
    ],
)
def test_everything_must_be_defined(field, let, message):
    with refused("rejected", message):
        by_verifier(with_field(field, let))


PLAIN = 't_end = 1\nfield = "X"\n'
X = "[initial]\nX = 1\n"
FACTORS = "[initial]\nU = [[1], [2]]\nS = [[1]]\nV = [[1], [2]]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (5, "the problem must be a string"),
        (PLAIN + X + "#" * (1 << 17), "the limit of 131072 characters"),
        *(
            (f"{key} = 1", "a key past the limit")
            for key in ("a" + ".a" * 128, '"="' + '. "\\"" ' * 128)
        ),
        ("[a" + ".'='" * 128 + "]", "a key past the limit"),
        ("t_end = ", "not valid TOML"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (PLAIN, "has no key 'initial'"),
        (PLAIN + "steps = 1\n" + X, "unknown keys ['steps']"),
        (PLAIN + "name = 1.5\n" + X, "name must be a string"),
        (PLAIN + "rank = true\n" + X, "rank must be an integer"),
        (PLAIN + "let = 1\n" + X, "no table"),
        (PLAIN + "initial = 1\n", "no table"),
        *((f"{PLAIN}{X}[let]\n{k} = 1", "name is invalid") for k in ("pi", "sin", "1a", '"\xe9"')),
        (f'{PLAIN}{X}[let]\na = "b"\nb = 1', "unknown names ['b']"),
        (PLAIN + X + "U = 1", "[initial] has unknown keys"),
        (PLAIN + FACTORS + "radius = 1", "[initial] has unknown keys"),
        (PLAIN + '[initial]\nX = "t"', "the name t has no value here"),
        (PLAIN + 't_start = "h"\n' + X, "the name h has no value here"),
        (PLAIN + "[initial]\nX = [[[1]]]", "more than two levels deep"),
        (PLAIN + "[initial]\nX = true", "not a number, an expression or a list"),
        (PLAIN + "[initial]\nX = inf", "not a decimal number"),
        (PLAIN + "[initial]\nX = 0x" + "f" * 9000, "an integer passes the limit"),
        (PLAIN + "t_start = [0]\n" + X, "must be scalars"),
        (PLAIN + "rank = 2\n" + FACTORS, "do not fit the rank"),
        (PLAIN + FACTORS.replace("[[1]]", "[1]"), "do not fit the rank"),
        (PLAIN + '[initial]\nX = "eye(13)"', "the limit of 144 entries"),
        (PLAIN + X + "radius = [1]", "radius must be a scalar or have the shape of X"),
        (PLAIN + "[initial]\nX = [1, 1]\nradius = [1, -1]", "radius is negative"),
        ("t_end = 1\nfield = [1, 2]\n" + X, "its shape is not that of X"),
    ],
    ids=lambda x: str(x)[-30:],
)
def test_refused_problems(text, message):
    with refused("error", message):
        by_verifier(text)


@pytest.mark.parametrize("start", ["1", "2", '"pi - pi + 1"'])
def test_time_must_run_forward(start):
    with refused("rejected", "t_start < t_end fails"):
        by_verifier(f"{PLAIN}t_start = {start}\n{X}")


def test_h_needs_steps():
    with refused("error", "uses h but has no steps"):
        Instance(Problem(with_field("X", 'unused = "h"')), None, 64)


def test_a_scalar_will_do_for_one_entry_and_for_the_radius():
    assert compare('t_end = 1\nfield = "t"\n[initial]\nX = [[2]]')
    for radius, expected in (
        ("0", [0, 0]),
        ("'pi - pi'", [0, 0]),
        ("2", [2, 2]),
        ("[1, 3]", [1, 3]),
    ):
        boxed = Problem(f"{PLAIN}[initial]\nX = [1, 1]\nradius = {radius}")
        assert [round(r.interval()[0]) for r in Instance(boxed, None, 64).radius] == expected


@pytest.mark.parametrize(
    ("expression", "operations"),
    [
        ("1 + 2", 1),
        ("pi * 2", 1),
        ("sin(1)", 1),
        ("pi ** 5", 3),
        ("eye(4)", 8),
        ("[1, 2] @ [3, 4]", 5),
        ("-1e400", 4),
        ("-1e-400 * 1e400", 9),
    ],
)
def test_what_counts_as_an_operation(expression, operations):
    scope = Scope(64)
    scope.evaluate(read(expression))
    assert scope.operations == operations


def test_the_limit_of_operations_is_met_before_any_function_is_computed(monkeypatch):
    monkeypatch.setattr(evaluation, "MAX_OPERATIONS", 200)
    monkeypatch.delattr(Model, "cos_sin")
    with refused("error", "the limit of operations"):
        by_verifier(with_field("X" + " + sin(X)" * 20, 'b = "sin(1)"'))


def test_the_limit_of_operations_is_for_each_evaluation(monkeypatch):
    monkeypatch.setattr(evaluation, "MAX_OPERATIONS", 10)
    instance = Instance(Problem(PLAIN + X), None, 64)
    for n in range(1, 10):
        assert instance.field(Model.of(0, 64), [Model.of(n, 64)])[0].centre[0] == n << 64


def test_the_limit_of_memory(monkeypatch):
    instance = Instance(Problem(with_field("X * sum(t * eye(64) + t)")), None, 64)
    x = [Model(64, [], 0, [[]] * 99)] * 4
    monkeypatch.setattr(problem, "MAX_FIELD_BITS", instance.models * 100 * 11 * (64 + 256))
    assert instance.models > 64 * 64
    assert len(instance.field(Model(64, [], order=10), x)) == 4
    monkeypatch.setattr(problem, "MAX_FIELD_BITS", problem.MAX_FIELD_BITS - 1)
    with refused("error", "the limit of memory"):
        instance.field(Model(64, [], order=10), x)


def test_a_key_under_let_is_not_mistaken_for_the_top_level_one():
    text = "t_end = 1\nfield = 0\n[initial]\nX = 0\n[let]\nt_start = 0.5"
    assert Problem("t_start = 0\n" + text).t_start.written() == "0"
    with refused("error", "a top-level key stands under [let]"):
        Problem(text)
