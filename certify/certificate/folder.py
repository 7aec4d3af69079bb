"""A certificate's folder appears whole or not at all, and replaces nothing but a certificate."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from certify.errors import InputError

MANIFEST = "manifest.json"
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini")


def step_name(track: str, index: int) -> str:
    return f"{track}-{index:03d}.json"


def _own_files(folder: Path) -> set[str]:
    """The files that the manifest in `folder` lists, if there is one."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if not {"version", "kind", "claims"} <= manifest.keys():
            return set()
        counts = manifest["steps"].items()
        return {MANIFEST} | {step_name(t, i) for t, n in counts for i in range(min(n, 10**5))}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return set()


def _check_replaceable(target: Path) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"{target} is a file; give --out a new or empty folder")
    own = _own_files(target)
    for entry in sorted(target.iterdir()):
        if not entry.is_file() or not (entry.name in own or _LITTER.fullmatch(entry.name)):
            raise InputError(
                f"{target} holds {entry.name}, which is not part of a certificate, so it is left "
                "as it is; give --out a new or empty folder"
            )
    if Path.cwd() == target:
        raise InputError(f"{target} is the current folder; give --out a folder inside it")


def _swap(new: Path, target: Path) -> None:
    _check_replaceable(target)  # again: proving may have taken a long time
    if not target.exists():
        new.rename(target)
        return
    # The earlier certificate waits outside the scratch folder, which is deleted whatever happens.
    earlier = target.with_name(f"{new.parent.name.removeprefix('.')}-earlier")
    try:
        target.rename(earlier)
        new.rename(target)
    finally:
        if target.exists():
            shutil.rmtree(earlier, ignore_errors=True)
        else:
            earlier.rename(target)


@contextmanager
def staged(out: Path | None) -> Iterator[Path]:
    """An empty folder to write to. It becomes `out` if the block succeeds, and else vanishes."""
    try:
        target = out.resolve() if out else None
        if target:
            _check_replaceable(target)
            target.parent.mkdir(parents=True, exist_ok=True)
        prefix, parent = (f".{target.name[:40]}-", target.parent) if target else ("certify-", None)
        with tempfile.TemporaryDirectory(prefix=prefix, dir=parent) as scratch:
            folder = Path(scratch) / "unfinished"
            folder.mkdir()
            yield folder
            if target:
                _swap(folder, target)
    except OSError as error:
        raise InputError(
            f"cannot write the certificate to {out or 'a temporary folder'}: "
            f"{error.strerror or error}; free some space or give --out another folder"
        ) from None
