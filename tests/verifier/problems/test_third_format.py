"""Steps on Taylor models in format 3. Its frozen sample must never be rewritten."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from scipy.linalg import expm

from certify.verifier.arithmetic.model import Model
from certify.verifier.audit import audit
from certify.verifier.chains.claim import Facts
from certify.verifier.language.graph import entrywise, variable
from certify.verifier.language.problem import Problem
from certify.verifier.problems import instance
from certify.verifier.problems.course import Course, FarModels, SegmentInstance
from certify.verifier.problems.third_format import OnModels, sampled
from certify.verifier.step import KINDS
from tests.verifier.forge import FROZEN, Certificate, refused
from tests.verifier.oracle import by_arb, within

pytestmark = pytest.mark.usefixtures("memory")
DIGEST = "34ecf35f282c5c7b78a0aff96eea4529acb3848c1168e7ad199ba422f7f072f4"
BITS = 96


def text(field="X", initial="X = 1", **keys):
    lines = [f'{key} = "{value}"' for key, value in ({"field": field, "t_end": 1} | keys).items()]
    return "\n".join([*lines, "[initial]", initial])


def course(*arguments, **keys):
    return Course(Problem(text(*arguments, **keys), None, 3).at(None))


def solution(t):
    """Of the sample: along its ray down to t = 1/2, and then linear."""
    x = np.array([3, -4]) * (4 + max(t, 0.5)) / 5
    return expm(np.array([[0, -0.5], [-0.25, -0.125]]) * min(0, t - 0.5)) @ x


def test_the_frozen_sample():
    result = audit(FROZEN / "models.zip")
    assert (result.kind, result.digest, result.steps) == ("solve", DIGEST, 8)
    assert (result.parameters["format"], result.parameters["models"]) == (3, True)
    expected = {}
    for at, t in {"": 0, "at.0.": math.pi / 8, "at.1.": 1, "at.2.": 0.5, "at.3.": 0.75}.items():
        x = solution(t)
        values = {"exact.0": x[0], "exact.1": x[1], "exact.norm": math.hypot(*x), "t": t}
        expected |= {at + name: value for name, value in values.items() if at or name != "t"}
    assert result.quantities.keys() == expected.keys()
    for name, value in expected.items():
        lower, upper = map(float, result.quantities[name])
        assert lower <= value <= upper < lower + 1e-5, name


def test_every_claim_is_compared(tmp_path):
    for name, ends in Certificate("models")["manifest"]["claims"].items():
        for side in (0, 1):
            c = Certificate("models")
            c["manifest"]["claims"][name][side] = ends[1 - side]
            with refused("rejected", f"the claim {name} is not confirmed"):
                c.audit(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("t < 0.5", "t < 0.4", "rejected", "leaves the tube"),
        ("np.abs(X)", "X", "rejected", "leaves the tube"),
        ("9000", "9", "rejected", "leaves the tube"),
        ("0.75]", "0.76]", "rejected", "at.3.t is not confirmed"),
        ('"1e-6"', '"2e-6"', "rejected", "does not hold the exact initial value"),
        ('"1e-6"', '"-1e-6"', "error", "radius is negative"),
    ],
)
def test_another_problem_is_not_proved(old, new, status, message, tmp_path):
    c = Certificate("models")
    c.edit_problem(old, new)
    with refused(status, message):
        c.audit(tmp_path)


def test_a_step_must_not_pass_a_switch():
    c = Certificate("models")
    c["exact-003"]["interval"][1] = "513/1024"
    with refused("rejected", "the field switches inside it"):
        c.check("exact-003")


@pytest.mark.parametrize("version", [1, 2])
def test_older_formats_do_not_take_it(version, tmp_path):
    c = Certificate("models")
    for stem in c.stems():
        c[stem]["version"] = version
    with refused("error", "parameters has"):
        c.audit(tmp_path)


FACTORS = "U = [[1], [0]]\nS = [[1]]\nV = [[1], [0]]"


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("solve", {"models": 1}, "models must be true"),
        ("table", {}, "a table has no steps on Taylor models"),
        ("solve", {"tolerance": "0.1"}, "unknown keys"),
        ("solve", {"steps": [1, 2]}, "one method and one N"),
        ("study", {"methods": []}, "needs methods and steps"),
        ("solve", {"problem": "rank = 1\n" + text("X * (t < 0.5)", FACTORS)}, "excludes switches"),
        ("solve", {"problem": "rank = 1\n" + text("X", FACTORS, t_eval=[1])}, "excludes"),
        ("solve", {"problem": "rank = 2\n" + text("X", FACTORS)}, "S must have the rank's size"),
    ],
)
def test_refused_parameters(kind, changes, message):
    parameters = {"problem": "rank = 1\n" + text("X", FACTORS), "models": True}
    parameters |= {"methods": ["lie"], "steps": [1]}
    assert isinstance(KINDS[3, "solve"](parameters), OnModels)
    with refused("error", message):
        KINDS[3, kind](parameters | changes)


@pytest.mark.parametrize(
    ("keys", "status", "message"),
    [
        ({"initial": 'X = "ones(145)"'}, "error", "at most 144 entries"),
        ({"field": "1j * X"}, "error", "need a real X"),
        ({"field": "real(exp(1j * t))"}, "error", "lack the operations i, real"),
        ({"field": "arctan(X)"}, "error", "lack the operations arctan"),
        ({"field": "sum(X * ones(200000))"}, "error", "operations on"),
        ({"t_start": "pi", "t_end": "pi / 2 + pi / 2"}, "rejected", "t_end equals t_start"),
        ({"t_eval": "[pi / 3]"}, "error", "does not lie between"),
        ({"t_eval": "[-pi / 30]"}, "error", "does not lie between"),
        ({"t_end": -1, "t_eval": "[pi / 30]"}, "error", "does not lie between"),
    ],
)
def test_what_models_cannot_do(keys, status, message):
    with refused(status, message):
        course(**keys)


def test_the_models_of_a_field_are_counted(monkeypatch):
    segment, one = (
        SegmentInstance(course("sum(sin(X * arange(1, 101)))"), 0, BITS),
        Model.of(1, BITS),
    )
    segment.field(one, [one])
    monkeypatch.setattr(instance, "MAX_FIELD_BITS", 200 * (BITS + 256))
    with refused("error", "limit of memory"):
        segment.field(one, [one])


def applied(op, x, varying=True):
    node = entrywise(op, variable("x"))
    constant = entrywise(op, course(t_end="pi").equation.t_end)
    return FarModels(x.bits).function(node if varying else constant, x)


def test_abs_is_smooth_or_constant():
    ball = Model.between(-1 << BITS, 3 << BITS, BITS)
    with refused("rejected", "the argument of abs may be zero"):
        applied("abs", ball)
    with refused("rejected", "the argument of abs may be zero"):
        applied("abs", ball + 1)
    with refused("rejected", "the argument of abs may be zero"):
        applied("abs", ball - 3)
    assert applied("abs", ball, varying=False).interval() == (0, 3)
    assert applied("abs", ball + 2).interval() == applied("abs", -ball - 2).interval() == (1, 5)


def test_exp_is_only_taken_for_zero_below_one_ulp():
    for top in range(-BITS - 2, -BITS // 2):
        x = Model(BITS, [top - 1 << BITS, 1 << BITS], order=40)
        assert within(applied("exp", x).at_end(), by_arb("exp", Fraction(top)))
    assert applied("exp", Model.between(-(10**40), -BITS << BITS, BITS)).interval() == (
        Fraction(-1, 1 << BITS),
        Fraction(1, 1 << BITS),
    )


def test_samples_hold_every_member_of_the_tube():
    rng, bits = Random(0), 12
    times = [Fraction(k, 21) for k in range(22)]
    way = course(t_eval="arange(22) / 21")
    for _ in range(60):
        start, end = sorted(rng.sample([Fraction(k, 7) for k in range(8)], 2))
        size = 1 << rng.choice([2, 20])
        centre, slope = ([rng.randint(-size, size) for _ in range(9)] for _ in "ab")
        x = Model(bits, centre, rng.choice([0, size]), [slope] * rng.randrange(2))
        found = sampled(way, 0, start, end, [x])
        assert [*found] == [k for k, t in enumerate(times) if start <= t <= end]
        for k, (ball,) in found.items():
            s = (2 * times[k] - start - end) / (end - start)
            middle, *rest = (sum(c * s**n for n, c in enumerate(p)) for p in (centre, *x.slopes))
            spread = x.radius + sum(map(abs, rest))
            assert ball.lower() <= middle - spread <= middle + spread <= ball.upper()


def test_a_sample_belongs_to_one_segment():
    way = course("X * (t < 0.5)", t_eval=[0.25, 0.5, 0.75])
    whole = Fraction(0), Fraction(1), [Model.of(1, BITS)]
    assert [[*sampled(way, k, *whole)] for k in (0, 1)] == [[0, 1], [2]]


def test_a_time_that_may_lie_in_two_pieces_gets_the_hull_of_both():
    claim = OnModels(
        "solve", {"problem": text(t_eval=[0.5]), "methods": [], "steps": [], "models": True}
    )
    facts, found = Facts(values={"end": [Model.of(0, BITS)]}), {}
    for value in (2, 1, 3, 2):
        facts.at_least("at.0.0", Model.of(value, BITS))
        facts.at_most("at.0.0", Model.of(value, BITS))
    claim.conclude({"exact": facts}, BITS, lambda name, x: found.setdefault(name, x.interval()))
    assert found["at.0.exact.0"] == (1, 3)


def test_a_run_has_its_rank_and_its_initial_distance_confirmed():
    parameters = {"problem": "rank = 1\n" + text("X", FACTORS), "models": True}
    claim, found = OnModels("solve", parameters | {"methods": ["lie"], "steps": [1]}), {}
    x, run = [Model.of(value, BITS) for value in (1, 0, 0, 0)], Facts()
    run.keep("Y", x)
    run.at_least("sigma_min", x[0])
    facts = {"exact": Facts(values={"end": x}), "lie-1": run}
    claim.conclude(facts, BITS, lambda name, y: found.setdefault(name, y.interval()))
    assert found["rank"] == (1, 1)
    assert found["initial_distance"][1] < 1e-20
