"""Fuzz the certificate reader: python -m tests.fuzz.certificates -max_total_time=120

The first byte of an input says what the rest is: one file of the frozen solve certificate, a whole
zip, or the choices for changes that keep the structure. Options go to libFuzzer.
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
from tests.verifier.forge import FROZEN, Certificate, encoded, frozen
from tests.verifier.references import reference
from tests.verifier.tampering import encloses, tamper

NAMES = list(frozen("solve"))
ZIP, STRUCTURE = len(NAMES), len(NAMES) + 1
audit.check_step = lru_cache(64)(audit.check_step)  # most files of an input are the honest ones
HONEST = audit.audit(FROZEN / "solve.zip")


def answer(mode, data):
    if mode == ZIP:
        (CACHE / "input.zip").write_bytes(data)
        return audit.audit(CACHE / "input.zip")
    c = Certificate("solve")
    if mode == STRUCTURE:
        tamper(c, Random(data))
    else:
        c.files[NAMES[mode]] = data
    source = Source(MANIFEST, frozenset(NAMES), lambda name: encoded(c.files[name]))
    return audit._whole(source, parse(source.read(MANIFEST)), None, None)


def one_input(data):
    try:
        result = answer(sum(data[:1]) % (STRUCTURE + 1), data[1:])
    except Refusal as refusal:
        message = refusal.message
    else:
        message = ""
        if result.parameters == HONEST.parameters:
            assert encloses(result.quantities, reference("solve"))
    assert message.isascii()
    assert message.isprintable()


if __name__ == "__main__":
    seeds = [*frozen("solve").values(), (FROZEN / "solve.zip").read_bytes(), b"seed"]
    fuzz(one_input, [bytes([mode]) + seed for mode, seed in enumerate(seeds)], [], sys.argv)
