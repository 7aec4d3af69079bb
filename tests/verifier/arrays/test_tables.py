"""Tables, floors and arrays of doubles, on a solution that rests at diag(4, 2, 1)."""

from fractions import Fraction
from math import sqrt

import numpy as np
import pytest

from certify.verifier.arrays.setting import Setting
from certify.verifier.arrays.witnesses import array, matrix, numbers, read_polynomial
from tests.verifier.arrays.drafting import text
from tests.verifier.arrays.third import Certificate, Draft, doubles
from tests.verifier.forge import refused

X, E = np.diag([4.0, 2, 1]), np.eye(3)
NORM = sqrt(21)


def resting(top="", x="diag([4, 2, 1])", **more):
    return text(x=x, top=top, **more)


def cut(rank):
    return E[:, :rank], X[:rank, :rank], E[:, :rank]


def table(runs, problem=None, s=(4, 2, 1), p=E, **more):
    listed = [{"name": name, "steps": [*found]} for name, found in runs.items()]
    draft = Draft("table", problem=problem or resting(), runs=listed, **more).solution()
    values = [
        x if isinstance(x, tuple) else (x,) for found in runs.values() for x in found.values()
    ]
    if values:
        draft.track("compare", [{"value": [*map(doubles, x)]} for x in values])
    if more.get("floor"):
        k = len(s)
        draft.track("best", [{"P": doubles(p[:, :k]), "s": doubles([s]), "W": doubles(E[:, :k])}])
    return draft


def test_each_array_is_measured_under_its_own_name():
    runs = {"z": {2: X + E / 4, 6: X + E / 36}, "a.1": {3: cut(1), 4: X + 1j * E}}
    draft, z, a = table(runs), sqrt(3) / 4, sqrt(5)
    errors = {"z.2": z, "z.6": z / 9, "a.1.3": a, "a.1.4": sqrt(3)}
    expected = {"exact.norm": NORM, "z.2-6.order": 2}
    expected["a.1.3-4.order"] = np.log(a / sqrt(3)) / np.log(4 / 3)
    expected |= {f"{name}.error": x for name, x in errors.items()}
    expected |= {f"{name}.relative_error": x / NORM for name, x in errors.items()}
    assert draft.middles() == pytest.approx(expected)
    assert "Nothing is proved about where the arrays came from" in draft.statements[1]
    assert "not finite" not in draft.statements[1]
    assert (len(draft.statements), draft.warnings) == (2, [])


def test_what_may_be_zero_gives_no_order_and_no_relative_error():
    assert not any("order" in x for x in table({"a": {1: X + E, 2: X, 3: X + E}}).enclosures())
    found = table({"a": {1: X}}, resting(x="zeros((3, 3))")).enclosures()
    assert found.keys() == {"exact.norm", "a.1.error"}


def test_runs_that_are_not_finite_are_only_listed():
    draft = table({"a": {2: X}}, not_finite=[{"name": n, "steps": [1]} for n in "ba"])
    assert not any(".1." in name or name.startswith("b") for name in draft.enclosures())
    assert "So is the list of the runs that were not finite" in draft.statements[1]
    described = Setting("table", draft.given, 3).describe()
    assert (described["methods"], described["steps"]) == (["a", "b"], [1, 2])
    assert (described["runs"], described["not_finite"]) == ({"a": [2]}, {"b": [1], "a": [1]})


def test_the_floor_is_the_distance_from_each_rank():
    draft = table(
        {"a": {1: cut(1), 2: cut(2)}, "b": {1: cut(3)}}, resting("rank = 1"), floor=[1, 2, 3]
    )
    found = draft.middles()
    assert [found[f"best.{r}.error"] for r in (1, 2, 3)] == pytest.approx([sqrt(5), 1, 0])
    assert "No result of that rank can have a smaller error" in draft.statements[2]


@pytest.mark.parametrize(
    "witness",
    [{"s": (4, 2.5, 1)}, {"s": (4, 1.5, 1)}, {"s": (4, 2)}, {"s": (8, 4, 2), "p": E / 2}],
)
def test_a_poor_svd_only_widens_the_floor(witness):
    lower, upper = table({}, resting("rank = 1"), floor=[1], **witness).enclosures()["best.1.error"]
    assert 0 <= lower <= sqrt(5) <= upper
    assert upper - lower > 0.5


def test_the_floor_holds_for_a_whole_box():
    found = table({}, resting("rank = 2", initial="radius = 0.01"), floor=[2]).enclosures()
    assert [*map(float, found["best.2.error"])] == pytest.approx([0.97, 1.03])


@pytest.mark.parametrize("floor", [[1], [2], [1, 2, 3], [2, 1], [1, 2, 2]])
def test_the_author_cannot_choose_the_ranks_of_the_floor(floor):
    with refused("rejected", "the floor does not have just the ranks"):
        table({"a": {1: cut(1), 2: cut(2)}}, resting("rank = 1"), floor=floor).enclosures()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ((), "not one of X"),
        (E[:2], "not one of X"),
        ((E, E), "not one of X"),
        ((E, E[:2], E), "do not fit"),
    ],
)
def test_an_array_of_another_shape_is_rejected(value, message):
    with refused("rejected", message):
        table({"a": {1: value}}).enclosures()


def named(*names, steps=(1,)):
    return [{"name": name, "steps": [*steps]} for name in names]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(({"runs": named(x)}, "name is not allowed") for x in ("", "a\n", "a" * 65, 1)),
        *(
            ({"runs": named(x)}, "name is not allowed")
            for x in ("best", "at.0", "exact", "compare")
        ),
        ({"runs": named("a", "a")}, "names must be distinct"),
        ({"runs": named("a", steps=[2, 2])}, "steps must increase"),
        ({"runs": named("a", steps=[0])}, "steps must be an integer"),
        ({"runs": named("a"), "not_finite": named("a", steps=[1, 2])}, "listed twice"),
        ({"doubles": False}, "doubles must be true"),
        ({"doubles": 1}, "doubles must be true"),
        ({"tolerance": "0.1"}, "unknown keys"),
        ({"floor": [0]}, "a rank must be an integer"),
        ({"floor": [1], "problem": text(x="ones(3)")}, "the floor needs one equation"),
        ({"floor": [1], "problem": text("h * X", "eye(3)")}, "the floor needs one equation"),
    ],
)
def test_parameters_of_a_table_that_are_not_allowed(change, message):
    with refused("error", message):
        Setting("table", table({}).given | change, 3)


@pytest.mark.parametrize(
    ("name", "change", "version", "message"),
    [
        ("a", {"doubles": True}, 3, "an exact run is not checked on doubles"),
        ("best", {"floor": [1]}, 3, "excludes a method named best"),
        ("a", {"floor": [1]}, 2, "unknown keys"),
        ("a", {"doubles": True, "tolerance": "0.1"}, 2, "unknown keys"),
    ],
)
def test_parameters_of_a_study_that_are_not_allowed(name, change, version, message):
    schemes = {name: "def step(F, t, h, U, S, V):\n    return U, S, V\n"}
    given = {"problem": resting("rank = 1"), "methods": [name], "schemes": schemes, "steps": [1]}
    Setting("study", given, version)
    with refused("error", message):
        Setting("study", given | change, version)


def test_wide_claims_make_what_is_derived_from_them_wide(tmp_path):
    c = Certificate("table")
    claims = c["manifest"]["claims"]
    claims["euler.8.error"] = ["0.004", "0.04"]
    with refused("rejected", "the claim euler.8.relative_error is not confirmed"):
        c.audit(tmp_path)
    claims["euler.8.relative_error"] = ["0.0013", "0.014"]
    for order in (["0.76", "4.09"], ["0.75", "4.08"]):
        claims["euler.4-8.order"] = order
        with refused("rejected", "the claim euler.4-8.order is not confirmed"):
            c.audit(tmp_path)
    claims["euler.4-8.order"] = ["0.75", "4.09"]
    assert c.audit(tmp_path).quantities["euler.4-8.order"] == ("0.75", "4.09")
    for norm in (["2", "2.87"], ["2.86", "3"]):
        claims["exact.norm"] = norm
        with refused("rejected", "relative_error is not confirmed"):
            c.audit(tmp_path)


# Arrays of doubles.


@pytest.mark.parametrize("bits", [53, 56, 96])
def test_doubles_are_taken_exactly(bits):
    values = np.array([[0.1, -5e-324], [1e20, 1 / 3]])
    x = matrix(doubles(values + 2j), bits, is_complex=True).on_integers()
    unit = Fraction(2) ** x.exponent
    misses = [c * unit - Fraction(v) for c, v in zip(x.parts[0], values.flat, strict=True)]
    assert sum(miss**2 for miss in misses) <= x.error() ** 2 < 10**12
    assert numbers(doubles(values), bits) == [*map(Fraction, values.flat)]
    assert array(doubles(2.5), bits, is_complex=False).shape == ()


@pytest.mark.parametrize("bits", [53, 96])
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (doubles([[np.nan]]), "infinite or not a number"),
        (doubles([[-np.inf]]), "infinite or not a number"),
        (doubles([[1j]]), "unknown keys"),
        (doubles([1]), "not a matrix"),
        (doubles([[1]]) | {"shape": [1, 2]}, "do not fit its shape"),
        (doubles([[1]]) | {"real": "AAAAAAAA"}, "do not fit its shape"),
        (doubles([[1]]) | {"shape": [1, 1, 1]}, "more than the limit of 2"),
        ({"shape": [0, 1], "real": b""}, "a side must be an integer"),
    ],
)
def test_an_array_of_doubles_that_is_not_one(value, message, bits):
    with refused("error", message):
        matrix(value, bits, is_complex=False)


def test_an_end_with_a_radius_is_never_on_doubles():
    with refused("error", "has no key 'columns'"):
        matrix(doubles([[1]]), 96, False, "radius")


def test_only_binary_rows_may_be_many():
    rows = {"columns": 1, "exponent": 0, "real": [b"\1"] * 1025}
    assert matrix(rows, 64, is_complex=False).shape == (1025, 1)
    with refused("error", "limit of 1024 entries"):
        matrix(rows | {"real": ["AQ=="] * 1025}, 64, is_complex=False)


# Recorded pieces with bases.


def polynomial(coefficients, *bases, shape=(3, 2)):
    fields = {"coefficients": doubles(coefficients)}
    return read_polynomial(
        fields | ({"bases": [*map(doubles, bases)]} if bases else {}), shape, 96, False
    )


def test_a_piece_with_bases_is_multiplied_out():
    u, v = np.array([[1, 0], [2, 1], [0, 3]]), np.array([[1], [-2]])
    p = polynomial([[1, 2], [0, 4]], u, v)
    expected = np.hstack([(u @ c @ v.T).ravel() for c in ([[1], [2]], [[0], [4]])])
    assert (p.coefficients - matrix(doubles(expected.reshape(2, 6)), 96, False)).upper() < 1e-20


@pytest.mark.parametrize(
    ("arguments", "shape", "status", "message"),
    [
        (([[1]], E[:, :1]), (3, 3), "rejected", "does not have two bases"),
        (([[1]], E[:, :1], E[:, :1]), (3,), "rejected", "does not have two bases"),
        (([[1]], E[:2, :1], E[:, :1]), (3, 2), "rejected", "do not fit X"),
        (([[1, 2]], E[:, :1], E[:2, :1]), (3, 2), "rejected", "a polynomial has the shape"),
        (([[1]] * 1025,), (1,), "error", "limit of 1024 terms"),
    ],
)
def test_a_piece_that_does_not_fit(arguments, shape, status, message):
    with refused(status, message):
        polynomial(*arguments, shape=shape)


def test_bases_cannot_ask_for_more_than_a_full_array(monkeypatch):
    monkeypatch.setattr("certify.verifier.arithmetic.discs.MAX_DENSE", 11)
    with refused("error", "a full 2 x 6 array passes the limit"):
        polynomial([[1], [2]], E[:, :1], E[:2, :1])


@pytest.mark.parametrize(
    ("imag", "message"), [([[np.nan]], "not a number"), ([[1, 2]], "do not fit")]
)
def test_the_imaginary_parts_are_checked_too(imag, message):
    with refused("error", message):
        matrix(doubles([[1]]) | {"imag": doubles(imag)["real"]}, 96, is_complex=True)


@pytest.mark.usefixtures("loose")
def test_the_floor_holds_an_irrational_tail():
    found = table({}, resting("rank = 1"), floor=[1]).on(doubles=False)[0]
    lower, upper = found["best.1.error"]
    assert lower**2 < 5 < upper**2
