import tomllib
from array import array
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from certify.errors import InputError
from certify.inputs.reading import parse_problem
from certify.search.taylor.studies.instance import program
from tests.inputs.floats import Rationals, problem
from tests.verifier.language.second_opinion import value_of


def test_numbers_are_exact():
    read = problem(X=(0.1, 1e-30, Fraction(-1, 3), Decimal("1.10E+3"), 7, "\u22122"), rank=None)
    expected = [Fraction(1, 10), Fraction(1, 10**30), Fraction(-1, 3), 1100, 7, -2]
    assert expected == program(read, None).data(Rationals()).X
    assert parse_problem(read.text) == read


def test_anything_with_tolist_is_a_list():
    assert problem(X=[array("d", [0.5, 2])] * 2) == problem(X=[[0.5, 2.0], [0.5, 2.0]])


def test_numpy_values():
    given = problem(X=np.eye(2), rank=np.int64(1), t_end=np.float64(0.1))
    assert given == problem(X=[[1.0, 0.0], [0.0, 1.0]], rank=1, t_end=0.1)


def test_complex_numbers():
    read = problem(X=[[0.1 - 2j, np.complex128(1e-30j)], np.array([-1 + 0.5j, 3])])
    assert value_of(read.equation().x).tolist() == [[0.1 - 2j, 1e-30j], [-1 + 0.5j, 3]]
    assert read.files == {}


def test_arrays_that_do_not_fit_the_text_go_into_files():
    rng = np.random.default_rng(0)
    let = {"a": rng.normal(size=(64, 64)), "b": rng.normal(size=(60, 60)), "c": sparse.eye(3)}
    x = rng.normal(size=(65, 65)) * 1j
    read = problem(X=x, let=let | {"d": sparse.eye(70)})
    assert sorted(read.files) == ["initial.X", "let.a", "let.d"]
    assert (value_of(read.equation().x) == x).all()


@settings(derandomize=True, deadline=None)
@given(st.text())
def test_any_name_survives(name):
    read = problem(name=name)
    assert read.name == tomllib.loads(read.text)["name"] == name


def test_a_list_that_contains_itself():
    loop = []
    loop.append(loop)
    with pytest.raises(InputError, match="two dimensions"):
        problem(X=loop)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"X": complex(0, float("inf"))}, "finite"),
        ({"X": np.full((70, 70), np.nan)}, r"^initial\.X: .*\[0, 0\] is NaN"),
        ({"X": np.broadcast_to(0.0, (10**6, 10**6))}, "stored entries pass the limit"),
        ({"X": [[0.123456789] * 1000] * 1000}, "as a NumPy array"),
        ({"let": dict.fromkeys("ab", np.broadcast_to(1.0, (2100, 2100)))}, "numbers in all"),
        ({"X": [1, None]}, r"^initial\.X\[1\]: .*NoneType"),
        ({"X": True}, r"^initial\.X: .*true or false"),
        ({"X": float("nan")}, "finite"),
        ({"X": Decimal("-Infinity")}, "finite"),
        ({"X": 10**5000}, "1000 digits"),
        ({"X": Fraction(1, 10**5000)}, "1000 digits"),
        ({"X": [0] * 1025}, "limit of 1024"),
        ({"field": lambda t, x: x}, "^field: .*function"),
        ({"let": {1: 2}}, "not a string"),
        ({"name": "\ud800"}, "U.D800"),
        ({"name": "a" * 140000}, "131072 characters"),
    ],
)
def test_bad_values_are_named_without_a_line(keys, message):
    with pytest.raises(InputError, match=message):
        problem(**keys)
