"""Problem files: their keys, their data, and the format that they need."""

import struct
from base64 import b64encode
from fractions import Fraction
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest

from certify.verifier.language import problem as module
from certify.verifier.language.graph import variable, walk
from certify.verifier.language.problem import Problem, exact_value
from tests.verifier.forge import refused
from tests.verifier.language.second_opinion import NUMPY, agree, as_numpy, value_of
from tests.verifier.languages import with_field

EXAMPLES = Path(__file__).parents[3] / "examples"
PLAIN = 't_end = 1\nfield = "X"\n'
X = "[initial]\nX = 1\n"
FACTORS = "[initial]\nU = [[1], [2]]\nS = [[1]]\nV = [[1], [2]]\n"
T = variable("time")


def scalar(field, keys=""):
    return f"t_end = 1\nfield = '''{field}'''\n{keys}\n{X}"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_mean_what_numpy_makes_of_them(path):
    problem = Problem(path.read_text())
    equation, echo = problem.at(4), problem.describe()
    names = NUMPY | {"t": 0.3, "h": float(exact_value(equation.t_end)[0]) / 4}
    names["X"] = x = value_of(equation.x) + (0.1j if equation.is_complex else 0.1)
    for name, text in echo["let"].items():
        names[name] = eval(as_numpy(text), names)
    given = {key: eval(as_numpy(text), names) for key, text in echo["initial"].items()}
    start = given["X"] if "X" in given else given["U"] @ given["S"] @ given["V"].conj().T
    assert agree(value_of(equation.x), start)
    state = variable("state", equation.shape, equation.is_complex)
    rate = value_of(equation.field(T, state), {T: 0.3, state: x})
    assert agree(rate, eval(as_numpy(echo["field"]), names))


def test_the_description():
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
    problem = Problem(scalar("X", "t_eval = [0.5, 1]\nrank_tolerance = 1e-3"))
    assert problem.rank_tolerance == Fraction(1, 1000)
    assert [problem.describe()[key] for key in ("t_eval", "rank_tolerance")] == ["[0.5, 1]", "1e-3"]


@pytest.mark.parametrize(
    ("text", "is_complex"),
    [
        (scalar("conj(X) + X.imag + abs(1j * X)"), False),
        (scalar("1j * X"), True),
        (PLAIN + '[initial]\nX = "1j"', True),
    ],
)
def test_whether_the_state_is_complex(text, is_complex):
    assert Problem(text).at(None).is_complex == is_complex


def test_the_field_takes_any_nodes_and_keeps_its_constants():
    equation = Problem(with_field("exp(eye(2)) @ conj(X) * (t < h)")).at(3)
    real, other = variable("real", (2, 2)), variable("other", (2, 2), is_complex=True)
    first, second = ({*walk(equation.field(T, x))} for x in (real, other))
    assert "exp" in {step.op for step in first & second}
    assert [step.op for step in first ^ second].count("conj") == 1
    (less,) = (step for step in first if step.op == "less")
    assert (less.parts[0], exact_value(less.parts[1])) == (T, [Fraction(1, 2)])
    assert Problem("t_end = 1\nfield = 2\n[initial]\nX = [[2]]").at(1).field(T, T).shape == (1, 1)


def test_times():
    problem = Problem(f'{PLAIN}t_start = "pi"\nt_eval = "linspace(pi, 1, 1000)"\n{X}')
    equation = problem.at(None)
    assert (equation.t_eval[0], equation.t_eval[-1]) == (equation.t_start, equation.t_end)
    assert problem.at(7) is equation
    assert [*map(exact_value, Problem(scalar("X", "t_eval = 1")).at(1).t_eval)] == [[1]]


def test_a_first_look_leaves_h_open():
    problem = Problem(scalar("[1, 2, 3][1 / h] + where(h < 0.75, 10, 20)"))
    assert (problem.first_look.shape, problem.version) == ((), 2)
    assert [exact_value(problem.at(n).field(T, T)) for n in (1, 2)] == [[22], [13]]
    with refused("error", "uses h but has no steps"):
        problem.at(None)
    with refused("error", "a size cannot depend on h"):
        Problem(scalar("sum(eye(1 / h))")).first_look  # noqa: B018
    assert Problem(scalar("sum(eye(1 / h))")).at(2).version == 1


def test_a_square_root_as_a_power_stays_as_it_is_in_format_one():
    for field, op in (("X ** 0.5", "log"), ("abs(X) ** 0.5", "sqrt")):
        steps = walk(Problem(scalar(field)).at(1).field(T, T))
        assert [step.op for step in steps if step.op in ("log", "sqrt")] == [op]


@pytest.mark.parametrize(
    ("text", "version"),
    [
        *((scalar(x), 1) for x in ("sum(diag(diag(eye(64))))", "[[X]][0, 0].T", "[X] @ [-1]")),
        (scalar("norm * np.T", "[let]\nnorm = 1\nnp = 2\nt_eval = 3"), 1),
        (scalar("norm * norm(X)", "[let]\nnorm = 1"), 2),
        *((scalar(x), 2) for x in ("np.sin(X)", "np.pi", "1j", "X.real", "tan(X)", "sum([X], 0)")),
        *((scalar(x), 2) for x in ("sum(eye(65))", "sum([X][:])", "sum([X] + [1, 2])", "t < 1")),
        *((scalar(x), 2) for x in ("sum(diag([[1, 2]]))", "sum(a=X)", "sum(X[None])")),
        *((scalar("X", x), 2) for x in ("t_eval = 1", "rank_tolerance = 1", "t_start = 2")),
        (scalar(f"sum({[[0]] * 65})"), 2),
        (scalar("X", "rank = 144"), 1),
        (scalar("X", "rank = 145"), 2),
        (PLAIN + '[initial]\nX = "eye(12)"', 1),
        (PLAIN + '[initial]\nX = "eye(13)"', 2),
        (PLAIN + FACTORS, 1),
        (PLAIN + "rank = 1\n" + FACTORS, 1),
        (PLAIN + "rank = 2\n" + FACTORS, 2),
        (scalar("sum(eye(58) @ eye(58))"), 1),
        (scalar("sum(eye(59) @ eye(59))"), 2),
    ],
    ids=lambda x: str(x)[18:50],
)
def test_versions(text, version):
    assert Problem(text).version == version


@pytest.mark.parametrize(
    ("field", "operations"),
    [
        ("1 + 2", 1),
        ("sin(-1)", 1),
        ("pi ** 5 * pi ** 0", 4),
        ("pi ** pi", 3),
        ("sum([1, 2] ** 4)", 7),
        ("trace(eye(4))", 11),
        ("[1, 2] @ [3, 4]", 5),
    ],
)
def test_what_format_one_charges(field, operations):
    assert Problem(scalar(field)).at(None).operations == operations + 4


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
        ("t_end = ]", "not valid TOML"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (PLAIN + "initial = {X = [1],\n}", "line 3: a line break"),
        (PLAIN + "initial = {X = 1, }", "line 3: a line break or a last comma"),
        *((PLAIN + f'name = "\\{x}"\n' + X, "line 3: the escape") for x in ("e", "x41")),
        (PLAIN, "has no key 'initial'"),
        (PLAIN + "steps = 1\n" + X, "unknown keys ['steps']"),
        (PLAIN + "name = 1.5\n" + X, "name must be a string"),
        (PLAIN + "rank = true\n" + X, "rank must be an integer"),
        (PLAIN + "let = 1\n" + X, "no table"),
        (PLAIN + "initial = 1\n", "no table"),
        *((f"{PLAIN}{X}[let]\n{k} = 1", "name is invalid") for k in ("pi", "sin", "1a", '"\xe9"')),
        (f"{PLAIN}{X}[let]\nt_start = 0.5", "a top-level key stands under [let]"),
        (scalar("1j", "[let]\nt_eval = 1"), "let.t_eval: a top-level key has no effect"),
        (f'{PLAIN}{X}[let]\na = "b"\nb = 1', "let.a, in `b`: unknown name `b`"),
        (scalar("np.linalg.inv(X)"), "unknown function `inv`"),
        (PLAIN + X + "U = 1", "[initial] has unknown keys"),
        (PLAIN + FACTORS + "radius = 1", "[initial] has unknown keys"),
        (PLAIN + '[initial]\nX = "t"', "cannot depend on t"),
        (scalar("X", 't_eval = "a"\n[let]\na = "h"'), "cannot depend on h, as `a` does"),
        (PLAIN + "[initial]\nX = inf", "not a decimal number"),
        (scalar("X", "t_start = [0]"), "t_start: a time is one number"),
        (scalar("X", 't_start = "1j"'), "t_start: a time is real"),
        (scalar("X", 't_start = "2 - 1"'), "t_end: it equals t_start"),
        ('t_start = "pi"\nt_end = "pi"\nfield = 0\n' + X, "t_end: it equals t_start"),
        *((scalar("X", f"t_eval = {x}"), "it lists real times") for x in ([[1]], "'1j'")),
        (scalar("X", "t_eval = 'ones(1001)'"), "the limit of 1000 times"),
        (scalar("X", "rank_tolerance = 0"), "rank_tolerance: it must be positive"),
        (scalar("X", "rank_tolerance = 'sqrt(2)'"), "rank_tolerance: it must be exact"),
        (PLAIN + FACTORS.replace("[[1]]", "[1]"), "initial.S: expected a matrix"),
        (PLAIN + FACTORS.replace("[[1]]", "[[1, 1]]"), "S must be square"),
        (PLAIN + FACTORS.replace("[[1]]", "'eye(2)'"), "U is a 2 x 1 matrix but S is 2 x 2"),
        (PLAIN + "rank = 1\ninitial = {U = 'eye(2)', S = 'eye(2)', V = 'eye(2)'}", "the rank is 1"),
        (PLAIN + X + "radius = [1]", "the radius is a vector of length 1 but X is a scalar"),
        (PLAIN + X + "radius = '1j'", "a radius is real"),
        (scalar("[1]"), "the field is a vector of length 1 but X is a scalar"),
        (with_field("1"), "the field is a scalar but X is a 2 x 2 matrix"),
        *((scalar(f"load({x})"), "a path in quotes") for x in ("", "X", "'a', 'b', 'c'")),
    ],
    ids=lambda x: str(x)[-30:],
)
def test_refused_problems(text, message):
    with refused("error", message):
        Problem(text).at(1)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "initial = {X = [1,\n 2,\n]}\nname = '\\e, }'",
        PLAIN + 'name = "\\\\e{" # {\n' + X,
        "t_start = 0\n" + PLAIN + X + "[let]\nt_start = 0.5",
        scalar("1j * t_eval", "rank_tolerance = 1\n[let]\nt_eval = 1\nrank_tolerance = 1"),
    ],
)
def test_what_only_looks_like_a_fault(text):
    assert Problem(text).at(1).t_eval == []


def packed(*values):
    return b64encode(struct.pack(f"<{len(values)}d", *values)).decode()


LOADING = PLAIN + """[initial]\nX = "load('a.npz')['A']\""""
KEY = "a.npz['A']"


def test_doubles_are_exact():
    values = [0.1, -0.0, 5e-324, -2.2250738585072014e-308, 1e-310, -3.0, 2.0**52, 1.7e308, 2.0**51]
    problem = Problem(LOADING, {KEY: {"shape": [3, 3], "real": packed(*values)}})
    assert exact_value(problem.at(None).x) == [*map(Fraction, values)]
    digest = sha256(struct.pack("<9d", *values)).hexdigest()
    assert problem.describe()["files"] == {KEY: {"shape": [3, 3], "sha256": digest}}
    files = {KEY: {"shape": [2], "real": packed(1, 2), "imag": packed(3, -4)}}
    assert (value_of(Problem(LOADING, files).at(None).x) == np.array([1 + 3j, 2 - 4j])).all()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([], "files must be an object"),
        (None, "differ in"),
        ({KEY: {"shape": [], "real": packed(1)}, "b": {}}, "differ in ['b']"),
        ({KEY: {"shape": [], "real": packed(1), "more": 1}}, "unknown keys"),
        *(({KEY: {"shape": x, "real": ""}}, "limit") for x in ([0], [1025], [1, 1, 1])),
        *(({KEY: {"shape": [], "real": x}}, "not base64") for x in (1, "?", "\xe9")),
        ({KEY: {"shape": [2], "real": packed(1)}}, "do not fit its shape"),
        ({KEY: {"shape": [], "real": packed(0)[:-2] + "B="}}, "do not fit its shape"),
        *(({KEY: {"shape": [], "real": packed(x)}}, "infinite or not") for x in (np.inf, np.nan)),
        ({KEY: {"shape": [1024, 513], "real": "", "imag": ""}}, "the limit of 1048576 numbers"),
    ],
)
def test_refused_files(files, message):
    with refused("error", message):
        Problem(LOADING, files)


def test_the_limit_of_operations_can_be_reached(monkeypatch):
    monkeypatch.setattr(module, "MAX_OPERATIONS", 5)
    assert [Problem(scalar(x)).version for x in ("1 + 2", "1 + 2 + 3")] == [1, 2]
