"""Fuzz the reader of problems: python -m tests.fuzz.expressions -max_total_time=120

An input that starts with "!" is the field of a fixed problem, and any other is a whole problem
file. The reader may raise nothing but its refusal. In format 1, the verifier's models and the
search's tape must agree on the meaning.
"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["certify.inputs", "certify.verifier"]):
    from certify.errors import InputError
    from certify.inputs.text import clean, decode
    from tests.verifier.languages import compare, with_field

from tests.fuzz.session import fuzz
from tests.verifier.language.test_expression import FORMS
from tests.verifier.problems.test_instance import FIELDS

WORDS = (
    "np. 1j abs( norm( where( roll( kron( outer( arange( linspace( ones( axis= k= None : < & .H "
    "exp( log( sqrt( sin( cos( tanh( sum( trace( eye( diag( ** @ .T [0] [-1,1] pi 1e-9 X t h A v"
)


def one_input(data):
    try:
        text = clean(decode(data))
    except InputError:
        text = data.decode("latin-1")  # a certificate may hold what no file gives
    compare(with_field(text[1:]) if text.startswith("!") else text)


if __name__ == "__main__":
    seeds = [path.read_bytes() for path in (Path(__file__).parents[2] / "examples").glob("*.toml")]
    fuzz(
        one_input,
        seeds + [f"!{field}".encode() for field in FIELDS + FORMS],
        WORDS.split(),
        sys.argv,
    )
