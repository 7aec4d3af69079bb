"""The folders `examples` and `proofs`, of which every installation has a copy."""

import os
import sys
from pathlib import Path

from certify.certificate.saving import write_whole
from certify.cli import output
from certify.errors import InputError

_FOLDERS = ("examples", "proofs")
_PACKAGE = Path(__file__).parents[1]


def _home() -> Path:
    """Inside the package if it came from a wheel, and beside it in a checkout."""
    return _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent


def located(path: Path) -> Path:
    """`path`, or the shipped copy if it lies in one of the two folders and there is none here."""
    top = path.parts[0] if path.parts else ""
    if top not in _FOLDERS or os.path.lexists(top) or not os.path.exists(_home() / path):
        return path
    output.remark(f"There is no folder {top} here, so this uses the copy in {_home() / top}.")
    return _home() / path


def _files(folder: str) -> list[Path]:
    found = (file.relative_to(_home()) for file in (_home() / folder).rglob("*") if file.is_file())
    return sorted(file for file in found if "__pycache__" not in file.parts)


def _copy(target: Path) -> None:
    files = {target / f: (_home() / f).read_bytes() for folder in _FOLDERS for f in _files(folder)}
    for file, data in files.items():
        if os.path.lexists(file) and not (file.is_file() and file.read_bytes() == data):
            raise InputError(f"{file} exists and differs, so nothing is copied; give a new folder")
    for file, data in files.items():
        if not file.exists():
            write_whole(file, data)


def examples(target: Path | None, as_json: bool) -> None:
    if target:
        _copy(target)
    home, names = target or _home(), [file.as_posix() for file in _files("examples")]
    if as_json:
        output.show_json({"path": str(home), "examples": names})
    else:
        output.write("".join(f"{name}\n" for name in names), sys.stdout)
        hint = "" if target else " `certify examples --copy .` copies them here."
        output.remark(f"The folders examples and proofs are in {home.absolute()}.{hint}")
