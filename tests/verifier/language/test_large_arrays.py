"""Format 3 keeps the meaning of format 2, without listing what has a structure."""

from base64 import b64encode
from random import Random

import numpy as np
import pytest

from certify.inputs.reading import read_problem
from certify.verifier.language import entries, sparse
from certify.verifier.language.data import Data
from certify.verifier.language.entries import exact_value
from certify.verifier.language.graph import walk
from certify.verifier.language.large_arrays import LargeArrays
from certify.verifier.language.later_functions import LATER_FUNCTIONS
from certify.verifier.language.problem import Problem
from certify.verifier.refusal import Refusal
from tests.verifier.forge import refused
from tests.verifier.language.second_opinion import (
    ATOMS,
    RULES,
    SPARSE_ATOMS,
    SPARSE_RULES,
    agree,
    by_numpy,
    by_reader,
    node_of,
    random_expression,
    value_of,
)
from tests.verifier.language.test_expression import FORMS


def compared(text):
    """Whether it has a value, which then is NumPy's, and exact wherever it is in format 2."""
    try:
        older = None if any(name in text for name in LATER_FUNCTIONS) else node_of(text)
    except Refusal:
        older = None
    try:
        ours = by_reader(text, 3)
    except Refusal:
        assert older is None, text
        return False
    if not np.isfinite(ours).all():
        return False
    assert agree(ours, by_numpy(text)), text
    if exact := exact_value(node_of(text, 3)):
        assert agree(np.array(exact, float).reshape(ours.shape), ours), text
    assert exact or not older or not exact_value(older), text
    return True


def test_the_forms_of_format_two():
    assert all(map(compared, FORMS))


@pytest.mark.parametrize(("rules", "atoms"), [(RULES, ATOMS), (SPARSE_RULES, SPARSE_ATOMS)])
def test_random_expressions(rules, atoms):
    rng = Random(3)
    assert sum(compared(random_expression(rng, 3, "$", rules, atoms)) for _ in range(200)) > 70


@pytest.mark.parametrize(
    "text",
    [
        "arange(-3, 1100) + arange(0.5, 552, 0.5) + linspace(1, pi, 1103) + arange(1e9, 1e9+1103)",
        "arange(0.5, 1100)",
        "(eye(4) + 2 * eye(4, k=1) - eye(4, k=-2)) @ (diag(arange(4)) + pi * eye(4, k=-1))",
        "(ones((3, 2)) @ [[1, 2, 3], [4, 5, 6]]) * B",
        "(eye(17, 2) + eye(17, 2, -1) + eye(17, 2, -5)) @ (eye(2, 16) + eye(2, 16, 3))",
    ],
)
def test_forms_that_chance_does_not_meet(text):
    assert agree(by_reader(text, 3) - by_numpy(text), 0 * by_numpy(text))


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("2 * eye(N) - eye(N, k=1) / pi", 3999),
        ("roll(eye(N), 1, 0).T @ eye(N, k=-1)", 1999),
        ("kron(eye(N, k=1), [[0, 1], [2, 0]])", 3998),
        ("arange(N)[:, None] * eye(N)[::-1] * cos(arange(N))", 2000),
        ("sqrt(abs(1j * diag(arange(N))))[1:, :-1] ** 2", 1998),
        ("eye(N, 1) @ eye(1, N) + zeros((N, N))", 1),
        ("(eye(N, 2) + eye(N, 2, -1)) @ kron(eye(1), ones((2, 3)))", 9),
        ("eye(N).reshape(1000, -1)", 2000),
    ],
)
def test_what_stays_sparse(text, stored):
    matrix = node_of(text.replace("N", "2000").replace("2000one", "None"), 3)
    assert (matrix.op, len(matrix.detail)) == ("sparse", stored)


def test_broadcasting_is_a_product():
    rows = node_of("arange(3)[:, None] * B", 3)
    assert (rows.op, rows.parts[0].op) == ("matmul", "sparse")
    assert "gather" not in {x.op for x in walk(node_of("B + arange(3)", 3))}
    assert sparse.is_zero(node_of("zeros((2, 2))", 3))
    assert not sparse.is_zero(node_of("eye(2)", 3))


def test_long_progressions_are_made_of_integers():
    assert node_of("arange(-5, 2000)", 3).op == "exact"
    assert node_of("arange(-1e9, -1e9 + 2000)", 3).op == "add"


def test_a_side_of_a_million_lists_nothing_square():
    let = {"n": 10**6, "c": "kron(eye(10**4, 1), ones((100, 1)))", "U": "eye(n, 2)"}
    keys = {"t_end": 1, "field": "c @ c.T - X", "let": let, "rank": 2000}
    for initial in ({"X": "zeros((n, n))"}, {"U": "U", "S": "eye(2)", "V": "U"}):
        equation = read_problem(keys | {"initial": initial}).equation()
        assert equation.rate.parts[0].op == "matmul"
        assert exact_value(equation.x) is None
        nodes = [*walk(equation.rate), *walk(equation.x)]
        assert max(len(x.detail) for x in nodes if isinstance(x.detail, tuple)) <= 100


def test_sparse_matrices_may_depend_on_the_step_size():
    field = "kron(h * eye(2), diag(h * ones(4000))) @ X"
    problem = read_problem({"t_end": 1, "field": field, "initial": {"X": "ones(8000)"}})
    assert problem.equation(2).rate.parts[0].op == "sparse"


def test_slices_of_long_vectors_are_exact():
    assert node_of("ones(arange(3000)[2:][::2][1])", 3).shape == (4,)


def test_exact_work_has_its_own_limit(monkeypatch):
    monkeypatch.setattr(entries, "MAX_REACH", 50)
    monkeypatch.setattr(entries, "MAX_LARGE_REACH", 500)
    assert node_of("ones(sum(ones(100)))", 3).shape == (100,)
    assert exact_value(node_of("eye(8)", 3)) is None
    zero = "sum(zeros((%d, %d)) @ ones(%d))"
    for text in (
        "sum(ones(400))",
        "sum(eye(30) @ ones((30, 6)))",
        zero % (2, 400, 400),
        zero % (300, 2, 2),
    ):
        with refused("error", "a size must be exact"):
            node_of(f"ones({text})", 3)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{x}(2**20 + 1)" for x in ("eye", "ones", "arange")),
        *("zeros((2**20 + 1, 2))", "diag([1], -2**20)", "kron(eye(1025), eye(1024))"),
        "eye(1025).ravel()",
    ],
)
def test_the_limit_of_a_side(text):
    with refused("error", "a side passes the limit of 1048576"):
        node_of(text, 3)


@pytest.mark.parametrize(
    "text",
    [
        *("eye(101)", "diag(ones(101))", "eye(60) + eye(60, k=1)", "ones(101)[::-1]"),
        *("kron(eye(11), eye(10))", "kron(eye(1), ones((2**19, 2**19))[:1].T @ ones((1, 2)))"),
    ],
)
def test_the_limit_of_stored_entries(text, monkeypatch):
    monkeypatch.setattr(sparse, "MAX_STORED", 100)
    with refused("error", "the limit of 100 stored entries"):
        node_of(text.replace("2**19", "99"), 3)


def test_a_product_past_that_limit_stays_a_product(monkeypatch):
    monkeypatch.setattr(sparse, "MAX_STORED", 100)
    text = "kron(eye(1), ones((5, 5))) @ kron(eye(1), ones((5, 5)))"
    assert node_of(text, 3).op == "matmul"
    assert agree(by_reader(text, 3), by_numpy(text))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("[" + "eye(100).shape[0], " * 11 + "]", 1000),
        ("diag(ones(600))", 1000),
        ("ones(600)[::-1]", 1000),
        ("arange(2000)", 1500),
        ("eye(300).T.T * 2 * 3", 1000),
        ("eye(100) + eye(100, k=1)", 700),
        ("kron(eye(40), eye(40))", 1000),
        ("kron(eye(1), zeros((600, 1)))", 1000),
        ("diag(eye(400))", 1000),
        ("eye(800)[0, 0]", 850),
    ],
)
def test_all_work_on_lists_is_charged(text, limit, monkeypatch):
    monkeypatch.setattr(LargeArrays, "most_listed", limit)
    with refused("error", f"the limit of {limit} entries"):
        node_of(text, 3)


def entry(shape, real, positions=None, imag=None):
    arrays = {"real": (real, "<f8"), "imag": (imag, "<f8"), "positions": (positions, "<u8")}
    given = {key: np.array(*x).tobytes() for key, x in arrays.items() if x[0] is not None}
    return {"shape": shape} | {key: b64encode(x).decode() for key, x in given.items()}


def test_sparse_data():
    data = Data(entry([2, 3], [1.5, -2], [1, 5], [0, 4]), 3)
    assert value_of(data.decoded()).tolist() == [[0, 1.5, 0], [0, 0, -2 + 4j]]
    assert data.count == 6


@pytest.mark.parametrize(("filled", "op"), [(32, "sparse"), (33, "add"), (0, "add")])
def test_dense_data_with_many_zeros_is_sparse(filled, op):
    real, imag = np.zeros((2, 256))
    real[: filled // 2], imag[filled // 2 : filled] = 2, 0.1
    matrix = Data(entry([16, 16], real, None, imag), 3).decoded()
    assert matrix.op == op
    assert (value_of(matrix).ravel() == real + 1j * imag).all()


def test_thin_data_stays_dense():
    assert Data(entry([64, 2], np.eye(64, 2)), 3).decoded().op == "data"


def test_an_empty_slice_is_refused():
    with refused("error", "would be empty"):
        node_of("B[3:]", 3)


def test_equal_bytes_of_different_matrices_are_told_apart():
    dense, stored = entry([1, 2], [0, 1]), entry([1, 2], [1], [0])
    assert Data(dense, 3).describe() != Data(stored, 3).describe()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (entry([4], [1], [0]), "only a matrix has positions"),
        (entry([2, 2], [1]) | {"positions": 0}, "not base64"),
        (entry([2, 2], [1]) | {"positions": "?" * 12}, "not base64"),
        *((entry([2, 2], x, [0] * n), "do not fit") for x, n in (([1, 2], 1), ([], 0), ([1], 2))),
        *((entry([2, 2], [1, 2], x), "do not rise") for x in ([1, 1], [2, 1], [0, 4])),
        (entry([2, 2], [np.inf], [0]), "infinite or not a number"),
        (entry([2, 2], [1], [0], [np.nan]), "infinite or not a number"),
        (entry([2**20 + 1, 1], [1], [0]), "a side"),
    ],
)
def test_bad_data(value, message):
    with refused("error", message):
        Data(value, 3).decoded()


def test_limits_that_depend_on_the_format():
    text = 't_end = 1\nfield = "X"\n[initial]\nX = "load(\'a\')"'
    with refused("error", "positions"):
        Problem(text, {"a": entry([2, 2], [1], [0])})
    with refused("error", "the limit of 8388608 numbers"):
        Problem(text, {"a": entry([4096, 2049], [1])}, 3)
    for rank, reading in ((1025, 2), (2**20 + 1, 3)):
        with refused("error", "rank"):
            Problem(f"rank = {rank}\n{text}", {"a": entry([1], [1])}, reading)
