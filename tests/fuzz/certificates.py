"""Fuzz the certificate reader: python -m tests.fuzz.certificates -max_total_time=120

The first byte of an input chooses a frozen certificate and says what the rest is: one of its files,
a whole zip, or the choices for changes that keep the structure. In format 2 it may also be the
problem, a scheme, or the choices for changes of witnesses. Options go to libFuzzer.
"""

import sys
from functools import lru_cache
from random import Random

import atheris

with atheris.instrument_imports(include=["certify.verifier"]):
    from certify.verifier import audit
    from certify.verifier.certificate.decoding import parse
    from certify.verifier.certificate.source import MANIFEST, Source
    from certify.verifier.refusal import Refusal

from tests.fuzz.session import CACHE, fuzz
from tests.verifier.arrays.drafting import concluded
from tests.verifier.arrays.in_numpy import SAMPLES, agrees
from tests.verifier.forge import FROZEN, Certificate, encoded, frozen
from tests.verifier.references import reference
from tests.verifier.tampering import encloses, tamper

# Most files of an input are the honest ones.
audit.check_step = lru_cache(64)(audit.check_step)
audit.check_on_arrays = lru_cache(64)(audit.check_on_arrays)
HONEST = {sample: audit.audit(FROZEN / f"{sample}.zip") for sample in ("solve", *SAMPLES)}


def seeds_of(sample):
    seeds = frozen(sample) | {"zip": (FROZEN / f"{sample}.zip").read_bytes(), "structure": b"seed"}
    if sample in SAMPLES:
        given = Certificate(sample).parameters
        texts = {"problem": given["problem"], **given["schemes"], "witnesses": "seed"}
        seeds |= {name: text.encode() for name, text in texts.items()}
    return seeds


SEEDS = {(sample, mode): seed for sample in HONEST for mode, seed in seeds_of(sample).items()}
MODES = list(SEEDS)


def answer(sample, mode, data):
    """The parameters, and the quantities."""
    c, rng = Certificate(sample), Random(data)
    if mode == "zip":
        (CACHE / "input.zip").write_bytes(data)
        result = audit.audit(CACHE / "input.zip")
        return result.parameters, result.quantities
    if mode == "witnesses":  # with the verifier's own enclosures, which may become wide
        stems = [x for x in c.stems() if not x.startswith(("manifest", "compare"))]
        tamper(c, rng, stems)
        return HONEST[sample].parameters, concluded(c.files)[0]
    if mode == "structure":
        tamper(c, rng)
    elif mode in c.files:
        c.files[mode] = data
    else:
        given = c["manifest"]["parameters"]
        (given if mode == "problem" else given["schemes"])[mode] = data.decode("latin-1")
    source = Source(MANIFEST, frozenset(c.files), lambda name, _: encoded(c.files[name]))
    result = audit._whole(source, parse(source.read(MANIFEST)), None, None, None, None, True)
    return result.parameters, result.quantities


def one_input(data):
    sample, mode = MODES[sum(data[:1]) % len(MODES)]
    try:
        parameters, quantities = answer(sample, mode, data[1:])
    except Refusal as refusal:
        message = refusal.message
    else:
        message = ""
        if parameters == HONEST[sample].parameters:
            on_arrays = sample in SAMPLES
            assert (
                agrees(quantities, sample) if on_arrays else encloses(quantities, reference(sample))
            )
    assert message.isascii()
    assert message.isprintable()


if __name__ == "__main__":
    fuzz(one_input, [bytes([k]) + seed for k, seed in enumerate(SEEDS.values())], [], sys.argv)
