"""What a referee is told about check.py is true."""

import ast
import sys
from pathlib import Path

TEXT = (Path(__file__).parents[2] / "proofs" / "check.py").read_text()
NODES = list(ast.walk(ast.parse(TEXT)))


def test_it_has_at_most_1000_lines_in_the_usual_format():
    assert len(TEXT.splitlines()) <= 1000
    assert not any(switch in TEXT for switch in ("fmt:", "noqa", "type: ignore"))


def test_it_imports_only_the_standard_library():
    modules = [alias.name for node in NODES if isinstance(node, ast.Import) for alias in node.names]
    modules += ["." * node.level + node.module for node in NODES if type(node) is ast.ImportFrom]
    assert "fractions" in modules
    assert {module.split(".")[0] for module in modules} <= sys.stdlib_module_names


def test_it_has_no_assert_no_float_and_no_eval():
    for node in NODES:
        assert not isinstance(node, ast.Assert)
        assert not isinstance(getattr(node, "value", None), float | complex)
        assert getattr(node, "id", "") not in ("float", "eval", "exec", "__import__")


def test_it_takes_only_integer_functions_from_math():
    (node,) = (x for x in NODES if isinstance(x, ast.ImportFrom) and x.module == "math")
    assert {alias.name for alias in node.names} == {"comb", "factorial", "isqrt"}
