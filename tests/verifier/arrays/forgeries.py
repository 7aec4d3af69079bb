"""Certificates of format 2 that must be refused. Each case spoils a frozen one in place."""

from copy import deepcopy

import numpy as np

from tests.verifier.arrays.drafting import doubles, stated, written
from tests.verifier.corpus import DELETE, both, exchange, put

TUBE = "the solution may leave its tube"
CLAIM = "is not confirmed"


def parameter(key, value):
    return put(f"manifest/parameters/{key}", value)


def replaced(key, old, new):
    def edit(text):
        assert old in text
        return text.replace(old, new)

    return parameter(key, edit)


def changed(path, change):
    """Put another matrix in the place of one, with the same radius."""

    def rewritten(matrix):
        radius = int(matrix.get("radius", "0"), 16) * 2.0 ** matrix["exponent"]
        return stated(change(doubles(matrix)), "imag" in matrix, radius)

    return both(put(f"{path.partition('/')[0]}/bits", 128), put(path, rewritten))


def shifted(path, amount):
    """Move the first entry."""
    return changed(path, lambda x: x + amount * (np.arange(x.size) == 0).reshape(x.shape))


def copied(source, target):
    return lambda c: put(target, deepcopy(c[source[0]][source[1]]))(c)


def errors(cases):
    return {name: (spoil, "error", message) for name, (spoil, message) in cases.items()}


def rejections(cases):
    return {name: (spoil, "rejected", message) for name, (spoil, message) in cases.items()}


PIECE = "exact-000/piece"
C = f"{PIECE}/coefficients"
ODE = rejections(
    {
        "wrong start": (replaced("problem", "[0.5, 0]", "[0.501, 0]"), TUBE),
        "another field": (replaced("problem", "/ 6", "/ 7"), TUBE),
        "moved break point": (replaced("problem", "t < 0.25", "t < 0.26"), TUBE),
        "hidden pulse": (
            replaced("problem", "(t < 0.25)", "(t < 0.25) + exp(-1e4 * (t - 0.1)**2)"),
            "2^4096",
        ),
        "hidden short push": (
            replaced("problem", "(t < 0.25)", "(t < 0.25) + ((t > 0.1) & (t < 0.1001))"),
            "the field switches",
        ),
        "jump between steps": (shifted("exact-001/piece/coefficients", 1e-3), TUBE),
        "jump within the tube": (shifted("exact-001/piece/coefficients", 1e-10), CLAIM),
        "short polynomial": (changed(C, lambda c: c[:3]), TUBE),
        "narrow tube": (put(f"{PIECE}/tube", -70), TUBE),
        "wide tube": (put(f"{PIECE}/tube", 12), "Lipschitz constant"),
        "too few nodes": (both(put(f"{PIECE}/ellipse", 2), put(f"{PIECE}/level", 0)), TUBE),
        "too many nodes": (put(f"{PIECE}/level", -9000), "changes too quickly"),
        "piece across the break point": (put("exact-000/interval", ["0", "3/4"]), "switches"),
        "gap in time": (put("exact-001/interval", ["5/8", "1"]), "begins at the wrong time"),
        "empty interval": (put("exact-000/interval", ["0", "0"]), "not a part of [0, 1]"),
        "exchanged steps": (exchange("exact-000", "exact-001"), "it is step 1 of exact"),
        "exchanged pieces": (exchange("exact-000", "exact-001", "index", "interval"), TUBE),
        "last step dropped": (
            both(put("exact-001", DELETE), put("manifest/steps/exact", 1)),
            "does not reach its end",
        ),
        "polynomial of another size": (
            changed(C, lambda c: c[:, :1]),
            "a polynomial has the shape",
        ),
        "another compared value": (put("compare-000/value", [written(np.ones(2))]), CLAIM),
        "exchanged compared values": (
            exchange("compare-000", "compare-001", "index", "interval"),
            CLAIM,
        ),
        "another compared time": (parameter("compare/0", "0.21"), "compare.0.error " + CLAIM),
        "no compared track": (put("manifest/steps/compare", DELETE), "are missing"),
        "another time": (replaced("problem", "0.125", "0.126"), CLAIM),
        "missing claim": (put("manifest/claims/at.1.t", DELETE), "the claim at.1.t is missing"),
        "surplus claim": (put("manifest/claims/error", ["0", "1"]), "nothing proves the claims"),
        "step of version 1": (put("exact-000/version", 1), "its version differs"),
        "no span": (
            replaced("problem", "t_end = 0.5", 't_start = "2 * pi"\nt_end = "pi + pi"'),
            "t_end equals t_start",
        ),
    }
) | errors(
    {
        "time past the end": (replaced("problem", "0.125", "0.6"), "lies past t_end"),
        "time before the start": (replaced("problem", "0.125", "-0.1"), "before t_start"),
        "compared before the start": (parameter("compare/0", "-1"), "before t_start"),
        "too many compared times": (parameter("compare", ["0"] * 1001), "limit of 1000"),
        "too many times for the size": (
            both(
                parameter("problem", "rank=1\nt_end=1\nfield='X'\n[initial]\nX='eye(130)'"),
                parameter("compare", ["0"] * 1000),
                parameter("methods", ["a"]),
                parameter("steps", [1]),
                parameter("schemes", {"a": "def step(F, t, h, U, S, V):\n return U, S, V"}),
            ),
            "too many times",
        ),
        "unknown parameter": (parameter("digits", 3), "unknown keys"),
        "study of nothing": (put("manifest/kind", "study"), "needs methods and steps"),
        "study of no method": (
            both(put("manifest/kind", "study"), parameter("steps", [1])),
            "needs methods and steps",
        ),
        "solve with two N": (parameter("steps", [1, 2]), "one method and one N"),
        "subject in a step": (put("exact-000/kind", "solve"), "unknown keys"),
        "few bits": (put("exact-000/bits", 55), "bits must be"),
        "no parts": (put(f"{PIECE}/parts", 0), "parts must be"),
        "too many parts": (put(f"{PIECE}/parts", 65), "parts must be"),
        "no tube": (put(f"{PIECE}/tube", DELETE), "no key 'tube'"),
        "flat ellipse": (put(f"{PIECE}/ellipse", 1), "ellipse must be"),
        "huge tube": (put(f"{PIECE}/tube", 4097), "tube must be"),
        "tiny exponent": (put(f"{C}/exponent", -(10**9)), "exponent must be"),
        "no columns": (put(f"{C}/columns", 0), "columns must be"),
        "too many entries": (put(f"{C}/columns", 1 << 22), "limit of size"),
        "too many terms": (put(f"{C}/real", ["AAA="] * 1025), "limit of 1024 entries"),
        "no rows": (put(f"{C}/real", []), "no rows"),
        "empty row": (put(f"{C}/real/0", ""), "length that does not fit"),
        "ragged row": (put(f"{C}/real/0", "AAAA"), "length that does not fit"),
        "long entries": (put(f"{C}/real/0", "A" * 32), "length that does not fit"),
        "row with a space": (put(f"{C}/real/0", "AA A="), "not in base64"),
        "row that is a number": (put(f"{C}/real/0", 1), "not in base64"),
        "complex polynomial": (put(C, lambda c: c | {"imag": c["real"]}), "unknown keys"),
        "polynomial with a radius": (put(f"{C}/radius", "1"), "unknown keys"),
    }
)

FIRST, LAST = "left-basis-2-000", "left-basis-2-001"
ORTH, FLOW, SVD, SIGMA = (f"{LAST}/calls/{k}" for k in range(4))
PATH = f"{FLOW}/segments/0"
SCHEME = "schemes/left_basis"


def renamed(*names):
    def spoil(c):
        parameters = c["manifest"]["parameters"]
        text = parameters["schemes"]["left_basis"]
        parameters.update(methods=[*names], schemes={str(name): text for name in names})

    return spoil


TOLERANCE = rejections(
    {
        "basis that misses its input": (
            changed(f"{ORTH}/Q", lambda q: q[::-1]),
            "orth: a block's residual",
        ),
        "basis in another order": (changed(f"{ORTH}/Q", lambda q: q[:, ::-1]), "block's residual"),
        "basis that is too long": (changed(f"{ORTH}/Q", lambda q: q * 1.0000004), "orthogonality"),
        "false inverse": (changed(f"{ORTH}/inverse/1", lambda w: 2 * w), "a full rank"),
        "wrong singular values kept": (
            both(*(changed(f"{SVD}/{key}", lambda x: x[:, ::-1]) for key in "PsW")),
            "the singular values rise",
        ),
        "largest singular value left out": (
            both(*(changed(f"{SVD}/{key}", lambda x: x[:, 1:]) for key in "PsW")),
            "truncate: its residual",
        ),
        "rank kept low": (changed(f"{SVD}/s", lambda s: s * [1, 0.5]), "truncate: its residual"),
        "false sigma_min": (changed(f"{SIGMA}/s", lambda s: s * [1, 2]), "sigma_min " + CLAIM),
        "flow off its input": (shifted(f"{PATH}/0/coefficients", 1e-5), "flow: its residual"),
        "flow twice over": (
            put(PATH, lambda pieces: [pieces[0] | {"until": "1/2"}, *pieces]),
            "flow: its residual",
        ),
        "flow that stops early": (put(f"{PATH}/0/until", "9/10"), "do not end where it does"),
        "missing call": (put(SIGMA, DELETE), "the witness of sigma_min is missing"),
        "skipped call": (put(ORTH, DELETE), "'flow' stands in the place of orth"),
        "surplus call": (put(f"{LAST}/calls", lambda x: x + x[-1:]), "that nothing uses"),
        "no calls for t_eval": (put(f"{FIRST}/calls", lambda x: x[:6]), "orth is missing"),
        "witness that is a number": (put(ORTH, 1), "None stands in the place of orth"),
        "end off the result": (shifted(f"{LAST}/end/1", 1e-5), "the rounding of its end"),
        "end with two factors": (put(f"{LAST}/end/2", DELETE), "three factors"),
        "jump between steps": (shifted(f"{LAST}/start/1", 1e-9), "not the end of the step before"),
        "start in the first step": (copied((LAST, "start"), f"{FIRST}/start"), "wrong number"),
        "no start": (put(f"{LAST}/start", []), "wrong number of factors"),
        "start of another shape": (put(f"{LAST}/start", lambda x: x[::-1]), "start does not fit"),
        "longer step": (put(f"{FIRST}/interval/1", "3/4"), "not that of step 0 of 2"),
        "smaller tolerance": (parameter("tolerance", "0.000000001"), "passes the tolerance"),
        "another rank_tolerance": (replaced("problem", "0.01", "0.1"), "an end has the shape"),
        "another scheme": (replaced(SCHEME, "F(t + h, Y)", "F(t, Y)"), "a block's residual"),
        "scheme under a built-in name": (renamed("bug"), "'bug' is not that built-in scheme"),
        "another data file": (
            parameter("files", lambda files: dict.fromkeys(files, written(np.eye(4)))),
            "a block's residual",
        ),
        "smaller residual": (put("manifest/claims/residual/1", "0.0000000001"), CLAIM),
        "residual above 0": (put("manifest/claims/residual/0", "0.0000000001"), CLAIM),
        "lower rank": (put("manifest/claims/rank", ["1", "1"]), CLAIM),
    }
) | errors(
    {
        "posing as an exact run": (parameter("tolerance", DELETE), "unknown keys ['Q']"),
        "tolerance of 0": (parameter("tolerance", "0"), "tolerance must be in (0, 1)"),
        "tolerance of 1": (parameter("tolerance", "1"), "tolerance must be in (0, 1)"),
        "end with a radius": (put(f"{LAST}/end/0/radius", "1"), "unknown keys"),
        "surplus key in a witness": (put(f"{FLOW}/Q", 1), "unknown keys"),
        "too many calls": (put(f"{LAST}/calls", [0] * 4097), "limit of 4096"),
        "no data file": (parameter("files", DELETE), "the calls of load differ"),
        "no scheme": (parameter(SCHEME, DELETE), "no key 'left_basis'"),
        "no rank": (replaced("problem", "rank_tolerance = 0.01", ""), "a method needs a rank"),
        "rank past a side": (replaced("problem", "t_end", "rank = 4\nt_end"), "does not fit X"),
        "method on a vector": (
            both(
                parameter("files", DELETE),
                parameter("problem", "rank = 1\nt_end = 1\nfield = 'X'\n[initial]\nX = [1, 2]"),
            ),
            "does not fit X",
        ),
        "method without N": (parameter("steps", []), "one method and one N"),
        "names of one track": (renamed("a_b", "a-b"), "must be distinct"),
        **{
            f"method named {name!r}": (renamed("a", name), "name is not allowed")
            for name in ("exact", "compare", "at", "a.b", "Bug", "bug\n", 1)
        },
    }
)

ONE, TWO = "augmented-1-000", "augmented-2-001"
EXACT = rejections(
    {
        "changed built-in scheme": (
            replaced("schemes/augmented", "orth(U, K)", "orth(K)"),
            "is not that built-in scheme",
        ),
        "conjugate field": (replaced("problem", "1j * H", "-1j * H"), TUBE),
        "conjugate path": (changed(f"{TWO}/calls/0/segments/0/0/coefficients", np.conj), TUBE),
        "narrow tube in a flow": (put(f"{TWO}/calls/0/segments/0/0/tube", -200), f"flow: {TUBE}"),
        "exchanged flows": (
            put(f"{TWO}/calls", lambda x: [x[1], x[0], *x[2:]]),
            "a polynomial has the shape",
        ),
        "false inverse": (changed(f"{TWO}/calls/2/inverse/1", lambda w: 2 * w), "dependent"),
        "rough inverse": (
            changed(f"{ONE}/calls/0/inverse/0", lambda w: 1.01 * w),
            f"flow: {TUBE}",
        ),
        "wrong singular vector": (changed(f"{TWO}/calls/4/P", lambda p: p[::-1]), "no gap"),
        "rough singular value": (shifted(f"{TWO}/calls/4/s", 1e-6), "not inside its end"),
        **{
            f"end that misses {name}": (shifted(f"{ONE}/end/{k}", 1e-9), "not inside its end")
            for k, name in enumerate("USV")
        },
        "end without a radius": (put(f"{ONE}/end/1/radius", DELETE), "not inside its end"),
        "wide end": (put(f"{ONE}/end/0/radius", lambda r: r + "00"), "error " + CLAIM),
        "start without its radius": (put(f"{TWO}/start/1/radius", "0"), "the step before"),
        "step of another run": (copied((ONE, "calls"), "augmented-2-000/calls"), TUBE),
        "run left out": (
            both(put(ONE, DELETE), put("manifest/steps/augmented-1", DELETE)),
            "are missing",
        ),
        "higher order": (put("manifest/claims/augmented.1-2.order", ["1.9", "2.1"]), CLAIM),
    }
) | errors(
    {
        "posing as a run to a tolerance": (parameter("tolerance", "0.5"), "no key 'Q'"),
        "long radius": (put(f"{ONE}/end/0/radius", "f" * 40), "more bits than its step"),
        "negative radius": (put(f"{ONE}/end/0/radius", "-1"), "a radius is negative"),
        "real witness": (put(f"{ONE}/end/0/imag", DELETE), "no key 'imag'"),
        "unequal parts": (put(f"{ONE}/end/0/imag/0", DELETE), "unequally many"),
        "complex singular values": (put(f"{TWO}/calls/4/s/imag", ["AA=="]), "unknown keys"),
        "repeated N": (parameter("steps", [1, 1]), "steps must increase"),
        "falling N": (parameter("steps", [1, 3, 2]), "steps must increase"),
        "no N": (parameter("steps", []), "needs methods and steps"),
        "compare with two equations": (
            both(replaced("problem", "/ 2", "* h"), parameter("compare", ["0"])),
            "compare needs one equation",
        ),
    }
)

FORGERIES = {"arrays-ode": ODE, "arrays-tolerance": TOLERANCE, "arrays-exact": EXACT}
