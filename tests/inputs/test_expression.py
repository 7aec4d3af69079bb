import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certify.errors import InputError
from certify.search.taylor.studies.instance import program
from tests.inputs.floats import Floats, Rationals, problem

LET = {"A": [[1, 2], [3, 4]], "B": [[1, 2, 3], [4, 5, 6]], "v": [1, -1]}


@pytest.mark.parametrize(
    ("text", "shape", "entries"),
    [
        ("0.1 + .2 + 1. + 1_0e-0_1", (), ["2.3"]),
        (" 1 +\n\t+2 ", (), [3]),
        ("-2**2 + 2**-2 + 0**0 + 2**(6/3)", (), ["5/4"]),
        ("1 - A / 2", (2, 2), ["1/2", 0, "-1/2", -1]),
        ("A ** A", (2, 2), [1, 4, 27, 256]),
        ("A @ B", (2, 3), [9, 12, 15, 19, 26, 33]),
        ("A @ v", (2,), [-1, -1]),
        ("v @ B", (3,), [-3, -3, -3]),
        ("v.T @ v", (), [2]),
        ("B.T", (3, 2), [1, 4, 2, 5, 3, 6]),
        ("B[-1]", (3,), [4, 5, 6]),
        ("[B[0, 2], B[1][-3], v[2 - 1].T]", (3,), [3, 4, -1]),
        ("[v, 2 * v]", (2, 2), [1, -1, 2, -2]),
        ("[sum(B), trace(A), sum(3)]", (3,), [21, 5, 3]),
        ("diag(v) + eye(2)", (2, 2), [2, 0, 0, 0]),
        ("diag(A)", (2,), [1, 4]),
        ("1e-400", (), [Fraction(1, 10**400)]),
        ("-" * 99 + "1", (), [-1]),
    ],
)
def test_exact_values(text, shape, entries):
    read = problem(X=text, let=LET)
    assert read.shape == shape
    assert [Fraction(x) for x in entries] == program(read, None).data(Rationals()).X


@pytest.mark.parametrize("name", ["exp", "log", "sqrt", "sin", "cos", "tanh"])
def test_functions_are_entrywise(name):
    field = program(problem(f"{name}(X * t)", [1, 1]), None).field(Floats(), 2.0)
    assert field([1.0, 3.0]) == [getattr(math, name)(x) for x in (2, 6)]


@pytest.mark.parametrize(
    ("exponent", "applied"),
    [
        ("1000", {}),
        ("-3", {"inv": 1}),
        ("1001", {"exp": 1, "log": 1}),
        ("0.5", {"exp": 1, "log": 1}),
        ("(2 + 0 * t)", {}),
        ("t**0", {}),
        ("sqrt(4)", {"exp": 1, "log": 1, "sqrt": 1}),
    ],
)
def test_only_small_exact_integer_powers_are_products(exponent, applied):
    floats = Floats()
    assert program(problem(f"X ** {exponent}"), None).field(floats, 0.0)([1.0]) == [1.0]
    assert floats.applied == applied


def combine(parts):
    (a, x), op, (b, y) = parts
    if op == "**":
        return f"({a})**3", x**3
    if op == "/" and y:
        return f"({a}) / ({b})", x / y
    if op == "*":
        return f"({a}) * ({b})", x * y
    return (f"({a}) + ({b})", x + y) if op == "+" else (f"({a}) - ({b})", x - y)


ATOMS = {"0": 0, "1": 1, "-1": -1, "0.3": "3/10", "t": "2/7", "X": "-5/3", "h": "1/4"}
EXPRESSIONS = st.recursive(
    st.sampled_from([(text, Fraction(value)) for text, value in ATOMS.items()]),
    lambda inner: st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(combine),
    max_leaves=7,
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(EXPRESSIONS)
def test_folding_and_sharing_keep_the_value(expression):
    text, value = expression
    field = program(problem(text), 4).field(Rationals(), Fraction(ATOMS["t"]))
    assert field([Fraction(ATOMS["X"])]) == [value]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("X^2", r"`X\^2`.*write \*\*"),
        ("X # decay", "comments outside"),
        ("2X", r"products with \*"),
        ("2 X", "character 3.*operator"),
        ("2(X)", "operator is missing"),
        ("(X + 1", "brackets do not match"),
        ("X +", "missing operand"),
        ("007", "zeros in front"),
        ("x", "unknown name `x`.*did you mean `X`"),
        ("inf", "unknown name"),
        ("sqr(X)", "did you mean `sqrt`"),
        ("v(0)", "unknown function `v`; a product needs"),
        ("ln(X)", r"write log\(x\)"),
        *(
            (text, r"; compute a constant in NumPy.*load\('A.npy'\).*certify.from_function")
            for text in (
                "sqrtm(A)",
                "expm(A)",
                "toeplitz(v)",
                "np.linalg.svd(X)",
                "inv(zeros((20, 20)))",
            )
        ),
        *(
            (text, "compute a constant in NumPy")
            for text in ("np.random.rand(2)", "np.random.default_rng(0).normal()", "sla.expm(A)")
        ),
        ("np.fft.fft(X)", "certify.from_function"),
        ("sum([k * X for k in v])", "keyword `for`.*certify.from_function"),
        ("sin(pi) > 0", "too close to compare; move the threshold"),
        ("math.sin(X)", r"write sin\(\.\.\.\)"),
        ("np.dot(A, A)", "write A @ B"),
        ("A.sum()", r"write sum\(\.\.\.\)"),
        ("np.e", r"write exp\(1\)"),
        ("sin", "is a function"),
        ("i * X", "imaginary unit is 1j"),
        ("sin(A, 0)", "not the arguments of sin"),
        ("sum(*A)", "operators are"),
        ("sum(A, **A)", "write the arguments out"),
        ("A.size", r"only \.T"),
        ("A'", r"write \.T"),
        ("load('a\\b.npy')", "write / between folders"),
        ("load('\xe9.npy')", "U.00E9"),
        ("a = X", r"definitions go in \[let\]"),
        ("0,5", "decimals with a point"),
        ("X // 2", "operators are"),
        ("t == 1", "t can only be compared by"),
        ("A != A is A", "keyword"),
        ("X > 1", "t itself.*write t < c"),
        ("(t > 1) + (t > 2)", "true or false.*multiply each"),
        ("X if t < 1 else 0", "keyword `if`.*use where"),
        ("[X for X in A]", "keyword"),
        ("__import__(X)", "unknown function"),
        *((text, "not a decimal") for text in ("...", "1if X else 2", "0x10", "0o7", "0b1")),
        ("A + B", "`A . B`.*2 x 2 matrix and a 2 x 3 matrix.*broadcast"),
        ("B @ A", "`B @ A`.*3 = 2.*transpose"),
        ("2 @ A", "scalar with"),
        ("[[1, 2], [3]]", "ragged.*same length"),
        ("[]", "empty"),
        ("[A]", "two dimensions"),
        ("A[2]", "0 to 1; indices start at 0"),
        ("v[0, 0]", "too many indices"),
        *((f"v[{i}]", "exact.*such as 2") for i in ("0.5", "t", "sin(0)", "[0]")),
        ("arange(0, pi, 0.1)", "use linspace"),
        ("eye(0)", "start at 1"),
        ("eye(1 / h)", "cannot depend on h; give it a fixed"),
        ("X / (1 - 1)", "`X / .1 - 1.`: division by zero"),
        ("0 ** -1", "division by zero"),
        ("1j / arange(2)[0]", "division by zero"),
        ("1e1000", "at most 999"),
        ("(9**999)**999", "16384 bits; use smaller powers"),
        pytest.param("1" * 1001, "1000 characters", id="digits"),
        pytest.param("X+" * 2000 + "X", "4000 characters; name its parts", id="length"),
        pytest.param("-" * 111 + "X", "110 levels", id="depth"),
        pytest.param("-" * 3999 + "X", "110 levels", id="signs"),
        pytest.param("X+" * 1999 + "X", "110 levels", id="terms"),
        pytest.param("X**" * 1300 + "X", "110 levels", id="tower"),
        pytest.param("(" * 1000 + "X" + ")" * 1000, "110 levels", id="brackets"),
    ],
)
def test_bad_expressions_are_explained(text, message):
    with pytest.raises(InputError, match=f"^field.*{message}"):
        problem(text, let=LET)


def test_an_expression_cannot_run_code(tmp_path):
    target = tmp_path / "written"
    with pytest.raises(InputError):
        problem(f"open({str(target)!r}, 'w')")
    assert not target.exists()
