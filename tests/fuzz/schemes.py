"""Fuzz the reader of schemes: python -m tests.fuzz.schemes -max_total_time=120

It may raise nothing but its refusal, on a file or on the raw text that a certificate may hold.
"""

import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["certify.inputs", "certify.verifier"]):
    from certify.errors import InputError
    from certify.inputs.reading import read_problem
    from certify.inputs.schemes import check_scheme
    from certify.inputs.text import clean_scheme, decode
    from certify.verifier.language.scheme import BUILT_IN

from tests.fuzz.session import fuzz
from tests.verifier.language.test_scheme import SCOPES

WORDS = "def lambda return flow( orth( truncate( F( .H .shape [:,:1] [0] np. where( 1j ** @ , = ; :"
PROBLEM = read_problem(
    {"rank": 2, "t_end": 1, "field": "X * (t < 1)", "initial": {"X": "ones((5, 4))"}}
)


def one_input(data):
    with suppress(InputError):
        check_scheme(clean_scheme(decode(data)), PROBLEM)
    with suppress(InputError):
        check_scheme(data.decode("latin-1"), PROBLEM)


if __name__ == "__main__":
    seeds = [text.encode() for text in (*BUILT_IN.values(), SCOPES)]
    fuzz(one_input, seeds, WORDS.split(), sys.argv)
