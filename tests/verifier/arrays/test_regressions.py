"""Small certificates and graphs, each of which once got a wrong answer or none."""

import json
from base64 import b64encode
from fractions import Fraction
from struct import pack

import pytest

from certify.verifier.arrays.calls import ToleranceCalls
from certify.verifier.arrays.regrouping import regrouped
from certify.verifier.arrays.times import unknown
from certify.verifier.arrays.values import constant
from certify.verifier.audit import audit, file_name
from certify.verifier.language.graph import PI, add, entrywise, matmul, variable, walk
from certify.verifier.language.problem import Problem
from certify.verifier.refusal import Refusal

STILL = "def step(F, t, h, U, S, V):\n    return eye(1), S, eye(1)\n"
WIDE = ["-9", "9"]


def stated(rows, exponent=0, **more):
    width = max(map(max, rows)).bit_length() // 8 + 1
    texts = [b64encode(b"".join(x.to_bytes(width) for x in row)).decode() for row in rows]
    return {"columns": len(rows[0]), "exponent": exponent, "real": texts, **more}


def near_one(bits):
    return stated([[1 << bits]], -bits, radius="1")


ONE, NEAR = stated([[1]]), near_one(40)


def problem(x, more="rank = 1"):
    return f't_end = 1\n{more}\nfield = "0 * X"\n[initial]\nX = "{x}"\n'


def resting(entries):
    return {"piece": {"coefficients": stated([entries]), "ellipse": 2, "level": 0, "tube": 0}}


def svd(call, s=ONE):
    return {"call": call, "P": ONE, "s": s, "W": ONE}


def audited(folder, tracks, claims, kind="solve", **parameters):
    for track, steps in tracks.items():
        for i, step in enumerate(steps):
            interval = [f"{k}/{len(steps)}" for k in (i, i + 1)]
            common = {"version": 2, "track": track, "index": i, "interval": interval, "bits": 64}
            (folder / file_name(track, i)).write_text(json.dumps(common | step))
    manifest = {
        "version": 2,
        "kind": kind,
        "parameters": {"methods": [], "schemes": {}, "steps": []} | parameters,
        "steps": {track: len(steps) for track, steps in tracks.items()},
        "claims": claims,
    }
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return audit(folder)


def still_run(folder, ends, entry, **parameters):
    """X = [[1]] never moves. `ends` has the bits and the last factors of each step."""
    steps, start = [], []
    for bits, end in ends:
        calls = [svd("truncate")] * (not start) + [svd("sigma_min")]
        steps.append({"bits": bits, "start": start, "calls": calls, "end": end})
        start = end
    names = ["exact.norm", "exact.0.0", "error", "rank", "sigma_min", "initial_distance"]
    claims = dict.fromkeys(names + ["residual"] * bool(parameters), WIDE) | {"approx.0.0": entry}
    parameters |= {"methods": ["still"], "schemes": {"still": STILL}, "steps": [len(steps)]}
    tracks = {"exact": [resting([1])], f"still-{len(steps)}": steps}
    return audited(folder, tracks, claims, problem=problem("[[1]]"), **parameters)


def test_a_radius_is_not_rounded_up_in_one_step_and_read_in_full_by_the_next(tmp_path):
    short, last = (stated([[0]], -200, radius=f"{2**200 - 2**k:x}") for k in (120, 119))
    ends = [
        (512, [near_one(70)] * 3),
        (64, [NEAR, short, NEAR]),  # S = 1 is outside, but only by 2^-80
        (512, [near_one(200), last, near_one(200)]),
    ]
    with pytest.raises(Refusal, match="a radius has more bits than its step"):
        still_run(tmp_path, ends, ["-9", "0." + "9" * 30])


def test_a_run_to_a_tolerance_promises_nothing_about_other_runs(tmp_path):
    result = still_run(tmp_path, [(64, [ONE] * 3)], WIDE, tolerance="0.001")
    assert "Nothing is proved about how much other such runs differ" in result.statements[1]


@pytest.mark.parametrize(("second", "count"), [(60, 0), (100, 1), (101, 1), (140, 0)])
def test_a_rank_that_the_tolerance_leaves_open_is_counted(second, count):
    adaptive = Problem(problem(f"diag([1000, {second}])", "rank_tolerance = 100"))
    unit = stated([[1, 0], [0, 1]])
    witness = {"call": "truncate", "P": unit, "s": stated([[1000, second]]), "W": unit}
    calls = ToleranceCalls(adaptive, False, 64, [witness], Fraction(1, 100))
    assert calls.truncate(adaptive.at(None).x, 0)[1].shape[0] == 1 + (second > 100)
    assert calls.open_choices["truncate"] == count


def test_a_compared_array_has_the_shape_that_x_has_at_this_step_size(tmp_path):
    value = {"shape": [4], "real": b64encode(pack("<4d", 1, 1, 1, 1)).decode()}
    tracks = {"exact-1": [resting([1, 1])], "compare": [{"value": [value]}]}
    claims = dict.fromkeys(("exact.norm", "exact.0", "exact.1", "compare.0.error"), WIDE)
    text = problem("ones(where(h < 1, 4, 2))")
    with pytest.raises(Refusal, match="its value is not one of X"):
        audited(tmp_path, tracks, claims, problem=text, steps=[1], compare=["1"])


def test_a_method_needs_a_matrix_at_every_step_size(tmp_path):
    run = {"start": [], "calls": [svd("truncate"), svd("sigma_min")], "end": [NEAR] * 3}
    tracks = {"exact-1": [resting([1])], "still-1": [run]}
    tracks |= {"exact-2": [resting([1])], "still-2": [run, run]}
    parameters = {"methods": ["still"], "schemes": {"still": STILL}, "steps": [1, 2]}
    with pytest.raises(Refusal, match="the rank does not fit X"):
        audited(tmp_path, tracks, {}, "study", problem=problem("ones(ones(2 * h))"), **parameters)


def test_the_sign_of_a_shared_part_is_found_once():
    doubled = entrywise("abs2", PI)
    for _ in range(60):
        doubled = add(doubled, doubled)
    root = constant(entrywise("sqrt", doubled), 64)
    assert 3.14159 < root.least() / 2**30 <= root.most() / 2**30 < 3.1416


def test_regrouping_does_not_multiply_out_nested_sums():
    y = unknown((1, 16), False)
    for n in range(16, 2, -1):
        y = add(*(matmul(y, variable((name, n), (n, n - 1))) for name in "AB"))
    assert len([*walk(regrouped(y))]) < 5000
