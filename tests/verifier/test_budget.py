"""A few bytes that ask for hours or gigabytes are refused before any of the work."""

import json
from pathlib import Path

import numpy as np
import pytest

import certify
from certify.report.content import inspection
from certify.verifier import audit as auditing
from certify.verifier.audit import audit
from certify.verifier.budget import account
from certify.verifier.command import main
from certify.verifier.refusal import Cause, Refusal
from tests.cli.running import certify as command
from tests.verifier.arrays import drafting, third
from tests.verifier.arrays.drafting import text
from tests.verifier.arrays.third import doubles
from tests.verifier.forge import FROZEN, refused

CASES = Path(__file__).parents[1] / "data"
WORK, MEMORY = "seconds of work...--no-budget", "MiB of memory...--no-budget"
HEAVY = "sum(exp(ones((1024, 1024)) / pi))"
TABLE = FROZEN / "third-table.zip"


@pytest.fixture
def _unchecked(monkeypatch):
    """Without the estimate, these tests fail and do not hang."""

    def check(*_, **__):
        raise Refusal("rejected", "the check has begun")

    for name in ("check_step", "check_on_arrays"):
        monkeypatch.setattr(auditing, name, check)
        monkeypatch.setattr(inspection, name, check)


unchecked = pytest.mark.usefixtures("_unchecked")


def computed(field="-X", x="ones((500, 1)) @ ones((1, 500))", degrees=(1,), pieces=1, **more):
    listed = [
        {"degrees": [*degrees], "until": f"{k + 1}/{pieces}", "tube": 0} for k in range(pieces)
    ]
    return third.Draft("solve", problem=text(field, x, **more)).track("exact", [{"pieces": listed}])


def on_integers(draft, bits):
    del draft.given["doubles"]
    for stem in draft.stems()[1:]:
        draft[stem]["bits"] = bits
    return draft


def run(body, calls=(), top="rank = 2", side=500):
    scheme = f"def step(F, t, h, U, S, V):\n    {body}\n    return U, S, V\n"
    problem = text("-X", f"ones(({side}, 1)) @ ones((1, {side}))", top=top)
    draft = third.Draft("solve", problem=problem, schemes={"a": scheme}, steps=[1], tolerance="0.1")
    return draft.solution().track("a-1", [{"start": [], "calls": [*calls], "end": []}])


def flow(count):
    return {"call": "flow", "segments": [[{"degrees": [64] * 1024}] * count]}


def truncation(s):
    return {"call": "truncate", "s": doubles([s])}


def in_factors(width, terms):
    basis = {"shape": [100000, width]}
    piece = {"coefficients": {"shape": [terms, 1]}}
    draft = third.Draft("solve", problem=text("-X", "zeros((100000, 100000))"))
    return draft.track("exact", [{"bases": [basis], "ranks": [1, 1], "pieces": [piece]}])


WIDE = "ones((1000, 1)) @ ones((1, 1000))"
BANDED = f"({' + '.join(f'eye(1000, k={k})' for k in range(16))})"
WIDENING = "U = flow(lambda s, K: K * K, U, t, t + h)"
# What is refused, and then the same with a modest demand.
DEMANDS = {
    "many polynomials": (WORK, lambda k: computed(degrees=[64] * (1 + 1023 * k), pieces=1 + 9 * k)),
    "products of series": (
        WORK,
        lambda k: computed("X * X" if k else "X + X", degrees=[64] * 1024),
    ),
    "kept series": (
        MEMORY,
        lambda k: computed("X * X * X", "ones((2000, 1)) @ ones((1, 2000))", [1 + 63 * k]),
    ),
    "precision": (WORK, lambda k: on_integers(computed("sin(X)", "ones(1000)"), 64 + 16000 * k)),
    "initial value": (MEMORY, lambda k: on_integers(computed(x=HEAVY), 64 + 16000 * k)),
    "time": (
        WORK,
        lambda k: computed(x="1", t_end=f"log({HEAVY.replace('exp', 'log')})" if k else 1),
    ),
    "switch": (
        WORK,
        lambda k: computed(f"where(t < {HEAVY.replace('exp', 'log') if k else 0.5}, X, -X)", "1"),
    ),
    "branch": (
        WORK,
        lambda k: computed("where(t < 0.5, X, X * X)" if k else "X + X", degrees=[64] * 1024),
    ),
    "scheme's constant": (
        MEMORY,
        lambda k: on_integers(run(f"S = S * {HEAVY if k else 2}", side=4), 16000),
    ),
    "scheme's flow": (WORK, lambda k: run(WIDENING, [flow(1 + 99 * k)])),
    "rank by tolerance": (
        WORK,
        lambda k: run(
            WIDENING, [truncation([9.0] + [9.0 * k] * 499), flow(1)], "rank_tolerance = 1"
        ),
    ),
    "stencil": (
        WORK,
        lambda k: computed(f"X * ({BANDED if k else 'eye(1000)'} @ X)", WIDE, pieces=800),
    ),
    "bases": (MEMORY, lambda k: in_factors(2 + 510 * k, 1 + 1023 * k)),
}


@unchecked
@pytest.mark.parametrize("name", DEMANDS)
def test_a_demand_of_format_three_is_weighed_first(name, tmp_path):
    message, draft = DEMANDS[name]
    with refused("error", message):
        draft(1).audit(tmp_path / "heavy")
    with refused("rejected", "the check has begun"):
        draft(0).audit(tmp_path / "light")


@unchecked
@pytest.mark.parametrize(("name", "message"), [("slow_step.json", WORK), ("hungry.zip", MEMORY)])
def test_the_older_formats_are_weighed_too(name, message):
    with refused("error", message):
        audit(CASES / name)
    with refused("rejected", "the check has begun"):
        audit(CASES / name, budget=False)
    step = ["--step", "exact-0"] * name.endswith("zip")
    assert "--no-budget" in command("inspect", CASES / name, *step, "--json").json["message"]
    lifted = command("inspect", CASES / name, *step, "--no-budget", "--json")
    assert "has begun" in lifted.json["message"]


@unchecked
@pytest.mark.parametrize(("count", "message"), [(1, "has begun"), (40, WORK)])
def test_the_steps_add_up(count, message, tmp_path):
    step = json.loads((CASES / "slow_step.json").read_text()) | {"bits": 4000}
    manifest = {key: step[key] for key in ("version", "kind", "parameters")}
    manifest |= {"steps": {"exact": count}, "claims": {}}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    for k in range(count):
        (tmp_path / f"exact-{k:03}.json").write_text(json.dumps(step | {"index": k}))
    with refused("error" if count > 1 else "rejected", message):
        audit(tmp_path)


@unchecked
def test_recorded_pieces_and_long_claims_count(tmp_path):
    def draft(terms, claims):
        draft = drafting.Draft(text("sin(X)", "ones(8)")).solution(
            drafting.piece(np.ones((terms, 8)))
        )
        files = draft.files()
        files["exact-000.json"]["bits"], files["manifest.json"]["claims"] = 16000, claims
        for name, document in files.items():
            (tmp_path / name).write_text(json.dumps(document))
        return tmp_path

    orders = {f"{k}.order": [] for k in range(500)}
    for terms, claims in ((400, {}), (1, orders | {"error": ["0." + "1" * 3990] * 2})):
        with refused("error", WORK):
            audit(draft(terms, claims))
    with refused("rejected", "has begun"):
        audit(draft(1, orders | {"error": ["0.1"] * 2}))


@unchecked
def test_integers_get_more_time_where_they_stand_in_for_doubles(tmp_path):
    with refused("rejected", "has begun"):
        computed(degrees=[64] * 100).audit(tmp_path, "integers")
    with refused("error", WORK):
        on_integers(computed(degrees=[64] * 100), 96).audit(tmp_path)


def test_the_budget_grows_with_the_files():
    work, memory = account.BASE_WORK + 1, account.BASE_MEMORY + 1
    account.Account(1, work, memory).settle()
    account.Account(0, 0, memory).settle(for_doubles=True)
    for needs in ((work, 0), (0, memory)):
        with pytest.raises(Refusal) as caught:
            account.Account(0, *needs).settle()
        assert caught.value.cause is Cause.BUDGET


def test_every_way_to_verify_has_the_budget_and_can_lift_it(monkeypatch, capsys):
    monkeypatch.setattr(account, "BASE_WORK", -(10**15))
    with pytest.raises(certify.InputError, match="budget=False"):
        certify.verify(TABLE)
    assert certify.verify(TABLE, budget=False).status == "proved"
    for flags, code in (([], 2), (["--no-budget"], 0)):
        assert main([str(TABLE), *flags]) == code
        for name in ("verify", "report"):
            assert command(name, TABLE, "--jobs", "1", "--json", *flags).code == code
    problem = {"t_end": 1, "field": "-X", "initial": {"X": 1}}
    assert certify.solve(problem, digits=3).status == "proved"  # its own certificate
