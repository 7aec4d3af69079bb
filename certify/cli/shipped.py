"""The folders `examples` and `proofs`, of which every installation has a copy."""

import os
import sys
from pathlib import Path

from certify.cli import output
from certify.errors import InputError
from certify.sources import SHIPPED
from certify.storage.saving import write_whole

_FOLDERS = ("examples", "proofs")


def located(path: Path) -> Path:
    """`path`, or the shipped copy if it lies in one of the two folders and there is none here."""
    top = path.parts[0] if path.parts else ""
    if top not in _FOLDERS or os.path.lexists(top) or not os.path.exists(SHIPPED / path):
        return path
    output.remark(f"There is no folder {top} here, so this uses the copy in {SHIPPED / top}.")
    return SHIPPED / path


def _files(folder: str) -> list[Path]:
    found = (file.relative_to(SHIPPED) for file in (SHIPPED / folder).rglob("*") if file.is_file())
    return sorted(file for file in found if "__pycache__" not in file.parts)


def _copy(target: Path) -> None:
    files = {target / f: (SHIPPED / f).read_bytes() for folder in _FOLDERS for f in _files(folder)}
    for file, data in files.items():
        if os.path.lexists(file) and not (file.is_file() and file.read_bytes() == data):
            raise InputError(f"{file} exists and differs, so nothing is copied; give a new folder")
    for file, data in files.items():
        if not file.exists():
            write_whole(file, data)


def examples(target: Path | None, as_json: bool) -> None:
    if target:
        _copy(target)
    home, names = target or SHIPPED, [file.as_posix() for file in _files("examples")]
    if as_json:
        output.show_json({"path": str(home), "examples": names})
    else:
        output.write("".join(f"{name}\n" for name in names), sys.stdout)
        hint = "" if target else " `certify examples --copy .` copies them here."
        output.remark(f"The folders examples and proofs are in {home.absolute()}.{hint}")
