"""The recorded text is exact, and has the script's names."""

import doctest
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

from certify.inputs.mapping import to_toml
from certify.inputs.reading import read_problem
from certify.inputs.recording import from_function, recorder
from certify.verifier.language.conditions import TIME
from certify.verifier.language.entries import exact_value
from certify.verifier.language.graph import number
from tests.inputs.recording.checking import check, noise


@pytest.mark.parametrize("x", [0.1, -0.3, 1 / 3, 0.5, 1e23, 1e-300, 5e-324, 1.7e150, np.pi])
def test_a_float_is_its_double(x):
    equation = read_problem(from_function(lambda t, X: x * X, (0, x), x)).equation()
    for node in (equation.field(TIME, number(1)), equation.t_end, equation.x):
        assert exact_value(node) == [Fraction(x)]


@pytest.mark.parametrize("n", [2, 9, 70])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, np.float32])
def test_arrays_are_their_doubles(n, form):
    C = np.diag(np.arange(n) / 10 + 0.1)
    given = form(C)
    problem = from_function(lambda t, X: given, (0, 1), C)
    equation = read_problem(problem).equation()
    assert exact_value(equation.x) == [*map(Fraction, C.flat)]
    entries = (given.toarray() if sp.issparse(given) else given).ravel().tolist()
    assert exact_value(equation.rate) == [*map(Fraction, entries)]


def test_times_that_are_no_doubles():
    problem = from_function(lambda t, X: X, (Fraction(1, 3), "2 / 3"), 1, name='a "b"\n')
    equation = read_problem(problem).equation()
    assert exact_value(equation.t_start) + exact_value(equation.t_end) == [
        Fraction(1, 3),
        Fraction(2, 3),
    ]
    assert read_problem(problem).name == 'a "b"\n'


def test_names_do_not_clash():
    h, exp, rank, h_2, Δ, 波 = (noise((2,), seed=k) for k in range(6))
    field = 0.1

    def F(t, Y):
        X = h * Y + exp
        return X * X + rank * h_2 * np.exp(Y) + Δ + 波 * np.sin(field * t)

    names = {*check(F, noise((2,)))["let"]}
    assert names == {"h_2", "exp_2", "X_2", "Delta", "field_2", "v1", "v2"}


def test_a_shared_part_is_named_once():
    class Model:
        nu = 0.3

        def __init__(self):
            self.D = noise((2, 2))

        def rate(self, t, X):
            slope = self.D @ X
            return slope * slope + np.sin(self.D @ X)

    problem = check(Model().rate, noise((2, 2)))
    assert problem["field"] == "slope * slope + sin(slope)"
    assert problem["let"]["slope"] == "D @ X"


def test_constants_are_taken_as_they_were_when_used():
    def F(t, X):
        w = np.array([1.0, 2.0])
        first = w * X
        w += 1
        return first + w

    lets = check(F, noise((2,)))["let"]
    assert [x.tolist() for x in lets.values()] == [[1, 2], [2, 3]]


def test_the_examples():
    assert doctest.testmod(recorder) == (0, 4)
    page = (Path(__file__).parents[3] / "docs" / "from-function.md").read_text("utf-8")
    names = {"from_function": from_function}
    script = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]
    exec(script.replace("from certify import from_function", ""), names)
    (shown,) = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert to_toml(names["problem"])[0] == shown
