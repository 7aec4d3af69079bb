from dataclasses import dataclass

import pytest

from certify.errors import Undecided
from certify.search.taylor.studies.instance import program
from tests.inputs.floats import Floats, problem


@dataclass(frozen=True)
class Term:
    """Records how it was computed, and fails when mixed with any other number."""

    text: str

    def __add__(self, other):
        return Term(f"({self.text} + {other.text})")

    def __sub__(self, other):
        return Term(f"({self.text} - {other.text})")

    def __mul__(self, other):
        return Term(f"({self.text} * {other.text})")

    def __neg__(self):
        return Term(f"-{self.text}")


class Terms:
    def constant(self, value):
        return Term(str(value))

    def pi(self):
        return Term("pi")

    def apply(self, name, x):
        return Term(f"{name}({x.text})")


@pytest.mark.parametrize(
    ("text", "computed"),
    [
        ("0 + 1 * X[0] - 0 * exp(X[1])", "a"),
        ("0 - X[0]", "-a"),
        ("X[0] / (1 + 2)", "(a * 1/3)"),
        ("X[0] / X[1]", "(a * inv(b))"),
        ("X[0] ** -3", "(inv(a) * (inv(a) * inv(a)))"),
        ("X[0] ** pi", "exp((pi * log(a)))"),
        ("sum(X)", "(c + (a + b))"),
        ("[1, 0, -1] @ X", "(a - c)"),
        ("2 / 4", "1/2"),
    ],
)
def test_operations_that_reach_the_number_type(text, computed):
    field = program(problem([text, 0, "t"], [1, 1, 1]), None).field(Terms(), Term("t"))
    assert field([Term("a"), Term("b"), Term("c")]) == [Term(computed), Term("0"), Term("t")]


def test_work_is_shared_and_done_as_early_as_it_can_be():
    floats = Floats()
    tape = program(problem("sin(t) * cos(X + t) + cos(t + X)", X="sqrt(2)"), None)
    field = tape.field(floats, 0.0)
    assert floats.applied == {"sin": 1}
    assert field([0.0]) == field([0.0]) == [1.0]
    assert floats.applied == {"sin": 1, "cos": 2}


@pytest.mark.parametrize(
    ("keys", "origin"),
    [
        ({"field": "1 + 1 / X"}, "field, in `1 / X`"),
        ({"field": "0 * log(X)"}, r"field, in `log\(X\)`"),
        ({"field": "sqrt(t) ** 0"}, r"field, in `sqrt\(t\)`"),
        ({"field": "[1, X ** 0.5][0]"}, r"field, in `X \*\* 0.5`"),
        ({"let": {"unused": [1, "1 / X"]}}, r"let\.unused\[1\], in `1 / X`"),
    ],
)
def test_partial_operations_always_run_and_name_their_place(keys, origin):
    tape = program(problem(**keys), None)
    with pytest.raises(Undecided, match=rf" of -?\d\.0 \({origin}"):
        tape.field(Floats(), 0.0)([0.0])


def test_partial_operations_in_the_data_always_run():
    with pytest.raises(Undecided, match=r"let\.unused, in `log\(-1\)`"):
        program(problem(let={"unused": "log(-1)"}), None).data(Floats())
    with pytest.raises(Undecided, match=r"initial\.X, in `log\(0\)`"):
        program(problem(X="0 * log(0)"), None).data(Floats())


def test_the_field_needs_every_entry():
    with pytest.raises(ValueError, match="2 entries"):
        program(problem(X=[1, 2]), None).field(Floats(), 0.0)([1.0])
