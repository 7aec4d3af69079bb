"""Certificates that must be refused. Each case spoils an honest one in place."""

from tests.verifier.forge import Certificate, frozen, nudge, scale_radius, tube

DELETE = object()


def put(path, value):
    """Set, or delete, what stands at a path such as "exact-000/substeps/0/name"."""

    def spoil(c):
        *parents, last = (int(key) if key.lstrip("-").isdigit() else key for key in path.split("/"))
        for key in parents:
            c = c[key]
        if value is DELETE:
            del c[last]
        else:
            c[last] = value(c[last]) if callable(value) else value

    return spoil


def both(*spoilers):
    return lambda c: [spoil(c) for spoil in spoilers]


def parameters(**values):
    return lambda c: c.set_parameters(**values)


def problem(old, new):
    return lambda c: c.edit_problem(old, new)


def exchange(a, b, *kept):
    """Exchange two files, but for the keys in `kept`."""

    def spoil(c):
        first, second = c[a], c[b]
        c[a], c[b] = second | {k: first[k] for k in kept}, first | {k: second[k] for k in kept}

    return spoil


def without_tracks(prefix):
    def spoil(c):
        steps = c["manifest"]["steps"]
        for track in [track for track in steps if track.startswith(prefix)]:
            for index in range(steps.pop(track)):
                del c[f"{track}-{index:03}"]

    return spoil


def no_steps(c):
    c.files = {"manifest.json": c["manifest"]}
    c["manifest"]["steps"] = dict.fromkeys(c["manifest"]["steps"], 0)


def general(kind, track, claim):
    """The cases that every kind has. `track` is checked first, so that they are quick."""
    first, count = f"{track}-000", Certificate(kind)["manifest"]["steps"][track]
    last, extra = f"{track}-{count - 1:03}", f"{track}-{count:03}"
    picard = f"{first}.json: substep ...: the Picard image leaves the tube: in component"

    def add_extra(c):
        c[extra] = c[last] | {"index": count}

    def narrow_start(c):
        c[first]["start"][0].update(radius="0", slopes=[], centre=["-1"])

    def cut(name):
        return lambda c: c.files.update({name: frozen(kind)[name][:200]})

    cases = {
        "changed coefficient": (lambda c: nudge(tube(c[first])[-1], -1), "rejected", picard),
        "shrunken tube": (lambda c: scale_radius(tube(c[first])[0], -99), "rejected", picard),
        "changed end": (lambda c: nudge(c[first]["end"][0]), "rejected", "inside the stated end"),
        "changed start": (narrow_start, "rejected", f"{first}.json"),
        "missing step": (put(last, DELETE), "rejected", f"['{last}.json'] are missing"),
        "last step dropped": (
            both(put(last, DELETE), put(f"manifest/steps/{track}", count - 1)),
            "rejected",
            f"the track {track} does not reach its end",
        ),
        "surplus file": (add_extra, "rejected", "steps that the proof has no place for"),
        "surplus step": (
            both(add_extra, put(f"manifest/steps/{track}", count + 1)),
            "rejected",
            f"{extra}.json: it",
        ),
        "no steps": (no_steps, "rejected", "does not reach its end"),
        "missing track": (without_tracks(track), "rejected", "are missing or do not belong here"),
        "cut step": (cut(f"{first}.json"), "error", f"{first}.json: not valid JSON"),
        "cut manifest": (cut("manifest.json"), "error", "manifest.json: not valid JSON"),
        "newer version": (put("manifest/version", 4), "error", "use a newer release"),
        "missing substep": (put(f"{first}/substeps/-1", DELETE), "rejected", "it is missing"),
        "surplus substep": (
            put(f"{first}/substeps", lambda x: x + x[-1:]),
            "rejected",
            "witnesses that nothing uses",
        ),
        "claim too high": (
            put(f"manifest/claims/{claim}", lambda x: [x[1], "99"]),
            "rejected",
            f"manifest.json: the claim {claim} is not confirmed",
        ),
        "claim too low": (
            put(f"manifest/claims/{claim}", lambda x: ["-99", x[0]]),
            "rejected",
            f"the claim {claim} is not confirmed",
        ),
        "missing claim": (put(f"manifest/claims/{claim}", DELETE), "rejected", "is missing"),
        "invented claim": (put("manifest/claims/x", ["0", "1"]), "rejected", "nothing proves"),
    }
    if count > 1:
        second = f"{track}-001"
        cases |= {
            "repeated step": (lambda c: c.__setitem__(second, c[first]), "rejected", "is step 0"),
            "reordered steps": (exchange(first, second), "rejected", f"it is step 1 of {track}"),
            "reordered and renumbered steps": (
                exchange(first, second, "index", "interval"),
                "rejected",
                f"{first}.json",
            ),
            "broken link": (
                lambda c: scale_radius(c[first]["end"][0], 40),
                "rejected",
                f"{second}.json: its start does not hold the end of the step before",
            ),
        }
    return cases


def swap_signs(c):
    for stem in c.stems():
        if "plus" in stem:
            exchange(stem, stem.replace("plus", "minus"), "track")(c)


def relabel_as_j4(c):
    c.set_parameters(j=4)
    c["manifest"]["steps"] = dict.fromkeys(c["manifest"]["steps"], 0) | {"plus": 1}
    c.files = {"manifest.json": c["manifest"], "plus-000.json": c["plus-000"]}
    c["plus-000"]["interval"][1] = "1/20"


def other_truncation(truncations):
    return {"2": truncations["2"] | {"S": ["1.173962"]}}


def errors(table):
    return {name: (spoil, "error", message) for name, (spoil, message) in table.items()}


def rejections(table):
    return {name: (spoil, "rejected", message) for name, (spoil, message) in table.items()}


PIECE = "exact-000/substeps/0/pieces/0"
PICARD = "the Picard image leaves the tube"

SOLVE = general("solve", "exact", "exact.1.0") | rejections(
    {
        "another field": (problem("t - X**2", "t - 1.000001 * X**2"), PICARD),
        "another end time": (problem("0.25", "0.250001"), PICARD),
        "another start time": (problem("t_end = 0.25", "t_start = 1\nt_end = 1.25"), PICARD),
        "another initial value": (problem("0.3,", "0.3000001,"), "hold the exact initial value"),
        "a larger box": (problem("1e-06", "1.01e-06"), "hold the exact initial value"),
        "another truncation": (
            lambda c: [put(f"{s}/parameters/truncations", other_truncation)(c) for s in c.stems()],
            "lie-2-000.json: its start does not hold the exact initial value",
        ),
        "another problem in the manifest": (
            put("manifest/parameters/problem", lambda text: text + "#"),
            "differ from the manifest's",
        ),
        "another kind in the manifest": (put("manifest/kind", "study"), "differ from the manifest"),
        "surplus track": (put("manifest/steps/more", 0), "['more'] are missing or do not belong"),
        "step left out": (
            both(
                lambda c: c.__setitem__("exact-001", c["exact-002"] | {"index": 1}),
                put("exact-002", DELETE),
                put("manifest/steps/exact", 2),
            ),
            "exact-001.json: it begins at the wrong time",
        ),
        "step of another track": (exchange("exact-000", "lie-2-000"), "it is step 0 of lie-2"),
        "unknown track": (put("exact-000/track", "more"), "there is no track 'more'"),
        "list as a track": (put("exact-000/track", []), "there is no track []"),
        "empty interval": (put("exact-000/interval", ["0", "0"]), "not a part of [0, 1]"),
        "step past the end time": (put("exact-002/interval/1", "2"), "not a part of [0, 1]"),
        "half an interval": (put("exact-000/interval", ["0"]), "not a part of [0, 1]"),
        "unequal steps": (put("lie-2-000/interval/1", "1/3"), "not that of step 0 of 2"),
        "short start": (put("exact-000/start/0", DELETE), "start does not have 4 components"),
        "short end": (put("exact-000/end/0", DELETE), "3 components instead of 4"),
        "short tube": (put(f"{PIECE}/tube/0", DELETE), "the tube has 3 components"),
        "no pieces": (put(PIECE, DELETE), "its pieces do not end where it does"),
        "repeated piece": (
            put("exact-000/substeps/0/pieces", lambda x: x + x),
            "its pieces do not move forward",
        ),
        "reordered substeps": (put("lie-2-000/substeps", lambda x: x[::-1]), "'L' stands in its"),
        "no singular vectors": (
            put("lie-2-000/substeps/1/singular_vectors", DELETE),
            "substep S: its singular vectors are missing",
        ),
        "false singular vectors": (
            put("lie-2-000/substeps/1/singular_vectors/0/centre", []),
            "not nearly orthogonal",
        ),
        "unused singular vectors": (
            put("exact-000/substeps/0/singular_vectors", []),
            "witnesses that nothing uses",
        ),
        "no mixing": (put("exact-001/mixing", DELETE), "does not hold the end of the step before"),
        "stretching mixing": (put("exact-001/mixing/rows/0/1", "1"), "a sum above 1"),
        "short mixing": (put("exact-001/mixing/rows/0", DELETE), "the wrong shape"),
        "permuted mixing": (put("exact-001/mixing/rows", lambda x: x[::-1]), "in component 0"),
        "half a claim": (put("manifest/claims/error", ["0"]), "does not have two ends"),
    }
)
SOLVE |= errors(
    {
        "unknown kind": (put("manifest/kind", "proof"), "the kind 'proof' is unknown"),
        "list as a kind": (put("manifest/kind", []), "the kind [] is unknown"),
        "step as manifest": (exchange("manifest", "exact-000"), "the manifest has no key"),
        "unknown key": (put("exact-000/note", 1), "the step has unknown keys ['note']"),
        "list as parameters": (put("manifest/parameters", []), "parameters must be an object"),
        "huge parameters": (put("exact-000/parameters", {"a" * 2**22: "a" * 2**21}), "of size"),
        "huge claims": (put("manifest/claims/x", [0, "", []] * 33_000), "the limit of size"),
        "list as steps": (put("manifest/steps", []), "steps must be an object"),
        "list as claims": (put("manifest/claims", []), "claims must be an object"),
        "too many steps": (put("manifest/steps/exact", 19_999), "the limit of 20000 steps"),
        "text as a claim": (put("manifest/claims/error", "01"), "error must be a list"),
        "negative radius": (put(f"{PIECE}/tube/0/radius", "-1"), "a radius is negative"),
        "moving start": (put("exact-000/start/0/centre", ["1", "1"]), "the limit of 1 entries"),
        "order too low": (put(f"{PIECE}/order", 1), "the limit of 2 entries"),
        "order too high": (put(f"{PIECE}/order", 1025), "order must be an integer within"),
        "too few bits": (put("exact-000/bits", 31), "bits must be an integer within"),
        "too many bits": (put("exact-000/bits", 16385), "bits must be an integer within"),
        "scale past bits": (put(f"{PIECE}/tube/0/scale", 999), "scale must be an integer within"),
        "too many symbols": (put(f"{PIECE}/tube/0/slopes", [[]] * 513), "limit of 512 entries"),
        "too many values": (
            both(put("exact-000/bits", 16384), put("exact-000/end", [0] * 40_000)),
            "values times bits pass the limit",
        ),
        **{
            f"too large a model, by its {name}": (
                both(
                    put("exact-000/bits", 1024),
                    put(f"{PIECE}/order", 1024),
                    put(f"{path}/0/slopes", [[]] * 127),
                ),
                "symbols times order times bits pass the limit",
            )
            for name, path in (("start", "exact-000/start"), ("tube", f"{PIECE}/tube"))
        },
        "unknown method": (parameters(methods=["euler"]), "methods must be distinct and known"),
        "two methods": (parameters(methods=["lie", "bug"]), "one method and one N"),
        "two step sizes": (parameters(methods=[], steps=[1, 2], truncations={}), "and one N"),
        "no rank": (problem("rank = 1", ""), "a method needs a rank"),
        "rank too high": (
            both(
                problem("rank = 1", "rank = 2"),
                problem("[[1, 0.5], [0.3, 0.2]]", "[[1, 0.5, 0.3, 0.2]]"),
            ),
            "the rank does not fit",
        ),
        "rank of a vector": (
            problem("[[1, 0.5], [0.3, 0.2]]", "[1, 0.5, 0.3, 0.2]"),
            "the rank does not fit",
        ),
        "no truncation": (parameters(truncations={}), "truncations has no key '2'"),
        "short truncation": (
            parameters(truncations={"2": {"U": ["1"], "S": ["1"], "V": ["1", "0"]}}),
            "the truncation's U has the wrong size",
        ),
    }
)


STUDY = general("study", "exact", "bug.1-2.order") | rejections(
    {
        "another field": (problem("0.5, 0]]", "0.500001, 0]]"), PICARD),
        "another method": (exchange("lie-1-000", "bug-1-000", "track"), "stands in its place"),
        "another step size": (
            exchange("lie-1-000", "lie-2-000", "track", "interval"),
            f"lie-1-000.json: substep K: {PICARD}",
        ),
        "false sigma_min": (put("manifest/claims/lie.2.sigma_min/0", "0.544"), "lie.2.sigma_min"),
        **{
            f"order from an error that may be 0 at N = {n}": (
                put(f"manifest/claims/lie.{n}.error/0", "0"),
                "nothing proves the claims ['lie.1-2.order']",
            )
            for n in (1, 2)
        },
        **{
            f"order too sharp for the claimed errors, {bound}": (
                put(f"manifest/claims/lie.1.error/{end}", bound),
                "the claim lie.1-2.order is not confirmed",
            )
            for end, bound in enumerate(("0.0038", "0.0039"))
        },
    }
)
STUDY |= errors(
    {
        "repeated method": (parameters(methods=["lie", "lie"]), "distinct and known"),
        "repeated step size": (parameters(steps=[1, 2, 2]), "steps must increase"),
        "no method": (parameters(methods=[]), "a study needs methods and steps"),
        "no step size": (parameters(steps=[]), "a study needs methods and steps"),
    }
)

RUN = general("run", "plus", "e12.difference") | rejections(
    {
        "swapped signs": (swap_signs, f"plus-000.json: substep K1.0: {PICARD}"),
        "another j": (parameters(j=4), "not that of step 0 of 20"),
        "another j, with its intervals": (
            relabel_as_j4,
            f"plus-000.json: substep K1.0: {PICARD}",
        ),
        "no switch-off block": (
            both(
                *(put(f"plus-{index:03}", DELETE) for index in range(12, 16)),
                put("manifest/steps/plus", 12),
            ),
            "the track plus does not reach its end",
        ),
        "periodic step in the switch-off block": (
            exchange("plus-008", "plus-012", "index", "interval"),
            f"plus-008.json: substep K1.0: {PICARD}",
        ),
        "verdict not reached": (
            both(*(put(f"manifest/claims/error.{s}/0", "0.022") for s in ("plus", "minus"))),
            "error >= sqrt(2)/64 j h^2 fails",
        ),
        "verdict from a negative bound": (
            both(*(put(f"manifest/claims/error.{s}/0", "-1") for s in ("plus", "minus"))),
            "error >= sqrt(2)/64 j h^2 fails",
        ),
    }
)
RUN |= errors({"j too small": (parameters(j=2), "j must be an integer within the limits 3 and")})

THEOREM = general("theorem", "switch-off-plus", "all_j.error.minus") | rejections(
    {
        "swapped signs": (
            exchange("dh-plus-000", "dh-minus-000", "track"),
            f"dh-plus-000.json: substep K1.0: {PICARD}",
        ),
        "swapped directions": (
            exchange("dz0-plus-000", "dz1-plus-000", "track"),
            "dz0-plus-000.json: its start does not hold the exact initial value",
        ),
        "missing small j": (without_tracks("j5"), "the tracks ['j5-exact-minus', "),
        "missing switch-off block": (without_tracks("switch-off-minus"), "['switch-off-minus']"),
        "larger rho than the steps cover": (parameters(rho_exponent=32), "exact initial value"),
        "smaller j0 than the steps cover": (
            both(without_tracks("j6"), parameters(j0=6)),
            "switch-off-plus-000.json: its start does not hold the exact initial value",
        ),
        "false C0": (put("manifest/claims/C0", ["1", "4"]), "the claim C0 is not confirmed"),
        "false C1": (put("manifest/claims/C1", ["1", "2"]), "the claim C1 is not confirmed"),
        "C0 too large for rho": (put("manifest/claims/C0/1", "6"), "<= rho fails at j = j0"),
        "verdict not reached": (
            put("manifest/claims/all_j.error.minus/0", "0.0437"),
            "error >= 0.0438 j h^2 fails",
        ),
    }
)

CORPUS = {"solve": SOLVE, "study": STUDY, "run": RUN, "theorem": THEOREM}
