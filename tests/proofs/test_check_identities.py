"""The identities of check.py hold, and each notices a slip in the code that it is about."""

from fractions import Fraction

import pytest

from proofs import check
from proofs.check import Polynomial, same, symbols
from tests.proofs.refusing import refused


@pytest.mark.parametrize("identity", check.IDENTITIES)
def test_it_holds(identity):
    assert identity() is None


def test_every_identity_is_listed():
    names = "equations transfers first_order frozen_limit cycle drift uniform_bounds"
    assert [identity.__name__ for identity in check.IDENTITIES] == names.split()


def test_polynomials():
    (h, n, t), (cos, sin) = symbols("h n t"), check.sphere("cos sin")
    same([(t + 1) * (t - 1), (h * h * n**4).sqrt()], [t**2 - 1, h * n * n], "")
    same([cos**4 - sin**4, h.reciprocal() * h], [2 * cos**2 - 1, 1], "")
    for left, right in ([t, sin], [t, -sin]), ([t * t], [t]), ([h.reciprocal()], [h]):
        with refused("this"):
            same(left, right, "this")


@pytest.mark.parametrize(
    ("operation", "claim"),
    [
        (lambda h, t: (h + 1).reciprocal(), "is a monomial"),
        (lambda h, t: (-h * h).sqrt(), "is a monomial"),
        (lambda h, t: (t * t).sqrt(), "is positive"),
        (lambda h, t: (h * h * symbols("n")[0]).sqrt(), "is a square"),
    ],
)
def test_only_positive_monomials_divide_and_have_roots(operation, claim):
    with refused(claim):
        operation(*symbols("h t"))


def added(place, term=lambda *arguments: 1):
    """The function, with a term added to one entry of its result."""

    def spoil(function):
        def spoiled(*arguments):
            result = list(function(*arguments))
            result[place] += term(*arguments)
            return result

        return spoiled

    return spoil


def only(letter):
    return lambda given, *rest: int(given == letter)


def other_arguments(function):
    def spoiled(*arguments):
        *fixed, at, y = arguments
        return function(*fixed, at._replace(q=lambda x31, n: at.q(-x31, n)), y)

    return spoiled


def other_basis(function):
    return lambda tall: (function(tall)[0][::-1], function(tall)[1])


@pytest.mark.parametrize(
    ("identity", "name", "spoil", "claim"),
    [
        ("equations", "tall_field", added(5, only("K")), "the K field is"),
        ("equations", "tall_field", added(3, only("L")), "the L field is"),
        ("equations", "core_field", added(3), "the S field is"),
        ("equations", "tall_field", other_arguments, "the K field has the plain arguments"),
        ("equations", "core_field", other_arguments, "the S field has the plain arguments"),
        ("transfers", "join", added(3), "join is the product"),
        ("transfers", "flip", lambda flip: list, "flip the transpose"),
        ("transfers", "split", other_basis, "split is the QR"),
        ("transfers", "matrix", added(8), "stands for K V^T"),
        ("transfers", "restart", added(12), "the restart"),
        ("transfers", "OMEGA", lambda _: (0, -1, 0, 1, 0, 0, 0, 0, 0), "R commutes"),
        ("first_order", "commutator", added(4), "the five substeps"),
        ("frozen_limit", "tall_field", added(3), "only w and Delta move"),
        ("frozen_limit", "tall_field", added(4, only("L")), "linear in the forcing"),
        (
            "frozen_limit",
            "core_field",
            added(3, lambda U, V, at, core: at.forcing[8] * core[3]),
            "linear in the forcing",
        ),
        ("cycle", "strang", added(12), "a step follows nu"),
        ("cycle", "Z_STAR", lambda z: (*z[:12], 1), "a block begins at z*"),
        ("cycle", "restart", lambda _: lambda R, z: z, "the gauge"),
        ("drift", "rotating_q", lambda q: lambda h, x31, n: q(0, x31, n), "q = 1"),
        ("drift", "rotating_q", lambda q: lambda h, x31, n: q(h, -x31, n), "the drift"),
    ],
)
def test_a_slip_is_noticed(identity, name, spoil, claim, monkeypatch):
    monkeypatch.setattr(check, name, spoil(getattr(check, name)))
    with refused(claim):
        getattr(check, identity)()


@pytest.mark.parametrize(
    ("name", "enough", "too_small"),
    [("N1", "2.07", "2.069"), ("N2", "11.93", "11.92"), ("N3", "89.5", "89.4")],
)
def test_the_bounds_of_the_forcing(name, enough, too_small, monkeypatch):
    monkeypatch.setattr(check, name, Fraction(enough))
    check.uniform_bounds()
    monkeypatch.setattr(check, name, Fraction(too_small))
    with refused(f"derivative {name[1]} of N"):
        check.uniform_bounds()


@pytest.mark.parametrize(("name", "bound"), [("B_F", "4.83"), ("L_F", "10"), ("KAPPA", "109")])
def test_too_small_a_uniform_bound(name, bound, monkeypatch):
    monkeypatch.setattr(check, name, Fraction(bound))
    with refused("the uniform bounds"):
        check.uniform_bounds()


def test_the_rows_of_the_table_are_those_of_the_product_rule(monkeypatch):
    """Most rows have room to spare, so a slip in one would pass. This compares them at r = 2."""
    seen = []

    def note(condition, claim):
        if "uniform" in claim:
            seen.append(sum(c * 2 ** dict(monomial).get("r", 0) for monomial, c in last[-1].terms))

    last, multiply = [], Polynomial.__mul__
    monkeypatch.setattr(Polynomial, "__mul__", lambda *x: last.append(multiply(*x)) or last[-1])
    monkeypatch.setattr(check, "require", note)
    check.uniform_bounds()

    r, n, h = 2, Fraction(5), Fraction(1, 16)
    a, b, c = (1 + r, 1), (1 / n, 2 * r / n**2, 2 / n**2 + 8 * r**2 / n**3), (2 * r, 2)
    bc = b[0] * c[0], b[1] * c[0] + b[0] * c[1], b[2] * c[0] + 2 * b[1] * c[1]
    f = Fraction(21, 10) * h**2, 12 * h, 90
    rows = [
        (5, a[0] * bc[0], f[0]),
        (12, a[0] * bc[1] + a[1] * bc[0], 0),
        (123, a[0] * bc[2] + 2 * a[1] * bc[1], 0),
        (123, 2 * r * bc[0], 2 * f[0] + f[1]),
        (123, 4 * r * bc[0], 4 * f[0] + 4 * f[1] + f[2]),
        (123, 2 * r * bc[1] + 2 * bc[0], 0),
    ]
    assert seen == [(bound - (2 + h**6) * M - f) * n**3 * 3**64 for bound, M, f in rows]
