"""Certificates of format 3 on arrays, which every later release must accept. Never rewrite them."""

import json
import subprocess
import sys
from fractions import Fraction
from functools import cache
from importlib import import_module
from random import Random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import certify
from certify.verifier.audit import audit
from certify.verifier.command import main
from certify.verifier.refusal import Cause, Refusal
from tests.cli.running import certify as command
from tests.verifier.arrays.third import SAMPLES, Certificate, doubles, entries
from tests.verifier.forge import FROZEN, refused
from tests.verifier.tampering import tamper

DIGESTS = {
    "factors": "336d17c93202a4a60d555fa1c3e97994fee577d7e56b7802321fbc55c79c2eda",
    "integers": "73d35fdf2221a9b25680acfe26ccccdf0e7faf327bdd7479f25fcfca728bc44e",
    "stiff": "e9337535a80ffa5b47499bc1fb6ed7cb924b1ea358bb16d6ed92135fd3e3f4af",
    "study": "7302c9e9aef8856f832d8b6f3228f7b040294646c8e0e9f49da26c75029ec269",
    "table": "431dd2028a99350513154048cc0895bb76b54eef79ddc88b5a4c11453e279551",
}
PATHS = {sample: FROZEN / f"third-{sample}.zip" for sample in SAMPLES}


@cache
def solution(sample):
    """The exact solution at t_end, in floating point."""
    n = {"factors": 24, "integers": 3}.get(sample, 4)
    x, a = np.linspace(0, 1, n), np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)
    if sample == "stiff":  # it has come to rest
        return -np.linalg.inv(a) / 6
    start = np.outer(1 + x, 1 - x) + np.outer(x**2, x**3) / 4
    start += np.outer(np.sin(5 * x), np.cos(4 * x)) / 32
    start = np.outer(1 - x, 1 - x) if sample == "factors" else start

    def field(_, y):
        y = y.reshape(n, n)
        return (a @ y + y @ a + {"study": -y * y, "factors": np.outer(x, x)}.get(sample, 0)).ravel()

    span = 0, 1 / 8 if sample == "study" else 1 / 4
    return (
        solve_ivp(field, span, start.ravel(), "DOP853", rtol=1e-13, atol=1e-15)
        .y[:, -1]
        .reshape(n, n)
    )


def is_true(quantities, sample):
    s = np.linalg.svd(solution(sample), compute_uv=False)
    known = {"exact.norm": np.linalg.norm(s)}
    known |= {f"best.{r}.error": np.linalg.norm(s[r:]) for r in (1, 2)}
    ends = {name: [*map(Fraction, quantities[name])] for name in known.keys() & quantities}
    return bool(ends) and all(
        a - 1e-13 <= known[name] <= b + 1e-13 for name, (a, b) in ends.items()
    )


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_frozen_certificate_is_accepted(sample):
    result = audit(PATHS[sample])
    assert (result.digest, result.warnings) == (DIGESTS[sample], [])
    assert result.arithmetic == ("integers" if sample == "integers" else "doubles")
    assert is_true(result.quantities, sample)


def test_bare_python_confirms_them_all_on_integers(tmp_path):
    archive = tmp_path / "verifier.pyz"
    assert command("export-verifier", archive).code == 0
    line = [sys.executable, "-I", "-S", archive, "--json"]
    ran = subprocess.run([*line, *PATHS.values()], capture_output=True)
    answers = json.loads(ran.stdout)["certificates"]
    found = [(x["status"], x["arithmetic"], x["digest"], x["warnings"]) for x in answers]
    assert found == [("proved", "integers", DIGESTS[sample], []) for sample in SAMPLES]


def test_doubles_that_are_asked_for_must_be_at_hand(monkeypatch):
    monkeypatch.setattr("certify.verifier.audit.balls", lambda _: import_module("no_numpy"))
    with refused("error", "doubles need NumPy and SciPy"):
        audit(PATHS["table"], arithmetic="doubles")


@pytest.mark.parametrize("arithmetic", ["doubles", "integers"])
def test_the_arithmetic_can_be_chosen_everywhere(arithmetic, capsys):
    path, flags = PATHS["table"], ["--json", "--arithmetic", arithmetic]
    assert certify.verify(path, arithmetic=arithmetic).arithmetic == arithmetic
    assert certify.verify(PATHS["integers"], arithmetic=arithmetic).arithmetic == "integers"
    for name in ("verify", "report"):
        assert command(name, path, *flags).json["arithmetic"] == arithmetic
    assert main([*flags, str(path)]) == 0
    assert json.loads(capsys.readouterr().out)["arithmetic"] == arithmetic


def test_an_unknown_arithmetic_is_an_error(capsys):
    with pytest.raises(certify.InputError, match="doubles or integers"):
        certify.verify(PATHS["table"], arithmetic="floats")
    assert command("verify", PATHS["table"], "--arithmetic", "floats").code == 2
    assert main([str(PATHS["table"]), "--arithmetic", "floats"]) == 2
    assert main([str(PATHS["table"]), "--arithmetic"]) == 2


def test_integers_take_over_on_a_platform_that_fails_the_probe(monkeypatch):
    probe = "certify.verifier.arithmetic.doubles.platform._rounds_to_nearest"
    monkeypatch.setattr(probe, lambda: False)
    assert audit(PATHS["table"]).arithmetic == "integers"
    with pytest.raises(Refusal) as caught:
        audit(PATHS["table"], arithmetic="doubles")
    assert caught.value.cause is Cause.PLATFORM


@pytest.mark.parametrize(
    ("sample", "step", "calls"),
    [
        ("study", "exact-1", [("flow", [11])]),
        ("stiff", "exact-000.bin", [("flow", [26])]),
        ("integers", "best-0", [("SVD", [])]),
        ("table", "compare-2", [("given array", [])]),
        ("factors", "exact-0", [("flow in factors", [7])]),
    ],
)
def test_inspect_shows_a_step(sample, step, calls):
    found = command("inspect", PATHS[sample], "--step", step, "--json").json
    assert (found["faults"], found["step"]["checked"]) == ([], True)
    assert [(x["call"], x["degrees"]) for x in found["step"]["calls"]] == calls
    assert calls[0][0] in command("inspect", PATHS[sample], "--step", step).out


def test_inspect_reads_a_large_manifest_and_names_a_missing_step(tmp_path):
    folder = Certificate("table").write(tmp_path)
    (folder / "exact-001.bin").unlink()
    with (folder / "manifest.json").open("ab") as file:
        file.write(b" " * (16 << 20))
    found = command("inspect", folder, "--json").json
    assert (found["kind"], found["faults"]) == (
        "table",
        ["the steps ['exact-001.bin'] are missing"],
    )


def put(stem, key, value):
    return lambda c: c[stem].update({key: value(c[stem][key]) if callable(value) else value})


def moved(array):
    return doubles(entries(array) * 1.001)


def without(track):
    def spoil(c):
        del c["manifest"]["steps"][track]
        c.documents = {stem: x for stem, x in c.documents.items() if not stem.startswith(track)}

    return spoil


def swapped(c):
    c["compare-000"]["value"], c["compare-001"]["value"] = (
        c[f"compare-00{k}"]["value"] for k in (1, 0)
    )


INTEGERS = {"columns": 4, "exponent": 0, "real": [b"\4\3\2\1"]}
FORGERIES = {
    "no floor": (without("best"), "rejected", "are missing or do not belong"),
    "no arrays": (without("compare"), "rejected", "are missing or do not belong"),
    "no solution": (without("exact"), "rejected", "are missing or do not belong"),
    "a floor that is not asked for": (lambda c: c.given.pop("floor"), "rejected", "do not belong"),
    "a claim too few": (
        lambda c: c["manifest"]["claims"].pop("best.1.error"),
        "rejected",
        "missing",
    ),
    "a claim on what is not finite": (
        put("manifest", "claims", lambda x: x | {"cut 1.0.2.error": ["0", "1"]}),
        "rejected",
        "nothing proves",
    ),
    "arrays swapped": (swapped, "rejected", "euler.4.error is not confirmed"),
    "another start": (put("exact-001", "start", moved), "rejected", "is not confirmed"),
    "other singular values": (put("best-000", "s", moved), "rejected", "best.1.error is not"),
    "rising singular values": (put("best-000", "s", doubles([[1, 2, 3, 4]])), "rejected", "rise"),
    "bits of integers": (put("exact-000", "bits", 96), "error", "bits must be 53"),
    "bits as text": (put("exact-000", "bits", "53"), "error", "bits must be 53"),
    "an array of integers": (put("best-000", "s", INTEGERS), "error", "has an array of integers"),
    "doubles unannounced": (lambda c: c.given.pop("doubles"), "error", "bits must be an integer"),
    "a key of another track": (put("best-000", "value", []), "error", "unknown keys"),
}


@pytest.mark.parametrize("arithmetic", ["doubles", "integers"])
@pytest.mark.parametrize("name", FORGERIES)
def test_a_forged_table_is_refused(name, arithmetic, tmp_path):
    (spoil, status, message), c = FORGERIES[name], Certificate("table")
    spoil(c)
    with refused(status, message):
        c.audit(tmp_path, arithmetic)


def test_the_digest_covers_the_last_bit_of_an_array(tmp_path):
    c = Certificate("table")
    assert c.audit(tmp_path).digest == DIGESTS["table"]
    (value,) = c["compare-000"]["value"]
    value["real"] = bytes([value["real"][0] ^ 1]) + value["real"][1:]
    assert c.audit(tmp_path).digest != DIGESTS["table"]


@pytest.mark.parametrize("sample", ["factors", "table"])
def test_a_changed_step_is_refused_or_true(sample):
    rng, seen = Random(sample), set()
    for _ in range(25):
        c = Certificate(sample)
        tamper(c, rng, [stem for stem in c.stems() if stem != "manifest"])
        try:
            assert is_true(c.on(doubles=True)[0], sample)
            seen.add("proved")
        except Refusal as refusal:
            seen.add(refusal.status)
    assert seen == {"proved", "rejected", "error"}
