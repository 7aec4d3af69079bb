"""Small faults, one at a time, for the body of every function of the verifier and of check.py."""

import ast
from collections import Counter
from copy import copy
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
VERIFIER, CHECKER = ROOT / "certify" / "verifier", ROOT / "proofs" / "check.py"
UNTRUSTED = {"approx"}  # the tests replace its results by wrong ones instead
UNTRUSTED |= {"estimate", "graphs", "on_arrays", "on_models", "prices"}  # estimates of the budget

CHECKS = {"require", "expect"}
CALLS = CHECKS | {"contain", "link", "same", "confirm", "enclose", "identity", "record"}
CALLS |= {"finish", "_check_size", "_check_counts", "_spend", "_induction", "_confirm_run"}
CALLS |= {"subflows", "_at_most", "_stays_in_the_box"}
CALLS |= {"checked", "_check_count", "_check_global", "_check_names", "_refuse_recursion"}
CALLS |= {"_refuse_newer_toml", "depends_on", "_evaluate", "spend"}
CALLS |= {"compare", "full_flow", "check_rank", "check_dense"}
CALLS |= {"_within", "_demand_real", "_entries", "of"}
CALLS |= {"_locally", "_floor", "_orders", "_relative", "within_budget", "afford_lone"}
FLIPPED = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq}
FLIPPED |= {b: a for a, b in FLIPPED.items()}
LOOSENED = {ast.Lt: ast.LtE, ast.Gt: ast.GtE}
OPPOSITE = {"min": "max", "least": "most", "all": "any", "lower": "upper", "at_least": "at_most"}
OPPOSITE |= {b: a for a, b in OPPOSITE.items()}
FLOORED = {"ceil_div": ast.FloorDiv, "ceil_shift": ast.RShift}
# Where sums are bounds and errors. Elsewhere they are equations or indices.
BOUNDING = {"model", "polynomial", "bounds", "all_j", "order_one", "check"}
BOUNDING |= {"elementary", "discs", "spectrum", "chebyshev"}
BOUNDING |= {"array_step", "calls", "factorizations", "pieces"}
BOUNDING |= {"by_norms", "rates", "spectra", "stencil", "exact_steps", "low_rank", "projection"}
BOUNDING |= {"integer_ball", "crossings", "expansions", "double_ball", "functions", "rounding"}


@dataclass(frozen=True)
class Mutant:
    name: str  # stays the same when lines move
    kind: str
    path: Path
    function: str
    node: ast.AST
    replacement: ast.AST

    @property
    def module(self):
        return ".".join(self.path.relative_to(ROOT).with_suffix("").parts)

    def source(self):
        """The module's text with the fault in it."""
        lines = self.path.read_text().splitlines(keepends=True)
        node, new = self.node, ast.unparse(self.replacement)
        before = "".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
        after = lines[node.end_lineno - 1][node.end_col_offset :] + "".join(
            lines[node.end_lineno :]
        )
        return before + (f"({new})" if isinstance(node, ast.expr) else new) + after


def _with(node, **fields):
    changed = copy(node)
    vars(changed).update(fields)
    return changed


def _called(node):
    if not isinstance(node, ast.Call):
        return None
    return getattr(node.func, "id", None) or getattr(node.func, "attr", None)


def _changes(node, module, in_check):
    name = _called(node)
    match node:
        case ast.Expr(call) if _called(call) in CALLS:
            yield "check removed", ast.Pass()
        case ast.BoolOp(ast.And(), parts) if in_check:
            for index in range(len(parts)):
                rest = parts[:index] + parts[index + 1 :]
                yield "check weakened", _with(node, values=rest) if rest[1:] else rest[0]
        case ast.Compare(_, ops, _):
            for index, op in enumerate(ops):
                tables = {
                    "comparison flipped": FLIPPED,
                    "check weakened": LOOSENED if in_check else {},
                }
                for kind, table in tables.items():
                    if type(op) in table:
                        new = [*ops[:index], table[type(op)](), *ops[index + 1 :]]
                        yield kind, _with(node, ops=new)
        case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
            yield (
                "sign changed",
                _with(node, op=ast.Sub() if isinstance(op, ast.Add) else ast.Add()),
            )
            if module in BOUNDING:
                yield "term dropped", left
                if isinstance(op, ast.Add):
                    yield "term dropped", right
        case ast.BinOp(ast.Constant(int()), ast.Mult(), rest) if module in {*BOUNDING, "factors"}:
            yield "factor dropped", rest
        case ast.Call(ast.Name("abs" | "absolute"), [argument]):
            yield "sign changed", argument
        case ast.Call(ast.Name("shaped"), [argument, *_]):
            yield "check removed", argument
        case ast.Call(ast.Name("ceil_sqrt"), [argument]):
            yield "factor dropped", ast.Call(ast.Name("min"), [argument, ast.Constant(1)], [])
        case ast.Call(ast.Name("norm")):
            yield "sign changed", _with(node, func=ast.Name("sum"))
        case ast.UnaryOp(ast.USub(), operand) if not isinstance(operand, ast.Constant):
            yield "sign changed", operand
        case ast.AugAssign(op=ast.Add()):
            yield "term dropped", ast.Pass()
        case ast.Call(ast.Attribute(value, "widened")):
            yield "term dropped", value
        case ast.Call(_, [left, right]) if name in FLOORED:
            yield "rounded down", ast.BinOp(left, FLOORED[name](), right)
        case ast.Call(function) if name in OPPOSITE:
            field = "id" if isinstance(function, ast.Name) else "attr"
            yield "opposite bound", _with(node, func=_with(function, **{field: OPPOSITE[name]}))


def _walk(node, in_check=False):
    if isinstance(node, ast.JoinedStr):  # the text of a message
        return
    yield node, in_check
    for child in ast.iter_child_nodes(node):
        yield from _walk(child, in_check or _called(node) in CHECKS)


def _functions(tree, prefix=""):
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield prefix + node.name, node
        elif isinstance(node, ast.ClassDef):
            yield from _functions(node, f"{node.name}.")


def _short(node):
    text = ast.unparse(node)
    return text if len(text) <= 70 else f"{text[:40]} ... {text[-25:]}"


def mutants():
    seen = Counter()
    for path in [*sorted(VERIFIER.rglob("*.py")), CHECKER]:
        if path.stem in UNTRUSTED:
            continue
        for function, definition in _functions(ast.parse(path.read_text())):
            for node, in_check in (x for line in definition.body for x in _walk(line)):
                for kind, new in _changes(node, path.stem, in_check):
                    name = f"{path.stem}.{function}: {_short(node)} -> {_short(new)}"
                    seen[name] += 1
                    name += f" #{seen[name]}" if seen[name] > 1 else ""
                    yield Mutant(name, kind, path, function, node, new)
