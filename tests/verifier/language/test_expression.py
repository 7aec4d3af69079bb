"""Whatever the reader accepts means what it means in NumPy."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

from certify.verifier.language import array_rules, entries
from certify.verifier.language.entries import exact_value
from certify.verifier.language.expression import read
from certify.verifier.language.graph import minus, substitute, walk
from certify.verifier.refusal import Refusal
from tests.verifier.forge import refused
from tests.verifier.language.second_opinion import (
    NODES,
    agree,
    by_numpy,
    by_reader,
    node_of,
    random_expression,
)

FORMS = [
    "-a**2 + 2**-a - a**-3 / 7 / 2 - 1 - +t + np.pi + 1_0.5e-0_1 + .5 + 5. + 1E+2 + 00 + 2.5J",
    "(3).T * A + (3).real + 1j.imag + Z.H + Z.T.conj() + Z.imag.T + A.imag + A.conj().real",
    "A + v + u[:, None] + [[2]] + v[None] * [1]",
    "[B[-1], B[0, :], B[:, 1], B[::-1][0], v[None, :][0], B[1:, :2][1, 0] * v[-9:9]]",
    "[[a, 1], [v[2], B[2][-3]]][1] * [[a, t], u][1, 0] + [[a, t], u][0, 1] + diag(u)[0, 1]",
    "[[1, -2j], [0.5 - 1j, -3 + 4j]] + [1j * [1, 2], 2 + [1, 2] * 1j] + [1 + 2 * 3, -(2 * 3)]",
    "A ** [[0, 1, -2], [0.5, 3, 1]] + 2 ** [1, -1, 1] + a ** [2, 2, 2] + A ** v + z ** [1, a, a]",
    "(-1) ** 1000 + (-1) ** -1000 + 1.001 ** 1001 + A ** 0 + z ** 0.5",
    "abs(Z) ** -2 + abs(Z) ** 3 + abs(Z) ** 4 + norm(Z) ** 2 + norm(Z) ** 3 + sqrt(a) ** 2",
    "tan(Z) + sinh(Z) - cosh(Z) + arctan(Z) + numpy.log(Z) + np.sqrt(Z) + array(1)",
    "sum(A, 0) + sum(A, axis=-2) + sum(Z, 1) + sum(v, 0) + sum(a) + sum(a=A, axis=None)",
    "norm(v, 2) + norm(A, 'fro') + np.linalg.norm(A, axis=0) + norm(Z, 2, 1) + norm(z)",
    "diag(u, 1) + diag(u, k=-1) + diag(v) + trace(B)",
    "diag(A) + diag(A, 1) + diag(Z, -1) + diag(Z, 1) + diag(A, -1)",
    "eye(2, 3) + eye(2, M=3, k=1) + eye(3, None, -1)[:2] + zeros([2, 3]) + ones(A.shape)",
    "ones(A.shape[-1]) * zeros(1) + arange(3) + arange(1, 4) + arange(1, -0.25, step=-0.5)",
    "[linspace(a, z, 3), linspace(0, pi, 3, endpoint=False), linspace(1, 2)[:3]]",
    "linspace(a, 2, 1) + linspace(a, 2, num=1, endpoint=False)",
    "outer(A, Z) + kron(A, Z) + outer(a, A) + kron(u, v) + kron(a, 2)",
    "kron(u, A) + kron(A, u)",
    "roll(A, 1) + roll(A, -1, 1) * 2 + roll(B, 4, axis=0)[1:] * 3 + roll(v, 1, 0) + roll(a, 1)",
    "[t < 0.5, t <= 0.5, t > 0.5, t >= 0.5, 1 > t, 0 < t < 0.25, 0.75 < t < 1, 0 < t <= pi, 0]",
    "where((t < 0) | (t > 0.25), A, 1) + where((t < 0) & (t > 0.25), 2, v) + (t > 0) * (t < 1) * 4",
    "where(arange(3) < 1, A, 5) + (arange(3) <= 1) * 1.0 + ((arange(3) > 1) | (t < 0)) @ B",
    "t > 0",
]


@pytest.mark.parametrize("text", FORMS, ids=lambda x: x[:20])
def test_each_form(text):
    assert agree(by_reader(text), by_numpy(text))


def test_random_expressions():
    rng, compared = Random(0), 0
    for _ in range(1200):
        text = random_expression(rng, 3)
        try:
            ours = by_reader(text)
        except Refusal:
            continue
        if np.isfinite(ours).all():  # or else an array type refuses a root or a logarithm
            assert agree(ours, by_numpy(text)), text
            compared += 1
    assert compared > 400


def test_every_echo_parses_to_the_same_tree():
    rng = Random(1)
    others = ["(1,)", "load('a b.npz')[\"A\"]", "A[:, ::2, 1:, None:2]", "(-1).T", [-1, b"+0.5"]]
    for value in FORMS + others + [random_expression(rng, 3) for _ in range(150)]:
        tree = read(value, "field")
        assert read(tree.written(), "field") == tree
    assert read("-(3).T**2 - sum(A[1:,0], axis=0+0)", "").written() == (
        "(-((3).T ** 2)) - sum(A[1:, 0], axis=0 + 0)"
    )


def ops(text):
    return [step.op for step in walk(node_of(text))]


def test_even_powers_of_moduli_are_smooth():
    assert not {"abs", "sqrt"} & {*ops("abs(Z)**2 + abs(Z)**4 + norm(Z)**2 + norm(z)**6")}
    assert "sqrt" in ops("sqrt(sum(v))**2")
    assert "log" not in ops("A ** [-1000, 0, 1000] + A ** 0.5")
    assert all("log" in ops(f"A ** {n}") for n in (1001, -1001))


def test_arrays_stay_whole():
    assert ops("[[1, -2], [0.5, 3]]") == ["exact"]
    assert len(ops("[[1, -2j], [0.5 + 1j, 3 - 1j]]")) == 5
    assert len(ops("roll(eye(200), 1, 0) @ diag(sin(arange(200))) * linspace(0, a, 200)")) < 20


def test_large_gathers_pick_the_same_entries():
    text = "diag(arange(1, 33), 1) + roll(outer(arange(33), ones(33)), 1)"
    assert agree(by_reader(text), by_numpy(text))


def test_large_gathers_share_their_positions():
    array_rules._positions.cache_clear()
    first, second = (node_of(f"roll(eye(40), {k})").detail for k in (0, 1))
    assert first[-2] is second[-1]


def test_equal_values_are_one_node():
    assert node_of("linspace(a, pi, 4)[-1]") is node_of("[1, pi][1]") is node_of("pi")
    assert substitute(node_of("conj(z) - 1"), {NODES["z"]: NODES["a"]}) is minus(
        NODES["a"], node_of("1")
    )


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1 - 1 / 3", ["-7/30"]),
        ("abs([-2, 3]) + abs([1, -2])**2", [3, 7]),
        ("-([[1, 2], [3, 4], [5, 6]].T @ [1, 0, 2])", [-11, -14]),
        ("0 * v + v * 0 + sum(diag([1, 2]))", [3, 3, 3]),
        ("(eye(2) * t)[0, 1]", [0]),
        ("eye(2) * t", None),
        ("sqrt(4)", None),
        ("1j", None),
        ("sum(ones((90, 90)) @ ones((90, 90)))", None),
    ],
)
def test_exact_values(text, values):
    assert exact_value(node_of(text)) == (values and [Fraction(x) for x in values])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((x, "not a decimal number") for x in ("0x10", "1e1000", "...", "'a' 'b'", "1e1000j")),
        ("0." + "1" * 999, "not a decimal number within the limits"),
        *((x, "not in the expression language") for x in ("a % 2", "A.size", "A[()]", "~a", "()")),
        *(
            (x, "not in the expression language")
            for x in ("0 < t == 1", "lambda: 1", "math.sin(a)")
        ),
        *((x, "not in the expression language") for x in ("A[(0, 1), 0]", "sum(**A)", "A.sum()")),
        ("sin(A)['a']", "not in the expression language"),
        ("a +", "is not an expression"),
        ("(" * 1000 + "a" + ")" * 1000, "is not an expression"),
        *((sign * 111 + "a", "nested deeper than the limit") for sign in "-+"),
        ("a" * 4001, "the limit of 4000 characters"),
        *((x, "a character that is not allowed") for x in ("a # - 1", "\uff21")),
        ([[[1]]], "[0][0]: a value has at most two dimensions"),
        (1 << 3000, "an integer passes the limit"),
        (True, "not a number, an expression or a list"),
        ("y", "the name y has no value here"),
        *((x, "expected a number or an array") for x in ("True", "'a'", "1, 2", "A.shape * 2")),
        *((x, "expected a number or an array") for x in ("sin(None)", "v[True]", "v['a':]")),
        ("A + Z", "do not fit: a 2 x 3 matrix and a 3 x 2 matrix"),
        ("A @ u", "a 2 x 3 matrix @ a vector of length 2 needs 3 = 2"),
        *((x, "@ needs vectors or matrices") for x in ("2 @ A", "A @ 2")),
        *((x, "trace needs a square matrix") for x in ("trace(v)", "trace(A)")),
        ("diag(a)", "diag needs a vector or a matrix"),
        ("[]", "the list is empty"),
        ("[v, 1]", "item [1] is a scalar but item [0] is a vector of length 3"),
        *((x, "at most two dimensions") for x in ("[A]", "A[None]", "ones((1, 1, 1))")),
        *((x, "too many indices") for x in ("a[0]", "v[:, :]")),
        *((f"u[{i}]", "out of range for 0 to 1") for i in (2, -3)),
        *((f"u[{i}]", "an index must be") for i in (0.5, "t", [0])),
        *((x, "would be empty") for x in ("v[3:]", "eye(0)", "arange(1, 1)", "diag(A, 3)")),
        *((x, "the step is zero") for x in ("v[::0]", "arange(0, 1, 0)")),
        *((x, "limit of 1024") for x in ("eye(1025)", "arange(1e99)", "kron(ones(33), ones(32))")),
        *((x, "one size or a list") for x in ("ones([[1]])", "ones((1, None))")),
        *((x, "has no such axis") for x in ("sum(v, 1)", "sum(A, -3)", "roll(a, 1, 0)")),
        *((x, "the only norms") for x in ("norm(A, 2)", "norm(v, 1)", "norm(v, 'fro')")),
        *((x, "between scalars") for x in ("linspace(u, 1)", "linspace(1, u)")),
        ("linspace(0, 1, 3, 1)", "endpoint must be True or False"),
        *((x, "not the arguments of") for x in ("sin(a, a)", "sum(A, keepdims=True)", "eye()")),
        ("sum(A, axis=0, axis=1)", "given twice"),
        *((f"where({x})", "a comparison and two") for x in ("1, 2, 3", "t < 1", "t < 1, 1, y=2")),
        *((x, "t itself on one side") for x in ("a < 1", "2 * t < 1", "pi < 4", "1j < 2")),
        *((f"t < {x}", "a real scalar that is free of") for x in ("a", "t", "1j", "[1, 2]")),
        ("0 < arange(3) < 2", "only scalars can chain"),
        *((x, "joins comparisons") for x in ("1 & 2", "(t < 1) | 1")),
        *((x.replace("?", "(t < 1)"), "true or false") for x in ("? + ?", "? - ?", "-?", "[?]")),
        *((x.replace("?", "(t < 1)"), "true or false") for x in ("exp(?)", "where(?, ?, ?)")),
        (" | ".join(["(t < 1)"] * 33), "the limit of 32 parts"),
        ("v[-1 / 1e999**4 / 1e999]", "an exact value passes the limit of 16384 bits"),
        ("v[-1 * 1e999**4 * 1e999 * 0]", "an exact value passes the limit of 16384 bits"),
        ("v[(9**999)**9]", "an exact value passes the limit of 16384 bits"),
        ("v[sum(ones((80, 80)) * 1e999**4)]", "exact values pass the limit of operations"),
    ],
    ids=lambda x: str(x)[:20] if not isinstance(x, int) else "integer",
)
def test_refusals(text, message):
    with refused("error", message):
        node_of(text)


def test_the_limits_can_be_reached():
    assert node_of("ones(1024)").shape == (1024,)
    assert node_of("-" * 110 + "0." + "1" * 998).shape == ()
    assert node_of(" | ".join(["(t < 1)"] * 32)).shape == ()


@pytest.mark.parametrize(
    "text",
    [
        "eye(20) + eye(20, k=1) + eye(20, k=2)",
        "diag(ones(32))",
        "arange(16)",
        "arange(2**1000, 2**1000 + 1)",
        "linspace(0, 1, 16)",
        " + ".join(["a ** 1000"] * 7),
        "a ** ones(120)",
        "ones(120) < 1",
    ],
)
def test_the_limit_of_listed_entries(text, monkeypatch):
    monkeypatch.setattr(array_rules.Arrays, "most_listed", 1000)
    with refused("error", "the limit of 1000 entries"):
        node_of(text)


def test_gathers_from_very_large_arrays_count_more(monkeypatch):
    monkeypatch.setattr(array_rules, "MAX_SIDE", 3)
    monkeypatch.setattr(array_rules.Arrays, "most_listed", 30)
    assert node_of("B[::-1] + B[:, ::-1]").shape == (3, 3)
    with refused("error", "the limit of 30 entries"):
        node_of("where(0 < 1, B, B)")


@pytest.mark.parametrize(
    "text",
    [
        " + ".join(f"a ** sum(ones(40) + {k})" for k in range(4)),
        " + ".join(["a ** sum(ones(300) + 1)"] * 9),
    ],
)
def test_the_limit_of_exact_work_is_for_all_of_it(text, monkeypatch):
    monkeypatch.setattr(entries, "MAX_REACH", 250)
    with refused("error", "exact values pass the limit of operations"):
        node_of(text)


def test_an_exact_division_by_zero_is_rejected():
    with refused("rejected", "in `v[1 / 0]`: a divisor is zero"):
        node_of("v[1 / 0]")
