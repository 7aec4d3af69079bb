"""What a referee is told about the verifier's source is true."""

import ast
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
TEXTS = {path.stem: path.read_text() for path in (ROOT / "certify" / "verifier").glob("*.py")}
NODES = {name: list(ast.walk(ast.parse(text))) for name, text in TEXTS.items()}


def imports(name):
    """Pairs of the number of leading dots and the module."""
    for node in NODES[name]:
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.level, node.module or node.names[0].name


def closure(name):
    return {name}.union(*(closure(module) for level, module in imports(name) if level))


def test_it_imports_only_the_standard_library_and_itself():
    for name in TEXTS:
        for level, module in imports(name):
            assert module.split(".")[0] in (sys.stdlib_module_names, TEXTS)[level], name


def test_it_has_no_assert_no_float_and_no_eval():
    for name, nodes in NODES.items():
        for node in nodes:
            assert not isinstance(node, ast.Assert), name
            assert not isinstance(getattr(node, "value", None), float | complex), name
            assert getattr(node, "id", "") not in ("float", "eval", "exec", "__import__"), name


def test_the_table_of_trusted_modules():
    page = (ROOT / "docs" / "auditing.md").read_text()
    rows = re.findall(r"^\| ([^|]+) \| ([^|]+) \| (\d+) \| (\d+) \|$", page, re.MULTILINE)
    (_, core, _, _), *kinds = ((a, set(re.findall(r"`(\w+)`", b)), c, d) for a, b, c, d in rows[:4])

    def lines(modules):
        return str(sum(TEXTS[name].count("\n") for name in modules))

    assert rows[0][2:] == (lines(core), lines(core))
    for (_, modules, own, total), top in zip(kinds, ("one_j", "all_j", "user"), strict=True):
        assert modules == closure(top) - core - {"approx"}
        assert (own, total) == (lines(modules), lines(modules | core))
    assert core.union(*(row[1] for row in kinds)) == set(TEXTS) - {"approx", "__init__"}
