import math
import pickle
import re
from fractions import Fraction
from pathlib import Path

import pytest

from certify.errors import InputError
from certify.inputs.reading import parse_problem, read_problem
from certify.search.taylor.studies.instance import program
from tests.inputs.floats import Floats, Rationals, problem

ROOT = Path(__file__).parents[2]

FACTORS = """\
rank = 2
t_end = 1
field = "a * X"
[let]
a = 2
[initial]
U = [[1, 0], [0, 1], [1, 1]]
S = [[1, 0], [0, 0.1]]
V = "eye(2)"
"""


@pytest.mark.parametrize(
    ("name", "shape", "rank", "uses_h"),
    [
        ("allen_cahn", (6, 6), 2, False),
        ("exactness", (4, 3), 2, False),
        ("lorenz", (3,), None, False),
        ("rotating", (3, 3), 2, True),
        ("sylvester", (4, 3), 2, False),
    ],
)
def test_examples(name, shape, rank, uses_h):
    path = ROOT / "examples" / f"{name}.toml"
    read = read_problem(path)
    assert (read.shape, read.rank, read.uses_h) == (shape, rank, uses_h)
    assert read.text == path.read_text(encoding="utf-8")
    assert program(read, 8) is program(parse_problem(read.text), 8)
    assert pickle.loads(pickle.dumps(read)) == read


def test_the_manual_has_a_valid_example():
    manual = (ROOT / "docs" / "problem-files.md").read_text(encoding="utf-8")
    assert parse_problem(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]).shape == (3, 2)


def test_lorenz_field():
    field = program(read_problem(ROOT / "examples" / "lorenz.toml"), None).field(Rationals(), 0)
    assert field([1, 2, 3]) == [10, 23, -6]


def test_factors():
    read = parse_problem(FACTORS)
    data = program(read, None).data(Rationals())
    assert (read.name, data.t_start, data.t_end, data.X, data.radius) == ("", 0, 1, None, None)
    assert (data.U, data.V) == ([[1, 0], [0, 1], [1, 1]], [[1, 0], [0, 1]])
    assert [[1, 0], [0, Fraction(1, 10)]] == data.S


def test_the_factors_may_be_singular():
    read = parse_problem(FACTORS.replace("0.1", "0"))
    assert (read.rank, read.shape, read.version) == (2, (3, 2), 1)


@pytest.mark.parametrize(
    ("keys", "version"),
    [
        ({"t_end": "pi"}, 1),
        ({"t_end": "-pi"}, 2),
        ({"field": "X * 1e-400"}, 1),
        ({"field": "X", "let": {f"a{i}": "1e-999**4 * eye(8)" for i in range(12)}}, 2),
    ],
)
def test_the_version_allows_for_values(keys, version):
    read = problem(**keys)
    assert (read.parsed.version, read.version) == (1, version)


def test_the_tape_is_for_format_one():
    with pytest.raises(InputError, match="format 1"):
        program(problem("1j * X"), None)


@pytest.mark.parametrize(("radius", "flat"), [(2, [2, 2]), ([[0], [3]], [0, 3])])
def test_radius_takes_the_shape_of_x(radius, flat):
    data = program(problem(initial={"X": [[5], [6]], "radius": radius}), None).data(Rationals())
    assert (data.X, data.radius, data.U) == ([5, 6], flat, None)


@pytest.mark.parametrize("x", [1, [1], [[1]]])
def test_a_scalar_field_fits_one_entry(x):
    assert program(problem("t", x), None).field(Floats(), 3.0)([1.0]) == [3.0]


def test_h_is_exact_when_the_times_are():
    read = problem("X ** (1 / h)", "[5, 6, 7][1 / h]", t_start=1, t_end="T", let={"T": 3})
    assert program(read, 4).data(Rationals()).X == [7]
    assert program(read, 4).field(Rationals(), 0)([-3]) == [9]


def test_h_with_inexact_times():
    data = program(problem(X="h", t_end="2 * pi"), 4).data(Floats())
    assert [math.pi / 2] == data.X


def test_faults_that_depend_on_the_steps_come_with_them():
    read = problem(let={"unused": "1 / (h - 0.5)"})
    assert read.uses_h
    assert program(read, 3).data(Floats()).t_end == 1
    for steps, message in [
        (None, "give --steps"),
        (2, r"--steps 2: let\.unused.*division by zero"),
        (0, "positive integer"),
        (2.0, "positive integer"),
    ]:
        with pytest.raises(InputError, match=message):
            program(read, steps)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("t_end", "tend", r"tend \(line 2\): unknown key.*did you mean `t_end`"),
        ("t_end = 1", "", "`t_end` is missing"),
        ("rank", "X", r"X \(line 1\).*under \[initial\]"),
        ("rank", "steps", "--steps"),
        ("[let]", "[[let]]", r"let \(line 4\): expected a table"),
        ("a = 2", "t_start = 2", r"let\.t_start \(line 5\).*top-level"),
        ("V =", "rank =", r"initial\.rank \(line 9\).*top-level"),
        ("V =", "v =", "did you mean `V`"),
        ('V = "eye(2)"', "", r"initial \(line 6\): V missing"),
        ("V =", "X =", "not both"),
        ("V =", "radius = 0\nV =", "radius goes with X"),
        *(("a = 2", f"{name} = 2", "reserved") for name in ("pi", "h", "sum", "lambda")),
        ("a = 2", "a-b = 2", "ASCII letters"),
        ("a = 2", 'a = "b"\nb = 1', r"let\.a \(line 5\).*`b` is not defined yet"),
        ("a = 2", "a = 2020-01-01", "date"),
        ("a = 2", "a = inf", "finite"),
        ("a = 2", "a = 1e99999999999999999999999", "at most 999"),
        ("a = 2", "a = 0x" + "f" * 800, "3000 bits"),
        ("a = 2", "a = [[[1]]]", "two dimensions"),
        ("a = 2", 'a = "h * [1, 2, 3]"', r"field \(line 3\), in `a \* X`: the shapes"),
        ("rank = 2", "name = 2", "name in quotes"),
        *(("rank = 2", f"rank = {r}", "positive integer") for r in ("0", "2.0", "true", '"2"')),
        ("rank = 2", "rank = 3", r"rank \(line 1\).*above the shape.*at most 2"),
        ("rank = 2", "rank = 1", "S is 2 x 2"),
        ("t_end = 1", "t_end = 0", "equals t_start"),
        ("t_end = 1", "t_end = [1]", "one number"),
        ("t_end = 1", 't_end = "4 * h"', "cannot depend on h"),
        ("eye(2)", "eye(2) + 0 * t", r"initial\.V.*cannot depend on t"),
        ("a * X", "X.T", "field is a 2 x 3 matrix but X is a 3 x 2"),
        ("a * X", "0", "field is a scalar"),
        ("[1, 1]]", "[1]]", r"initial\.U \(line 7\): ragged rows: item \[2\]"),
        ("[[1, 0], [0, 0.1]]", "[1, 0.1]", r"initial\.S.*diag"),
        ("[[1, 0], [0, 0.1]]", "[[1, 0]]", "square"),
        ("eye(2)", "eye(3)", "V need as many columns as S"),
    ],
)
def test_bad_problems_are_explained(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_problem(FACTORS.replace(old, new))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"X": "eye(2**20 + 1)"}, "limit of 1048576"),
        *(({"t_end": t}, "^t_end: the times.*below 1.8e308") for t in ("1e400", "-exp(1000)")),
        ({"t_start": "1e400", "t_end": "1e400 + 1"}, "^t_start: the times"),
        ({"t_start": -1e308, "t_end": 1e308}, "their distance"),
        ({"X": [1, 2], "rank_tolerance": 1}, "remove rank_tolerance"),
        ({"t_eval": [0, 1, 1.5]}, r"t_eval\[2\]: .*between"),
        ({"t_eval": [0.5], "t_end": -1}, r"t_eval\[0\]: .*between"),
        ({"X": [1, 2], "rank": 1}, "needs a matrix"),
        ({"X": "a", "let": {"a": "X"}}, "cannot depend on X, as `a` does"),
        ({"initial": {"X": 1, "radius": -1}}, "negative"),
        ({"initial": {"X": 1, "radius": [1]}}, "radius is a vector"),
    ],
)
def test_bad_initial_values_are_explained(keys, message):
    with pytest.raises(InputError, match=message):
        problem(**keys)


def test_a_very_long_chain_of_names():
    let = {"a0": "[1, pi]"} | {f"a{k + 1}": f"where(0 < 1, a{k}, 0)" for k in range(2500)}
    with pytest.raises(InputError, match="too deeply"):
        problem(X="a2500[0]", let=let)
