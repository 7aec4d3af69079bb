"""What a referee is told about the verifier's source is true."""

import ast
import sys
from pathlib import Path

VERIFIER = Path(__file__).parents[2] / "certify" / "verifier"
NODES = {
    path.relative_to(VERIFIER): list(ast.walk(ast.parse(path.read_text())))
    for path in VERIFIER.rglob("*.py")
}


def imports(path):
    """Pairs of the number of leading dots and the module."""
    for node in NODES[path]:
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.level, node.module or node.names[0].name


def test_it_imports_only_the_standard_library_and_itself():
    for path in NODES:
        for level, module in imports(path):
            assert level <= len(path.parts), path
            allowed = {"numpy", "scipy"} if "doubles" in path.parts else set()
            assert level or module.split(".")[0] in sys.stdlib_module_names | allowed, path


def test_it_has_no_assert_no_float_and_no_eval():
    for path, nodes in NODES.items():
        for node in nodes:
            assert not isinstance(node, ast.Assert), path
            assert getattr(node, "id", "") not in ("eval", "exec", "__import__"), path
            # The inverse of a constant starts from a guess, whose residual is then enclosed.
            if "doubles" not in path.parts and path.name != "inverses.py":
                assert not isinstance(getattr(node, "value", None), float | complex), path
                assert getattr(node, "id", "") != "float", path
