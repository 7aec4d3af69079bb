"""A scheme means what it means to Python and NumPy, and a mistake in it has its line."""

from pathlib import Path

import numpy as np
import pytest

from certify.verifier.language.graph import variable
from certify.verifier.language.problem import Problem
from certify.verifier.language.scheme import BUILT_IN, Scheme
from certify.verifier.refusal import Refusal
from tests.verifier.forge import refused
from tests.verifier.language.second_opinion import NUMPY, agree, as_numpy, value_of

EQUATION = Problem(
    't_end = 1\nfield = "1j * t * X + abs(X)**2 * roll(X, 1)"\n[initial]\nX = "ones((7, 6))"'
).at(None)
HEAD = "def step(F, t, h, U, S, V):\n"


def field(t, x):
    return 1j * t * x + abs(x) ** 2 * np.roll(x, 1)


class Doubles:
    """The three operations in NumPy, with a flow of one Euler step, and a log of them."""

    def __init__(self):
        self.log = []

    def flow(self, f, y, a, b):
        self.log.append(("flow", y.shape))
        return y + (b - a) * f(a, y)

    def orth(self, *blocks):
        self.log.append(("orth", len(blocks)))
        return np.linalg.qr(np.hstack(blocks))[0]

    def truncate(self, x):
        self.log.append(("truncate", x.shape))
        u, s, vh = np.linalg.svd(x)
        return u[:, :2], np.diag(s[:2]), vh[:2].conj().T


class OnNodes:
    def __init__(self):
        self.doubles, self.inputs, self.lines, self.flows = Doubles(), {}, [], []

    def node(self, value):
        new = variable(len(self.inputs), np.shape(value), np.iscomplexobj(value))
        self.inputs[new] = value
        return new

    def value(self, node):
        return value_of(node, self.inputs)

    def flow(self, f, y, a, b, line):
        self.lines.append(line)
        self.flows.append(f)

        def rate(*arguments):
            return self.value(f(*map(self.node, arguments)))

        return self.node(self.doubles.flow(rate, *map(self.value, (y, a, b))))

    def orth(self, blocks, line):
        self.lines.append(line)
        return self.node(self.doubles.orth(*map(self.value, blocks)))

    def truncate(self, x, line):
        self.lines.append(line)
        return tuple(map(self.node, self.doubles.truncate(self.value(x))))


_RANDOM = np.random.default_rng(0)
START = [0.25, 0.125, *(_RANDOM.normal(size=(n, 2)) / 2 + 0.1j for n in (7, 2, 6))]


def run(text, calls=None):
    calls = calls or OnNodes()
    u, s, v = map(calls.value, Scheme(text).step(calls, EQUATION.field, *map(calls.node, START)))
    return u @ s @ v.conj().T


SCOPES = '''"""Another title.

More."""
def twice(f, x):
    return f(f(x))

def step(F, t, h, U, S, V):
    scale = lambda A: c * A  # caf\xe9
    def pair(A):
        c = 5
        return scale(A), (c * A, A[:, :S.shape[0] - 1])
    c = d = 2
    S, (T, e) = pair(twice(lambda x: twice(scale, x), S))
    c, sum = 3, scale
    return U, sum(S) * d + np.sum(T) + e * np.pi * pi, where(1 < 2,  # a comment
        V, 0.5)
'''


@pytest.mark.parametrize("text", [*BUILT_IN.values(), SCOPES], ids=[*BUILT_IN, "scopes"])
def test_it_means_what_it_means_in_python(text):
    doubles, calls = Doubles(), OnNodes()
    names = NUMPY | {name: getattr(doubles, name) for name in ("flow", "orth", "truncate")}
    exec(as_numpy(text, "exec"), names)
    u, s, v = names["step"](field, *START)
    assert agree(run(text, calls), u @ s @ v.conj().T)
    assert calls.doubles.log == doubles.log


def test_the_built_in_schemes_are_the_package_s_files():
    folder = Path(__file__).parents[3] / "certify" / "verifier" / "language" / "schemes"
    assert {path.stem: path.read_text() for path in folder.iterdir()} == BUILT_IN
    assert [*BUILT_IN][:3] == ["strang", "lie", "bug"]


def test_titles():
    assert Scheme(BUILT_IN["bug"]).title == "Fixed-rank BUG (Ceruti and Lubich, 2022)."
    assert Scheme(SCOPES).title == "Another title."
    assert Scheme(HEAD + " return 1").title == ""
    assert Scheme(HEAD + ' "a\\x1bb"\n return 1').title == "a b"


def test_calls_have_their_lines_and_a_flow_keeps_its_meaning():
    calls = OnNodes()
    run(BUILT_IN["lie"], calls)
    assert calls.lines == [3, 4, 5, 6, 7]
    k, v = START[2], START[4]  # V is assigned again after the first flow
    rate = calls.value(calls.flows[0](calls.node(0.5), calls.node(k)))
    assert agree(rate, field(0.5, k @ v.conj().T) @ v)


def test_a_refusal_from_a_call_gets_its_line_and_keeps_its_class():
    class Deficient(Refusal):
        pass

    class Refusing(OnNodes):
        def flow(self, f, y, a, b, line):
            raise Deficient("rejected", "no")

    text = "def f(F, S):\n return flow(lambda s, Y: Y, S, 0, 1)\n" + HEAD + " return f(F, S)"
    with pytest.raises(Deficient, match=r"^line 4, in `f\(F, S\)`: line 2, in `flow.*`: no$") as e:
        run(text, Refusing())
    assert e.value.status == "rejected"


def body(*lines):
    return HEAD + "".join(f"    {line}\n" for line in (*lines, "return U, S, V"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (1, "must be a string"),
        (body() + "#" * 20000, "the limit of 16384 characters"),
        *((body(f"# {x}"), "line 2: it has an invisible") for x in "\r\0\u202e"),
        (body("a = = 1"), "line 2: syntax error"),
        (body("a = " + "-" * 9000 + "1"), "the limit of nesting"),
        ("", "no `def step"),
        ("import os\n" + body(), "line 1: an import cannot stand outside"),
        (body() + body(), "line 3: step is defined twice"),
        ("def step(F, U):\n return U", "line 1: step must take"),
        *((x + body(), "no decorators or types") for x in ["@f\n"]),
        (body().replace("):", ") -> int:"), "line 1: a def has no decorators or types"),
        *((body().replace("V):", x), "plain names") for x in ("V=1):", "U):", "*V):", "V: int):")),
        (body().replace("step", "\uff53tep"), "line 1: names must be ASCII"),
        (body("a = \uff35"), "line 2: names must be ASCII"),
        (body("for i in U: pass"), "line 2: a loop is not allowed"),
        (body("S += 1"), "line 2: changing a value in place"),
        (body("orth(U)"), "line 2: a value that is not used"),
        (body("return U, S, V"), "line 2: a return that is empty or not last"),
        (HEAD + " a = 1", "line 1: step must end by returning"),
        (body("S[0] = 1"), "line 2: only names can be assigned"),
        (body("a = [x for x in U]"), "line 2, in ...: this is not in the expression language"),
        (body("a = U + 2 * W"), "line 2, in `W`: unknown name `W`"),
        (body("a = lambda: W"), "line 2, in `W`: unknown name `W`"),
        *((body(f"a = {x}(U)"), "unknown function") for x in ("open", "load", "np.orth", "pi")),
        (body("a = sin(U)", "sin = 1"), "line 2, in `sin(U)`: `sin` is used before"),
        (body("a = 1", "def f():", " a = a", " return a"), "line 4, in `a`: `a` is used before"),
        (body("np = 1", "a = np.sin(1)"), "line 3, in ...: np is a name of your own"),
        ("def f(a):\n return a\n" + body("a = f()"), "line 4, in `f()`: f takes 1 argument"),
        ("def a():\n return b()\ndef b():\n return b\n" + body(), "line 4, in `b`: recursion"),
        (body("a = step(F, t, h, U, S, V)"), "line 2, in ...: recursion is not allowed"),
    ],
    ids=lambda x: str(x)[-40:],
)
def test_mistakes_that_show_in_the_text(text, message):
    with refused("error", message):
        Scheme(text)


def doubling(levels, first):
    lines = [f"f{i + 1} = lambda x: f{i}(x) + f{i}(x)" for i in range(levels)]
    return body(f"f0 = lambda x: {first}", *lines, f"a = f{levels}(S)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (body("a = U @ V"), "line 2, in `U @ V`: the shapes do not fit"),
        (body("a = F(t, U)"), "line 2, in `F(t, U)`: F needs a 7 x 6 matrix, not a 7 x 2"),
        (body("a = F(U)"), "F takes a time and a matrix"),
        *((body(f"a = F({x}, U @ V.H)"), "a real scalar") for x in ("1j", "[1]")),
        (body("a = flow(lambda s, Y: Y, S, 0, S)"), "a real scalar"),
        (body("a = flow(lambda s, Y: U, S, t, h)"), "side is a 7 x 2 matrix but Y is a 2 x 2"),
        (body("a = flow(lambda Y: Y, S, t, h)"), "lambda takes 1 argument(s), not 2"),
        (body("a = flow(lambda s, Y: orth(Y), S, t, h)"), "orth cannot be part of a flow"),
        *((body(f"a = flow({x})"), "flow takes f, Y, a and b") for x in ("F, S", "S, S, t, h")),
        *((body(f"a = orth({x})"), "of one height") for x in ("U, V", "")),
        (body("a = orth(U[0])"), "expected a matrix, not a vector"),
        (body("a = truncate(S, S)"), "truncate takes one matrix"),
        (body("a = truncate(X=S)"), "without names"),
        (body("a = U(1)"), "`U` is not a function"),
        (body("a = F + 1"), "not a function"),
        (body("a = t < 1"), "t itself on one side"),
        *((body(f"a, b = {x}"), "line 2, in `a, b`: ...tuple of 2") for x in ("S", "truncate(S)")),
        (body("f = lambda: c", "a = f()", "c = 1"), "line 2, in `c`: `c` is used before"),
        (body("f = lambda g: g(g)", "a = f(f)"), "recursion is not allowed"),
        (doubling(13, "x"), "with its calls written out, the step passes the limits"),
        (body("f = lambda: " + "-" * 70 + "1", "a = " + "-" * 70 + "f()"), "passes the limits"),
        *((doubling(9, x), "the limit of 256 calls") for x in ("F(t, U @ V.H)", "orth(x)")),
        *((f"{HEAD} return {x}", "line 2: step must return U, S and V") for x in ("U", "U, S")),
        *((f"{HEAD} return {x}", "must be a 7 x 6 matrix") for x in ("V, S, U", "U, t, V")),
    ],
    ids=lambda x: str(x)[-50:],
)
def test_mistakes_that_show_in_a_step(text, message):
    with refused("error", message):
        run(text)
