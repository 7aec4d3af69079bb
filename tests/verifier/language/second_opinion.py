"""NumPy's value of a text and of a graph, and random expressions to compare them on."""

import ast
import warnings

import numpy as np

from certify.verifier.language.conditions import TIME
from certify.verifier.language.evaluation import CALLS, Evaluation
from certify.verifier.language.expression import read
from certify.verifier.language.graph import PI, fold, variable

_OPS = {"add": np.add, "mul": np.multiply, "neg": np.negative, "inv": lambda x: 1 / x}
_OPS |= {"abs2": lambda x: abs(x) ** 2, "pi": lambda: np.pi, "i": lambda: 1j}


def _off_the_cut(name, on_it):
    """On a branch cut, NumPy's value hangs on rounding and on the sign of a zero."""
    return lambda x: np.where(on_it(x), x * np.nan, getattr(np, name)(x))


_OPS |= {f: _off_the_cut(f, lambda x: (x.real < 0) & (abs(x.imag) < 1e-9)) for f in ("log", "sqrt")}
_OPS["arctan"] = _off_the_cut("arctan", lambda x: (abs(x.imag) > 0.99) & (abs(x.real) < 1e-9))


def value_of(root, inputs=()):
    """The graph in doubles. Each node must keep its word on its shape and on being real."""

    def rule(node, parts):
        if node.op == "exact":
            value = np.array([float(x) for x in node.detail]).reshape(node.shape)
        elif node.op == "data":
            value = np.frombuffer(node.detail, "<f8").reshape(node.shape)
        elif node.op == "sparse":
            assert len({*node.detail}) == len(node.detail)
            value = np.zeros(node.shape, parts[0].dtype)
            value.flat[[*node.detail]] = parts[0]
        elif node.op == "reshape":
            value = parts[0].reshape(node.shape)
        elif node.op == "gather":
            assert min(node.detail) >= -1
            value = np.hstack([*map(np.ravel, parts), 0])[[*node.detail]].reshape(node.shape)
        elif node.op == "less":
            value = float(parts[0] < parts[1] if node.detail else parts[0] <= parts[1])
        else:
            if node.op in ("add", "mul", "where"):
                assert {x.shape for x in node.parts} <= {(), node.shape}
            if node.op == "where":
                assert [x.shape for x in node.parts[1:]] == [node.shape] * 2
                assert node.parts[0].op == "less"
            value = (_OPS.get(node.op) or getattr(np, node.op))(*parts)
        assert (np.shape(value), np.iscomplexobj(value)) == (node.shape, node.is_complex), node.op
        return np.asarray(value)

    with np.errstate(all="ignore"):
        return fold(root, rule, {node: np.asarray(x) for node, x in dict(inputs).items()})


class _AsNumpy(ast.NodeTransformer):
    """Lists are arrays, `.H` is the conjugate transpose, and results are NumPy's, of doubles."""

    def call(self, name, node):
        return ast.Call(ast.Name(name, ast.Load()), [self.generic_visit(node)], [])

    def visit_List(self, node):
        return self.call("array", node)

    def visit_Attribute(self, node):
        if getattr(node.value, "id", "") in ("np", "numpy") or node.attr in (
            "norm",
            "inv",
            "solve",
        ):
            return node
        node.value = ast.Call(ast.Name("asarray", ast.Load()), [self.visit(node.value)], [])
        if node.attr == "H":
            node.value.func.id, node.attr = "conj", "T"
        return node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.Pow | ast.Div):
            node.left = ast.Call(ast.Name("inexact", ast.Load()), [node.left], [])
        return node


def as_numpy(text, mode="eval"):
    return compile(
        ast.fix_missing_locations(_AsNumpy().visit(ast.parse(text, mode=mode))), "", mode
    )


NUMPY = {name: getattr(np, name, None) for name in (*CALLS, "asarray", "pi")}
NUMPY |= {"np": np, "numpy": np, "norm": np.linalg.norm, "inexact": lambda x: np.asarray(x) * 1.0}
NUMPY |= {"inv": np.linalg.inv, "solve": np.linalg.solve}
_RANDOM = np.random.default_rng(0)
INPUTS = {
    "t": np.float64(0.5),
    "a": np.float64(0.7),
    "z": np.complex128(0.4 - 0.9j),
    "u": _RANDOM.uniform(0.3, 1.5, 2),
    "v": _RANDOM.uniform(-1, 1, 3),
    "A": _RANDOM.uniform(0.3, 1.5, (2, 3)),
    "B": _RANDOM.uniform(-1, 1, (3, 3)),
    "Z": _RANDOM.uniform(-1, 1, (3, 2)) + 1j * _RANDOM.uniform(-1, 1, (3, 2)),
}
NODES = {name: variable(name, x.shape, np.iscomplexobj(x)) for name, x in INPUTS.items()}
NODES["t"] = TIME


def node_of(text, version=2):
    return Evaluation({}, version=version).node(read(text, "field", version), {**NODES, "pi": PI})


def by_reader(text, version=2):
    return value_of(node_of(text, version), {NODES[name]: x for name, x in INPUTS.items()})


def by_numpy(text):
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return np.asarray(eval(as_numpy(text), NUMPY | INPUTS))


def agree(ours, theirs):
    size = 1 + np.abs(theirs).max()
    return ours.shape == theirs.shape and np.abs(ours - theirs).max() <= 1e-7 * size


# In a rule, $ is any expression, # a small integer, ? a condition and ^ an index.
ATOMS = [*INPUTS, "A", "B", "2", "0.3", "1.5j", "pi", "[1, -2j, 0.5 - 1j]", "[[1], [2]]"]
RULES = {
    "$": [
        *("($ + $)", "($ - $)", "($ * $)", "($ / $)", "($ @ $)", "(-$)", "($ ** #)", "($ ** $)"),
        *("($ ** 0.5)", "($ ** [#, #, 0.5])", "(abs($) ** 2)", "(norm($) ** #)", "[$, $]"),
        *(f"{name}($)" for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh", "arctan")),
        *(f"np.{name}($)" for name in ("sinh", "cosh", "abs", "conj", "real", "imag", "array")),
        *("($).T", "($).H", "($).real", "($).imag", "($).conj()", "trace($)", "sum($)"),
        *("sum($, #)", "norm($)", "np.linalg.norm($, axis=#)", "diag($)", "diag($, k=#)"),
        *("outer($, $)", "kron($, $)", "roll($, #)", "roll($, #, axis=#)", "$[^]", "$[^, ^]"),
        *("eye(3, k=#)", "eye(#, #, #)", "ones((#, #))", "zeros(#)", "ones(($).shape)"),
        *("arange(#)", "arange(#, #, #)", "linspace($, $, #)", "linspace(#, a, 3, endpoint=False)"),
        *("where(?, $, $)", "(? * $)", "($ - ?)"),
    ],
    "#": ["0", "1", "2", "3", "-1", "-2"],
    "?": [
        *("(t < 0.5)", "(t <= 0.5)", "(t > #)", "(0.5 >= t)", "(# < t < 1)", "(arange(3) >= #)"),
        *("([[0], [1]] < arange(3))", "(? & ?)", "(? | ?)", "(? * ?)"),
    ],
    "^": ["#", ":", "None", "#:", ":#", "::#", "#:#:#"],
}


def random_expression(rng, depth, symbol="$", rules=RULES, atoms=ATOMS):
    if symbol == "$" and (depth <= 0 or rng.random() < 0.15):
        return f"({rng.choice(atoms)})"
    rule = rng.choice(rules[symbol])
    return "".join(
        random_expression(rng, depth - 1, c, rules, atoms) if c in rules else c for c in rule
    )


# Mostly 3 x 3 constants, so that sparse parts meet each other. Here % is a vector.
SPARSE_ATOMS = ["eye(3)", "eye(3, k=1)", "eye(3, k=-2)", "diag([1, -2, pi])", "diag([1j, 2], -1)"]
SPARSE_ATOMS += ["zeros((3, 3))", "ones((3, 3))", "[[1, 0, 2], [0, 3, 0], [-1, 0, 0.5]]", "B"]
SPARSE_RULES = RULES | {
    "$": [
        *("($ + $)", "($ - $)", "($ * $)", "($ @ $)", "(-$)", "($ * #)", "($ / 3)", "($ + a)"),
        *("($ ** 2)", "($ ** 0)", "(abs($) ** 2)", "(abs($) ** 1.5)", "(sum($) * $)", "(t * $)"),
        *(f"{name}($)" for name in ("sin", "cos", "tanh", "abs", "conj", "real", "imag")),
        *("($).T", "($).H", "roll($, #)", "roll($, #, 0)", "roll($, #, 1)", "$[::-1]"),
        *("kron($, $)[1::3, 2:5]", "kron($[:2], $[:, 1:])[2:5, ::2]", "kron(%, $)[:, 3:6]"),
        *("($ * %)", "(%[:, None] * $)", "($ + %)", "(%[:, None] * %)", "diag(%)", "outer(%, %)"),
        *("($[:, :1] @ $[1:2])", "($[1:2] * $)", "diag(%[1:], 1)", "[%, %, %]", "($[#, #] * $)"),
        *("$.reshape(1, 9).reshape(-1, 3)", "$.ravel().reshape((3, 3), order='F')"),
        *("where(?, $, $)", "(? * $)", "maximum(real($), #)", "minimum(abs($), real(%))"),
        *("inv($ + 9.1 * eye(3))", "solve(diag([2, pi, 1j]), $)", "solve(eye(3) + $ / 9.1, $)"),
        "interp(diag([-2, 1, pi]) - arange(3), [-1, 0, 0.5 * pi], %)",
    ],
    "%": [
        *("v", "arange(3)", "[1, 0, 2j]", "linspace(-1, pi, 3)", "ones(3)", "$[#]", "$[:, #]"),
        *("diag($)", "sum($, 0)", "sum($, 1)", "($ @ %)", "(% @ $)", "roll(%, #)", "%[::-1]"),
        "$.flatten('F')[2:5]",
    ],
    "?": [*RULES["?"], "(real($) > 0.123)", "(real(%) <= 0.321)", "(eye(3) != 0)", "(~?)"],
}
