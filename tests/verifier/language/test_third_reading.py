"""What format 3 adds to the language means what it means in NumPy."""

import pytest

from certify.verifier.language.graph import walk
from tests.verifier.language.second_opinion import agree, by_numpy, by_reader, node_of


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
