"""A certificate's folder appears whole or not at all, and neither it nor another one is lost."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from itertools import count
from pathlib import Path

from certify.errors import InputError
from certify.storage.files import (
    JOURNAL,
    MANIFEST,
    explained,
    locked,
    move,
    resolved,
)
from certify.storage.saving import spare_certificates
from certify.verifier.audit import file_name
from certify.verifier.certificate.decoding import digest, parse
from certify.verifier.refusal import Refusal

_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini")


def _own_files(folder: Path) -> set[str]:
    """The files that the manifest in `folder` lists, if there is one."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if not {"version", "kind", "claims"} <= manifest.keys():
            return set()
        counts = manifest["steps"].items()
        binary = manifest["version"] >= 3 and "models" not in manifest["parameters"]
        steps = (file_name(track, i, binary) for track, n in counts for i in range(min(n, 10**5)))
        return {MANIFEST, *steps}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return set()


def _check_replaceable(target: Path) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"{target} is a file; give --out a new or empty folder")
    own = _own_files(target)
    for entry in sorted(target.iterdir()):
        if own and entry.name == JOURNAL:  # of a run that was killed in its last moment
            continue
        if not entry.is_file() or not (entry.name in own or _LITTER.fullmatch(entry.name)):
            raise InputError(
                f"{target} holds {entry.name}, which is not part of a certificate, so it is left "
                "as it is; give --out a new or empty folder"
            )
    if Path.cwd() == target:
        raise InputError(f"{target} is the current folder; give --out a folder inside it")


def _beside(target: Path, ending: str) -> Path:
    name = os.fsencode(target.name)
    stem = target.name if len(name) < 200 else f"{target.name[:40]}-{sha256(name).hexdigest()[:16]}"
    return target.with_name(f"{stem}.{ending}")


def _unused(target: Path, ending: str) -> Path:
    places = (_beside(target, f"{ending}-{number}") for number in count(1))
    return next(place for place in places if not os.path.lexists(place))


def _same_content(new: Path, earlier: Path) -> bool:
    """Whether two certificates have one digest."""
    try:
        names = sorted(_own_files(new))
        pairs = (((new / name).read_bytes(), (earlier / name).read_bytes()) for name in names)
        return bool(names) and all(a == b or digest(parse(a)) == digest(parse(b)) for a, b in pairs)
    except (OSError, Refusal):
        return False


def _swap(new: Path, target: Path) -> Path | None:
    _check_replaceable(target)  # again: proving may have taken a long time
    if _same_content(new, target):
        shutil.rmtree(new, ignore_errors=True)
        return None
    earlier = _unused(target, "earlier") if _own_files(target) else None
    if not earlier and target.exists():
        for entry in target.iterdir():
            if _LITTER.fullmatch(entry.name):
                entry.unlink()
        target.rmdir()
    try:
        if earlier:
            move(target, earlier)
        move(new, target)
    finally:
        if earlier and not target.exists():
            move(earlier, target)
    return earlier


def publish(folder: Path, out: Path) -> Path | None:
    """Move the finished `folder` to `out`. Returns where a certificate that was there now is."""
    target = resolved(out)
    try:
        earlier = _swap(folder, target)
    except (OSError, InputError) as error:
        cause = str(error)
        if isinstance(error, OSError):
            cause = f"cannot move the certificate to {out}: {error.strerror or error}"
        with suppress(OSError):  # out of the way of the next run
            move(folder, kept := _unused(target, "finished"))
            folder = kept
            shutil.rmtree(folder / JOURNAL)
        raise InputError(f"{cause}. The finished certificate is kept in {folder}") from None
    shutil.rmtree(target / JOURNAL, ignore_errors=True)
    return earlier


@contextmanager
def _unfinished(target: Path) -> Iterator[Path]:
    folder = _beside(target, "unfinished")
    ours = (folder / JOURNAL).is_dir() or (folder.is_dir() and not any(folder.iterdir()))
    if folder.is_symlink() or (folder.exists() and not ours):
        raise InputError(f"{folder} is in the way; move it, or give --out another folder")
    (folder / JOURNAL).mkdir(parents=True, exist_ok=True)
    try:
        yield folder
    except BaseException as error:
        with suppress(OSError):
            if os.listdir(folder) == [JOURNAL]:
                shutil.rmtree(folder)
            elif not (isinstance(error, InputError) and str(folder) in str(error)):
                error.add_note(
                    f"The finished steps are kept in {folder}, and the same command takes them up."
                )
        raise


@contextmanager
def staged(out: Path | None, waiting: Callable[[], None]) -> Iterator[Path]:
    """The folder in which to write the certificate for `out`, as an earlier run may have left it.

    Steps outlast a failure of the block, unless `out` is None. Runs with one `out` take turns,
    and `waiting` is called meanwhile.
    """
    try:
        if out is None:
            with tempfile.TemporaryDirectory(prefix="certify-") as scratch:
                yield Path(scratch)
            return
        target = resolved(out)
        if not target.name:
            raise InputError(f"{target} cannot be replaced; give --out a folder inside it")
        if not target.is_file():  # which has a message of its own
            spare_certificates(out)
        target.parent.mkdir(parents=True, exist_ok=True)
        with locked(_beside(target, "certify-lock"), waiting):
            _check_replaceable(target)
            with _unfinished(target) as folder:
                yield folder
    except OSError as error:
        place = out or "a temporary folder"
        failure = InputError(f"cannot write the certificate to {place}: {explained(error)}")
        for note in getattr(error, "__notes__", ()):
            failure.add_note(note)
        raise failure from None
