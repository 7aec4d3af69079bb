"""What format 3 adds to the language means what it means in NumPy."""

from fractions import Fraction

import numpy as np
import pytest

from certify.inputs.reading import read_problem
from certify.verifier.language import inverses
from certify.verifier.language.conditions import TIME
from certify.verifier.language.entries import exact_value
from certify.verifier.language.expression import read
from certify.verifier.language.graph import node, walk
from certify.verifier.language.large_arrays import LargeArrays
from certify.verifier.language.problem import Problem
from certify.verifier.language.scheme import Scheme
from tests.verifier.forge import refused
from tests.verifier.language.second_opinion import agree, by_numpy, by_reader, node_of, value_of

GRID = "linspace(-1, 1, 11)"
WAVES = "sin(outer(arange(1, 8), arange(2, 9)**2))"
FORMS = [
    "A.reshape(3, 2) + A.reshape((-1, 2)) + np.reshape(A, [3, -1], order='F') + a.reshape(1, 1)",
    "A.ravel() + Z.flatten('F') + np.ravel(A.T) + A.reshape(6) + [[2]].reshape(-1)",
    "maximum([1, -2, pi], 2) + minimum([[1], [3]], [sqrt(2), 0, 9]) + maximum(0, [-1, pi, 2])",
    "[maximum(t, 1), maximum(0, t), minimum(t, 1), minimum(0.25, t), minimum(-pi, 0)]",
    f"where(exp(-30 * {GRID}**2) > 1e-4, {GRID}, a) + (abs(sin(pi * {GRID})) <= 0.6)",
    "[tanh(1) < cos(1), log(3) > 1, 1 / pi >= 0.3, norm([1, pi]) < 3.3, -pi < -3, 2**0.3 < 2, 0]",
    "(arange(3) == 1) * v + (arange(3)[:, None] != arange(3)) + ~(arange(3) < 1) + ~(t < 1)",
    "inv([[0, 2], [3, 0.5]]) + np.linalg.inv([[0, pi], [1j, 2]]) + inv(diag([2, pi]))",
    "np.linalg.solve([[2, 1], [1, pi]], A) + solve(eye(3) + eye(3, k=1), v) + inv([[pi]])",
    "inv(eye(3, k=1) + eye(3, k=-2) @ diag([2, 0, 0])) + inv(roll(eye(3), 1, 0))",
    "inv(pi + [[-pi, 1], [1, -pi]])",
    "inv(kron(eye(1), [[1, 0, 0], [0, 0, 2], [0, 3, 0]]))",
    f"inv({WAVES}) + inv({WAVES} + 1j * eye(7))",
    "inv(2 * eye(19) - eye(19, k=1) - eye(19, k=-1))",
    "interp(linspace(-pi, 2 * pi, 13), linspace(0, pi, 5), [1, 3, 2j, 0, 7])",
    "np.interp([[-1, 0], [2, 3]], [0, 2], [1, 5], left=9, right=-9) + interp(1, [0, pi], [0, 1])",
    "interp(t, [0, 1], [1, 2]) + interp(t, [1, 2], [3, 4], left=8)",
]


def ops(text, version=3):
    return {step.op for step in walk(node_of(text, version))}


@pytest.mark.parametrize("text", ["A ** (3 / 2)", "Z ** -2.5", "A ** [0.5, -0.5, 2]", "a ** 999.5"])
def test_half_integer_powers_are_powers_of_a_root(text):
    assert agree(by_reader(text, 3), by_numpy(text))
    assert "log" not in ops(text)
    assert "log" in ops(text, 2)


def test_other_powers_keep_their_logarithm():
    assert node_of("A ** 1.5", 3).parts[1].op == "sqrt"
    assert all("log" in ops(f"A ** {x}") for x in (1000.5, -1000.5, 0.25))


@pytest.mark.parametrize("text", FORMS, ids=lambda x: x[:20])
def test_each_form(text):
    assert agree(by_reader(text, 3), by_numpy(text))
    tree = read(text, "field", 3)
    assert read(tree.written(), "field", 3) == tree


@pytest.mark.parametrize(
    "text",
    [
        *("X.reshape(1)", "X.ravel()", "X.flatten()", "np.reshape(X, 1)", "ravel(X)", "1 == 1"),
        *("1 != 2", "~(1 < 2)", "inv([[1]])", "np.linalg.solve([[1]], [1])", "maximum(1, 2)"),
        *("minimum(1, 2)", "interp(1, [0, 1], [0, 1])"),
    ],
)
def test_earlier_formats_have_none_of_it(text):
    problem = f't_end = 1\nfield = "X"\n[let]\nunused = "{text}"\n[initial]\nX = 1'
    scheme = f"def unused(X): return {text}\ndef step(F, t, h, U, S, V): return U, S, V"
    assert Problem(problem, None, 3).version == Scheme(scheme, 3).reading == 3
    with refused("error", "let.unused"):
        Problem(problem)
    with refused("error", "line 1"):
        Scheme(scheme)


def test_interpolation_in_time():
    knots, values = [0, 1, 2, 3.5, 4], [2, 1, 0.5, 2, -1]
    for ends in ({}, {"left": 7, "right": 8}):
        graph = node_of(f"interp(t, {knots}, {values}, {', '.join(map(str, ends.values()))})", 3)
        for t in np.arange(-1, 5.1, 0.25):
            assert value_of(graph, {TIME: t}) == pytest.approx(np.interp(t, knots, values, **ends))


@pytest.mark.parametrize(
    ("text", "truths"),
    [
        ("sqrt([0.09 + 0.16, 0.25 + 1e-40, 0.2, 0]) <= 0.5", [1, 0, 1, 1]),
        ("[sin(0), tanh(0), log(1), cos(0) - 1, exp(0) - 1, sqrt(2) - 1] == 0", [1, 1, 1, 1, 1, 0]),
        ("pi > [3.1415926535897932384626433832795, 3.1415926535897932384626433832796]", [1, 0]),
        ("abs([-pi, pi, sin(pi)]) < 3.1", [0, 0, 1]),
        ("(eye(3, k=1) + 2 * eye(3)) @ [[1, 0], [0, pi], [1, 1]] > 2", [0, 1, 0, 1, 0, 0]),
    ],
)
def test_comparisons_are_decided_exactly(text, truths):
    assert exact_value(node_of(text, 3)) == truths


def test_small_exact_inverses_are_exact():
    assert exact_value(node_of("inv([[2, 0.5], [0.5, 1]])", 3)) == [
        Fraction(x, 7) for x in (4, -2, -2, 8)
    ]
    assert "data" in ops("inv([[1 + 1e-999, 1e-999], [0, 1]])")  # long fractions are too slow
    assert "data" in ops("inv(eye(17) + eye(17, k=1))")


def test_an_inverse_does_not_rest_on_its_guess(monkeypatch):
    text = "inv(1 / (1 + arange(5)[:, None] + 2 * arange(5)))"
    right = exact_value(node_of(text, 3))
    wrong = node_of("eye(5) + 0.1 * eye(5, k=1)", 3)
    monkeypatch.setattr(inverses, "_EXACT", 0)
    assert exact_value(node_of(text, 3)) == right
    monkeypatch.setattr(inverses, "_approx_inverse", lambda *_: wrong)
    assert exact_value(node_of(text, 3)) == right
    for singular, guess in (
        ("ones((5, 5))", wrong),
        (text[3:], node("exact", (), (5, 5), (0,) * 25)),
    ):
        monkeypatch.setattr(inverses, "_approx_inverse", lambda *_, guess=guess: guess)
        with refused("rejected", "a divisor is zero"):
            exact_value(node_of(f"inv({singular})", 3))


def test_large_constants_stay_whole():
    assert node_of("inv(diag(1 + arange(5000)))", 3).op == "sparse"
    assert node_of("maximum(eye(5000) - eye(5000, k=1), 0)", 3).op == "sparse"
    text = "where(linspace(0, pi, 2000) < 1, interp(arange(2000), [0, 9], [0, 1]), 0)"
    assert len([*walk(node_of(text, 3))]) < 50


def test_constants_may_depend_on_the_step_size():
    let = {"A": "inv(eye(2) - h * eye(2, k=1))", "b": "interp([0.1, 1], [0, h], [0, 1])"}
    field = "A @ b + maximum(h, 0.3) + interp(t, [0, h], [0, 1])"
    problem = read_problem({"t_end": 1, "field": field, "let": let, "initial": {"X": [0, 0]}})
    assert agree(value_of(problem.equation(4).rate, {TIME: 0.125}), np.array([1.45, 1.8]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"A.reshape({x})", "does not have as many entries") for x in ("4", "4, -1", "7, -1")),
        *((f"A.reshape({x})", "would be empty") for x in ("-1, -1", "0, -1", "-2, -3")),
        *((f"A.reshape(1, 2, {x})", "at most two dimensions") for x in ("3", "pi")),
        ("ones(arange(1, 2000))", "at most two dimensions"),
        *((f"A.ravel({x})", "order must be 'C' or 'F'") for x in ("'K'", "1")),
        *(
            (f"maximum({x})", "takes real constants")
            for x in ("a, 1", "1, 2 * t", "1j, 1", "1, 1j")
        ),
        ("t == 1", "only be compared by"),
        ("~1", "negates a comparison"),
        ("~" * 32 + "(t < 1)", "the limit of 32 parts"),
        *((x, "or real constants") for x in ("a < 1", "1 < a", "1j == 1j", "1 < 1j")),
        ("abs(1j) < 2", "made of real numbers"),
        ("arctan(1) < 2", "a value of arctan cannot be compared"),
        ("sin([1, pi]) > 0", "too close to compare in entry 1"),
        ("sqrt(2)**2 == 2", "too close to compare"),
        ("abs(sin(pi)) > 0", "too close to compare"),
        *((f"inv({x})", "only a square matrix") for x in ("2", "[1, 2]", "ones((2, 3))")),
        ("inv(B)", "only a constant matrix"),
        ("inv([[1, 2], [2, 4]])", "the matrix is singular"),
        *(
            (f"inv({x})", "singular, nearly so, or past the range")
            for x in ("pi * ones((2, 2))", "[[pi, 1], [pi, 1 + 1e-15]]", "[[pi, 1], [1, 1e400]]")
        ),
        ("inv([[pi, 1, 0], [pi, 1 + 1e-15, 0], [0, 0, 1]])", "singular, nearly so"),
        ("inv(pi + [[0, -2 * pi], [-2 * pi, 0]])", "singular, nearly so"),
        ("inv([[log(0)]])", "singular, nearly so"),
        ("inv(eye(513) + eye(513, k=1))", "up to a side of 512"),
        ("solve(eye(2), v)", "the shapes do not fit"),
        *(
            (f"interp({x})", "takes t itself or a constant")
            for x in ("2 * t, [0, 1], [0, 1]", "t, u, [0, 1]", "t, [0, 1], u")
        ),
        *(
            (f"interp(t, {x})", "vectors of one length")
            for x in ("[0], [1]", "[0, 1], [0, 1, 2]", "eye(2), eye(2)")
        ),
        *((f"interp({x}, [0, 1])", "real points") for x in ("1j, [0, 1]", "t, [0, 1j]")),
        *((f"interp(t, {x}, [0, 1, 2])", "must increase") for x in ("[0, 1, 1]", "[0, pi, 3]")),
        ("interp(t, [0, 1], [0, 1], left=u)", "are scalars"),
        ("interp(1e50 * sin(pi), [0, 1e-30], [0, 1])", "too close to place"),
        ("interp(t, arange(1001), arange(1001))", "the limit of 1000 knots"),
    ],
    ids=lambda x: x[:24],
)
def test_refusals(text, message):
    with refused("error", message):
        node_of(text, 3)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("ones(100) * pi < 1", 2000),
        ("exp(ones(100)) < 1", 8000),
        ("inv([[1, 2], [3, 1e99]])", 700),
        ("inv([[1, 2], [3, sum(ones(100) * pi)]])", 1500),
        ("interp(t, [0, 1], [0, 1])", 1000),
        (" + ".join(["inv(eye(100))[0, 0]"] * 5), 1000),
    ],
)
def test_their_work_is_charged(text, limit, monkeypatch):
    monkeypatch.setattr(LargeArrays, "most_listed", limit)
    with refused("error", f"the limit of {limit} entries"):
        node_of(text, 3)


def test_each_row_of_an_elimination_is_charged():
    spent = []
    inverses._eliminated([*by_numpy(WAVES).flat], 7, spent.append)
    assert spent == [1] * 42


@pytest.mark.parametrize(
    ("text", "message"), [("~a", "negates a comparison"), ("eye([2, 3])", "an exact scalar")]
)
def test_an_operand_of_the_wrong_kind_is_named(text, message):
    with refused("error", message):
        node_of(text, 3)
