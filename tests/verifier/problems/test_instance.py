"""Problems of format 1 on Taylor models: the same values as the search's tape, and refusals."""

from pathlib import Path
from random import Random

import pytest

from certify.verifier.arithmetic.model import Model
from certify.verifier.language import entries
from certify.verifier.language.problem import Problem
from certify.verifier.problems import instance as module
from certify.verifier.problems.instance import Instance
from tests.verifier.forge import refused
from tests.verifier.languages import BITS, by_verifier, compare, with_field

EXAMPLES = [
    Path(__file__).parents[3] / "examples" / f"{name}.toml"
    for name in ("allen_cahn", "exactness", "lorenz", "rotating", "sylvester")
]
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


@pytest.mark.parametrize(
    ("field", "let", "message"),
    [
        ("X / 0", "", "a divisor is zero"),
        ("X + 0 * log(-X)", "", "logarithm"),
        ("(1 / (X - X)) ** 0", "", "a divisor may be zero"),
        ("X", 'unused = "sqrt(-t)"', "let.unused, in `sqrt(-t)`: the argument of a square root"),
        ("X", 'unused = "log(-1)"', "let.unused, in `log(-1)`: the argument of a logarithm"),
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


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_field("X + v"), "passes the language or the limits of format 1"),
        (with_field("X * (9**999)**9"), "an exact value passes the limit"),
        (with_field("X * (9**-999)**9"), "an exact value passes the limit"),
        (PLAIN + "[initial]\nX = [1, 1]\nradius = [1, '-pi']", "radius is negative"),
    ],
    ids=lambda x: x[-20:],
)
def test_refused_problems(text, message):
    with refused("error", message):
        by_verifier(text)


@pytest.mark.parametrize("start", ['"pi"', '"pi - pi + 1"'])
def test_time_must_run_forward(start):
    with refused("rejected", "t_start < t_end fails"):
        by_verifier(f"{PLAIN}t_start = {start}\n{X}")


def test_a_span_that_may_be_zero_is_rejected():
    with refused("rejected", "t_start < t_end fails"):
        by_verifier(PLAIN.replace("1", f"'3 / 2**{BITS + 1}'") + X)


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


def test_the_limit_of_exact_values_is_met_before_any_function_is_computed(monkeypatch):
    monkeypatch.delattr(Model, "cos_sin")
    with refused("error", "an exact value passes the limit"):
        by_verifier(with_field("X * (9**999)**9", 'b = "sin(1)"'))


def test_the_limit_of_operations_is_for_each_evaluation(monkeypatch):
    monkeypatch.setattr(entries, "MAX_OPERATIONS", 5)
    instance = Instance(Problem(PLAIN.replace("X", "X + 0 * ((0 * t + 1e200) * 2)") + X), None, 64)
    for n in range(1, 10):
        assert instance.field(Model.of(0, 64), [Model.of(n, 64)])[0].centre[0] == n << 64


def test_the_limit_of_memory(monkeypatch):
    instance = Instance(Problem(with_field("X * sum(t * eye(64) + t)")), None, 64)
    x = [Model(64, [], 0, [[]] * 99)] * 4
    monkeypatch.setattr(module, "MAX_FIELD_BITS", instance.models * 100 * 11 * (64 + 256))
    assert instance.models > 64 * 64
    assert len(instance.field(Model(64, [], order=10), x)) == 4
    monkeypatch.setattr(module, "MAX_FIELD_BITS", module.MAX_FIELD_BITS - 1)
    with refused("error", "the limit of memory"):
        instance.field(Model(64, [], order=10), x)
