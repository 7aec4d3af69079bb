"""The command `schemes`."""

import sys

from certify.cli import output
from certify.errors import InputError
from certify.inputs.advice import suggest
from certify.verifier.language.scheme import BUILT_IN, Scheme


def schemes(name: str | None, as_json: bool) -> None:
    if name is not None and name not in BUILT_IN:
        raise InputError(f"there is no built-in scheme {name!r}; {suggest(name, BUILT_IN)}")
    chosen = {key: text for key, text in BUILT_IN.items() if name in (None, key)}
    titles = {key: Scheme(text).title for key, text in chosen.items()}
    if as_json:
        listed = {key: {"title": titles[key], "text": text} for key, text in chosen.items()}
        output.show_json({"schemes": listed})
    elif name:
        output.show_file(chosen[name])
    else:
        output.write("".join(f"{key:<12}{title}\n" for key, title in titles.items()), sys.stdout)
        output.remark("`certify schemes NAME > mine.scheme` gives you one to start from.")
