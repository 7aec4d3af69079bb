"""check.py on single files of the committed certificates, and on a toy certificate."""

import hashlib
import json
from fractions import Fraction
from functools import partial

import pytest

from proofs import check
from proofs.check import Certificate, Jet, Model, Track, Witness
from tests.proofs.refusing import refused
from tests.verifier.corpus import DELETE, put
from tests.verifier.forge import PROOFS, nudge, scale_radius, tube

TRACKS = check.every_j_tracks({"j0": 6, "rho_exponent": 23})


def committed(stem, folder="certificate"):
    return json.loads((PROOFS / folder / f"{stem}.json").read_text())


def facts(file):
    return TRACKS[file["track"]].check(file)


def inside(box, values, tolerance):
    return all(
        max(abs(end - value) for end in ends) < tolerance
        for ends, value in zip(box, values, strict=True)
    )


def test_a_block_of_the_full_flow():
    assert inside(facts(committed("j4-exact-minus-000"))["A"], [1] + [0] * 8, 2e-4)


@pytest.mark.parametrize("stem", ["j5-minus-016", "j5-minus-019", "j5-plus-020"])
def test_a_step_at_one_j(stem):
    assert inside(facts(committed(stem))["Y"], [1] + [0] * 8, 1e-6)


def test_the_switch_off_block_on_the_box():
    assert facts(committed("switch-off-minus-000")) == {}


def test_a_column_of_the_derivative():
    assert inside(facts(committed("dz0-plus-000"))["derivative"][:3], [1, 0, 0], 1e-3)


def test_the_second_order_term():
    found = facts(committed("dh-plus-000"))
    assert inside(found["T"][1:2], [2**0.5 / 32], 1e-6)
    assert inside(found["derivative"][:3], [0, 0, 8**0.5], 1e-3)


def test_the_first_substep_of_order_one():
    step = Witness(committed("block-000", "order-one/certificate"), 14, check.rotating_family, None)
    field = partial(check.tall_field, "K", (step.start[7:10], step.start[10:13]))
    K = step.flow("K1.0", field, step.start[:7], 0, Fraction(1, 2))
    assert inside(check.ranges(K[:3], 1), [0, 0, 0.5], 1e-6)


def test_the_order_one_block_ends_with_the_restart(monkeypatch):
    monkeypatch.setattr(Witness, "block", lambda step: step.start[:13])
    monkeypatch.setattr(Witness, "finish", lambda step, state: state)
    found = check.rotating_step(committed("block-000", "order-one/certificate"))
    assert inside(found["z"], [1, 0, 0, 0, 0, 0, -1, 1, 0, 0, 0, -1, 0], 1e-6)
    assert inside(found["k2"], [0, 0, 0], 1e-6)
    assert inside(found["T"], [-16, 0, 0, 0, 0, 0, 0, 0, 16], 1e-4)  # of R^T E11 R


PIECES = "step/substeps/0/pieces"


@pytest.mark.parametrize(
    ("spoil", "claim"),
    [
        (lambda c: nudge(tube(c["step"])[0]), "j5-plus-021: the tube of K1.1"),
        (lambda c: scale_radius(tube(c["step"])[6], -3), "the tube of K1.1"),
        (put(f"{PIECES}/0/tube/0/radius", "-1"), "a radius is not negative"),
        (put("step/substeps/0/name", "K2.1"), "the next substep is K1.1"),
        (put(PIECES, lambda x: x + x), "the pieces of K1.1 move forward"),
        (put(PIECES, []), "the pieces cover K1.1"),
        (put("step/substeps", lambda x: x + x[:1]), "no substep is left over"),
        (lambda c: nudge(c["step"]["end"][0]), "`end` holds"),
    ],
)
def test_a_spoiled_step(spoil, claim):
    file = committed("j5-plus-021")
    spoil({"step": file})
    with refused(claim):
        facts(file)


@pytest.mark.parametrize("path", [f"{PIECES}/0/tube/8", "step/end/8", "step/substeps/0"])
def test_a_step_with_a_part_missing(path):
    file = committed("j5-exact-plus-000")
    put(path, DELETE)({"step": file})
    with pytest.raises((ValueError, IndexError)):
        facts(file)


def test_the_ranks_are_part_of_a_step(monkeypatch):
    monkeypatch.setattr(check, "GAMMA_ABOVE", Fraction(2))
    with refused("w is large enough in K1.1"):
        facts(committed("j5-plus-021"))


@pytest.mark.parametrize(
    ("name", "entries", "place", "claim"),
    [
        ("S1.0", ["0.5001", "0", "0", "1"], 0, "s11"),
        ("S2.3", ["1", "0", "0", "0.4431"], 3, "Delta"),
        ("K1.0", ["0.3", "0", "0.4001", "9", "0", "0", "1"], 2, "k1"),
        ("L.2", ["0", "2", "0", "9", "0.2311", "0", "0"], 4, "w"),
    ],
)
def test_the_rank_bounds_hold_just_so(name, entries, place, claim):
    Model.bits = 64
    y = [Model.lift(Fraction(x)) for x in entries]
    check.check_rank(name, y)
    y[place] += Model.lift(Fraction("0.0003"), degree=1)
    with refused(f"{claim} is large enough"):
        check.check_rank(name, y)


def test_jets_are_written_term_by_term():
    Model.bits = 8
    models = [{"scale": 4, "centre": [f"{n}"], "radius": "0"} for n in range(6)]
    jets = check.read_jets(models, 2)
    assert [[x.constant() * 16 for x in jet.terms] for jet in jets] == [[0, 2, 4], [1, 3, 5]]
    assert check.holds(models, check.written(jets))
    assert not check.holds(models, check.written([jets[0], Jet(jets[1].terms[::-1])]))


def toy_theorem(certificate):
    track = Track(2, [(1, Fraction(1, 2))] * 2, lambda file: {"x": [(file["index"], 2)]})
    certificate.confirm({"x": certificate.check({"toy": track})["toy"][1]["x"][0]})
    return "A toy."


@pytest.fixture
def toy(monkeypatch):
    """Documents by their stems. Their keys are sorted, as in the canonical text."""
    monkeypatch.setattr(check, "THEOREMS", {("toy", 1): toy_theorem})
    monkeypatch.setattr(check, "IDENTITIES", [])
    label = {"kind": "toy", "parameters": {"n": 1}}
    files = {"manifest": {"claims": {"x": ["1", "2.0"]}, **label, "steps": {"toy": 2}}}
    for index, bits in enumerate((8, 32)):
        start = {"centre": [f"{2**bits:x}"], "radius": "0", "scale": bits}
        start["slopes"] = [[f"{2**bits // 2:x}"]]
        box = [start, start | {"slopes": [[], *start["slopes"]]}]
        files[f"toy-{index:03}"] = {
            "bits": bits,
            "end": box,
            "index": index,
            "interval": [f"{index}/2", f"{index + 1}/2"],
            **label,
            "start": box,
            "track": "toy",
        }
    return json.loads(json.dumps({stem: file | {"version": 1} for stem, file in files.items()}))


def write(files, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for stem, file in files.items():
        (folder / f"{stem}.json").write_text(json.dumps(file, indent=1), encoding="utf-16")
    return folder


def test_the_report_and_the_digest(toy, tmp_path):
    texts = [json.dumps(file).replace(" ", "") for file in toy.values()]
    digests = "".join(hashlib.sha256(text.encode()).hexdigest() for text in texts)
    digest = hashlib.sha256(digests.encode()).hexdigest()
    report = check.check_certificate(write(toy | {"notes": {}}, tmp_path))
    assert report == f"A toy.\n  x in [1, 2.0]\n  digest {digest}"


@pytest.mark.parametrize(
    ("path", "value", "claim"),
    [
        ("manifest/kind", "run", "a theorem's certificate"),
        ("manifest/version", 2, "a theorem's certificate"),
        ("manifest/steps/toy", 1, "the tracks are"),
        ("manifest/claims/y", ["0", "1"], "the claims are"),
        ("manifest/claims/x", DELETE, "the claims are"),
        ("manifest/claims/x/0", "1.001", "x"),
        ("manifest/claims/x/1", "1.999", "x"),
        ("toy-002", {}, "no surplus step"),
        ("toy-001/index", 0, "its own files"),
        ("toy-001/track", "other", "its own files"),
        ("toy-001/parameters/n", 2, "its own files"),
        ("toy-001/interval/0", "1/3", "are equal"),
        ("toy-000/start/0/slopes", [["7f"]], "unbroken at step 0"),
        ("toy-000/end/0/radius", "1", "unbroken at step 1"),
    ],
)
def test_a_spoiled_toy(toy, path, value, claim, tmp_path):
    put(path, value)(toy)
    with refused(claim):
        check.check_certificate(write(toy, tmp_path))


@pytest.mark.parametrize("number", [1.0, 1e30, float("nan")])
def test_json_numbers_are_integers(toy, number, tmp_path):
    toy["manifest"]["parameters"]["n"] = number
    with pytest.raises(ValueError, match="invalid literal for int"):
        Certificate(write(toy, tmp_path))


def test_a_folder_is_one_certificate_or_must_hold_both(toy, tmp_path, capsys):
    assert check.main(write(toy, tmp_path / "certificate")) == 0
    assert capsys.readouterr().out.count("A toy.") == 1
    assert check.main(tmp_path) == 1
    out, err = capsys.readouterr()
    assert "Every check" not in out
    assert "order-one" in err
    write(toy, tmp_path / "order-one" / "certificate")
    assert check.main(str(tmp_path)) == 0
    assert capsys.readouterr().out.count("A toy.") == 2


def test_the_identities_are_part_of_the_command(toy, tmp_path, capsys):
    check.IDENTITIES.append(lambda: check.require(False, "this one"))
    assert check.main(write(toy, tmp_path)) == 1
    assert "not confirmed: this one" in capsys.readouterr().err
